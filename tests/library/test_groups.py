"""Fits by groups in this process."""

import pickle

import numpy as np
import pandas as pd
import pytest

from thalweg import InputError, fit
from thalweg.library.groups import fit_groups
from thalweg.solver import Stop, resolve_method
from thalweg.tabular import read_table

FILE = "dose,t,y\n2,1,2\n0.5,1,-1\n2,2,4.5\n0.5,2,\n0.5,3,-3\n7,1,NA\n,1,3\n"
FRAME = pd.DataFrame(np.genfromtxt(FILE.splitlines(), delimiter=",", names=True))


def fits(model, **source):
    return fit_groups(model, "dose", resolve_method("auto"), Stop(), **source)


@pytest.mark.parametrize(
    "source",
    [
        {"table": read_table(FILE.encode())},
        {"data": {name: FRAME[name].to_numpy() for name in FRAME}},
        {"data": {name: FRAME[name].tolist() for name in FRAME}},
    ],
    ids=["table", "arrays", "lists"],
)
def test_each_group_has_its_own_rows_and_error_bars(source):
    found = {each.group: each for each in fits("y ~ k*t", sigma=[1, 1, 2, 1, 1, 1, 1], **source)}
    assert list(found) == ["2", "0.5", "7", "(missing)"]
    slopes = [each.result.variables["k"] for each in found.values() if each.result]
    # sum(w t y) / sum(w t t), with w = 1/sigma**2
    assert slopes == pytest.approx([(2 + 9 / 4) / 2, -1, 3])
    assert found["7"].row["status"] == "failed"
    assert "y is missing" in found["7"].row["message"]


def test_a_mistake_in_the_model_is_raised_at_once():
    with pytest.raises(InputError, match="exq"):
        fits("y ~ exq(k*t)", table=read_table(FILE.encode()))


WELLS = {"well": list("ABCABCABC"), "t": [1, 1, 1, 2, 2, 2, 3, 3, 3]}


def spoiled_by(cell):
    return WELLS | {"y": [2, 3, 4, 4, cell, None, 6, 9, 12]}


@pytest.mark.parametrize("cell", ["OVER", np.inf])
@pytest.mark.parametrize("kind", [dict, pd.DataFrame, lambda data: dict(pd.DataFrame(data).items())])
def test_a_bad_cell_fails_only_its_own_group_and_is_named_by_its_row(kind, cell):
    found = fit("y ~ k*t", kind(spoiled_by(cell)), by="well")
    assert {well: each.variables["k"] for well, each in found.items()} == pytest.approx({"A": 2, "C": 4})
    assert "row 5" in found.failed["B"]
    assert found["C"].residuals()["row"].tolist() == [3, 9]
    assert pickle.loads(pickle.dumps(found["C"])).residuals()["row"].tolist() == [3, 9]


@pytest.mark.parametrize("cell", ["OVER", "<0,5", "1e999", "2.5"])
def test_the_other_cells_of_a_file_keep_its_decimal_mark(tmp_path, cell):
    path = tmp_path / "plate.csv"
    path.write_text(f"w;t;y\nA;0,5;1,125\nA;1;2,250\nB;1;{cell}\nB;2;1,000\nC;1;1,000\nC;2;\nC;3;LOW\n")
    with pytest.warns(UserWarning, match="cannot use y"):
        found = fit("y ~ k*t", path, by="w", decimal="comma")
    assert found["A"].variables["k"] == pytest.approx(2.25)
    assert f"row 4, column 'y': '{cell}'" in found.failed["B"]
    assert "row 8, column 'y': 'LOW'" in found.failed["C"]


@pytest.mark.parametrize(
    ("model", "options", "cell"),
    [
        ("log(y) ~ k*t", {}, 0),
        ("y ~ k*t", {"sigma": "y"}, 0),
        ("t ~ k/y", {}, 0),
        ("y ~ k*t", {"missing": "refuse"}, None),
    ],
)
def test_a_groups_message_counts_the_rows_of_the_table(model, options, cell):
    assert "row 5 of the data" in fit(model, spoiled_by(cell), by="well", **options).failed["B"]


def test_rows_with_no_label_are_said_to_be_perhaps_several_groups():
    data = WELLS | {"well": ["A", "NA", None] * 3, "y": [2, 3, 4, 4, 6, 8, 6, 9, 12]}
    found = fit("y ~ k*t", data, by="well")
    assert [[w["code"] for w in row["warnings"]] for row in found.parameters] == [[], ["unlabelled"]]
    assert "6 rows, from row 2" in str(found)
    assert "may be several groups" in str(found)
