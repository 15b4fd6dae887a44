import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

from thalweg.analysis import Run, convergence_plot, format_profile, profile
from thalweg.errors import InputError

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

COSTS = {"a": [10, 40, "stalled", "stalled", 1], "b": [20, 10, 30, "failed", "running"]}


def texts(svg):
    nodes = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(part.strip() for part in node.itertext()) for node in nodes]


def test_performance_profile_keeps_failures_in_the_denominator(make_runs):
    result = profile(make_runs(COSTS))
    assert result["problems"] == 4
    assert result["curves"] == [
        {"method": "a", "solved": 2, "x": [1, 4], "y": [0.25, 0.5]},
        {"method": "b", "solved": 3, "x": [1, 2], "y": [0.5, 0.75]},
    ]
    assert format_profile(result, "csv").split()[:2] == [b"method,ratio,fraction", b"a,1.0,0.25"]


def test_data_profile_counts_problems_within_each_budget(make_runs):
    curve = profile(make_runs(COSTS), "data", "iterations")["curves"][1]
    assert (curve["x"], curve["y"]) == ([5, 10, 15], [0.25, 0.5, 0.75])


def test_a_run_of_no_iterations_counts_as_one(make_runs):
    curves = profile(make_runs({"a": [1], "b": [6]}), metric="iterations")["curves"]
    assert [curve["x"] for curve in curves] == [[1], [3]]


@pytest.mark.parametrize(("format", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_figures_are_the_same_bytes_from_any_thread_and_settings(make_runs, format, start):
    import matplotlib

    result = profile(make_runs(COSTS))
    first = format_profile(result, format)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(format_profile, [result] * 2, [format] * 2)) == [first] * 2
    assert first.startswith(start)
    assert b"/Type3" not in first
    assert b"CreationDate" not in first
    assert b"dc:date" not in first


def test_labels_are_drawn_as_they_are(make_runs, hostile_labels):
    result = profile(make_runs({label: [3, 4] for label in hostile_labels[2:]}))
    assert set(hostile_labels[2:9]) <= set(texts(format_profile(result, "svg")))
    assert format_profile(result, "pdf").startswith(b"%PDF")
    assert hostile_labels[1] in texts(convergence_plot([0], [1], [1], "svg", title=hostile_labels[1]))


def test_in_a_crowd_only_the_best_are_named(make_runs):
    shown = texts(format_profile(profile(make_runs({f"m{j}": [200 - j, 300] for j in range(52)})), "svg"))
    assert shown[-6:] == ["m51", "m50", "m49", "m48", "m47", "the other 47 methods"]


@pytest.mark.parametrize("kind", ["performance", "data"])
@pytest.mark.parametrize(
    "costs", [{"a": ["queued"]}, {"a": ["stalled"]}, {"a": [1, 10**15], "b": [10**12, 1]}]
)
def test_degenerate_profiles_are_drawn(make_runs, kind, costs):
    assert any("solved" in text for text in texts(format_profile(profile(make_runs(costs), kind), "svg")))


@pytest.mark.parametrize(
    ("f", "shown"),
    [
        ([], "No iterations yet"),
        ([None, math.inf], "No finite values"),
        ([1e308, 1e-320, 0], "exactly 0"),
        ([1e308, -1.7e308], "Objective f / 1e308"),
        ([5e-324, 5e-324], "Objective f"),
        ([0, 0], "Objective f"),
    ],
)
def test_any_trace_is_drawn(f, shown):
    assert any(
        shown in " ".join(text.split()) for text in texts(convergence_plot(range(len(f)), f, f, "svg"))
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: profile([], kind="perf"), "unknown kind"),
        (lambda: profile([Run("p", 1, "a", evaluations=3)], metric="seconds"), "gives no seconds"),
        (lambda: format_profile({}, "svg"), "what `profile` returned"),
        (lambda: format_profile(profile([]), "jpg"), "unknown format"),
        (lambda: convergence_plot([0, 1], [1], [1], "svg"), "differ in length"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_the_package_loads_neither_matplotlib_nor_scipy_stats():
    code = (
        "import sys, thalweg.analysis; print([m for m in ('matplotlib', 'scipy.stats') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
