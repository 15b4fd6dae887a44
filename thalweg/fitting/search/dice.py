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
        drawn: Array = np.exp(self.uniform(np.log(low), np.log(high)))
        return drawn

    def either(self, chance: float, this: Any, otherwise: Any) -> Array:
        chosen: Array = np.where(self.rng.random((self.count, 1)) < chance, this, otherwise)
        return chosen

    def sign(self, positive: float = 0.5) -> Array:
        return self.either(positive, 1.0, -1.0)

    def at(self, values: Any, places: Any) -> Array:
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

    def fitted(self, values: Array, width: int) -> Array:
        """The values, or one of them if they do not broadcast to this width."""
        return values if values.shape[1] in (1, width) else self.entry(values)

    def within(self, value: Array, low: float, high: float) -> Array:
        """A value that is outside changes its sign if that helps. Two bounds also give draws of their own."""

        def inside(values: Array) -> Any:
            return (values >= low) & (values <= high)

        if np.isfinite(high - low):
            other = self.uniform(low, high)
            if low * high > 0:
                other = self.either(0.5, other, np.sign(low) * self.magnitude(abs(low), abs(high)))
            value = self.either(0.8, value, other)
        else:
            bound, inward = (low, 1.0) if np.isfinite(low) else (high, -1.0)
            other = bound + inward * np.abs(value - bound) * self.magnitude(0.01, 3)
        return np.where(inside(value), value, np.where(inside(-value), -value, other)).clip(low, high)
