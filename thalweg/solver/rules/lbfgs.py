"""Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel, with bounds."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import axpy, copy, dot, gemv, ratio, scal
from thalweg.solver.box import Mask
from thalweg.solver.rules.base import NEWTON_LIKE, Direction, Parts, Rule
from thalweg.solver.step import Step

# Below this share of g'g, y'y shows that products with y would cancel if taken as differences.
_CANCELLATION = 1e-2
# Variables taken at a time when the face changes, so that the temporary stays in the cache.
_BLOCK = 4096
# Biggs's correction divides by a change in slope, which must stand this far above the noise in f.
_CLEAR_OF_NOISE = 100
# A correction outside this range says that the cubic is a poor model.
_LEAST_STIFFNESS, _MOST_STIFFNESS = 0.3, 3.0


class Pairs:
    """The last `memory` pairs (s, y), as alternate rows of one matrix used as a ring.

    With R the upper triangle of S'Y in order of age, D its diagonal and u = inv(R) S'g,
    H g = gamma (g - Y u) + S inv(R)' ((D + gamma Y'Y) u - gamma Y'g). Dropping the oldest pair only deletes
    a row and a column of inv(R), so that inverse is what is kept. Products run over the variables in `face`.
    """

    def __init__(self, n: int, memory: int) -> None:
        self.memory = memory
        self._rows: Array = np.empty((2 * memory, n))
        self._inverse: Array = np.zeros((memory, memory))
        self._yy: Array = np.zeros((memory, memory))
        self._sy: Array = np.zeros(memory)
        self._stiffness = [1.0] * memory
        # At small n, making a view or an array costs as much as the arithmetic, so these are kept.
        self._with_g, self._with_y, self._weights = (_ByRow(memory) for _ in range(3))
        self.face: Mask | None = None
        self.stored = 0
        self.gamma = math.nan
        self._columns = self._rows[:0].T

    def clear(self) -> None:
        self.stored = 0
        self.gamma = math.nan
        self._inverse.fill(0)
        self._columns = self._rows[:0].T
        for array in (self._yy, self._sy, self._with_g.both, self._with_y.both):
            array.fill(0)

    def _multiply(self, vector: Array, products: "_ByRow") -> None:
        # After y, in place of slow keywords: the offset and stride of x and of y, transpose, overwrite.
        gemv(1.0, self._columns, vector, 0.0, products.both, 0, 1, 0, 1, 1, 1)

    def store(self, step: Step, stiffness: float, scales: Array | None = None) -> int:
        """Keep the pair (s, stiffness * y). The factor changes only D and gamma, so y is kept as it is."""
        slot = self.stored % self.memory
        self._stiffness[slot] = stiffness
        np.subtract(step.here.x, step.before.x, self._rows[2 * slot])
        np.subtract(step.here.g, step.before.g, self._rows[2 * slot + 1])
        if scales is not None:
            self._rows[2 * slot] /= scales
            self._rows[2 * slot + 1] *= scales
        self.stored += 1
        if self.stored <= self.memory:
            self._columns = self._rows[: 2 * self.stored].T
        return slot

    def _enter(self, slot: int) -> None:
        """Take in the pair at `slot`, once the products of its y with all rows are known."""
        inverse, with_y = self._inverse, self._with_y
        sy, yy = with_y.s.item(slot), with_y.y.item(slot)
        inverse[slot].fill(0)
        self._yy[slot] = self._yy[:, slot] = with_y.y
        self._sy[slot] = corrected = sy / self._stiffness[slot]
        # Seen on a face alone, a pair may show no curvature. Zeros in inv(R) leave it out.
        if sy > 0 and yy > 0:
            inverse[:, slot] = scal(-1 / sy, inverse.dot(with_y.s))
            inverse[slot, slot] = 1 / sy
            self.gamma = corrected / yy

    def descend(self, step: Step, new_slot: int | None) -> None:
        """Write -Hg into `step.d`, in two passes over the matrix."""
        g = step.here.g
        # The last move's products with g are about to become this one's products with y.
        with_g, with_y = self._with_g, self._with_y = self._with_y, self._with_g
        self._multiply(g, with_g)
        if new_slot is not None:
            s, y = self._rows[2 * new_slot], self._rows[2 * new_slot + 1]
            yy = dot(y, y)
            # Products with y are differences of products with g, unless those would cancel.
            if yy > _CANCELLATION * step.here.gg:
                np.subtract(with_g.both, with_y.both, with_y.both)
                with_y.s[new_slot], with_y.y[new_slot] = dot(s, y), yy
            else:
                self._multiply(y, with_y)
            self._enter(new_slot)
        self._combine(step.d, g)

    def descend_on_face(self, d: Array, g: Array, face: Mask, new_slot: int | None) -> None:
        """Write -Hg into `d` for the variables in `face`, and 0 for the rest."""
        if self.face is None or not np.array_equal(face, self.face):
            self._move_to(face)
        elif new_slot is not None:
            self._multiply(self._rows[2 * new_slot + 1] * face, self._with_y)
            self._enter(new_slot)
        g = g * face
        self._multiply(g, self._with_g)
        self._combine(d, g)
        d *= face

    def _move_to(self, face: Mask) -> None:
        self.face = face
        rows = self._columns.T
        products = np.zeros((len(rows) // 2, len(rows)))
        for first in range(0, len(face), _BLOCK):
            block = rows[:, first : first + _BLOCK]
            products += (block[1::2] * face[first : first + _BLOCK]) @ block.T
        self._inverse.fill(0)
        for age in range(max(0, self.stored - self.memory), self.stored):
            self._with_y.both[: len(rows)] = products[age % self.memory]
            self._enter(age % self.memory)

    def _combine(self, d: Array, g: Array) -> None:
        gamma, weights = self.gamma, self._weights
        weights.y[...] = u = self._inverse.dot(self._with_g.s)
        rest = self._with_g.y - self._yy.dot(u)
        axpy(self._sy * u, rest, self.memory, -ratio(1, gamma))
        weights.s[...] = rest.dot(self._inverse)
        copy(g, d)
        gemv(gamma, self._columns, weights.both, -gamma, d, 0, 1, 0, 1, 0, 1)


class _ByRow:
    """A number for each row of the ring, with views of those for the rows s and the rows y."""

    def __init__(self, memory: int) -> None:
        self.both: Array = np.zeros(2 * memory)
        self.s, self.y = self.both[::2], self.both[1::2]


class Lbfgs(Rule):
    """Under bounds it works on the variables that are free, and the search bends at the box."""

    def __init__(self, parts: Parts, memory: int, use_values: bool) -> None:
        super().__init__(parts)
        self._use_values = use_values
        self._pairs = Pairs(parts.n, memory)

    def begin(self, step: Step) -> Direction:
        self._pairs.clear()
        return super().begin(step)

    def update(self, step: Step) -> Direction | None:
        pairs, box, g = self._pairs, self.parts.ray.objective.box, step.here.g
        # On a path that the box has bent, the slopes along d no longer give s'y.
        curved = step.dy > 0 if box is None else dot(step.s, step.y) > 0
        slot = pairs.store(step, self._stiffness(step)) if curved else None
        if not pairs.stored:
            return None
        if box is None:
            pairs.descend(step, slot)
        else:
            pairs.descend_on_face(step.d, g, box.free(step.here.x, g), slot)
            step.d[box.leaving(step.here.x, step.d)] = 0
        return NEWTON_LIKE

    def _stiffness(self, step: Step) -> float:
        """The curvature at the move's end over its mean, from the cubic through both values (Biggs)."""
        if not self._use_values:
            return 1.0
        fall = step.before.f - step.here.f
        before, after = dot(step.before.g, step.s), dot(step.here.g, step.s)
        if after - before <= _CLEAR_OF_NOISE * self.parts.ray.noise:
            return 1.0
        stiffness = 1 + 3 * (2 * fall + before + after) / (after - before)
        return min(max(stiffness, _LEAST_STIFFNESS), _MOST_STIFFNESS)
