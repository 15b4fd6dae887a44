"""Fits that a person would not believe, unless they were clearly better than any other.

A doubt is in the units of chi-square: it is how much better such a fit must be.
"""

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.outline import Outline
from thalweg.formula.graph.nodes import Node

# Among countless frequencies that the rows cannot resolve, one always fits the noise a little better.
_ALIAS = 30.0
# A pole between two rows can fit the noise of both.
_POLE = 10.0
# Terms that cancel to this many times their sum have left the model's meaning behind.
_CANCELLING, _CANCELLATION = 1e7, 6.0
# The sine of a larger angle is mostly rounding noise.
_LARGEST_ANGLE = 1e13


class Doubts:
    def __init__(self, outline: Outline) -> None:
        self._surface = surface = outline.surface
        # A square or an absolute value doubles the frequency.
        doubled = {node.args[0] for node in surface.nodes if node.op in ("square", "abs")}
        self._limits: dict[Node, float] = {}
        for wave in outline.waves:
            if columns := outline.columns_under(wave):
                limit = sum(column.most_turning for column in columns)
                self._limits[wave.args[0]] = limit / (2 if wave in doubled else 1)
        divisors = (node.args[1] for node in surface.nodes if node.op == "divide")
        self._divisors = [d for d in divisors if outline.has_rows(d) and outline.reads[d] & outline.nonlinear]

    def __call__(self, points: Array) -> Array:
        surface, doubts = self._surface, np.zeros(len(points))
        terms = surface.linear_columns if len(surface.linear) > 1 else []
        if not (nodes := [*self._limits, *self._divisors, *terms]):
            return doubts
        values = dict(zip(nodes, surface.values(nodes, points), strict=True))
        for angle, limit in self._limits.items():
            turning, largest = np.ptp(values[angle], axis=1), np.abs(values[angle]).max(axis=1)
            doubts += _ALIAS * ((turning > limit) | (largest > _LARGEST_ANGLE))
        for divisor in self._divisors:
            doubts += _POLE * ((values[divisor].min(axis=1) < 0) & (values[divisor].max(axis=1) > 0))
        if terms:
            sizes = np.stack([np.abs(values[term] * surface.weights).max(axis=1) for term in terms], axis=1)
            doubts += _CANCELLATION * (sizes * np.abs(points[:, surface.linear]) > _CANCELLING).any(axis=1)
        return doubts
