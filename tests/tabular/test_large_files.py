"""Files of many chunks, which are read in bulk."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from thalweg import InputError
from thalweg.tabular import read_table

ROWS = 8_000
NUMBERS = np.random.default_rng(1).integers(0, 0x7FE0 << 48, (ROWS, 2)).view(np.float64) * [1, -1]
HARD = [
    "-0",
    "9007199254740993",
    "18446744073709551617",
    "2.4703282292062328e-324",
    "0.1000000000000000055511151231257827",
]


@pytest.mark.parametrize(
    ("form", "late"),
    [
        *(("{},{}", late) for late in [*HARD, "+.5", "1D3", "NA"]),
        *(("{};A;{}", late) for late in ["", "#N/A"]),
    ],
)
def test_numbers_in_bulk_are_those_of_float_bit_for_bit(form, late):
    cells = [list(map(repr, row)) for row in NUMBERS.tolist()]
    cells[-500][1] = late
    text = "\n".join(form.format(*row) for row in [["t", "y"], *cells])
    data = read_table((text.replace(".", ",") if ";" in form else text).encode()).data_for(
        "ty", allow_gaps=True
    )
    cells[-500][1] = "nan" if late in ("", "NA", "#N/A") else late.replace("D", "e")
    expected = np.array([list(map(float, row)) for row in cells])
    assert np.column_stack([data["t"], data["y"]]).tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("line", "rows", "said"),
    [
        ("# paused", 2 * ROWS, f"skipped as comments: row {ROWS + 2}"),
        ("t            y            z", 2 * ROWS, f"row {ROWS + 2}"),
        ("7.5                       1.5", 2 * ROWS + 1, f"no value in row {ROWS + 2}"),
        ("7.5          1.5-2.5", 2 * ROWS + 1, "Fortran"),
    ],
)
def test_an_odd_line_far_down_is_noticed(line, rows, said):
    lines = [f"{row + 0.5:<13}2.5          3.5" for row in range(2 * ROWS)]
    table = read_table(
        "\n".join(["t            y            z", *lines[:ROWS], line, *lines[ROWS:]]).encode()
    )
    assert table.rows == rows
    assert any(said in warning for warning in table.warnings)


@pytest.mark.parametrize(
    "tail", [b"1,", b"\n", b"1," * 10**6 + b"\n"], ids=["one line", "empty lines", "columns"]
)
def test_memory_stays_within_a_few_times_the_file(tail):
    content = b"t,y\n" + b"1,2\n" * 1000 + tail * (2**22 // len(tail))
    tracemalloc.start()
    with suppress(InputError):
        read_table(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * len(content)
