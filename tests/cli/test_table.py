"""`thalweg table`, and the reader's options in the other commands."""

import json

import pytest
from support.workbooks import growth_workbook

from thalweg.cli.reading import READER_FLAGS
from thalweg.tabular import OPTION_NAMES

TWO = "t,y\n0,1\n1,2\n2,3\n3,4\n\nSecond run\nu,v,w\n1,3,1\n2,-7,2\n3,9,3\n4,12,4\n"


def test_every_option_has_a_flag():
    assert set(READER_FLAGS) == set(OPTION_NAMES)


def test_it_shows_what_was_found_and_read(command, folder):
    (folder / "growth.xlsx").write_bytes(growth_workbook())
    code, out, _ = command("table growth.xlsx")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert lines[0].startswith("table 1 (read): sheet 'Growth', 10 rows (5 to 14), names in row 4")
    assert lines[3:] == [
        "date Date days since 2024-02-20 0, 7, 14, ..., 28",
        "strain Strain text wild type, mutant",
        "height_cm Height (cm) number 2 2.25, 5.25, -, ..., 6.75",
    ]
    assert json.loads(command("table growth.xlsx --json")[1])["preview"]["sheets"] == ["Notes", "Growth"]
    code, _, error = command("table growth.xlsx --sheet Grwth")
    assert code == 2
    assert "--sheet: growth.xlsx: unknown sheet 'Grwth'" in error


def test_the_other_commands_take_the_options(command, folder, where):
    (folder / "two.csv").write_text(TWO)
    options = f"--table 2 --missing-codes -7 --json {where}"
    for line in ('fit "v ~ a*u" two.csv', 'solve "sum((v - a*u)^2)" --var a=1 --data two.csv --missing drop'):
        assert json.loads(command(f"{line} {options}")[1])["result"]["variables"] == pytest.approx({"a": 3})
    spec = {"problems": [{"model": "v ~ a*u"}], "methods": ["lm"]}
    (run,) = json.loads(command(f"study '{json.dumps(spec)}' --data two.csv {options}")[1])["table"]["rows"]
    assert run["f"] == pytest.approx(0, abs=1e-20)


def test_new_dates_count_from_the_day_that_the_fitted_ones_do(command, folder, where):
    (folder / "growth.xlsx").write_bytes(growth_workbook())
    (folder / "new.csv").write_text("date,strain\n2024-03-01,mutant\n2024-03-11,wild type\n")
    fit = f"fit 'height ~ a[strain] + b[strain]*date' growth.xlsx --var a=[1,1] --var b=[1,1] {where}"
    for inputs in ("new.csv", "date=2024-03-01,2024-03-11 --predict 'strain=mutant,wild type'"):
        found = json.loads(command(f"{fit} --json --predict {inputs}")[1])["predictions"]
        assert found["value"] == pytest.approx([4.25, 12])
    assert "wild type   2024-03-11   12" in command(f"{fit} --predict new.csv")[1]
