"""What the commands say of a doubtful answer."""

import json
import re
import sys

import pytest
from support.calls import BOUNDED, FIT, REDUNDANT

GREEN, YELLOW, RED = "\x1b[32m", "\x1b[33m", "\x1b[31m"


def solving(problem):
    return f"solve '{json.dumps({'problem': problem})}'"


def test_a_warning_is_said_once_and_marks_its_variables(command, where):
    (warning,) = json.loads(command(f"{solving(REDUNDANT)} --json {where}")[1])["result"]["warnings"]
    code, out, err = command(f"{solving(REDUNDANT)} {where}")
    assert (code, (out + err).count(warning["message"])) == (0, 1)
    assert re.findall(r"(\w+) = .* <- (.*)", out) == [("a", "undetermined"), ("s", "undetermined")]
    assert "\x1b" not in out


def test_a_vector_is_marked_for_its_entries(command):
    _, out, _ = command("solve 'sum((x - [1, 3])^2)' --x0 0,0 --upper 2")
    assert "x = [1, 2]   <- has entries at bound\n" in out


@pytest.mark.parametrize(
    ("line", "colours"),
    [
        (solving(FIT), [GREEN]),
        (solving(REDUNDANT), [YELLOW]),
        (solving(BOUNDED) + " --method lbfgs", [YELLOW]),
        ("solve wood --max-iterations 1", [RED]),
    ],
    ids=["clean", "undetermined", "on a bound", "not converged"],
)
def test_only_a_success_with_no_warning_is_green(command, monkeypatch, line, colours):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert re.findall(r"\x1b\[3\dm", command(line)[1]) == colours
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in command(line)[1]


def test_a_study_counts_its_runs_with_warnings(command, folder, where, monkeypatch):
    monkeypatch.setattr("thalweg.cli.study_output._FIGURE_FORMATS", ())
    (folder / "spec.json").write_text(json.dumps({"problems": [FIT, REDUNDANT | {"label": "redundant"}]}))
    code, out, _ = command(f"study spec.json --out alone {where}")
    assert (code, out.splitlines()[0]) == (0, "Runs: 2 finished; 1 with warnings")
    assert "Warning on redundant (n = 3) for auto: " in out
    assert command(f"study spec.json --method auto,hz --out both {where}")[1].startswith("Runs: 4 finished\n")
    specs = [json.loads((folder / name / "spec.json").read_text()) for name in ("alone", "both")]
    assert [spec["stop"]["gtol"] for spec in specs] == [None, 1e-6]
