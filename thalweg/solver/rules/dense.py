"""Quasi-Newton methods that keep the whole inverse Hessian."""

import math

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.blas import add, dot, symv, syr2
from thalweg.solver.rules.base import NEWTON_LIKE, Direction, Parts, Rule
from thalweg.solver.step import Step


def broyden_update(h: Array, v: Array, y: Array, phi: float) -> bool:
    """H += vv'/v'y - uu'/y'u + phi (y'u) pp', with u = Hy and p = v/v'y - u/y'u. False if it was skipped.

    `h` is in Fortran order, and only its upper triangle is read and written.
    """
    u = symv(1.0, h, y)
    vy, yu = dot(v, y), dot(y, u)
    if not (0 < vy < math.inf and 0 < yu < math.inf):
        return False
    # The terms in vv' and in vu' + uv' make one symmetric rank-two update.
    partner = v * (0.5 * (1 + phi * yu / vy) / vy)
    add(partner, -phi / vy, u)
    syr2(1.0, v, partner, a=h, overwrite_a=True)
    if phi != 1:
        syr2(0.5 * (phi - 1) / yu, u, u, a=h, overwrite_a=True)
    return True


class Broyden(Rule):
    """d = -Hg, from H = I. phi = 0 is DFP and phi = 1 is BFGS."""

    def __init__(self, parts: Parts, phi: float) -> None:
        super().__init__(parts)
        self._phi = phi
        self._h: Array = np.empty((parts.n, parts.n), order="F")

    def begin(self, step: Step) -> Direction:
        self._h.fill(0)
        np.fill_diagonal(self._h, 1)
        return super().begin(step)

    def update(self, step: Step) -> Direction | None:
        broyden_update(self._h, step.s, step.y, self._phi)
        symv(-1.0, self._h, step.here.g, y=step.d, overwrite_y=True)
        return NEWTON_LIKE
