"""A small decay to fit, and the shortest way to run a model."""

import numpy as np

from thalweg.fitting import define_model
from thalweg.problem import run
from thalweg.solver import Stop, resolve_method

DECAY = "y ~ a*exp(-k*t) + c"
STARTS = {"a": 4, "k": 0.5, "c": 0.1}
T = np.linspace(0, 10, 40)


def decay(t=T, a=5.0, k=0.4, c=0.3):
    return a * np.exp(-k * t) + c


def noise(size=0.05, seed=0, rows=40):
    return np.random.default_rng(seed).normal(0, size, rows)


Y = decay() + noise()


def fit_and_model(model=DECAY, data=None, method="auto", stop=None, cancelled=None, **options):
    defined = define_model(model, data={"t": T, "y": Y} | (data or {}), **options)
    return run(defined, resolve_method(method), stop or Stop(), cancelled=cancelled), defined


def fit(*args, **options):
    return fit_and_model(*args, **options)[0]


def fitted(*args, **options):
    result, model = fit_and_model(*args, **options)
    return model.fitted(result.x, result.fit)


def errors(result):
    """Of the parameters that have one."""
    found = {name: entry["standard_error"] for name, entry in result.fit["parameters"].items()}
    return {name: error for name, error in found.items() if error is not None}


def warned(result):
    return {warning["code"]: set(warning["variables"]) for warning in result.warnings}
