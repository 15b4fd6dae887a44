"""Words in cells cost a table neither rows nor names, and a doubtful header or row is pointed out."""

import random

import pytest

from thalweg.tabular import read_table

NUMBERS = {
    "count": lambda pick, row: str(row + 1),
    "real": lambda pick, row: f"{pick.uniform(-5, 50):.2f}",
    "whole": lambda pick, row: str(pick.randint(0, 500)),
    "mixed": lambda pick, row: f"{pick.choice([pick.randint(0, 20), round(pick.uniform(0, 20), 1)]):g}",
}
OTHERS = {
    "group": lambda pick, row: pick.choice(["ctl", "drug", "wt"]),
    "dose": lambda pick, row: pick.choice(["ctl", "blank", "1", "2", "10", "A1"]),
    "date": lambda pick, row: f"2024-03-{row + 1:02}",
    "sample": lambda pick, row: f"S{row}",
    "censored": lambda pick, row: pick.choice(["1.5", "2.25", "7.1", "ND", "<0.1"]),
    "remark": lambda pick, row: pick.choice(["", "", "", "ok", "redo 2", "3"]),
}


def read(text, **options):
    return read_table(text.encode(), **options)


def test_a_rectangle_keeps_its_rows_and_names():
    for seed in range(600):
        pick = random.Random(seed)
        delimiter = pick.choice(",;\t ")
        mark = pick.choice(".,") if delimiter == ";" else "."
        makers = {
            kind: make for kind, make in (NUMBERS | OTHERS).items() if (kind, delimiter) != ("remark", " ")
        }
        kinds = [pick.choice(list(NUMBERS)), *pick.choices(list(makers), k=pick.randint(1, 3))]
        pick.shuffle(kinds)
        names = ["aa", "bb", "cc", "dd"][: len(kinds)]
        rows = [[makers[kind](pick, row) for kind in kinds] for row in range(pick.choice([3, 5, 8, 14]))]
        text = "\n".join(map(delimiter.join, [names, *rows])).replace(".", mark)
        table = read(text)
        assert (table.names, table.rows) == (names, len(rows)), text
        for at, kind in enumerate(kinds):
            if kind in NUMBERS:
                assert table.columns[at].values.tolist() == [float(row[at]) for row in rows], text


@pytest.mark.parametrize(
    "text",
    [
        "t,a,b\n0,<LOD,<LOD\n1,1.5,2.5\n2,1.6,2.7\n3,1.9,2.8",
        "t,a,b\nS0,Error,Error\nS1,1.5,2.5\nS2,1.6,2.7",
        "s,y\na,ND\nb,2\nc,3\nd,4",
        "dose,y\nvehicle,1.1\nvehicle,1.2\n0.1,2.2\n0.3,3.3\n1,4.1\n3,5.2",
        "t,a,b,c,d\n1,1,2,3,4\n2,2,3,4,5\n4,BLQ,BLQ,BLQ,4",
        "s,y\na,1\nb,2\nc,3\nd,ND\ne,failed",
        "x,y,a,b,c\n1,2,,,\n2,3,,Mean,3\n3,4,,SD,1\n4,5,,,\n5,6,,,",
        "x,y,phase\n8,1,rise\n9,2,min\n10,2.2,rise\n11,3.3,max",
        "@id,y\n1,2\n2,3\n3,5",
        "@timestamp,y\n2024-01-01,2\n2024-01-02,3",
        "x,y\n0,0\n1,2\n2,4\n3,6",
    ],
)
@pytest.mark.parametrize("options", [{}, {"header_row": 1}])
def test_every_line_under_the_header_is_a_row(text, options):
    header, *rows = text.split("\n")
    table = read(text, **options)
    assert ([column.header for column in table.columns], table.rows) == (header.split(","), len(rows))
    assert not table.doubtful_options


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_names_do_not_shift_over_a_column_that_counts(delimiter):
    text = "time,signal\n1,0.52,0.01\n2,0.41,0.01\n3,0.33,0.02".replace(",", delimiter)
    table = read(text)
    assert (table.names, table.doubtful_options) == (["column_1", "column_2", "column_3"], ["header_row"])


def test_row_names_without_quotes_are_pointed_out():
    assert "rows' names" in read("x\ty\na\t1\t2\nb\t2\t5\n").warnings[0]
    table = read("id,y\na,1,0.1\nb,2,0.2\n")
    assert (table.names, table.doubtful_options) == (["column_1", "column_2", "column_3"], ["header_row"])


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Min,1,2\nMax,6,11\nSD,2,4\n", ""),
        ("", "Mean_all,3.1,6\n"),
        ("", "Mean value of all,3.1,6\n"),
        ("", "A Total,12,25\n"),
        ("", "Slope,1.9,0.3\nLOD,0.1,0.2\n"),
        ("", "All samples,3,6\n"),
    ],
)
def test_statistics_that_are_read_are_doubted(above, below):
    assert read(f"s,a,b\n{above}S1,1,2\nS2,2,4\nS3,3,7\nS4,6,11\n{below}").doubtful_options == ["rows"]


@pytest.mark.parametrize(
    ("head", "delimiter", "names"),
    [
        ("# x y\n# second run", " ", ["second", "run"]),
        ("# second run\n# x y", " ", ["x", "y"]),
        ("Operator,Ann\nx,y", ",", ["x", "y"]),
        ("x,y\nfloat,float", ",", ["x", "y"]),
        ("x,y\nmg/kg bw,fold change", ",", ["x", "y"]),
        ("x,y\ndegrees_north,degree_C", ",", ["x", "y"]),
        ("x\ty\n5s\t14n", "\t", ["x", "y"]),
        ("|  x  |  y  |\n| double| double|\n|  deg |  deg |", " ", ["x", "y"]),
    ],
)
def test_two_lines_that_could_be_the_header(head, delimiter, names):
    table = read(head + "\n1,2.5\n2,4.5\n3,6.5\n".replace(",", delimiter))
    assert (table.names, table.doubtful_options) == (names, ["header_row"])
    assert table.data_for(["y"])["y"].tolist() == [2.5, 4.5, 6.5]


def test_a_numbered_comment_for_each_column():
    assert read("# 1 MAG  magnitude\n# 2 FLUX  counts\n1 2.5\n2 4.1\n").names == ["mag", "flux"]


@pytest.mark.parametrize("first", ["0 1", "3 2"])
def test_a_first_line_of_names_or_counts_is_doubted(first):
    assert read(f"{first}\n1.5 2.5\n2.5 4.1\n3.5 6.3\n").doubtful_options == ["header_row"]


def test_one_column_of_decimal_commas_with_no_header():
    text = "0,05\n0,12\n1,07\n"
    assert read(text).doubtful_options == ["decimal"]
    assert [column.values.tolist() for column in read(text, decimal="comma").columns] == [[0.05, 0.12, 1.07]]


def test_an_earlier_run_is_not_called_skipped():
    assert read("x,y\n1,2\n2,4\n3,7\n\n1,3\n2,5\n3,9\n", table=2).warnings == []


@pytest.mark.parametrize(("tail", "count"), [("3,6,mean\n2.16,3.92,sd", 4), ("10,2.2,min\n11,3.3,max", 6)])
def test_labels_after_the_values_remove_only_proven_statistics(tail, count):
    table = read(f"a,b,note\n1,2,\n2,4,\n3,7,\n6,11,\n{tail}\n")
    assert (table.rows, table.doubtful_options) == (count, ["rows"])


@pytest.mark.parametrize(("second", "doubts"), [("a", ["rows"]), ("b", [])])
def test_runs_with_no_break_are_doubted_unless_a_column_names_them(second, doubts):
    rows = [f"{t},{t * t + at}.5,{run}" for at, run in enumerate(["a", second]) for t in range(5)]
    table = read("\n".join(["t,y,run", *rows]))
    assert (table.rows, table.doubtful_options) == (10, doubts)


def test_double_spacing_parts_no_rows():
    lines = ["dose;y", "12;3,29", "low;49,42", "none;1,5", "End"]
    table = read_table("\n\n".join(lines).encode())
    assert table.data_for(["y"])["y"].tolist() == [3.29, 49.42, 1.5]
