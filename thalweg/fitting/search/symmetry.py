"""Of the points that draw one curve, the one that a person expects.

Signs are changed, phases shifted and terms swapped by trial: a change counts if the curve stays the same.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.fitting.search.outline import Entries, Outline
from thalweg.formula.graph.nodes import Node

# A symmetry moves the curve by rounding alone: far less than this share of the variance of one row.
_UNCHANGED = 1e-2
# With more nonlinear parameters than this, only those of one term change together.
_FEW = 6
_MOST_SWAPS = 200


class _Turn(NamedTuple):
    """The range in which a phase is expected."""

    centre: float
    period: float

    def reduce(self, phase: float) -> float:
        return phase - self.period * float(np.ceil((phase - self.centre) / self.period - 0.5))


class Symmetries:
    def __init__(self, outline: Outline) -> None:
        self._outline, self._surface = outline, outline.surface
        self._phases: dict[int, tuple[Node, Node]] = {}  # the angle that each shifts, and its slope
        for angle in (wave.args[0] for wave in outline.waves):
            for entry in sorted(outline.reads[angle] & outline.nonlinear):
                if not (slope := self._surface.slope(angle, entry)).shape:
                    self._phases.setdefault(entry, (angle, slope))
        self._entries = sorted(outline.nonlinear)
        terms = [term for family in outline.families for term in family if len(term) <= _FEW]
        together = [self._entries] if len(self._entries) <= _FEW else [*terms, *zip(self._entries)]
        subsets = (s for group in together for size in (1, 2, 3, 4) for s in combinations(group, size))
        self._flips = list(dict.fromkeys([(), *subsets, tuple(self._entries)]))
        self._swaps = list(dict.fromkeys(self._pairs_of_terms()))[:_MOST_SWAPS]

    def _pairs_of_terms(self) -> Iterator[tuple[Entries, Entries]]:
        paired: set[int] = set()
        for family in self._outline.families:
            for one, other in combinations(family, 2):
                first, second = (tuple(e for e in a if e not in b) for a, b in ((one, other), (other, one)))
                if first and len(first) == len(second):
                    paired.update(first + second)
                    yield first, second
        if len(rest := [entry for entry in self._entries if entry not in paired]) <= _FEW:
            yield from combinations(zip(rest), 2)

    def expected(self, point: Array, twins: list[Array]) -> Array:
        """`twins` are thought to draw the same curve. They may show a symmetry that no trial does."""
        surface, terrain = self._surface, self._surface.terrain
        curve = surface.solve(point[None]).residual[0]
        for _ in range(2 * len(self._entries) + 1):
            turns = self._turns(point)
            changes = [(point, 0), *self._changes(point, turns), *((twin, 0) for twin in twins)]
            points, order = map(np.array, zip(*changes, strict=True))
            inside = ((points >= terrain.lower) & (points <= terrain.upper)).all(axis=1)
            solved = surface.solve(points[inside])
            (same,) = surface.same_curve(solved.residual, curve, _UNCHANGED).nonzero()
            ranks = [self._rank(solved.points[i], turns, order[inside][i]) for i in same]
            if not ranks or not (best := same[ranks.index(min(ranks))]):
                break
            point, twins = solved.points[best], []
        return point

    def _turns(self, point: Array) -> dict[int, _Turn]:
        terrain, turns = self._surface.terrain, {}
        for entry, nodes in self._phases.items():
            angle, slope = (value[0, 0] for value in self._surface.values(list(nodes), point[None]))
            period, centre = 2 * np.pi / abs(slope), terrain.start[entry]
            if np.isnan(centre):
                # The t0 of sin(w*(t - t0)) belongs near the data, and a plain phase near zero.
                centre = point[entry] - angle / slope if nodes[1].varies else 0.0
                centre = np.clip(centre, terrain.lower[entry] + period / 2, terrain.upper[entry] - period / 2)
            if np.isfinite(period + centre):
                turns[entry] = _Turn(centre, period)
        return turns

    def _changes(self, point: Array, turns: dict[int, _Turn]) -> Iterator[tuple[Array, int]]:
        """Each comes with -1 if it puts two terms in order, and 1 if it takes them out of order."""
        for flip in self._flips:
            flipped = point.copy()
            flipped[list(flip)] *= -1
            yield flipped, 0
            for (entry, turn), shift in product(turns.items(), (0.0, 0.5)):
                if not flip or entry in flip or len(turns) == 1:
                    shifted = flipped.copy()
                    shifted[entry] = turn.reduce(flipped[entry] + shift * turn.period)
                    yield shifted, 0
        for first, second in self._swaps:
            swapped = point.copy()
            swapped[[*first, *second]] = point[[*second, *first]]
            key = min(range(len(first)), key=lambda i: self._precedence(first[i]))
            order = -1 if point[first[key]] > point[second[key]] else 1
            yield swapped, order
            # As in f*A + (1 - f)*B, a share may have to change sides too.
            for entry in self._entries:
                if 0 < point[entry] < 1 and entry not in first + second and len(self._entries) <= 2 * _FEW:
                    yield np.where(np.arange(len(point)) == entry, 1 - point, swapped), order

    def _precedence(self, entry: int) -> int:
        """Peaks and steps are ordered by where they are, and waves by their frequency."""
        return 2 if entry in self._phases else 0 if entry in self._outline.locations else 1

    def _rank(self, point: Array, turns: dict[int, _Turn], order: int) -> tuple[float, ...]:
        start, scales = self._surface.terrain.start, self._outline.scales
        distance = np.nansum(np.abs(point - start) / (np.abs(point) + np.abs(start)))
        negative = sum(1 + (e in scales) for e in self._entries if point[e] < 0 and e not in turns)
        away = [abs(point[entry] - turn.centre) / turn.period for entry, turn in turns.items()]
        outside = sum(share > 0.5 for share in away)
        amplitudes = sum(point[entry] < 0 for entry in self._surface.linear)
        return round(distance, 2), negative, amplitudes, outside, order, round(sum(away), 2)
