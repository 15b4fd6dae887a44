"""What the reader says it found, and the options that overrule it."""

import io
from datetime import date

import openpyxl
import pytest

from thalweg import InputError
from thalweg.tabular import read_table

RUNS = "Lamp test\nt,y\ns,mV\n0,1\n1,2\n2,3\n\nRun 2\nt,y\n0,4\n1,5\n2,6\n3,7\nEnd of the test\n"


def values(text, **options):
    table = read_table(text.encode(), **options)
    return {column.name: column.values.tolist() for column in table.columns if column.values is not None}


def test_every_table_is_listed_and_the_one_that_was_read_is_shown():
    table = read_table(RUNS.encode())
    common = {"sheet": None, "columns": ["t", "y"]}
    assert table.tables == [
        common | {"table": 1, "header_row": 2, "first_row": 4, "last_row": 6, "rows": 3, "read": True},
        common | {"table": 2, "header_row": 9, "first_row": 10, "last_row": 13, "rows": 4, "read": False},
    ]
    roles = {line["row"]: line["role"] for line in table.preview["lines"]}
    assert [roles[row] for row in (1, 2, 3, 4, 6, 8, 10)] == [
        "text",
        "header",
        "units",
        "data",
        "data",
        "text",
        "text",
    ]


@pytest.mark.parametrize(
    ("options", "y"),
    [
        ({"table": 1}, [1, 2, 3]),
        ({"table": 2}, [4, 5, 6, 7]),
        ({"header_row": 2}, [1, 2, 3]),
        ({"header_row": 9}, [4, 5, 6, 7]),
        ({"rows": "5-6"}, [2, 3]),
        ({"rows": "11-"}, [5, 6, 7]),
        ({"rows": "1-"}, [1, 2, 3, 4, 5, 6, 7]),
        ({"rows": "4-13"}, [1, 2, 3, 4, 5, 6, 7]),
        ({"rows": "5-11", "header_row": 2}, [2, 3, 4, 5]),
    ],
)
def test_an_option_chooses_the_rows_and_ends_the_doubt(options, y):
    assert values(RUNS, **options)["y"] == y
    assert read_table(RUNS.encode(), **options).doubtful_options == []


def test_the_header_can_be_given_or_denied():
    assert values("400,450\n1,2\n3,4\n", header_row=1) == {"c400": [1, 3], "c450": [2, 4]}
    assert values("Quartz powder\n1\t2\n3\t4\n", header_row=1) == {"quartz": [1, 3], "powder": [2, 4]}
    assert values("0,1,2\n.5,.5,.5\n.7,.8,.9\n", header_row=0)["column_3"] == [2, 0.5, 0.9]


def test_rows_takes_back_what_was_left_out_or_refused():
    text = "state,y\nNY,1\nTX,2\nMax,3\nSD,4\n"
    assert (values(text), values(text, rows="2-5")) == ({"y": [1, 2]}, {"y": [1, 2, 3, 4]})
    assert values("id,y\na,1\nb,2\nTotal,3\n", rows="2-3") == {"y": [1, 2]}


def test_a_table_on_its_side():
    text = "Plate 1\n\nTime;s;0;60;120;180\nA1;OD;0,5;0,6;0,8;0,9\nA2;OD;0,1;0,2;0,3;0,4\n"
    assert "transpose" in read_table(text.encode()).doubtful_options
    assert values(text, transpose=True) == {
        "time": [0, 60, 120, 180],
        "a1": [0.5, 0.6, 0.8, 0.9],
        "a2": [0.1, 0.2, 0.3, 0.4],
    }
    assert values("1 2 3\n4 5 6\n", transpose=True) == {"column_1": [1, 2, 3], "column_2": [4, 5, 6]}


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *[
            ("table", 3),
            ("table", 0),
            ("header_row", 7),
            ("header_row", 99),
            ("header_row", "2"),
            ("sheet", "A"),
        ],
        *[("rows", "9-2"), ("rows", "all"), ("rows", "90-99"), ("dates", "us"), ("missing", ["a\nb"])],
    ],
)
def test_an_option_that_cannot_be_met_is_named(option, value):
    with pytest.raises(InputError) as caught:
        read_table(RUNS.encode(), **{option: value})
    assert caught.value.field == option


def test_a_workbook_gives_the_table_of_any_sheet():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Measured by", "Ann"])
    for name, first in (("Monday", 1.234), ("Tuesday", 5.678)):
        sheet = book.create_sheet(name)
        for row, cells in enumerate([("day", "y"), (date(2024, 2, 28), first), (date(2024, 3, 1), 980)], 4):
            for column, cell in enumerate(cells, 3):
                sheet.cell(row, column, cell)
    book.save(file := io.BytesIO())
    table = read_table(file.getvalue())
    assert [(each["sheet"], each["header_row"], each["read"]) for each in table.tables] == [
        ("Monday", 4, True),
        ("Tuesday", 4, False),
    ]
    assert (table.doubtful_options, table.preview["sheets"]) == (["table", "sheet"], book.sheetnames)
    for options in ({"sheet": "tuesday"}, {"sheet": 3}, {"table": 2}, {"sheet": "3", "header_row": 4}):
        data = read_table(file.getvalue(), **options).data_for(["day", "y"])
        assert (data["day"].tolist(), data["y"].tolist()) == ([0, 2], [5.678, 980])


def test_the_search_moves_on_when_a_block_gives_up_the_line_that_started_it():
    assert values("id,y\na,NA\nGain:,2\n\nt,y\n1,2\n3,4\n") == {"t": [1, 3], "y": [2, 4]}
