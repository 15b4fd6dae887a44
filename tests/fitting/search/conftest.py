import numpy as np
import pytest

from thalweg.fitting.search import Terrain, find_starts
from thalweg.formula.vector import compile_vector
from thalweg.solver.blas import one_thread


class Survey:
    """A model's own curve with a little noise, and searches on it. Parameters go by name."""

    def __init__(self, text, truth, noise=0.01, **data):
        self.shapes = {name: np.shape(value) for name, value in truth.items()}
        self.formula = compile_vector(text, self.shapes, data)
        self.truth = self.packed(truth, np.nan)
        self.curve = self.formula.evaluator()(self.truth)[0]
        scatter = np.random.default_rng(5).normal(size=len(self.curve))
        self.observed = self.curve + noise * self.curve.std() * scatter

    def packed(self, values, default):
        parts = [np.broadcast_to(values.get(name, default), shape) for name, shape in self.shapes.items()]
        return np.concatenate([np.ravel(part) for part in parts]).astype(float)

    def terrain(self, start=(), lower=(), upper=(), weights=None):
        vectors = map(self.packed, map(dict, (start, lower, upper)), (np.nan, -np.inf, np.inf))
        return Terrain(self.formula.source, self.observed, weights, *vectors)

    def starts(self, spend=lambda count: True, seed=0, **options):
        return find_starts(self.terrain(**options), spend, seed)


@pytest.fixture
def survey():
    return Survey


@pytest.fixture(autouse=True)
def _as_in_a_run():
    """A run holds BLAS to one thread. More threads than free cores make the search many times slower."""
    with one_thread():
        yield
