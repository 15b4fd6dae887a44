import csv
import io
import json
import math
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thalweg.analysis import Run, format_table, table
from thalweg.analysis.text import csv_text
from thalweg.errors import InputError

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def column(result, name):
    return [total[name] for total in result["totals"]]


def markdown_rows(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def compile_latex(folder, source):
    """Compile, insist that everything fits its page, and return the number of pages."""
    (folder / "main.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "main.log").read_text(errors="replace")
    assert not re.findall(r"(?:Overfull|Missing character).*", log)
    return int(re.search(r"\((\d+) pages?", log)[1])


def test_totals_and_percentages(make_runs):
    runs = make_runs({"a": [10, 30], "b": [8, 12]})
    assert column(table(runs), "evaluations") == [40, 20]
    assert column(table(runs), "iterations_percent") == [100, 50]
    assert column(table(runs, baseline="B"), "evaluations_percent") == [200, 100]


def test_a_failure_costs_twice_the_costliest_success(make_runs):
    result = table(make_runs({"a": [10, 30], "b": [8, "stalled"], "c": [9, "failed"], "d": [9, 20]}))
    assert column(result, "evaluations") == [40, 68, 69, 29]
    assert column(result, "failed") == [0, 1, 1, 0]


def test_giving_up_early_gains_nothing_on_a_long_failure(make_runs):
    runs = make_runs({"a": [10], "early": ["stalled"], "late": ["max_iterations"]})
    runs[2] = replace(runs[2], evaluations=5000)
    assert column(table(runs), "evaluations") == [10, 5000, 5000]


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 99), st.booleans()), min_size=1, max_size=6))
def test_a_method_that_fails_stays_behind_its_twin_that_does_not(make_runs, rows):
    costs = {"base": [row[0] + 2 for row in rows], "twin": [row[1] for row in rows]}
    costs["failing"] = ["stalled" if fails else cost for _, cost, fails in rows]
    _, twin, failing = table(make_runs(costs))["totals"]
    for name in ("iterations", "evaluations", "seconds", "iterations_percent", "evaluations_percent"):
        assert failing[name] > twin[name] if any(row[2] for row in rows) else failing[name] == twin[name]


def test_unfinished_and_unsolved_problems_count_for_no_method(make_runs):
    runs = make_runs({"a": [10, 7, "stalled", 3], "b": [20, "running", "unbounded", "cancelled"]})
    result = table(runs)
    assert (column(result, "evaluations"), column(result, "unfinished")) == ([10, 20], [0, 2])
    assert len(result["rows"]) == 8
    assert markdown_rows(format_table(runs, "markdown"))[2:] == [
        ["p0", "10", "5 (10)", "10 (20)"],
        ["p1", "10", "3 (7)", "..."],
        ["p2", "10", "F:stall", "F:unb"],
        ["p3", "10", "1 (3)", "-"],
        ["**Solved**", "", "3/4", "1/4"],
        ["**Total**", "", "5 (10)", "10 (20)"],
        ["**% of a**", "", "100.0 (100.0)", "200.0 (200.0)"],
    ]


@pytest.mark.parametrize("costs", [{}, {"a": ["queued"]}, {"a": ["stalled"]}, {"a": [0], "b": [4]}])
def test_a_percentage_with_no_base_is_none(make_runs, costs):
    result = table(make_runs(costs))
    assert column(result, "evaluations_percent") == [None] * len(costs)
    assert all(format_table(make_runs(costs), format) for format in ("csv", "markdown", "latex"))


def test_published_figures_stand_beside_ours(make_runs):
    figures = [(1, 4), (2, 6), (3, 5), (None, None)]
    runs = [
        replace(run, published={"iterations": noi, "evaluations": nof})
        for run, (noi, nof) in zip(make_runs({"a": [10, 30], "b": [8, 12]}), figures, strict=True)
    ]
    assert [total["evaluations"] for total in column(table(runs), "published")] == [10, 5 + 2 * 6]
    assert markdown_rows(format_table(runs, "markdown"))[5] == ["*published*", "", "*2 (6)*", "*F*"]
    assert next(csv.DictReader(io.StringIO(format_table(runs, "csv"))))["published_evaluations"] == "4"
    with_mine = column(table(runs + make_runs({"mine": [9, 9]}), baseline="mine"), "published")
    assert (with_mine[0]["evaluations"], with_mine[0]["evaluations_percent"], with_mine[2]) == (
        10,
        None,
        None,
    )


@pytest.mark.parametrize(
    ("best", "other", "gradient_norm", "differ"),
    [
        (0, 0.5, 1e-6, True),
        (1e-20, 1e-8, 1e-6, False),
        (0, 0.01, 0.01, False),
        (1e9, 1e9 + 1, 0, False),
        (-2e-8, -1e-8, 1e-16, True),
    ],
)
def test_different_minima(best, other, gradient_norm, differ):
    runs = [
        Run("p", 2, m, None, "converged", 1, 2, 0, f, gradient_norm) for m, f in (("a", best), ("b", other))
    ]
    expected = [{"problem": "p", "n": 2, "best": best, "higher": [{"method": "b", "f": other}]}]
    assert table(runs)["different_minima"] == expected * differ
    assert ("1 (2)†" in format_table(runs, "markdown")) == differ


def test_rows_are_plain_json_and_can_be_fed_back():
    runs = [
        Run("p", np.int64(2), "a", None, "non_finite", np.int64(0), 1, np.float32(0.5), math.nan, math.inf)
    ]
    result = table(runs)
    assert table(json.loads(json.dumps(result, allow_nan=False))["rows"]) == result
    assert result["rows"][0]["f"] is None


def test_a_repeated_run_gets_a_row_of_its_own(make_runs):
    assert column(table(make_runs({"a": [10], "b": [4]}) * 2), "evaluations") == [20, 8]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: table([Run("p", 1, "prp")], baseline="prq"), "did you mean 'prp'"),
        (lambda: format_table([], "tex"), "did you mean 'latex'"),
        (lambda: table([{"problem": "p", "n": 1, "method": "a", "evals": 3}]), "unknown field 'evals'"),
        (lambda: table([Run("p", 1, "a", evaluations=-1)]), "between 0 and"),
        (lambda: table([Run("p", 1, "a", f="low")]), "must be a number"),
        (lambda: table([Run(str(i), 1, str(i)) for i in range(1100)]), "share too few"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "  =1", "\t=1", "a;=1", "a\n=1", '"=1'])
def test_no_cell_starts_a_spreadsheet_formula(text):
    assert not any(re.match(r'[\s"]*[=+\-@]', cell) for cell in re.split(r"[;\t\n]", csv_text(text)))
    assert csv_text(text).replace("'", "") == text


def test_csv_guards_labels_but_not_negative_numbers():
    (row,) = csv.DictReader(io.StringIO(format_table([Run("a,b", 1, "=x", f=-1.5)], "csv")))
    assert (row["problem"], row["method"], row["f"]) == ("a,b", "'=x", "-1.5")


def test_markdown_keeps_labels_as_text_and_splits_wide_tables(make_runs, hostile_labels):
    text = format_table(make_runs({label: [4] for label in hostile_labels}), "markdown")
    assert {len(row) for row in markdown_rows(text)} == {2 + len(hostile_labels) // 2}
    assert "&lt;script&gt;" in text
    assert r"\*star\* \`code\` a\|b" in text
    assert not re.search(r"[<\x00\x1b\u202e]", text)


@needs_latex
def test_latex_with_hostile_labels_compiles_alone_and_inside_a_paper(tmp_path, hostile_labels):
    runs = [
        Run(
            problem,
            10,
            method,
            None,
            "converged" if j % 5 else "stalled",
            3,
            7,
            0,
            j % 3,
            0,
            None,
            {"iterations": 1, "evaluations": 2},
        )
        for problem in hostile_labels
        for j, method in enumerate(hostile_labels)
    ]
    source = format_table(runs, "latex")
    compile_latex(tmp_path, source)
    (tmp_path / "table.tex").write_text(source)
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    paper += r"\input{table}\typeout{AFTER}\end{document}"
    compile_latex(tmp_path, paper)
    assert "AFTER" in (tmp_path / "main.log").read_text(errors="replace")
    assert r"Mor\'{e}" in source
    assert r"$\theta$=0.5" in source


@needs_latex
@pytest.mark.parametrize(("methods", "problems", "pages"), [(52, 5, 2), (3, 2000, 40), (0, 0, 1)])
def test_wide_and_long_latex_tables_fit_their_pages(tmp_path, make_runs, methods, problems, pages):
    costs = {f"mitras-hassan (theta={j / 52:g})": range(100_000, 100_000 + problems) for j in range(methods)}
    source = format_table(make_runs(costs), "latex")
    assert len(re.findall(r"\b5\d{4} \(10\d{4}\)", source)) == methods * problems
    assert compile_latex(tmp_path, source) >= pages


FLAT = {
    "code": "undetermined",
    "message": "the problem does not fix x[0] and a_b",
    "variables": ["x[0]", "a_b"],
}


def test_a_doubtful_run_is_marked_and_still_counts_as_solved(make_runs):
    clean = make_runs({"a": [10, 30], "b": [8, "stalled"]})
    runs = [replace(run, warnings=[FLAT]) if run.problem == "p1" else run for run in clean]
    result = table(runs)
    assert result["totals"] == table(clean)["totals"]
    assert [row.get("warnings") for row in result["rows"]] == [None, [FLAT], None, [FLAT]]
    assert result["notes"][-1] == f"Warning on p1 (n = 10) for a and b: {FLAT['message']}."
    assert table(result["rows"]) == result
    text = format_table(runs, "markdown")
    assert [row[2:] for row in markdown_rows(text)[2:4]] == [["5 (10)", "4 (8)"], ["15 (30)?", "F:stall"]]
    assert '"?" is converged with a warning' in text
    lines = csv.DictReader(io.StringIO(format_table(runs, "csv")))
    assert [line["warnings"] for line in lines] == ["", "undetermined", "", "undetermined"]
    for format in ("csv", "markdown", "latex"):
        assert "warning" not in format_table(clean, format).lower()


def test_many_warnings_make_few_notes(make_runs):
    notes = table([replace(run, warnings=[FLAT]) for run in make_runs({"a": [10] * 20})])["notes"]
    assert (len(notes), notes[-1]) == (13, "The JSON table has 8 more warnings.")


@needs_latex
def test_a_warning_stays_text_in_latex(make_runs, hostile_labels, tmp_path):
    warnings = [FLAT | {"message": label} for label in hostile_labels]
    source = format_table([replace(make_runs({"a": [10]})[0], warnings=warnings)], "latex")
    assert "5 (10)?" in source
    assert compile_latex(tmp_path, source) == 1


@pytest.mark.parametrize("warnings", ["at_bound", ["at_bound"], [{"code": "at_bound"}], [FLAT | {"code": 1}]])
def test_warnings_of_another_shape_are_refused(warnings):
    with pytest.raises(InputError) as caught:
        table([Run("p", 1, "a", warnings=warnings)])
    assert caught.value.field.startswith("runs.0.warnings")
