"""Every primitive's derivatives against differences of its values, so that a new one is tested on arrival."""

import itertools
import re

import numpy as np
import pytest

from thalweg.formula import Formula
from thalweg.formula.derivatives.table import RULES
from thalweg.formula.graph.nodes import Graph
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN
from thalweg.formula.graph.special.kernels import FOR_DERIVATIVES

STEP = 1e-4
# Clear of every kink, tie and jump; each function's domain holds some of them.
PLACES = (-1.37, -0.41, 0.29, 0.73, 1.9)
# The chain rule's own operations are never differentiated, and finite_or_zero is a shift that cancels.
DIFFERENTIATED = sorted(set(ELEMENTWISE) - set(PLAIN) - set(FOR_DERIVATIVES) - {"finite_or_zero"})


def arity(op):
    primitive = ELEMENTWISE[op]
    return getattr(primitive.function, "nin", None) or len(
        set(re.findall(r"{\d}", primitive.fused or primitive.scalar or "{0}"))
    )


def formula_of(op):
    graph = Graph()
    x = graph.node("input", (), (arity(op),))
    return Formula(graph, graph.apply(op, *(graph.index(x, (i,)) for i in range(x.size))), x, frozenset())


def differences(function, x):
    return np.array(
        [(function(x + step) - function(x - step)) / (2 * STEP) for step in STEP * np.eye(len(x))]
    )


@pytest.mark.parametrize("op", DIFFERENTIATED)
def test_first_and_second_derivatives(op):
    assert op in RULES
    formula, checked = formula_of(op), 0
    evaluate, curvature, g = formula.evaluator(), formula.curvature(), np.empty(formula.size)

    def value(x):
        return ELEMENTWISE[op].function(*x)

    with np.errstate(all="ignore"):
        for x in map(np.array, itertools.permutations(PLACES, formula.size)):
            second = differences(lambda y: differences(value, y), x)
            if np.isfinite(second).all():
                evaluate(x, g)
                np.testing.assert_allclose(g, differences(value, x), rtol=1e-6, atol=1e-9)
                np.testing.assert_allclose(curvature(x, np.eye(len(x))), second, rtol=1e-5, atol=1e-6)
                checked += 1
    assert checked


@pytest.mark.parametrize("op", DIFFERENTIATED)
def test_an_infinite_slope_is_declared_as_a_pole(op):
    formula = formula_of(op)
    evaluate, g = formula.evaluator(), np.empty(formula.size)
    steep = set()
    with np.errstate(all="ignore"):
        for i, place in itertools.product(range(formula.size), (-1, -1 / np.e, 0, 1)):
            x = np.full(formula.size, 0.5)
            x[i] = place
            if not np.isnan(evaluate(x, g)) and np.isinf(g[i]):
                steep.add(i)
    assert steep == ({RULES[op].pole.argument} if RULES[op].pole else set())
