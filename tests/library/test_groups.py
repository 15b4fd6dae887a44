"""Fits by groups in this process."""

import numpy as np
import pandas as pd
import pytest

from thalweg import InputError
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
    found = {fit.group: fit for fit in fits("y ~ k*t", sigma=[1, 1, 2, 1, 1, 1, 1], **source)}
    assert list(found) == ["2", "0.5", "7", "(missing)"]
    slopes = [fit.result.variables["k"] for fit in found.values() if fit.result]
    # sum(w t y) / sum(w t t), with w = 1/sigma**2
    assert slopes == pytest.approx([(2 + 9 / 4) / 2, -1, 3])
    assert found["7"].row["status"] == "failed"
    assert "y is missing" in found["7"].row["message"]


def test_a_mistake_in_the_model_is_raised_at_once():
    with pytest.raises(InputError, match="exq"):
        fits("y ~ exq(k*t)", table=read_table(FILE.encode()))
