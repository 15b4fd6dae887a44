import csv
import json
import re

import numpy as np
import pytest
from scipy.optimize import curve_fit

DECAY = 'fit "signal_mv ~ a*exp(-k*time_s) + c" decay.csv'
LINES = "g,t,y\n" + "".join(f"=A,{t},{y}\n" for t, y in enumerate([2, 4, 5, 4, 5], 1)) + "B,1,1\n"


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_fit_with_no_starts_agrees_with_scipy(command, folder):
    text = (folder / "decay.csv").read_text().replace(",", ".").splitlines()
    t, y = np.loadtxt(text, delimiter=";", skiprows=1).T
    values, covariance = curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, t, y, [5, 0.4, 0.3])
    code, out, _ = command(f"{DECAY} --json")
    found = json.loads(out)["result"]["fit"]["parameters"].values()
    assert code == 0
    assert [p["value"] for p in found] == pytest.approx(values, 1e-6)
    assert [p["standard_error"] for p in found] == pytest.approx(np.sqrt(np.diag(covariance)), 1e-4)


@pytest.mark.parametrize(
    "line",
    [
        f"{DECAY} --fix c=0.3 --var k=1 --lower k=0 --sigma 0.05 --absolute-sigma --loss huber "
        "--report 'life=max(1/k, 0)' --predict decay.csv",
        "fit 'y ~ a + b*t' lines.csv --by g --predict t=7",
    ],
)
def test_a_server_gives_the_same_report_and_files(command, folder, server_url, line):
    (folder / "lines.csv").write_text(LINES)
    outcomes = []
    for where in ("", f"--url {server_url}"):
        code, out, err = command(f"{line} --plot fit.svg --residuals rows.csv {where}")
        files = [(folder / name).read_bytes() for name in ("fit.svg", "rows.csv")]
        outcomes.append((code, re.sub(r", \S+ s(; job \w+)?\n|\nstudy \w+\n", "", out), err, files))
    assert outcomes[0] == outcomes[1]
    assert "95% prediction" in outcomes[0][1]


def test_a_failed_group_is_printed_with_the_rest_and_sets_the_exit_code(command, folder):
    (folder / "lines.csv").write_text(LINES)
    code, out, _ = command(
        "fit 'y ~ a + b*t' lines.csv --by g --parameters p.csv --residuals r.csv --predict t=7"
    )
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 1
    assert {"=A 2.20 ± 0.94 0.60 ± 0.28", "B <- failed", "=A 7 6.4 2.6 to 10.2 1.6 to 11.2"} <= set(lines)
    assert [(row["group"], row["status"]) for row in rows_of(folder / "p.csv")] == [
        ("'=A", "converged"),
        ("B", "failed"),
    ]
    assert [(row["group"], round(float(row["fitted"]), 6)) for row in rows_of(folder / "r.csv")][:2] == [
        ("'=A", 2.8),
        ("'=A", 3.4),
    ]


def test_a_fit_that_is_cut_short_is_no_success(command):
    code, out, _ = command(f"{DECAY} --var a=1,k=5,c=0 --no-search --max-iterations 0")
    assert (code, out.split(":")[0]) == (1, "max_iterations")
    assert "±" not in out


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("fit decay.csv 'y ~ a*t'", "the model comes first"),
        ("fit 'signal_mv ~ a*tmie_s' decay.csv", "did you mean 'time_s'"),
        ("fit 'signal_mv ~ a*sqr(time_s)' decay.csv --by time_s", "--by: "),
        ("fit 'y ~ a*t' absent.csv", "absent.csv: no such file"),
        (f"{DECAY} --fix z=1", "--fix"),
        (f"{DECAY} --loss hubber", "--loss: "),
        (f"{DECAY} --report 1/k", "--report: expected a name and a formula"),
        (f"{DECAY} --report life=1/q", "--report life: "),
        (f"{DECAY} --predict t=1", "--predict: unknown input 't'"),
        (f"{DECAY} --residuals decay.csv", "this command's input"),
        (f"{DECAY} --residuals a.csv --parameters a.csv", "a file of their own"),
        ("solve 'signal_mv ~ a*time_s' --data decay.csv", "use thalweg fit"),
    ],
)
def test_bad_input_names_its_option(command, line, complaint):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert complaint in err


def test_solve_maximises_a_matrix_and_reports(command, folder, where):
    problem = "'3 - sum((W - C)^2)' --var 'W=[[0,0],[0,0]]' --data 'C=[[1,2],[3,4]]'"
    code, out, _ = command(f"solve {problem} --maximize --report 'total=sum(W)' --solution w.csv {where}")
    assert code == 0
    assert "f = 3 W = [[1, 2], [3, 4]] total = 10" in " ".join(out.split())
    assert rows_of(folder / "w.csv")[2]["name"] == "W[1, 0]"


def test_solve_prints_the_errors_of_a_likelihood_and_of_a_model(command, folder):
    (folder / "y.csv").write_text("i,y\n1,1\n2,2\n3,\n4,4\n5,5\n")
    code, out, _ = command("solve 'sum((y - m)^2)/2' --var m=0 --data y.csv --likelihood --missing drop")
    assert (code, "3.00 ± 0.50" in out) == (0, True)
    code, out, _ = command("solve fit.json --solution x.csv")
    assert (code, "half_life   1.386 ± " in out) == (0, True)
    assert [row["name"] for row in rows_of(folder / "x.csv")] == ["a", "k"]


def test_a_file_of_inputs_may_name_a_column_otherwise_than_the_model(command, folder):
    (folder / "old.csv").write_text("Time (s),y\n1,2\n2,4\n3,5\n4,4\n5,5\n")
    (folder / "new.csv").write_text("time_s,other\n7,1\n8,1\n")
    code, out, _ = command("fit 'y ~ a + b*time' old.csv --predict new.csv")
    assert code == 0
    assert "7 6.4 2.6 to 10.2" in " ".join(out.split())
