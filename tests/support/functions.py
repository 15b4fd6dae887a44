"""Objectives written by hand, and a spy on the points that a solver evaluates."""

import numpy as np
from scipy.optimize import rosen, rosen_der

import thalweg


def rosenbrock(x):
    return rosen(x), rosen_der(x)


def q10(x):
    """sum(i x_i^2) / 2, on which exact conjugate gradients need 10 moves."""
    g = np.arange(1, 11) * x
    return 0.5 * x @ g, g


class Spy:
    def __init__(self, function):
        self.function = function
        self.points = []
        self.values = []

    def __call__(self, x):
        f, g = self.function(x)
        self.points.append(x.copy())
        self.values.append(f)
        return f, g


def iterates(fun, x0, method, **options):
    """The result, and the start followed by the point after each move."""

    points = [np.array(x0, dtype=float)]
    result = thalweg.minimize(fun, x0, jac=True, method=method, callback=points.append, **options)
    return result, np.array(points)
