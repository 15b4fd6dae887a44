"""The sum of squares on some rows, as a function of the nonlinear parameters alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.batches.budget import Budget
from thalweg.fitting.search.batches.evaluator import Evaluator
from thalweg.fitting.search.batches.projection import project
from thalweg.fitting.search.batches.slopes import slopes_by
from thalweg.fitting.search.batches.thinning import nodes_of, thin
from thalweg.fitting.search.column import Column
from thalweg.fitting.search.sampling import Sample
from thalweg.fitting.search.terrain import Terrain
from thalweg.formula.graph.linearity import linear_entries
from thalweg.formula.graph.nodes import Node

# The entries of all arrays in one batch. This bounds memory, and the time between two calls of `spend`.
_BATCH_ENTRIES = 1 << 19
# A residual this far below the data is rounding noise, with room for a badly conditioned formula.
_EXACT = 1e-13
# Curves that differ by less than this share of the data are one, however small the noise.
_INDISTINCT = 1e-11


class Solved(NamedTuple):
    """Points whose linear parameters are solved. `rss` is infinite where the model is not finite."""

    points: Array
    rss: Array
    residual: Array
    basis: Array

    def pick(self, which: Any) -> "Solved":
        return Solved(*(part[which] for part in self))


class Surface:
    def __init__(
        self, terrain: Terrain, sample: Sample, budget: Budget, wider: "Surface | None" = None
    ) -> None:
        """The terrain is that of the `wider` surface, if there is one."""
        rows, self.fair = sample
        self._graph, self.source, origins = thin(terrain.model, rows)
        known = wider.columns if wider else {}
        self.columns: dict[Node, Column] = {
            node: Column(node.detail, known.get(origin, origin)) for node, origin in origins.items()
        }
        self.budget = budget
        self.rows = len(rows)
        self.observed = terrain.observed[rows]
        self.weights = np.ones(self.rows) if terrain.weights is None else terrain.weights[rows]
        self.weights /= np.abs(self.weights * self.observed).max() or 1.0
        self.terrain = replace(terrain, model=self.source, observed=self.observed, weights=self.weights)
        self.floor = self.rows * _EXACT**2
        self.indistinct = self.rows * _INDISTINCT**2
        self.nodes = nodes_of(self.source)
        self.evaluator = Evaluator(self.source.x)

        free = np.flatnonzero(terrain.lower < terrain.upper).tolist()
        linear = linear_entries(terrain.model.result, terrain.model.x, free)
        self.linear = np.array(linear, dtype=np.intp)
        self.nonlinear = np.array([entry for entry in free if entry not in linear], dtype=np.intp)
        self.linear_columns = [self.slope(self.source.result, entry) for entry in linear]
        self._plan = self.evaluator.plan([self.source.result, *self.linear_columns])
        self.freedom = max(self.rows - len(free), 1)
        self.cost = sum(node.size for node in self._plan) + self.rows * (
            1 + len(linear) + len(linear) ** 2 // 4
        )

    def slope(self, node: Node, entry: int) -> Node:
        return slopes_by(entry, self._graph, self.source, self.nodes).get(node, self._graph.zero)

    def same_curve(self, residuals: Array, other: Array, share: float) -> Any:
        """Whether the distance, squared, is under this share of the variance of one row."""
        gaps = residuals - other
        return np.vecdot(gaps, gaps) <= share * (other @ other) / self.freedom + self.indistinct

    def batches(self, points: Array, passes: int = 1, counted: bool = True) -> Iterator[Array]:
        size = max(1, _BATCH_ENTRIES // (passes * self.cost))
        for first in range(0, len(points), size):
            batch = points[first : first + size]
            self.budget.charge(len(batch) * counted, len(batch) * passes * self.cost)
            yield batch

    def solve(self, points: Array) -> Solved:
        solved = [self._solve(batch) for batch in self.batches(points)]
        return solved[0] if len(solved) == 1 else Solved(*map(np.concatenate, zip(*solved, strict=True)))

    def screen(self, points: Array) -> tuple[Array, Array]:
        """As `solve`, but only the points and their sums of squares are kept."""
        solved, rss = zip(*(self._solve(batch)[:2] for batch in self.batches(points)), strict=True)
        return np.concatenate(solved), np.concatenate(rss)

    def _solve(self, points: Array) -> Solved:
        points = points.copy()
        points[:, self.linear] = 0.0
        values = self.evaluator.run(self._plan, points)
        wanted = np.empty((len(points), self.rows))
        np.multiply(self.observed - values[self.source.result], self.weights, out=wanted)
        columns = self._stacked([values[node] for node in self.linear_columns], len(points))
        lower, upper = self.terrain.lower[self.linear], self.terrain.upper[self.linear]
        points[:, self.linear], residual, basis = project(columns, wanted, lower, upper)
        rss = np.vecdot(residual, residual) + self.floor
        rss[~(np.isfinite(rss) & np.isfinite(points).all(axis=1))] = np.inf
        self.budget.note(points, rss / self.rows)
        return Solved(points, rss, residual, basis)

    @cached_property
    def _slopes(self) -> tuple[list[Node], list[Node]]:
        slopes = [self.slope(self.source.result, entry) for entry in self.nonlinear]
        return slopes, self.evaluator.plan(slopes)

    def jacobian(self, points: Array) -> Array:
        """Points x nonlinear parameters x rows, weighted. What is not finite, as at 0**p, counts as zero."""
        slopes, plan = self._slopes
        blocks = []
        for batch in self.batches(points, passes=2):
            values = self.evaluator.run(plan, batch)
            blocks.append(self._stacked([values[node] for node in slopes], len(batch)))
        jacobian = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        jacobian[~np.isfinite(jacobian)] = 0.0
        return jacobian

    def values(self, nodes: list[Node], points: Array) -> list[Array]:
        """For each node, a row of its entries at each point."""
        plan = self.evaluator.plan(nodes)
        found: list[list[Array]] = [[] for _ in nodes]
        for batch in self.batches(points):
            values = self.evaluator.run(plan, batch)
            for blocks, node in zip(found, nodes, strict=True):
                shape = (len(batch), *(node.shape or (1,)))
                blocks.append(np.broadcast_to(values[node], shape).reshape(len(batch), -1))
        return [np.concatenate(blocks) for blocks in found]

    def _stacked(self, columns: list[Any], count: int) -> Array:
        stack = np.empty((count, len(columns), self.rows))
        for j, column in enumerate(columns):
            np.multiply(column, self.weights, out=stack[:, j])
        return stack
