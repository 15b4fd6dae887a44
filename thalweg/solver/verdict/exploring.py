"""Trying the directions in which a model says nothing, to tell a minimum from what only looks like one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from thalweg.aliases import Array
from thalweg.solver import messages
from thalweg.solver.blas import dot
from thalweg.solver.box import Mask
from thalweg.solver.objective import Point
from thalweg.solver.verdict import valleys
from thalweg.solver.verdict.lines import STEEPEST_BOWL, Side, look_along, power_of_rise
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site, irregular

# A product of several variables that are all 0 is level along each alone, so mixes are tried too.
_MIXES = 2
# That is likeliest where they have never left 0. Half of all mixes then have the wrong signs.
_MIXES_AT_REST = 10
# Beyond so many directions, those whose variables are already known to be loose are not tried alone.
_FEW = 12
# A valley is first entered this many times as far out as a straight line stays level.
_INTO_THE_VALLEY = 10
# In a smooth bowl, the slope at that distance is at least this many times the slope at the bottom.
_SMOOTH = 50
# It also rises as at least this power of the distance, where a kink rises as the first.
_SMOOTH_POWER = 1.5
# A slope that would lower f by less than this share of its noise on the way is none.
_TRACE_OF_A_SLOPE = 1e-3
# A rise that goes as a lower power than this is a jump.
_GENTLEST_BOWL = 0.2
# A tail counts as faded if it is level over this share of a variable's size.
_FADED = 1e-2
# It is level as far as this many times that size, and rises as a higher power than a hinge would.
_ENDLESS, _TAIL = 1e6, 4
# A plateau's side that rises as a higher power than this is a wall. A gentler one is a tail that fades out.
_WALL = 1e4
# A variable has moved if it changed by this share of its size, or had this share of the largest effect on f.
_MOVED, _SHARE_OF_EFFECT = 1e-6, 1e-3
# It must also have moved this many times further than the noise in f allows one that is fixed.
_BEYOND_RESOLUTION = 30


@dataclass
class Findings:
    """`lower` is a better point. Else `undetermined` marks the variables that can change at no cost,
    and `unchecked` those whose valley could not be followed.

    `fades` says that f is level here only because it has faded out, and `obstacle` why a slope leads nowhere.
    """

    undetermined: Mask
    flat: Mask  # those of them that can do so alone
    unchecked: Mask
    lower: Point | None = None
    in_valley: bool = False  # whether the way to it was curved
    fades: bool = False
    obstacle: str | None = None


def explore(site: Site, model: Model, ignored: Array, grown: Mask) -> Findings:
    """Try the model's loose directions both ways. What lies within the move `ignored` is not looked at."""
    findings = Findings(*np.zeros((3, len(site.here.x)), bool))
    many = model.loose.shape[1] > _FEW
    for direction, alone in _directions(site, model, grown):
        if many and alone and findings.undetermined[np.abs(direction / site.sizes).argmax()]:
            continue
        if not 0 < site.reach(direction) < math.inf:
            continue
        least = site.reach(ignored * (direction != 0)) / site.reach(direction)
        sides = []
        for heading in (
            (direction, -direction) if dot(site.here.g, direction) <= 0 else (-direction, direction)
        ):
            sides.append(side := look_along(site, heading, least))
            if side.lower is not None:
                return _carried_on(site, model, side.lower, findings)
        findings.fades |= _has_faded(site, *sides) or _has_faded(site, *sides[::-1])
        for side in sides:
            _judge(site, model, side, findings)
            if findings.lower is not None:
                return findings
    return findings


def _has_faded(site: Site, outwards: Side, back: Side) -> bool:
    """Whether f is level for ever on one side, and comes back to life as a tail does on the other."""
    if outwards.level is None or outwards.higher is not None or back.higher is None:
        return False
    is_endless = site.reach(outwards.level.x - site.here.x) > _ENDLESS
    is_far = site.reach(back.higher.x - site.here.x) >= _FADED
    return is_endless and is_far and _TAIL < power_of_rise(site, back.higher) < _WALL


def _carried_on(site: Site, model: Model, lower: Point, findings: Findings) -> Findings:
    """A straight line that soon stops falling may have left a valley that goes on."""
    move, findings.lower = lower.x - site.here.x, lower
    if model.basis.size and site.reach(move) < valleys.WIDE:
        further = valleys.follow(site, model, move).lower
        if further is not None and further.f < lower.f:
            findings.lower, findings.in_valley = further, True
    return findings


def _directions(site: Site, model: Model, grown: Mask) -> Iterator[tuple[Array, bool]]:
    """The loose directions, each with a variable to itself, and mixes of them. True marks the former."""
    count = model.loose.shape[1]
    if not count:
        return
    if count > 1:
        yield from ((direction, False) for direction in model.downhill.T[::-1][:_FEW])
    weights = np.where(model.stiffness > 0, model.stiffness, 1 / site.sizes)
    balanced = model.loose * weights[:, None]
    balanced = np.nan_to_num(balanced / np.abs(balanced).max(axis=0))
    own = qr(balanced.T, mode="r", pivoting=True)[1][:count]
    apart = balanced @ np.linalg.pinv(balanced[own])
    apart[own] = np.eye(count)
    apart /= weights[:, None]
    apart /= np.abs(apart / site.sizes[:, None]).max(axis=0)
    at_rest = np.count_nonzero((site.peak == 0) & (model.stiffness == 0)) > 1
    seeds = range(0 if count == 1 else _MIXES_AT_REST if at_rest else _MIXES)
    mixes = [(apart @ irregular(count, seed), False) for seed in seeds]
    # Variables that have run off together may be able to go on, or come back, only in proportion.
    outwards = site.here.x * (np.abs(apart / site.sizes[:, None]).max(axis=1) > _MOVED)
    mixes += [(outwards, False)] if np.count_nonzero(outwards * grown) > 1 else []
    if (box := site.objective.box) is not None:
        # In a corner of the bounds, most mixes would lead outside.
        inwards = site.sizes * (model.free & box.touches(site.here.x))
        mixes += [(np.where(site.here.x <= box.lower, inwards, -inwards), False)] if inwards.any() else []
    singles = [(direction, True) for direction in apart.T]
    yield from mixes + singles if count > _FEW else singles + mixes


def _judge(site: Site, model: Model, side: Side, findings: Findings) -> None:
    """Add what a side with no lower point on its straight line shows."""
    here, level = site.here, side.level
    if side.higher is not None:
        move = side.higher.x - here.x
        power = power_of_rise(site, side.higher)
        if not side.higher.is_finite() and site.reach(move) < _MOVED:
            # The edge of f's domain is at hand, and beside a pole there, any value would pass for noise.
            findings.obstacle = messages.EDGE if dot(here.g, move) < 0 else findings.obstacle
        elif level is not None and not _GENTLEST_BOWL <= power <= STEEPEST_BOWL:
            findings.fades |= STEEPEST_BOWL < power < _WALL and site.reach(move) >= _FADED
            if not side.higher.is_finite() and dot(here.g, move) < -site.noise():
                findings.obstacle = messages.EDGE
        else:
            floor = valleys.follow(site, model, _INTO_THE_VALLEY * move)
            findings.lower, findings.in_valley, level = floor.lower, True, floor.level
            if level is None and floor.lower is None and _is_kinked(site, model, side.higher):
                findings.obstacle = findings.obstacle or messages.KINK
            if floor.lost and not _on_a_bound(site, model):
                findings.unchecked |= np.abs(move / site.sizes) > _SHARE_OF_EFFECT * site.reach(move)
    if level is not None and level is side.level and model.basis.size:
        # A line can be level while the slope across it grows, as on the saddle a^2 + a b^3.
        heading = level.x - here.x
        findings.lower = valleys.follow(
            site, model, heading * min(1, valleys.WIDE / site.reach(heading))
        ).lower
    if level is not None:
        # Far out, the errors in a direction would pass for moves.
        move = (level.x - here.x) / max(1.0, site.reach(level.x - here.x))
        findings.undetermined |= (moved := _moved(site, model, move))
        findings.flat |= moved & (moved.sum() == 1)


def _on_a_bound(site: Site, model: Model) -> bool:
    """Whether a free variable rests on a bound, beyond which a valley's floor may lie."""
    box = site.objective.box
    return box is not None and bool((box.touches(site.here.x) & model.free).any())


def _is_kinked(site: Site, model: Model, higher: Point) -> bool:
    """Whether f falls towards `higher` at first, and then turns more sharply than a smooth function could."""
    move = higher.x - site.here.x
    # What is left of the slope in the model's own directions is no sign of a kink.
    slope = dot(site.here.g, move) - float(model.slopes(site.here) @ (move @ model.dual))
    if higher.f - site.here.f < -_TRACE_OF_A_SLOPE * slope:
        return False  # f is all but level, so the slope is only a difference's error
    if not slope < -_TRACE_OF_A_SLOPE * site.least_noise:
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
