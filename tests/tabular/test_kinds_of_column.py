"""Dates, times, TRUE and FALSE, and numbers that are no measurements."""

import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.tables import from_bytes, to_bytes

import thalweg
from thalweg.tabular import read_table
from thalweg.tabular.groups import find_groups

NAN = np.nan


def read(cells, header="v", **options):
    text = f"i;{header}\n" + "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))
    return from_bytes(to_bytes(read_table(text.encode(), **options)))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        "%Y%m%d%H%M",
    ],
)
def test_dates_agree_with_the_standard_library(form):
    pick = random.Random(form)
    moments = [datetime(1896, 1, 1) + timedelta(minutes=pick.randrange(10**8)) for _ in range(200)]
    column = read([moment.strftime(form) for moment in moments], "date").columns[1]
    assert (column.kind, column.origin) == ("date", min(moments).isoformat())
    assert column.values.tolist() == [(moment - min(moments)) / timedelta(days=1) for moment in moments]


@pytest.mark.parametrize(
    ("cells", "days", "origin"),
    [
        (["2024-02-28", "", "2024-03-01"], [0, NAN, 2], "2024-02-28"),
        (["May 3, 2021", "June 1, 2021", "NA"], [0, 29, NAN], "2021-05-03"),
        (["2023-12", "2024-01", "2024-03"], [0, 31, 91], "2023-12-01"),
        (["12/30/99", "1/2/00"], [0, 3], "1999-12-30"),
        (["2024-03-31T00:00+01:00", "2024-03-31T13:00+02:00"], [0, 0.5], "2024-03-30T23:00:00Z"),
        (["2024-01-01 00:00:00.0", "2024-01-01 00:00:10.8"], [0, 0.000125], "2024-01-01T00:00:00"),
        (["20240228", "20240229", "20240301"], [0, 1, 2], "2024-02-28"),
    ],
)
def test_dates_count_days_from_their_origin(cells, days, origin):
    column = read(cells).columns[1]
    assert column.values == pytest.approx(days, nan_ok=True, rel=1e-15)
    assert column.describe()["origin"] == origin
    assert datetime.fromisoformat(origin).tzinfo in (None, UTC)


def test_an_ambiguous_date_is_never_guessed():
    cells = ["01/01/2024", "01/02/2024", "01/03/2024"]
    table = read(cells)
    assert table.doubtful_options == ["dates"]
    with pytest.raises(thalweg.InputError, match=r"row 3, column 2.*option dates"):
        table.data_for("v")
    assert read(cells, dates="day-first").data_for("v")["v"].tolist() == [0, 31, 60]
    assert read(cells, dates="month-first").data_for("v")["v"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2023-02-27", "2023-02-28", "2023-02-29"], "row 4.*not a date"),
        (["2023-02-27", "soon", "2023-03-01"], "row 3.*not a date"),
        (["13/01/2024", "01/13/2024"], "row 3.*not a date"),
        (["23-12-30", "23-12-31", "24-01-01"], "year first"),
        (["2001-02", "2002-03"], "two years"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], "row 3.*time zone"),
        (["0:10:00", "0:70:00"], "row 3.*not a time"),
    ],
)
def test_a_doubtful_date_or_time_is_refused(cells, cause):
    with pytest.raises(thalweg.InputError, match=cause):
        read(cells).data_for("v")


@pytest.mark.parametrize(
    ("cells", "header", "seconds"),
    [
        (["0:00:01.25", "-0:01:00", "100:00:00", ""], "t", [1.25, -60, 360_000, NAN]),
        (["59:30", "1:00:30"], "t", [3570, 3630]),
        (["01:30", "02:00"], "t (hh:mm)", [5400, 7200]),
        (["09:00", "09:30"], "Time", [32_400, 34_200]),
        (["09:00", "09:30"], "Time (mm:ss)", [540, 570]),
        (["00:00", "00:30"], "Time", [0, 30]),
        (["12:00:01 AM", "1:00 PM"], "t", [1, 46_800]),
    ],
)
def test_times_count_seconds(cells, header, seconds):
    column = read(cells, header).columns[1]
    assert column.kind == "duration"
    assert_array_equal(column.values, seconds)


def test_dates_name_their_groups():
    assert list(find_groups("v", {}, read(["2024-01-02", "2024-01-01", "2024-01-02"])).rows) == [
        "2024-01-02",
        "2024-01-01",
    ]


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("true", "false"), ("WAHR", "FALSCH")])
def test_true_and_false_are_conditions(words, tmp_path):
    yes, no = words
    text = f"ok,y,t\n{yes},1,1\n{no},50,1\n{yes},3,3\n{no},52,1\n{yes},2,2\n"
    data = read_table(text.encode()).data_for(["ok", "y"])
    assert thalweg.minimize("sum((y[ok] - a)**2)", variables={"a": 0}, data=data).x == pytest.approx([2])
    (tmp_path / "a.csv").write_text(text)
    assert thalweg.fit("y[ok] = a*t[ok]", tmp_path / "a.csv").x == pytest.approx([1])


@pytest.mark.parametrize(
    ("cells", "values", "warning"),
    [
        (["5,5", "-9999", "-20"], [5.5, NAN, -20], "-9999 was read as a missing value"),
        (["-99,99", "315,7", "-999,9"], [NAN, 315.7, NAN], "-99.99 was read as a missing value"),
        (["5", "-999,25", "7"], [5, NAN, 7], "-999.25 was read as a missing value"),
        (["1700000000000000001", "1700000000000000002"], [1.7e18, 1.7e18], "rounded to 16 digits"),
        (["59:58.5", "00:00.5"], [3598.5, 0.5], "passes a full hour"),
        (["5", "9999", "7"], [5, 9999, 7], "9999 was read as a number"),
        (["20230101", "20230102", "20230103"], [20230101, 20230102, 20230103], "looks like a date"),
        (["-500", "-999", "7"], [-500, -999, 7], "-999 was read as a number"),
        (["-500", "-998", "7"], [-500, -998, 7], None),
    ],
)
def test_a_code_is_missing_only_if_it_leaves_no_doubt(cells, values, warning):
    table = read(cells)
    assert_array_equal(table.columns[1].values, values)
    assert any(warning in line for line in table.warnings) if warning else not table.warnings


def test_the_option_missing_settles_the_codes():
    cells = ["5", "-999", "bdl", "99.0", "7"]
    table = read(cells, missing=["bdl", "99"])
    assert_array_equal(table.columns[1].values, [5, NAN, NAN, NAN, 7])
    table = read(cells, missing=["bdl", "99", "NA"])
    assert_array_equal(table.columns[1].values, [5, -999, NAN, NAN, 7])
    assert table.doubtful_options == []


@pytest.mark.parametrize(
    "cells",
    ["-1 -999 5 -400", "-300 -999 -280 -270", "-999 -999 -999", "-2000 -999 4", "-300 -999 oops -280"],
)
def test_a_sure_code_is_never_a_silent_measurement(cells):
    table = read(cells.split())
    assert any("-999 was read as a number" in line for line in table.warnings)
    assert table.doubtful_options == ["missing"]


@pytest.mark.parametrize(("code", "options"), [("-999", {}), ("77.0", {"missing": ["77"]})])
def test_codes_are_missing_beside_a_bad_cell_too(code, options):
    table = read(["1", code, "3", "oops", "5"], **options)
    assert_array_equal(table.data_for("v", np.arange(3), allow_gaps=True)["v"], [1, NAN, 3])


def test_digits_that_are_dates_are_no_numbers_beside_a_bad_cell():
    with pytest.raises(thalweg.InputError, match="'oops' is not a number"):
        read(["20231230", "20231231", "20240101", "oops"], "date").data_for(["date"], np.arange(3))


@pytest.mark.parametrize(
    ("header", "first", "kind"),
    [
        ("time", 1712121200, "number"),
        ("date", 1712121200, "number"),
        ("time (us)", 20100101, "number"),
        ("candidates", 20100101, "number"),
        ("ear tag", 20100101, "number"),
        ("visits per day", 20100101, "number"),
        ("obs_date", 20100101, "date"),
        ("StartDate", 20100101, "date"),
        ("time", 2010010100, "date"),
    ],
)
def test_digits_are_dates_only_if_that_is_plain(header, first, kind):
    assert read([first + 100 * step for step in range(4)], header).columns[1].kind == kind


def test_dates_that_are_centuries_apart():
    assert read(["0001-01-01", "9999-12-31"]).columns[1].values.tolist() == [0, datetime.max.toordinal() - 1]


def test_a_time_beside_dates_is_one_of_the_day_and_a_ratio_is_none():
    table = read_table(b"day,at,mix,y\n2024-01-13,0:00,1:10,1\n2024-01-13,9:30,1:20,2\n")
    assert table.columns[1].values.tolist() == [0, 34_200]
    assert table.describe()[2]["levels"] == ["1:10", "1:20"]


@pytest.mark.parametrize("cells", [["230131", "230201"], ["31012023", "01022023"]])
def test_digits_in_another_order_get_a_warning(cells):
    assert f"{cells[0]} looks like a date" in read(cells, "date").warnings[0]


def test_a_code_in_the_header_is_a_name():
    table = read_table(b"YY MM wind\n26 9 3\n26 10 MM\n26 11 4\n", missing=["MM"])
    assert table.names == ["yy", "mm", "wind"]
    assert_array_equal(table.columns[2].values, [3, NAN, 4])


@pytest.mark.parametrize(("one", "other"), [("1.1", "1.10"), ("01", "1"), ("1E1", "1D1")])
def test_groups_that_are_one_number_are_not_merged(one, other):
    with pytest.raises(thalweg.InputError, match=f"'{one}' and '{other}', which are the same number"):
        find_groups("v", {}, read([one, "2", other, "2"]))


def test_a_whole_number_may_have_a_point_in_some_rows_of_its_group():
    assert list(find_groups("v", {}, read(["1", "2.5", "1.0", "", "NA"])).rows) == ["1", "2.5", "(missing)"]
