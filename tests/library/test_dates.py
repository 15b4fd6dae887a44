"""Dates, durations and booleans mean the same in a DataFrame, in lists and in a file."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas
import pytest

import thalweg

pytestmark = pytest.mark.filterwarnings("ignore:.*rows.csv")

# y = 10 + 2 days + seconds/100 + 5 dosed, across a leap day.
LISTS = {
    "day": [date(2024, 3, 1), date(2024, 2, 27), None, date(2024, 2, 28), date(2024, 3, 5), date(2024, 3, 2)],
    "wait": [timedelta(seconds=s) for s in (100, 0, 100, 3600, 200, 500)],
    "dosed": [True, False, True, True, False, False],
    "y": [22, 10, 0, 53, 26, 23],
}
MODEL = "y ~ a + b*day + c*wait + d*dosed"


def data_of(kind, folder):
    frame = pandas.DataFrame(LISTS).astype({"day": "datetime64[s]"})
    if kind == "file":
        frame.assign(wait=[str(wait) for wait in LISTS["wait"]]).to_csv(folder / "rows.csv", index=False)
    arrays = {name: column.to_numpy() for name, column in frame.items()}
    return {"lists": LISTS, "frame": frame, "arrays": arrays, "file": folder / "rows.csv"}[kind]


@pytest.mark.parametrize("kind", ["lists", "frame", "arrays", "file"])
def test_one_answer_and_new_dates_count_from_the_same_day(kind, tmp_path):
    fit = thalweg.fit(MODEL, data_of(kind, tmp_path), report={"dosed_sum": "sum(y[dosed])"})
    assert fit.variables == pytest.approx({"a": 10, "b": 2, "c": 0.01, "d": 5})
    assert fit.report["dosed_sum"]["value"] == 75
    new = {"day": [datetime(2024, 3, 8, 12)], "wait": [0], "dosed": [False]}
    for inputs in (
        new,
        pandas.DataFrame(new),
        new | {"day": 10.5},
        new | {"day": "2024-03-08T12:00"},
        new | {"day": new["day"][0]},
    ):
        assert fit.predict(inputs).value == pytest.approx([31])


def test_time_zones_are_reconciled_or_refused():
    moments = pandas.date_range("2024-03-30", periods=4, freq="24h", tz="UTC").tz_convert(
        timezone(timedelta(hours=2))
    )
    fit = thalweg.fit("y ~ a + b*t", pandas.DataFrame({"t": moments, "y": [1, 2, 3, 4]}))
    assert fit.predict({"t": [datetime(2024, 4, 9, tzinfo=UTC)]}).value == pytest.approx([11])
    with pytest.raises(thalweg.InputError, match="time zone"):
        fit.predict({"t": [datetime(2024, 4, 9)]})


def test_dates_are_no_inputs_for_a_fit_to_numbers():
    fit = thalweg.fit("y ~ b*t", {"t": [1, 2, 3], "y": [2, 4, 6.1]})
    with pytest.raises(thalweg.InputError, match="fitted as numbers"):
        fit.predict({"t": np.array(["2024-01-01"], "M8[D]")})


@pytest.mark.parametrize("kind", ["lists", "frame", "file"])
def test_all_columns_of_dates_count_from_one_day(kind, tmp_path):
    start = [date(2024, 1, day) for day in (1, 5, 9)]
    lists = {"start": start, "end": [date(2024, 2, day) for day in (1, 2, 20)], "y": [62, 56, 84]}
    pandas.DataFrame(lists).to_csv(tmp_path / "rows.csv", index=False)
    data = {"lists": lists, "frame": pandas.DataFrame(lists), "file": tmp_path / "rows.csv"}[kind]
    fit = thalweg.fit("y ~ a*(end - start)", data)
    assert fit.variables == pytest.approx({"a": 2})
    assert fit.predict({"start": [date(2025, 1, 1)], "end": [date(2025, 1, 4)]}).value == pytest.approx([6])
    assert thalweg.fit("y ~ a*end", data).residuals()["end"].tolist() == [31, 32, 50]


def test_columns_with_and_without_a_zone_get_a_warning():
    days = pandas.date_range("2024-01-01", periods=3)
    frame = pandas.DataFrame({"start": days, "end": days.shift(2).tz_localize("UTC"), "y": [1, 2, 3]})
    with pytest.warns(UserWarning, match="only some columns of dates have a time zone"):
        assert thalweg.fit("y ~ a*(end - start)", frame).x == pytest.approx([1])
