"""Files as people save them give the clean file's numbers, or a message that says where and what to do."""

import pytest
from support.tables import from_bytes, to_bytes

from thalweg import InputError
from thalweg.tabular import read_table

CLEAN = "t,y\n0,5.02\n0.5,3.871\n1,-2.35\n"
EXPECTED = {"t": [0, 0.5, 1], "y": [5.02, 3.871, -2.35]}
GERMAN = "t;y\n0;5,02\n0,5;3,871\n1;-2,35\n"


def read(text, **options):
    return read_table(text if isinstance(text, bytes) else text.encode(), **options)


def numbers(text, names="ty", **options):
    return {name: values.tolist() for name, values in read(text, **options).data_for(names).items()}


def refusal(text, names="ty", **options):
    with pytest.raises(InputError) as caught:
        numbers(text, names, **options)
    return caught.value.message


SAME = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{
        f"delimiter {sign!r}": CLEAN.replace(",", sign) for sign in (";", "\t", "|", " ", " , ", "; ", "\t\t")
    },
    **{f"decimal commas {sign!r}": GERMAN.replace(";", sign) for sign in (";", "\t", " ", "    ", " ; ")},
    "quoted decimal commas": 't,y\n0,"5,02"\n"0,5","3,871"\n1,"-2,35"\n',
    "all quoted": '"t" , "y"\n"0" , "5.02"\n"0.5" , "3.871"\n"1" , "-2.35"\n',
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "aligned": "    t       y\n    0    5.02\n  0.5   3.871\n    1   -2.35\n",
    "aligned with units": "t (s) y (m s)\n0 5.02\n0.5 3.871\n1 -2.35\n",
    "aligned with words": "my site   t    y\nNew York  0    5.02\nRome      0.5  3.871\nLa Paz    1    -2.35",
    "ruled": "t    y\n---  -----\n0    5.02\n0.5  3.871\n1    -2.35\n",
    "markdown": "```\n| t | y |\n|---|--:|\n| 0 | 5.02 |\n| 0.5 | 3.871 |\n| 1 | -2.35 |\n```\n",
    "title": "Decay, run 3; 12 May 2021\n\n" + CLEAN,
    "title of two cells": "Decay, first run\n" + CLEAN,
    "title that is a number": "2021\n" + CLEAN,
    "title above spaces": "Decay of sample 3\n" + CLEAN.replace(",", " "),
    "padded title": "Decay;\n;\n" + GERMAN,
    "settings": "Operator;Ann\nSamples;3\nGain;1,5\n\n" + GERMAN,
    "many settings": "".join(f"Setting {i},{i}\n" for i in range(20)) + CLEAN,
    "comments": "# made by, say, 2 people\n// v1\n" + CLEAN.replace("\n1,", "\n# 0.7,9\n1,"),
    "long comments": "# remark\n" * 3000 + CLEAN,
    "header as comment": "# Decay\n# " + CLEAN.replace(",", " "),
    "empty rows": "\n\nt,y\n\n0,5.02\n,\n  \n0.5,3.871\n1,-2.35\n,\n\n",
    "unit row": CLEAN.replace("y\n", "y\ns,mV\n"),
    "unit row in brackets": CLEAN.replace("y\n", "y\n[s],[widgets]\n"),
    "units in the header": GERMAN.replace("t;y", "T, s;Y [µV]"),
    "header on two lines": CLEAN.replace("t,y", '"t\n(s)",y'),
    "upper case": CLEAN.upper(),
    "footer": CLEAN + "\nSource: our own measurements\n(3 rows)\n",
    "padded footer": GERMAN + "Measured by Ann;\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "trailing delimiters in rows only": "t,y\n0,5.02,\n0.5,3.871,\n1,-2.35,\n",
    "index column": ",t,y\n0,0,5.02\n1,0.5,3.871\n2,1,-2.35\n",
    "text columns": 'id,t,y,note\n#1,0,5.02,"a, b; c"\n#2,0.5,3.871,"two\nlines"\n#3,1,-2.35\n',
    "notes never filled in": CLEAN.replace("t,y", "t,y,note"),
    "faulty unused column": "t,y,z\n0,5.02,\n0.5,3.871,n/a\n1,-2.35,7\n",
    "dates": "date;t;y\n01.02.2021;0;5,02\n02.02.2021;0,5;3,871\n03.02.2021;1;-2,35\n",
    "spellings": "t,y\n+0.,502E-2\n.5,3.871D0\n'1,−2.35\n",
    "currency": "t,y\n0,$5.02\n0.5,$3.871\n1,-$2.35\n",
    "accounts": "t;y\n0;5,02 €\n0,5;3,871 €\n1;(2,35 €)\n",
    "percentages": "t,y\n0%,502%\n50%,387.1%\n100%,-235%\n",
    "numbers in the title": "2021;3\n" + GERMAN,
    "a date as the title": "2021 03 12\n" + CLEAN.replace(",", " "),
    "a range above three columns": "Range,0,10\nt,y,z\n0,5.02,1\n0.5,3.871,1\n1,-2.35,1\n",
    "a title above many settings": "Title,Decay\n" + "".join(f"Gain {i},{i}\n" for i in range(9)) + CLEAN,
    "units spelled out": CLEAN.replace("y\n", "y\nseconds,Millivolts\n"),
    "units after a stroke": GERMAN.replace("t;y", "t/s;y in mV"),
    "full-width brackets": GERMAN.replace("t;y", "t（s）;y［mV］"),
    "aligned with tabs": "t\t\ty\n0\t\t5.02\n0.50000000\t3.871\n1\t\t-2.35\n",
    "aligned with remarks": "t    y      note\n0    5.02   ok\n0.5  3.871\n1    -2.35  very bad\n",
    "aligned with a gap": "t    note    y\n0    ok      5.02\n0.5          3.871\n1    so bad  -2.35\n",
    "spaces with remarks": "t y note\n0 5.02 ok\n0.5 3.871 very bad\n1 -2.35 ok\n",
    "ragged spaces": "y   n   t (s)\n5.0200   1189   0\n3.8710   1055   0.5000\n-2.350   959   1\n",
    "a title that lines up by chance": "Operator: Ann\n\ny (s) t\n5.020e+00 0\n3.871e+00 0.5\n-2.35e+00 1\n",
    "as many words as the title": "Run 7, 12 May\n\nt (s),y (V),date (d)\n0,5.02,a\n0.5,3.871,b\n1,-2.35,c\n",
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "text padded with NUL": "s,t,y\na\0\0,0,5.02\nb\0,0.5,3.871\nc,1,-2.35\n",
    "a remark that sounds like a total": "t,y,fit\n0,5.02,good\n0.5,3.871,average\n1,-2.35,poor\n",
    "DOS end mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME.keys())
def test_every_form_gives_the_clean_numbers(text):
    assert numbers(text) == EXPECTED


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1.234.567", "2.000"], [1234567, 2000]),
        (["1 234,5", "2\u00a0000"], [1234.5, 2000]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1234.567"], [1.234, 1234.567]),
    ],
)
def test_one_cell_can_settle_the_marks_of_its_column(cells, expected):
    assert numbers(f"t;y\n1;{cells[0]}\n2;{cells[1]}\n", "y") == {"y": expected}


def test_another_column_can_settle_the_mark_and_a_warning_says_so():
    table = read("t;y\n0,5;1.234\n1;2.345\n")
    assert table.data_for("y")["y"].tolist() == [1234, 2345]
    assert "1.234 was read as 1234" in table.warnings[0]


def test_a_point_in_a_comma_separated_file_is_a_decimal_point():
    table = read("t,y\n1,1.234\n2,980\n")
    assert table.data_for("y")["y"].tolist() == [1.234, 980]
    assert table.warnings == []


@pytest.mark.parametrize(
    ("text", "row", "as_point", "as_comma"),
    [
        ("t;y\n1;7\n2;1,234\n", 3, 1234, 1.234),
        ("t;y\n1;7\n2;1.234\n", 3, 1.234, 1234),
        ('t,y\n1,7\n\n2,"1,234"\n', 4, 1234, 1.234),
        ("t\ty\n1\t980\n2\t1.234\n", 3, 1.234, 1234),
    ],
)
def test_an_ambiguous_number_is_refused_until_an_option_settles_it(text, row, as_point, as_comma):
    message = refusal(text)
    assert f"row {row}, column 2 ('y')" in message
    assert "1.234 or 1234" in message
    assert "option decimal" in message
    assert numbers(text, decimal="point")["y"][-1] == as_point
    assert numbers(text, decimal=",")["y"][-1] == as_comma


FAULTS = {
    "empty cell": ("Title\n\nt,y\n0,5\n\n1,\n2,3\n", "row 6, column 2 ('y')", "empty"),
    "empty last cell": ("t,y\n0,5\n1,", "row 3, column 2", "empty"),
    "empty first cell": ("t,y\n,5\n1,2\n", "row 2, column 1", "empty"),
    "word in the first row": ("t,y\n0,oops\n1,2\n2,3\n", "row 2, column 2", "'oops'"),
    "word in the last row": ("t,y\n0,1\n1,2\noops,\n", "row 4, column 1", "'oops'"),
    "first row all missing": ("t,y\nn/a,n/a\n1,2\n2,3\n", "row 2, column 1", "'n/a'"),
    "spreadsheet error": ("t,y\n0,5\n#N/A,2\n2,3\n", "row 3, column 1", "#N/A"),
    "nan": ("t,y\n0,5\n1,NaN\n", "row 3, column 2", "finite"),
    "infinity": ("t,y\n0,5\n1,-inf\n", "row 3, column 2", "finite"),
    "overflow": ("t,y\n0,5\n1,1e999\n", "row 3, column 2", "too large"),
    "underscore": ("t,y\n0,5\n1,1_000\n", "row 3, column 2", "not a number"),
    "superscript": ("t,y\n0,5\n1,10²\n", "row 3, column 2", "not a number"),
    "unit in a cell": ("t,y\n0,5\n1,3 mg\n", "row 3, column 2", "header"),
    "below the detection limit": ("t,y\n0,5\n1,<0.1\n", "row 3, column 2", "'<0.1'"),
    "two decimal marks": ("t;y\n0;5,5\n1;2.5\n2;1,5\n", "row 3, column 2", "decimal commas"),
    "a lone point among commas": ("t;y\n0;5,5\n1;2.512\n2;1,5\n", "row 3, column 2", "ambiguous"),
    "some percentages": ("t,y\n0,5%\n1,0.5\n", "row 3, column 2", "%"),
    "two currencies": ("t,y\n0,$5\n1,€4\n", "row 3, column 2", "one unit"),
    "text column": ("t,y\n0,red\n1,green\n", "row 2, column 2", "'red'"),
    "after a cell of two lines": ('t,y,note\n0,5,"a\nb"\n1,?,c\n', "row 4, column 2", "'?'"),
    "short row": ("t,z,y\n0,1,5\n1,2\n2,3,4\n", "row 3", "column 3"),
    "short aligned row": ("t  y\n0  5\n1\n2  3\n", "row 3", "column 2"),
    "aligned gap": ("t  y  z  note\n0  5  1  a\n1     2  b\n2  3  3  c\n", "row 3, column 2", "empty"),
    "gap beside two words": ("t y z note\n0 5 1 abc\n1   2 b c\n2 3 3 cde\n", "row 3, column 2", "empty"),
    "gap that cannot be placed": ("t y z note\n0 5.5 1 a\n1 2 b\n22.5 3 3 c\n", "row 3", "which is empty"),
    "long row": ("t,y\n0,5\n1,2,5\n2,3\n", "row 3", "quotes"),
    "unquoted decimal commas": ("t,y\n0,5,1\n1,2,5\n2,3,7\n", "row 2", "quotes"),
    "prose among the rows": ("t,y\n0,5\nsecond day\n1,2\n", "row 3", "delete"),
    "totals": ("name,t,y\na,0,5\nb,1,2\nTotal,1,7\n", "row 4, column 1", "totals"),
    "ditto marks": ('t,y,note\n0,5,dry\n1,4,"\n2,3,"\n3,2,wet\n', "row 3, column 3", "quote"),
    "quote never closed": ('t,y,note\n0,5,dry\n1,4,"wet\n2,3,dry\n', "row 3, column 3", "quote"),
    "twin headers": ("t,y,y\n0,5,6\n", "y_1 or y_2", "more than one"),
    "workbook": (b"PK\x03\x04\x14\x00", ".xlsx", "CSV"),
    "binary": (b"t,y\n1,2\n\x00\x01\x02\xff", "row 3", "binary"),
    "json": ('{"t": "a"}', "JSON", "CSV"),
    "header alone": ("t,y\n", "no rows", "'t,y'"),
    "nothing": (" \n", "file", "empty"),
}


@pytest.mark.parametrize(("text", "place", "cause"), FAULTS.values(), ids=FAULTS.keys())
def test_a_fault_is_named_with_its_place(text, place, cause):
    message = refusal(text)
    assert place in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SAME["title"], "row 3 is the header"),
        (SAME["comments"], "skipped as comments: row 6"),
        (SAME["footer"], "skipped as a footer: rows 6, 7"),
        (SAME["unit row"], "row 2 was read as units"),
        (SAME["percentages"], "50% is 0.5"),
        (SAME["accounts"], "negative"),
        (SAME["faulty unused column"], "column 3 ('z') has no value in 2 rows, from row 2"),
        ("t,y\n0,1\n1,oops\n2,3\n", "cannot use y: row 3"),
        ("t\ty\n1\t1.234\n2\t2.345\n", "1.234 was read as a decimal"),
        ("t,y\n1,2\n2,3\n3,4\n6,9\n", "row 5 is the sum"),
        ("t,N\n1,2\n", "n now means this column"),
    ],
)
def test_nothing_is_skipped_or_assumed_in_silence(text, warning):
    assert any(warning in line for line in read(text).warnings)


def test_a_fault_far_down_a_long_file_has_its_row():
    lines = ["t;y", *(f"{i};{i},5" for i in range(60_000))]
    assert numbers("\n".join(lines))["y"] == [i + 0.5 for i in range(60_000)]
    lines[54_320] = "1;x"
    assert "row 54321, column 2" in refusal("\n".join(lines))


def test_headers_become_names():
    headers = [
        "Time (s)",
        "Température °C",
        "lambda",
        "2θ",
        "Yield %",
        "",
        "Conc. (µM)",
        "T",
        "t",
        "y",
        "y",
        "Время",
    ]
    table = read(",".join(headers) + "\n" + ",".join(map(str, range(12))))
    assert table.names == [
        *("time_s", "temperature_c", "lambda_", "c2θ", "yield_percent", "column_6"),
        *("conc_um", "T", "t", "y_1", "y_2", "Время"),
    ]
    assert [column["header"] for column in table.describe()] == headers
    spelled = {
        "TIME_S": 0,
        "time": 0,
        "température": 1,
        "heat": None,
        "Lambda": 2,
        "T": 7,
        "t": 8,
        "время": 11,
    }
    found = {name: values[0] for name, values in table.data_for(spelled).items()}
    assert found == {name: place for name, place in spelled.items() if place is not None}


def test_a_header_of_many_units_does_not_hang():
    assert read("t,y/" + "deg C " * 32 + "?\n1,2\n").rows == 1


def test_without_a_header_no_row_is_taken_for_one():
    assert numbers("0,5\n1,3\n", ["column_1", "column_2"]) == {"column_1": [0, 1], "column_2": [5, 3]}
    assert "row 1, column 2" in refusal("0,n/a\n1,3\n2,4\n", ["column_2"])
    assert numbers("t,2020,2021\n0,5,6\n1,3,4\n", ["t", "c2021"]) == {"t": [0, 1], "c2021": [6, 4]}


@pytest.mark.parametrize(
    "text", ["y\n1.5\n2.5\n", "y\n1,5\n2,5\n", "Y (in m)\n\n1,5\n2,5", '"Y, cm"\n"1,5"\n"2,5"']
)
def test_a_single_column(text):
    assert numbers(text, "y") == {"y": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("cp1252", "Größe"), ("cp1251", "Температура"), ("cp932", "測定した温度"), ("cp1250", "Měření")],
)
def test_code_pages_never_change_a_number(encoding, header):
    content = f"t;{header};y\n0;1;5,02\n0,5;2;3,871\n1;3;-2,35\n".encode(encoding)
    assert numbers(content) == EXPECTED
    assert "option encoding" in read(content).warnings[0]
    assert read(content, encoding=encoding).describe()[1]["header"] == header
    if encoding in ("cp1252", "cp1251"):
        assert read(content).describe()[1]["header"] == header


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *[("cp1250", "Měření"), ("cp1251", "Ток"), ("cp1253", "Τάση"), ("cp1254", "Sıcaklık")],
        *[("cp1257", "Šķidrums"), ("cp932", "温度"), ("gbk", "温度"), ("cp949", "온도"), ("cp850", "Größe")],
    ],
)
def test_a_formula_finds_its_column_whichever_code_page_was_guessed(encoding, header):
    table = read(GERMAN.replace("y", f"{header} (K)").encode(encoding))
    assert from_bytes(to_bytes(table)).data_for([header])[header].tolist() == EXPECTED["y"]


def test_a_stray_byte_leaves_the_rest_as_utf8():
    assert numbers("name,t,é\nZo?,1,−2\n".encode().replace(b"?", b"\xeb"), "é") == {"é": [-2]}


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("delimiter", "ab"),
        ("decimal", ";"),
        ("encoding", "klingon"),
        ("encoding", "rot13"),
        ("encoding", "ascii"),
    ],
)
def test_a_wrong_option_is_named(option, value):
    with pytest.raises(InputError) as caught:
        read("t,é\n1,2\n", **{option: value})
    assert caught.value.field == option


def test_the_stored_form_keeps_values_and_faults():
    table = read(SAME["faulty unused column"])
    stored = from_bytes(to_bytes(table))
    assert {name: values.tolist() for name, values in stored.data_for("ty").items()} == EXPECTED
    assert (stored.describe(), stored.warnings, stored.rows) == (table.describe(), table.warnings, 3)


def test_the_first_stored_form_stays_readable():
    head = b'{"rows": 1, "warnings": [], "columns": [["y", "Y", null, false, []]]}'
    stored = b"THALWEGT\x01\0\0\0" + bytes([len(head), 0, 0, 0]) + head + b"\0\0\0\0\0\0\xf8\x3f"
    assert from_bytes(stored).data_for("y")["y"].tolist() == [1.5]


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("t;y\n1;1,234\n", "decimal", "comma"),
        ("t\ty\n1\t1.234\n", "decimal", "point"),
        ("t;é\n1;2\n".encode("cp1252"), "encoding", "cp1252"),
        ("y\n1,5\n2,5\n", "delimiter", "semicolon"),
    ],
)
def test_an_option_is_in_doubt_until_it_is_given(content, option, value):
    table = read(content)
    assert table.doubtful_options == from_bytes(to_bytes(table)).doubtful_options == [option]
    assert read(content, **{option: value}).doubtful_options == []


def test_other_troubles_put_no_option_in_doubt():
    table = read("t,the option decimal\n1,2\n2,oops\n3,4\n")
    assert "the option decimal" in table.warnings[0]
    assert table.doubtful_options == []


def test_a_file_with_no_numbers_puts_the_delimiter_at_fault():
    with pytest.raises(InputError) as caught:
        read("t~y\n1~2\n3~4\n")
    assert caught.value.field == "delimiter"
