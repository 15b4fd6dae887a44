import json

import pytest

import thalweg
from thalweg.catalogue.lookup import SUITES

BETA = "max(0, dot(g, y)/dot(d, y))"


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small study's time, and one test of it is enough."""
    monkeypatch.setattr("thalweg.cli.study_output._FIGURE_FORMATS", ())


def counts(report):
    return {
        (r["problem"], r["n"], r["method"]): (r["iterations"], r["evaluations"])
        for r in report["table"]["rows"]
    }


def test_a_typed_beta_meets_hz_and_prp_plus_on_a_suite(command, folder):
    code, out, err = command(f"study cutest --beta '{BETA}' -n 12 --gtol 1e-3")
    assert (code, err) == (0, "")
    assert f"Runs: {3 * len(SUITES['cutest'])} finished" in out
    results = folder / "thalweg-study"
    table = json.loads((results / "table.json").read_text())
    assert [total["method"] for total in table["totals"]] == ["hz", "prp-plus", "mine"]
    assert f"{table['totals'][2]['evaluations']:,.0f}" in out
    assert "\\toprule" in (results / "table.tex").read_text()
    assert (results / "profile.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "data-profile.png").read_bytes().startswith(b"\x89PNG")
    assert 0 <= json.loads((results / "statistics.json").read_text())["friedman"]["p"] <= 1


def test_the_table_says_when_methods_differ_in_more_than_their_formulas(command, folder, where, no_figures):
    line = f"study --problem wood -n 4,8 --method hz,prp+ --beta '{BETA}' --out results {where}"
    note = "approximate-wolfe and dai-kou for hz; strong-wolfe and powell for prp+ and mine"
    assert note in command(line)[1]
    assert note in (folder / "results" / "table.tex").read_text()
    assert "restart rules differ" not in command(f"{line} --line-search cubic --restart powell")[1]


def test_a_study_of_fits_gives_the_librarys_counts(command, folder, where, no_figures):
    objective = "sum((y - a*exp(-k*t))^2)"
    (folder / "table.csv").write_text("t;y\n0;5\n1;3,1\n2;1,8\n")
    problems = [
        {"objective": objective, "variables": {"a": a, "k": 0.1}, "label": f"from {a}"} for a in (1, 9)
    ]
    (folder / "spec.json").write_text(
        json.dumps({"problems": problems, "methods": ["hz"]}), encoding="utf-16"
    )
    inputs = {name: (folder / name).read_bytes() for name in ("table.csv", "spec.json")}
    code, out, _ = command(f"study spec.json --data table.csv --method fr,bfgs --out . --json {where}")
    expected = {
        (f"from {a}", 2, method): (run.iterations, run.evaluations)
        for a in (1, 9)
        for method in ("hz", "fr", "bfgs")
        for run in [
            thalweg.minimize(
                objective, {"a": a, "k": 0.1}, data={"t": [0, 1, 2], "y": [5, 3.1, 1.8]}, method=method
            )
        ]
    }
    assert (code, counts(json.loads(out))) == (0, expected)
    assert inputs == {name: (folder / name).read_bytes() for name in inputs}
    assert (folder / "table-out.csv").read_text().count("\n") == 1 + 6


def test_the_saved_spec_repeats_the_study_in_a_new_folder(command, no_figures):
    line = f"study --problem wood,powell -n 4,8 --beta 'HS+: {BETA}' --direction -g --method dy"
    first = json.loads(command(f"{line} --restart never --max-iterations 50 --baseline hs+ --json")[1])
    again = json.loads(command("study thalweg-study/spec.json --json")[1])
    assert {method for _, _, method in counts(first)} == {"dy", "HS+", "my direction"}
    assert len(counts(first)) == 12
    assert (counts(again), again["table"]["baseline"]) == (counts(first), "HS+")
    assert again["folder"] == "thalweg-study-2"


def test_a_preset_shows_the_published_figures(command, no_figures):
    code, out, _ = command("study metras-rasheed --json")
    rows = json.loads(out)["table"]["rows"]
    assert (code, len(rows)) == (0, 64)
    assert all(row["published"] for row in rows)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("metras", "did you mean 'metras-rasheed'"),
        ("cutset --method hz", "did you mean 'cutest'"),
        ("--method hz", "name a suite"),
        ("cutest --beta 'dot(g, q)'", "--beta: unknown name 'q'"),
        ("--problem wood --method hz,frr", "--method: unknown method 'frr'"),
        ("--problem wood -n 4,5", "--n: wood needs"),
        ("metras-rasheed -n 4", "--n: sizes go with"),
        ("papers --metric speed", "--metric"),
        ("papers --baseline hz", "--baseline"),
        ("papers --data decay.csv", "has none"),
        ("papers --out decay.csv/results", "--out"),
        ("fit.json", "thalweg solve"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, folder, line, words):
    before = set(folder.iterdir())
    code, _, err = command(f"study {line}")
    assert (code, set(folder.iterdir())) == (2, before)
    assert words in err


def test_a_study_by_groups_writes_their_parameters(command, folder, where, no_figures):
    (folder / "plate.csv").write_text("well,t,y\nA,1,2\nB,1,\nA,2,4.5\n")
    (folder / "plate.json").write_text(json.dumps({"problems": [{"model": "y ~ k*t", "by": "well"}]}))
    code, out, _ = command(f"study plate.json --data plate.csv --out results {where}")
    good, bad = json.loads((folder / "results" / "parameters.json").read_text())["rows"]
    assert good["parameters"]["k"]["value"] == pytest.approx(11 / 5)
    assert (code, bad["group"], bad["status"]) == (1, "B", "failed")
    assert "y is missing" in bad["message"]
    assert "1 of 2 groups converged" in out
    assert "parameters.json, .csv" in out
