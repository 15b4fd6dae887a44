"""Random numbers for a batch of candidates: one for each, as a column."""

from typing import Any

import numpy as np

from thalweg.aliases import Array


class Dice:
    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self.rng, self.count = rng, count

    def uniform(self, low: Any, high: Any) -> Array:
        drawn: Array = low + (high - low) * self.rng.random((self.count, 1))
        return drawn

    def magnitude(self, low: Any, high: Any) -> Array:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def either(self, chance: float, this: Any, otherwise: Any) -> Array:
        return np.where(self.rng.random((self.count, 1)) < chance, this, otherwise)

    def sign(self, positive: float = 0.5) -> Array:
        return self.either(positive, 1.0, -1.0)

    def at(self, values: Array, places: Array) -> Array:
        """Each candidate's entry of its row of `values`."""
        picked: Array = values[np.arange(len(values))[:, None], places.astype(np.intp)]
        return picked

    def entry(self, values: Array) -> Array:
        return self.at(values, self.uniform(0, values.shape[1]))

    def small_entry(self, values: Array) -> Array:
        """Any entry half of the time, and else one whose rank by size is log-uniform. Zeros come last."""
        length = values.shape[1]
        if length == 1:
            return values
        sizes = np.abs(values)
        sizes[~(sizes > 0)] = np.inf
        usable = np.maximum(np.isfinite(sizes).sum(axis=1, keepdims=True), 1)
        ranks = self.either(0.5, self.uniform(0, usable), self.magnitude(1, usable + 1) - 1)
        return self.at(values, self.at(sizes.argsort(axis=1), np.minimum(ranks, length - 1)))
