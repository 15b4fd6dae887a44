"""The directions in which a model says nothing are tried out, to tell a minimum from what only looks like one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from thalweg.aliases import Array
from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.verdict import valleys
from thalweg.solver.verdict.lines import STEEPEST_BOWL, Side, look_along, power_of_rise
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site, irregular

# A product of several variables that are all 0 is level along each alone, so mixes are tried too.
_MIXES = 3
# Beyond so many directions, those whose variables are already known to be loose are not tried alone.
_FEW = 12
# A valley is first entered this many times as far out as a straight line stays level.
_INTO_THE_VALLEY = 10
# In a smooth bowl, the slope at that distance is at least this many times the slope at the bottom.
_SMOOTH = 50
# It also rises as at least this power of the distance, where a kink rises as the first.
_SMOOTH_POWER = 1.5
# A rise that goes as a lower power than this is a jump.
_GENTLEST_BOWL = 0.2
# A tail counts as faded if it is level over this share of a variable's size.
_FADED = 1e-2
# A plateau's side that rises as a higher power than this is a wall. A gentler one is a tail that fades out.
_WALL = 1e4
# A variable has moved if it changed by this share of its size, or had this share of the largest effect on f.
_MOVED, _SHARE_OF_EFFECT = 1e-6, 1e-3
# It must also have moved this many times further than the noise in f allows one that is fixed.
_BEYOND_RESOLUTION = 30


@dataclass
class Findings:
    """`lower` is a better point. Else `undetermined` marks the variables that can change at no cost.

    `fades` says that f is level here only because it has faded out, and `kinked` that a slope leads nowhere.
    """

    undetermined: Mask
    lower: Point | None = None
    in_valley: bool = False  # whether the way to it was curved
    fades: bool = False
    kinked: bool = False


def explore(site: Site, model: Model, ignored: Array) -> Findings:
    """Try the model's loose directions both ways. What lies within the move `ignored` is not looked at."""
    findings = Findings(np.zeros(len(site.here.x), bool))
    many = model.loose.shape[1] > _FEW
    for direction, alone in _directions(site, model):
        if many and alone and findings.undetermined[np.abs(direction / site.sizes).argmax()]:
            continue
        least = site.reach(ignored * (direction != 0)) / site.reach(direction)
        sides = []
        for heading in (direction, -direction) if dot(site.here.g, direction) <= 0 else (-direction, direction):
            sides.append(side := look_along(site, heading, least))
            if side.lower is not None:
                findings.lower = side.lower
                return findings
        for side in sides:
            _judge(site, model, side, findings)
            if findings.lower is not None:
                return findings
    return findings


def _directions(site: Site, model: Model) -> Iterator[tuple[Array, bool]]:
    """The loose directions, each with a variable to itself, and mixes of them. True marks the former."""
    count = model.loose.shape[1]
    if count < 2:
        yield from ((direction, True) for direction in model.loose.T)
        return
    weights = np.where(model.stiffness > 0, model.stiffness, 1 / site.sizes)
    balanced = model.loose * weights[:, None]
    balanced /= np.abs(balanced).max(axis=0)
    own = qr(balanced.T, mode="r", pivoting=True)[1][:count]
    apart = balanced @ np.linalg.pinv(balanced[own])
    apart[own] = np.eye(count)
    apart /= weights[:, None]
    apart /= np.abs(apart / site.sizes[:, None]).max(axis=0)
    mixes = [(apart @ irregular(count, seed), False) for seed in range(_MIXES)]
    # Variables that have run off together may be able to go on only in proportion.
    outwards = site.here.x * (np.abs(apart / site.sizes[:, None]).max(axis=1) > _MOVED)
    mixes += [(outwards, False)] if outwards.any() else []
    singles = [(direction, True) for direction in apart.T]
    yield from mixes + singles if count > _FEW else singles + mixes


def _judge(site: Site, model: Model, side: Side, findings: Findings) -> None:
    """Add what a side with no lower point on its straight line shows."""
    here, level = site.here, side.level
    if side.higher is not None:
        move = side.higher.x - here.x
        power = power_of_rise(site, side.higher)
        if level is not None and not _GENTLEST_BOWL <= power <= STEEPEST_BOWL:
            findings.fades |= STEEPEST_BOWL < power < _WALL and site.reach(move) >= _FADED
            findings.kinked |= not side.higher.is_finite() and dot(here.g, move) < -site.noise()
        else:
            findings.kinked |= _is_kinked(site, move)
            floor = valleys.follow(site, model, _INTO_THE_VALLEY * move)
            findings.lower, findings.in_valley, level = floor.lower, True, floor.level
    if level is not None:
        findings.undetermined |= _moved(site, model, level.x - here.x)


def _is_kinked(site: Site, move: Array) -> bool:
    """Whether f falls along `move` at first, and then turns more sharply than a smooth function could."""
    slope = dot(site.here.g, move)
    if not slope < 0:
        return False
    further = site.at(site.here.x + _INTO_THE_VALLEY * move)
    bends = dot(further.g, move) >= -_SMOOTH * slope and power_of_rise(site, further) >= _SMOOTH_POWER
    return not (further.is_finite() and bends)


def _moved(site: Site, model: Model, move: Array) -> Mask:
    resolution = np.sqrt(site.noise(site.here.x + move) * (model.basis**2).sum(axis=1))
    effect = np.abs(move) * model.stiffness
    notable = (np.abs(move) > _MOVED * site.sizes) | (effect > _SHARE_OF_EFFECT * effect.max())
    moved: Mask = notable & (np.abs(move) > _BEYOND_RESOLUTION * resolution)
    return moved if site.reach(move) > _MOVED else np.zeros_like(moved)
