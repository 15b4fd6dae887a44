import io
import random
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support.workbooks import WRITERS, edited, excel_book, ods, saved, xls, xlsx

from thalweg import InputError
from thalweg.tabular import read_table
from thalweg.tabular.workbooks import sheets_of

LIMIT = 2**24
SMALL = {"Data": [["t", "y"], [1, 2.5], [2, 3.5]]}
CELLS = [
    (1 / 3, "0.3333333333333333"),
    (-2.5e-300, "-2.5e-300"),
    (450, "450"),
    (date(2024, 2, 29), "2024-02-29"),
    (datetime(2024, 2, 29, 13, 5, 9), "2024-02-29T13:05:09"),
    (time(1, 2, 3), "1:02:03"),
    (timedelta(hours=30, seconds=1.5), "30:00:01.5"),
    (True, "TRUE"),
    ("1.50", "1.50"),
    ("Signal\n(µV)\tnet", "Signal (µV) net"),
    ('2" pipe', '"2"" pipe"'),
]
each_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def only_sheet(content):
    (sheet,) = sheets_of(content, LIMIT)
    return sheet


def text_of(sheet):
    if sheet.problem:
        raise InputError(f"the sheet {sheet.name!r} {sheet.problem}")
    return str(sheet.content, "utf-8")


def test_text_is_no_workbook():
    assert sheets_of(b"PK,y\n1,2\n", LIMIT) is None


@each_format
def test_every_kind_of_cell_keeps_its_value_and_place(write):
    values, texts = zip(*CELLS, strict=True)
    notes, empty, data = sheets_of(
        write({"Notes": [["by Ann"]], "Empty": [], "Run β": [[], [], [None, *values], [], [None, 7]]}), LIMIT
    )
    assert (text_of(notes), text_of(empty), data.name) == ("by Ann\n", "", "Run β")
    assert text_of(data).split("\n") == [
        "",
        "",
        "\t".join(["", *texts]),
        "",
        "\t7" + "\t" * (len(CELLS) - 1),
        "",
    ]


def test_all_seventeen_digits_are_kept():
    longest = 0.1 + 0.2
    for content in (
        xls({"S": [[longest]]}),
        ods({"S": [[longest]]}),
        edited(xlsx({"S": [[0.25]]}), b"0.25", b"0.30000000000000004"),
    ):
        assert float(text_of(only_sheet(content))) == longest


def test_dates_that_count_from_1904():
    book = excel_book({"S": [[date(2024, 3, 1)]]})
    book.epoch = CALENDAR_MAC_1904
    assert text_of(only_sheet(saved(book))) == "2024-03-01\n"


def test_errors_and_formulas_without_values_are_missing():
    content = xlsx({"S": [[1, "#DIV/0!", "=A1*2"], [2, 5, "=A2*2"]]})
    as_zeros = edited(content, b"<v />", b"<v>0</v>")
    for sheet in map(only_sheet, (content, as_zeros)):
        assert text_of(sheet) == "1\t#N/A\t#N/A\n2\t5\t#N/A\n"
        assert "2 formulas with no saved value" in sheet.warnings[0]
    calculated = only_sheet(edited(as_zeros, b"A2*2</f><v>0", b"A2*2</f><v>4"))
    assert (text_of(calculated), calculated.warnings) == ("1\t#N/A\t0\n2\t5\t4\n", ())
    open_document = edited(
        ods({"S": [[1, None]]}), b"<table:table-cell/>", b'<table:table-cell table:formula="of:=1"/>'
    )
    assert "a formula with no saved value" in only_sheet(open_document).warnings[0]


def test_merged_cells_name_their_columns_and_rows():
    book = excel_book({"S": [["Title"], ["state", "OD"], ["a", 1, 2], [None, 3, 4], ["b", 5]]})
    for cells in ("A1:C1", "B2:C2", "A3:A4", "B5:C5"):
        book["S"].merge_cells(cells)
    assert text_of(only_sheet(saved(book))) == "Title\t\t\nstate\tOD\tOD\na\t1\t2\na\t3\t4\nb\t5\t\n"


def test_hidden_sheets_come_last_and_charts_are_left_out():
    book = excel_book({"Old": [[1]], **SMALL})
    book["Old"].sheet_state, book.active = "hidden", 1
    chart = BarChart()
    chart.add_data(Reference(book["Data"], 2, 1, 2, 3))
    book.create_chartsheet("Chart", 1).add_chart(chart)
    data, old = sheets_of(saved(book), LIMIT)
    assert (data.name, data.warnings, old.name) == ("Data", (), "Old")
    assert "hidden" in old.warnings[0]


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    content = edited(xlsx(SMALL), b"<sheetData>", b"<sheetData>" + b" " * LIMIT)
    with pytest.raises(InputError, match=r"unpacks to 16.02 MiB, over the limit of 16 MiB"):
        sheets_of(content, LIMIT)


def test_text_past_the_limit_is_refused():
    repeated = edited(
        ods({"S": [["x" * 1000]]}),
        b"<table:table-row>",
        b'<table:table-row table:number-rows-repeated="200">',
    )
    with pytest.raises(InputError, match=r"'S' takes the workbook's text over the limit"):
        _ = text_of(sheets_of(repeated, 100_000)[0])


def test_cells_far_apart_spoil_only_their_sheet():
    book = excel_book({"Far": [[1]], **SMALL})
    book["Far"]["XFD1048576"] = 2
    far, data = sheets_of(saved(book), LIMIT)
    assert text_of(data) == "t\ty\n1\t2.5\n2\t3.5\n"
    with pytest.raises(InputError, match="'Far' has cells too far apart"):
        _ = text_of(far)


def test_grids_too_large_to_open_are_refused():
    wide = edited(
        ods({"S": [[1]]}), b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="90" '
    )
    repeated = edited(wide, b"<table:table-row>", b'<table:table-row table:number-rows-repeated="1000000">')
    for content in (repeated, xls({"S": [[1], *[[]] * 65534, [None] * 255 + [2]]})):
        with pytest.raises(InputError, match="too far apart or too often repeated"):
            _ = text_of(only_sheet(content))


def test_a_password_is_named_as_the_cause():
    # The record FILEPASS, in place of INTERFACEHDR, which has the same length.
    old_style = xls(SMALL).replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00", 1)
    new_style = xls(SMALL).replace(
        "Workbook".encode("utf-16-le") + bytes(16), "EncryptedPackage".encode("utf-16-le")
    )
    entry = b'manifest:full-path="content.xml" manifest:media-type="text/xml"'
    open_document = edited(
        ods(SMALL),
        entry + b"/>",
        entry + b"><manifest:encryption-data></manifest:encryption-data></manifest:file-entry>",
    )
    for content in (old_style, new_style, open_document):
        with pytest.raises(InputError, match="protected by a password"):
            sheets_of(content, LIMIT)


def test_another_archive_is_named_as_such():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("data.csv", "t,y\n1,2\n")
    with pytest.raises(InputError, match="zip archive"):
        sheets_of(file.getvalue(), LIMIT)


@each_format
def test_damage_gives_an_input_error_or_text(write):
    content, chance = write(SMALL), random.Random(1)
    with pytest.raises(InputError, match="damaged"):
        _ = text_of(only_sheet(content[: len(content) // 4]))
    for _ in range(4):
        spoilt = bytearray(content)
        for place in chance.sample(range(4, len(content)), 12):
            spoilt[place] = chance.randrange(256)
        with suppress(InputError):
            assert all(isinstance(text_of(sheet), str) for sheet in sheets_of(bytes(spoilt), LIMIT))


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        ([1.234, 2.345, -0.5], "comma", [1.234, 2.345, -0.5]),
        ([1.234, "1.234,5", 2.5e-9], None, [1.234, 1234.5, 2.5e-9]),
        ([1.234, "1.234", "0,5"], "comma", [1.234, 1234, 0.5]),
        ([1.234, "1.234.567", 7], None, [1.234, 1234567, 7]),
    ],
)
def test_the_decimal_mark_is_only_that_of_text(cells, decimal, values, transpose):
    lines = [["t", 1, 2, 3], ["y", *cells]]
    rows = [[], *([None, *row] for row in (lines if transpose else zip(*lines, strict=True)))]
    table = read_table(xlsx({"S": rows}), decimal=decimal, transpose=transpose)
    assert table.data_for("y")["y"].tolist() == values


def test_merged_numbers_and_hidden_rows_get_a_warning():
    book = excel_book({"S": [["t", "y"], [1, 2.5], [2], [3, 4]]})
    book["S"].merge_cells("B2:B3")
    book["S"].row_dimensions[4].hidden = True
    merged, hidden = read_table(saved(book)).warnings
    assert "row 2, column 2 is merged downwards" in merged
    assert "hidden or filtered rows" in hidden
