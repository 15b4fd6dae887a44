"""Generated tables: each is read exactly, or refused."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import from_bytes, to_bytes

from thalweg import InputError
from thalweg.tabular import read_table

# Values such as -999 and -99.99 are read as codes for a gap, which has tests of its own.
_VALUES = (
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9999, 9999).map(lambda i: i / 8)
).filter(lambda value: not f"{value:.10g}".replace(".", "").startswith("-999"))


@settings(max_examples=300)
@given(
    rows=st.lists(st.tuples(_VALUES, st.text("ab ,;\t\"'#1", max_size=6), _VALUES), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from(["", "A title\n", "# note, 1\n\n", "Run 7, day 2; calm\n\n"]),
)
def test_what_the_csv_module_writes_is_read_exactly_or_called_ambiguous(
    rows, delimiter, mark, quoting, above
):
    file = io.StringIO()
    written = [(repr(t).replace(".", mark), f"x{note}", repr(y).replace(".", mark)) for t, note, y in rows]
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([("t", "note", "y"), *written])
    table = read_table((above + file.getvalue()).encode())
    if any("ambiguous" in (column["problem"] or "") for column in table.describe()):
        table = read_table((above + file.getvalue()).encode(), decimal=mark)
    data = table.data_for("ty")
    assert list(zip(data["t"], data["y"], strict=True)) == [(t, y) for t, _, y in rows]


@settings(max_examples=300)
@given(
    rows=st.lists(
        st.fixed_dictionaries(
            {
                "t (s)": st.sampled_from(["0.5", "12.25", "-1.5e+03"]),
                "y": st.sampled_from(["7", "98.3945", "4236", ""]),
                "note": st.sampled_from(["ok", "", "run A", "sample 3"]),
            }
        ),
        min_size=1,
        max_size=4,
    ),
    headers=st.permutations(["t (s)", "y", "note"]),
    align=st.sampled_from([str.ljust, str.rjust]),
    gap=st.sampled_from(["  ", "    ", " \t "]),
    mark=st.sampled_from(".,"),
    above=st.sampled_from(["", "My experiment\n", "Run 7, 12 May 2021\n\n"]),
)
def test_in_aligned_columns_no_cell_slips_into_an_empty_one(rows, headers, align, gap, mark, above):
    rows = [*rows, {"t (s)": "1.5", "y": "2.5", "note": "last"}]
    lines = [headers, *([row[header].replace(".", mark) for header in headers] for row in rows)]
    text = above + "\n".join(gap.join(align(cell, 9) for cell in line) for line in lines)
    table = read_table(text.encode())
    assert table.data_for("t")["t"].tolist() == [float(row["t (s)"]) for row in rows]
    y = [row["y"] for row in rows]
    if "" in y:
        place = f"row {above.count(chr(10)) + 2 + y.index('')}, column {headers.index('y') + 1}"
        with pytest.raises(InputError, match=place):
            table.data_for("y")
    else:
        assert table.data_for("y")["y"].tolist() == list(map(float, y))


_PIECES = [*'0123,,;;\t  \n\n\n".-e#%$()ty|\r', "sep=", "Total", "n/a", "1,234", "5.5", "é", "\x0c", "\u2028"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(_PIECES), max_size=40).map("".join).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_give_a_whole_table_or_an_input_error(content):
    try:
        table = from_bytes(to_bytes(read_table(content)))
    except InputError:
        return
    missing = {column["name"]: column["missing"] for column in table.describe() if column["numeric"]}
    data = table.data_for(missing, allow_gaps=True)
    assert {name: np.count_nonzero(~np.isfinite(values)) for name, values in data.items()} == missing
    assert all(values.shape == (table.rows,) and not np.isinf(values).any() for values in data.values())
    assert all(column.text().codes.shape == (table.rows,) for column in table.columns if column.problem)
