"""Known tables in random preambles, footers and formats come back exactly, or are refused with the cause."""

import random

import pytest

from thalweg import InputError
from thalweg.tabular import read_table

NAMES = ["time", "signal", "dose", "temp"]
# In these, | stands for the delimiter.
TITLES = [
    "Decay of sample 3",
    "Run 7, 12 May 2021",
    "2021",
    "Exported by Logger 4.1",
    "Operator: Ann",
    "[Setup]",
]
SETTINGS = [
    "Gain|2",
    "Points|100",
    "Lamp|on",
    "Range|0|10",
    "Date|2021-05-12",
    "Exposure (ms): 20",
    "b1 = 5 0.1",
]
COMMENTS = ["# made by hand", "# 0.7|9", "% version 2", "// 1 2 3", '@ title "Drift"', "#"]
MARKERS = [">>>>>Begin<<<<<", "[Data]", "XYDATA", "-----------"]
FOOTERS = ["END", "Source: our own measurements", "(3 rows)", ">>>>>End<<<<<", "Elapsed: 12.5 s", "# done"]
FORMATS = ["{!r}", "{:.2f}", "{:.4e}", "{:+.5E}", "{:.0f}"]


def wrapped(seed):
    """A text, and the columns in it by name."""
    pick = random.Random(seed)
    delimiter = pick.choice([",", ";", "\t", "|", " ", "    "])
    mark = "." if delimiter == "," else pick.choice(".,")
    names, count = NAMES[: pick.randint(2, 4)], pick.choice([3, 5, 12, 40])
    forms = [pick.choice(FORMATS) for _ in names]
    numbers = [[2.0 * row, *(pick.uniform(-90, 900) for _ in names[1:])] for row in range(count)]
    cells = [[form.format(value) for form, value in zip(forms, row, strict=True)] for row in numbers]
    columns = {name: [float(row[at]) for row in cells] for at, name in enumerate(names)}
    is_labelled = pick.random() < 0.25
    rows = ["|".join([f"s{at}"] * is_labelled + row).replace(".", mark) for at, row in enumerate(cells)]
    header = "|".join(["id"] * is_labelled + names)

    def some(lines, most):
        return pick.choices(lines, k=pick.randint(0, most))

    above = [*some(TITLES, 2), *some(SETTINGS, 6), *some(COMMENTS, 2), *some([""], 1)]
    if pick.random() < 0.2:
        # With no names below it, a line of words could be the header, and "Range,0,10" a row.
        above = [line for line in above if line.startswith(("Gain", "Points", "#", "/", "@", "["))]
        head = [*some(MARKERS, 1)] or [""]
        columns = {f"column_{at}": values for at, values in enumerate(columns.values(), 1 + is_labelled)}
    else:
        units = "|".join(["-"] * is_labelled + ["s", "mV", "mg", "K"][: len(names)])
        head = [header, *some([units], 1)] if pick.random() < 0.8 else ["# " + header]
        if count > 5 and head[0] == header and pick.random() < 0.2:
            rows[count // 2 : count // 2] = [*some([""], 1), header]
    if pick.random() < 0.2:
        rows.insert(pick.randrange(1, len(rows)), pick.choice(["", "# paused"]))
    statistics = ["|".join([label] + ["7"] * (len(names) - 1 + is_labelled)) for label in ("Mean", "SD", "n")]
    below = pick.choice(
        [[], some(FOOTERS, 2), ["", *some(FOOTERS, 1), *some(SETTINGS, 3)], [*some([""], 1), *statistics]]
    )
    if head[-1].startswith("#"):
        # A plain line of words counts for more than a comment.
        above = [line for line in above if not line.startswith(("Lamp", "Run", "Range"))]
    end = pick.choice(["\n", "\r\n"])
    return end.join([*above, *head, *rows, *below]).replace("|", delimiter), columns


def outcome(text, columns):
    """True for the table, and False for a refusal that names a row or an option."""
    try:
        data = read_table(text.encode()).data_for(columns)
    except InputError as error:
        if "row " in error.message or "option" in error.message:
            return False
        raise
    assert {name: values.tolist() for name, values in data.items()} == columns, text
    return True


def test_a_wrapped_table_comes_back_exactly_or_is_refused():
    outcomes = [outcome(*wrapped(seed)) for seed in range(400)]
    assert sum(outcomes) > 0.97 * len(outcomes)


@pytest.mark.parametrize("fault", ["oops", "", "NA", "1.2.3", "<0.5", "--"])
@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_one_bad_cell_neither_splits_a_table_nor_cuts_it_short(fault, delimiter):
    for width, row, column in [(w, r, c) for w in (2, 3) for r in (0, 1, 2, 5, 7) for c in range(w)]:
        cells = [[f"{at}.5", f"{at * at % 7}.25", "3"][:width] for at in range(8)]
        cells[row][column] = fault
        text = "\n".join(map(delimiter.join, [NAMES[:width], *cells]))
        try:
            table = read_table(text.encode())
        except InputError as error:
            said = [error.message]
        else:
            said = table.warnings
            assert table.names == NAMES[:width], text
            assert table.rows == 8 or (row == 7 and table.rows == 7 and "rows" in table.doubtful_options), (
                text
            )
        assert any(f"row {row + 2}" in line for line in said), text
