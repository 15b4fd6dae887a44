"""Work on constants is priced, bounded, and done while the run's clock is going."""

import numpy as np
import pytest
from support.formulas import BACKENDS

from thalweg import InputError
from thalweg.formula import compile_objective, objective


def compiled(text, **data):
    return compile_objective(text, {"x": (2,)}, data)


@pytest.mark.parametrize(
    ("cheap", "dear"),
    [
        ("(1e8 - t) % 7", "(1e308 - t) % 1e-300"),
        ("(1e8 - t)//7", "(1e308 - t)//1e-300"),
        ("sin(t)", "sin(1e300*t)"),
        ("(t*1e-5)^0.3", "(t*1e-320)^0.3"),
    ],
)
def test_checking_is_priced_by_the_values_that_it_meets(cheap, dear):
    text = "t = arange(1.5e6); sum(t[{} > 0.5])*x[0]"
    assert compiled(text.format(cheap)).work < 10
    with pytest.raises(InputError, match="too much work to check"):
        compiled(text.format(dear))


def test_dear_constants_are_refused_at_the_dearest_operation():
    with pytest.raises(InputError, match=r"too much work, 2\.5e\+11 flops") as caught:
        compiled("A=ones((5000,5000)); sum(A@A)*1e-11*x[0]^2")
    assert caught.value.column == 27


def test_large_data_may_take_work_in_proportion():
    assert compiled("sum(A@A)*x[0]", A=np.broadcast_to(1.0, (5000, 5000))).work < 10


@pytest.mark.parametrize("backend", BACKENDS)
def test_constants_are_worked_out_once_by_the_first_evaluation(backend, monkeypatch):
    calls, evaluate_constants = [], objective.evaluate_constants
    monkeypatch.setattr(
        objective, "evaluate_constants", lambda nodes: calls.append(1) or evaluate_constants(nodes)
    )
    evaluate = compiled("sum((x - cumsum(t))^2)", t=np.array([1.0, 2.0])).evaluator(backend)
    assert not calls
    assert [evaluate(np.zeros(2), np.empty(2)) for _ in range(2)] == [10, 10]
    assert len(calls) == 1
