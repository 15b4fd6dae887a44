"""What a table keeps of columns that are not all numbers, and how it is stored."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.tables import from_bytes, to_bytes

from thalweg import InputError
from thalweg.tabular import TableColumns, labels, read_table

NAN = np.nan
# What release 97b49eb stored for this file.
OLD_FILE = "well,t,y,z\nA1,0,5.5,1\nA1,1,,oops\nB2,2,1.25,3\n"
OLD_BYTES = Path(__file__).with_name("stored-by-97b49eb.bin").read_bytes()


def stored(text):
    return from_bytes(to_bytes(read_table(text.encode())))


def refusal(work, *arguments):
    with pytest.raises(InputError) as caught:
        work(*arguments)
    return caught.value.message


@pytest.mark.parametrize("gap", ["", " ", "NA", "n/a", "NaN", "#N/A", "#DIV/0!", "-", ".", "?", "null"])
@pytest.mark.parametrize("place", range(4))
def test_a_missing_cell_is_nan_wherever_it_stands(gap, place):
    cells, expected = ["1.5", "-2", "3e2", "4"], [1.5, -2, 300, 4]
    cells[place], expected[place] = gap, NAN
    table = stored("t,y\n" + "".join(f"{t},{y}\n" for t, y in enumerate(cells)))
    assert_array_equal(TableColumns(table).values("y"), expected)
    assert [(column["kind"], column["missing"]) for column in table.describe()] == [
        ("number", 0),
        ("number", 1),
    ]
    assert f"has no value in row {place + 2}:" in table.warnings[0]
    message = refusal(table.data_for, "y")
    assert f"row {place + 2}, column 2" in message
    assert '"missing": "drop"' in message


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "", "2,25"], [1.5, NAN, 2.25]),
        (["50%", "NA", "7%"], [0.5, NAN, 0.07]),
        (["-", "(2,5 €)", "1.000,5 €"], [NAN, -2.5, 1000.5]),
    ],
)
def test_gaps_leave_a_columns_notation_as_it_is(cells, expected):
    table = stored("t;y\n" + "".join(f"{t};{y}\n" for t, y in enumerate(cells)))
    assert_array_equal(TableColumns(table).values("y"), expected)


def test_a_bad_cell_below_gaps_has_its_own_row():
    columns = TableColumns(stored("t,y\n0,\n1,2\n\n2,NA\n3,oops\n4,5\n5,6\n"))
    assert "row 6, column 2 ('y'): 'oops'" in refusal(columns.values, "y")


def test_some_rows_are_refused_only_for_their_own_gaps():
    table = stored("t,y\n0,\n1,2\n\n2,NA\n3,4\n")
    assert TableColumns(table, np.array([1, 3]), allow_gaps=False).values("y").tolist() == [2, 4]
    assert "row 5, column 2" in refusal(TableColumns(table, np.array([1, 2]), allow_gaps=False).values, "y")


def test_a_model_finds_columns_as_an_objective_does():
    columns = TableColumns(stored("Time (s),E,y\n0,a,1\n1,b,2\n"))
    assert columns.names == ["time_s", "e", "y"]
    assert [columns.find(name) for name in ("TIME", "Y", "e", "k")] == ["time_s", "y", None, None]


def test_text_keeps_its_labels_in_order_of_appearance():
    table = stored("drug,dose,y\n,1,1\nnone,2,2\nNa ,control,3\nNA,1,4\né,2,5\nnone,1,6\n")
    drug, dose, _ = table.describe()
    assert (drug["kind"], drug["missing"], drug["levels"]) == ("text", 2, ["none", "Na", "é"])
    assert table.columns[0].text().codes.tolist() == [-1, 0, 1, -1, 2, 0]
    assert dose["levels"] == ["1", "2", "control"]
    assert "is not a number" in refusal(TableColumns(table).values, "drug")


def test_labels_that_are_too_many_are_not_kept(monkeypatch):
    monkeypatch.setattr(labels, "MOST_LEVELS", 2)
    table = stored("id,y\na,1\nb,2\nc,3\n")
    assert "different labels" in refusal(table.columns[0].text)
    assert table.data_for("y")["y"].tolist() == [1, 2, 3]


def test_a_table_of_the_last_release_opens_and_says_what_it_lacks():
    old, new = from_bytes(OLD_BYTES), stored(OLD_FILE)
    assert (old.names, old.rows) == (new.names, 3)
    assert TableColumns(old).values("t").tolist() == [0, 1, 2]
    assert "upload the file again" in refusal(TableColumns(old).values, "y")
    assert "upload the file again" in refusal(old.columns[0].text)
    assert refusal(old.data_for, "z") == refusal(new.data_for, "z")


def test_a_stray_byte_in_the_first_label_does_not_garble_the_rest():
    content = b"site,y\nZo?,1\n".replace(b"?", b"\xeb") + "Zoë,2\n".encode() * 20
    assert read_table(content).columns[0].text().levels == ["Zoë"]
