"""One problem in the three forms that get their curvature in different ways."""

import numpy as np

import thalweg
from thalweg.problem import define_problem

FORMS = ["formula", "function", "values"]


def evaluator(objective, **problem):
    evaluate = define_problem(objective, **problem).formula.evaluator()

    def function(x):
        g = np.empty_like(x)
        with np.errstate(all="ignore"):
            return evaluate(x, g), g

    return function


def solve(form, objective, max_evaluations=50_000, **problem):
    """As a formula, as a function with its gradient, or as a function that gives only its values."""
    if form == "formula":
        return thalweg.minimize(objective, **problem, max_evaluations=max_evaluations)
    defined, function = define_problem(objective, **problem), evaluator(objective, **problem)
    box = defined.bounds and defined.bounds.box(defined.size)
    result = thalweg.minimize(
        function if form == "function" else lambda x: function(x)[0],
        defined.start(),
        jac=form == "function",
        bounds=box and {"lower": box.lower, "upper": box.upper},
        max_evaluations=max_evaluations,
    )
    result.variables.update(defined.named(result.x))
    return result


def codes(result):
    return [warning["code"] for warning in result.warnings]
