import csv
import io
import json

import numpy as np
import pytest
from scipy.optimize import curve_fit
from support.servers import free_port

FIT = 'solve "sum((signal - a*exp(-k*time) - c)^2)" --var a=1 --var k=0.1,c=0'


def test_a_csv_is_fitted_as_scipy_fits_it(command, folder, where):
    text = (folder / "decay.csv").read_text().replace(",", ".")
    time, signal = np.loadtxt(io.StringIO(text), delimiter=";", skiprows=1, unpack=True)
    expected, _ = curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, time, signal, (1, 0.1, 0))
    code, out, err = command(f"{FIT} --data decay.csv --json {where}")
    assert (code, err) == (0, "")
    assert json.loads(out)["result"]["variables"] == pytest.approx(
        dict(zip("akc", expected, strict=True)), 1e-5
    )
    code, out, _ = command(f"{FIT} --data decay.csv --gtol 0 {where}")
    assert code == 0
    assert f"k = {expected[1]:.4f}" in out


def test_the_point_and_the_trace_are_saved(command, folder, where):
    line = "solve 'sum((w - c)^2) + (b - 3)^2' --var 'w=[0, 0]' --var b=0 --data c=[1,2] --upper b=2"
    _, out, _ = command(f"{line} --solution x.csv --trace trace.csv --json {where}")
    point = dict(list(csv.reader((folder / "x.csv").read_text().splitlines()))[1:])
    assert {name: float(value) for name, value in point.items()} == pytest.approx(
        {"w[0]": 1, "w[1]": 2, "b": 2}
    )
    trace = list(csv.DictReader((folder / "trace.csv").read_text().splitlines()))
    assert float(trace[0]["f"]) == 1 + 4 + 9
    assert len(trace) == json.loads(out)["result"]["iterations"] + 1


def test_a_formula_and_a_start_may_begin_with_a_minus(command, folder):
    code, _, _ = command("solve '-sum(exp(-x^2))' --x0 -0.5,0.5 -n 3 --solution x.npy --plot run.svg")
    assert code == 0
    np.testing.assert_allclose(np.load(folder / "x.npy"), [0, 0, 0], atol=1e-6)
    assert "<svg" in (folder / "run.svg").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_are_laid_over_a_spec_file(command, folder, encoding):
    (folder / "spec.json").write_text((folder / "wood.json").read_text(), encoding=encoding)
    code, out, _ = command("solve spec.json -n 8 --gtol 1e-3 --option theta=0.5 --restart never --json")
    spec = json.loads(out)["spec"]
    assert code == 0
    assert spec["problem"] == {"name": "wood", "n": 8}
    assert spec["method"].items() >= {"name": "mitras-hassan", "theta": 0.5, "restart": "never"}.items()
    assert (spec["stop"]["gtol"], spec["stop"]["max_iterations"]) == (1e-3, 10_000)


def test_a_typed_beta_is_the_method(command):
    line = "solve wood -n 4 --line-search cubic --option line_search.sigma=0.01 --restart powell --json"
    own, known = (
        json.loads(command(f"{line} {method}")[1])["result"]
        for method in ("--beta 'dot(g, g)/dot(g_prev, g_prev)'", "--method fr")
    )
    assert (own["method"], own["iterations"]) == ("custom", known["iterations"])


def test_a_table_can_be_piped_in_and_its_doubt_settled(command, monkeypatch, where):
    def mean(options):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"t;y\n1;1,234\n")))
        return command(f"solve 'sum((y - a)^2)' --var a=0 --data - {options} {where}")

    code, _, err = mean("")
    assert code == 2
    assert "row 2, column 2" in err
    assert "set --decimal" in err
    assert "a = 1.234\n" in mean("--decimal comma")[1]
    assert "a = 1234\n" in mean("--decimal point")[1]


def test_a_job_on_a_server_can_start_the_next(command, server_url):
    line = f"solve wood -n 4 --json --url {server_url}"
    first = json.loads(command(line)[1])
    assert json.loads(command(f"{line} --start-from {first['id']}")[1])["result"]["iterations"] == 0


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        ("wood --max-iterations 2", "max_iterations"),
        ("'sum(x)' --x0 0", "unbounded"),
        ("'log(a)' --var a=-1", "non_finite"),
    ],
)
def test_a_run_that_did_not_converge_exits_with_1(command, where, problem, status):
    code, out, _ = command(f"solve {problem} --json {where}")
    assert (code, json.loads(out)["result"]["status"]) == (1, status)


def test_a_mistake_is_marked_where_it_stands(command, where):
    code, out, err = command(f"solve 'sum((x - cc)^2)' --x0 0 --data c=1 --json {where}")
    assert code == 2
    assert err.endswith("\n  sum((x - cc)^2)\n           ^\n")
    assert json.loads(out).items() >= {"field": "problem.objective", "column": 10}.items()


@pytest.mark.parametrize(("name", "hinted"), [("zz", True), ("σ", True), ("ratee", False)])
def test_a_name_like_no_other_gets_the_option_that_would_define_it(command, where, name, hinted):
    code, _, err = command(f"solve rate^2+{name} --var rate=1 {where}")
    assert (code, f"needs --var {name}=START" in err) == (2, hinted)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wodo", "did you mean 'wood'"),
        ("a^2+zz --var a=1", "needs --var zz=START"),
        ("wood -n 5", "--n: wood needs"),
        ("wood --method hz --lower 0", "--method: hz does not take bounds"),
        ("wood --gtol nan", "--gtol: NaN"),
        ("'sum(x^2)'", "needs a start"),
        ("a^2 --var a=1,5", "--var: a=1,5 is ambiguous"),
        ("a^2 --var a=1 --var a=2", "twice"),
        ("a^2 --var a", "such as a=1"),
        ("a^2 --var a=1 --data absent.csv", "absent.csv: no such file"),
        ("a^2 --var a=1 --data fit.json --decimal x", "--decimal: fit.json"),
        ("a^2 --var a=1 --data decay.csv --trace ./decay.csv", "this command's input"),
        ("wood --solution x.csv --trace x.csv", "a file of their own"),
        ("wood --plot absent/run.pdf", "no folder absent"),
        ("wood --solution x.txt", ".csv or .npy"),
        ("wood --start-from 123", "give --url"),
        ("decay.csv", "--data"),
        ("own-beta.json", "thalweg study"),
        ("'{problem: 1}'", "line 1, column 2"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(command, line, words):
    code, out, err = command(f"solve {line}")
    assert (code, out) == (2, "")
    assert words in err


def test_a_server_that_is_not_there_exits_with_3(command, monkeypatch):
    monkeypatch.setattr("thalweg.client.transport._FIRST_CONTACT_SECONDS", 0)
    monkeypatch.setenv("THALWEG_URL", f"http://127.0.0.1:{free_port()}")
    code, _, err = command("solve wood")
    assert code == 3
    assert "no answer from" in err


def test_a_name_cannot_steer_the_terminal(command, folder):
    (folder / "\x1b[2J.csv").write_text("title\nt,y\n1,2\n")
    _, _, err = command("solve a^2 --var a=1 --data '\x1b[2J.csv'")
    assert "warning: ?[2J.csv" in err


@pytest.mark.parametrize(("listing", "name"), [("methods", "prp-plus"), ("problems", "wood")])
def test_the_listings(command, listing, name):
    assert f"\n{name} " in command(listing)[1]
    assert name in [item["name"] for item in json.loads(command(f"{listing} --json")[1])["items"]]
