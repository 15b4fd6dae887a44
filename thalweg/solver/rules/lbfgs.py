"""Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel, with bounds."""

import math

import numpy as np

from ..._types import Array
from ..blas import add, copy, dot, gemv
from ..box import Box, Mask
from ..step import Step
from .base import Parts, Rule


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
        self._stiffness: Array = np.ones(memory)
        self._weights: Array = np.zeros(2 * memory)
        self.face: Mask | None = None
        self.clear()

    def clear(self) -> None:
        self.stored = 0
        self.gamma = math.nan
        self._inverse.fill(0)
        self._last_products: Array | None = None

    def _products(self, vector: Array) -> Array:
        products: Array = gemv(1.0, self._rows[: 2 * self.stored].T, vector, trans=1)
        return products

    def store(self, s: Array, y: Array, stiffness: float) -> int:
        """Keep the pair (s, stiffness * y). The factor changes only D and gamma, so y is kept as it is."""
        slot = self.stored % self.memory
        self._stiffness[slot] = stiffness
        copy(s, self._rows[2 * slot])
        copy(y, self._rows[2 * slot + 1])
        self.stored += 1
        return slot

    def _enter(self, slot: int, products: Array) -> None:
        """Take in the pair at `slot`, given the products of its y with all rows."""
        used = len(products) // 2
        inverse = self._inverse[:used, :used]
        sy, yy = float(products[2 * slot]), float(products[2 * slot + 1])
        inverse[slot] = 0
        self._yy[slot, :used] = self._yy[:used, slot] = products[1::2]
        self._sy[slot] = sy / self._stiffness[slot]
        # Seen on a face alone, a pair may show no curvature. Zeros in inv(R) leave it out.
        if sy > 0 and yy > 0:
            inverse[:, slot] = inverse.dot(products[::2]) / -sy
            inverse[slot, slot] = 1 / sy
            self.gamma = float(self._sy[slot]) / yy

    def descend(self, step: Step, stiffness: float) -> bool:
        """Take in the last move and write -Hg into `step.d`, in two passes over the matrix."""
        s, y, g = step.s, step.y, step.here.g
        sy, yy = dot(s, y), dot(y, y)
        slot = self.store(s, y, stiffness) if sy > 0 else None
        if not self.stored:
            return False
        products = self._products(g)
        if slot is not None:
            last = self._last_products
            # Products with y are differences of products with g, unless those would cancel.
            if last is not None and len(last) == len(products) and yy > 1e-2 * step.here.gg:
                with_y = products - last
                with_y[2 * slot], with_y[2 * slot + 1] = sy, yy
            else:
                with_y = self._products(y)
            self._enter(slot, with_y)
        self._last_products = products
        self._combine(step.d, g, products)
        return True

    def descend_on_face(self, d: Array, g: Array, face: Mask, new_slot: int | None) -> None:
        """Write -Hg into `d` for the variables in `face`, and 0 for the rest."""
        if self.face is None or not np.array_equal(face, self.face):
            self._move_to(face)
        elif new_slot is not None:
            self._enter(new_slot, self._products(self._rows[2 * new_slot + 1] * face))
        g = g * face
        self._combine(d, g, self._products(g))
        d *= face

    def _move_to(self, face: Mask) -> None:
        self.face = face
        rows = self._rows[: 2 * self.stored]
        products = np.zeros((len(rows) // 2, len(rows)))
        for first in range(0, len(face), 4096):
            block = rows[:, first : first + 4096]
            products += (block[1::2] * face[first : first + 4096]) @ block.T
        self._inverse.fill(0)
        for age in range(max(0, self.stored - self.memory), self.stored):
            self._enter(age % self.memory, products[age % self.memory])

    def _combine(self, d: Array, g: Array, products: Array) -> None:
        used, gamma = len(products) // 2, self.gamma
        inverse, weights = self._inverse[:used, :used], self._weights[: 2 * used]
        u = inverse.dot(products[::2])
        weights[::2] = (gamma * (products[1::2] - self._yy[:used, :used].dot(u)) - self._sy[:used] * u).dot(
            inverse
        )
        weights[1::2] = gamma * u
        gemv(1.0, self._rows[: 2 * used].T, weights, y=d, overwrite_y=True)
        add(d, -gamma, g)


class Lbfgs(Rule):
    """Under bounds it works on the variables that are free, and the search bends at the box."""

    def __init__(self, parts: Parts, memory: int, use_values: bool) -> None:
        super().__init__(parts)
        self._use_values = use_values
        self._pairs = Pairs(parts.n, memory)

    def begin(self, step: Step) -> None:
        super().begin(step)
        self._pairs.clear()

    def update(self, step: Step) -> bool:
        self.natural = 1.0
        box = self.parts.ray.objective.box
        if box is None:
            return self._pairs.descend(step, self._stiffness(step))
        return self._descend_in_box(step, box)

    def _descend_in_box(self, step: Step, box: Box) -> bool:
        x, g, d = step.here.x, step.here.g, step.d
        slot = self._pairs.store(step.s, step.y, self._stiffness(step)) if dot(step.s, step.y) > 0 else None
        if not self._pairs.stored:
            return False
        self._pairs.descend_on_face(d, g, box.free(x, g), slot)
        d[box.leaving(x, d)] = 0
        return True

    def _stiffness(self, step: Step) -> float:
        """The curvature at the move's end over its mean, from the cubic through both values (Biggs)."""
        if not self._use_values:
            return 1.0
        fall = step.before.f - step.here.f
        before, after = dot(step.before.g, step.s), dot(step.here.g, step.s)
        if after - before <= 100 * self.parts.ray.noise:
            return 1.0
        return min(max(1 + 3 * (2 * fall + before + after) / (after - before), 0.3), 3.0)
