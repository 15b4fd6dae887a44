"""From the Hessian at a point to a `Model` of f there."""

import math

import numpy as np
from scipy.linalg import lapack

from thalweg.aliases import Array
from thalweg.solver.blas import EPSILON
from thalweg.solver.box import Mask
from thalweg.solver.verdict.curvature import ROUGHNESS, Curvature, usual_steps
from thalweg.solver.verdict.model import Model, has_curvature
from thalweg.solver.verdict.site import Site

# Of the largest. Curvature below this is measured again along its own direction, where it loses no digits.
_WEAK, _WEAK_BY_DIFFERENCES = 1e-9, 1e-5
# A slope of fewer roundings than this does not hold a variable on its bound.
_NO_PRESSURE = 1e3
# Each round takes the square root of the imbalance that is left, so this many undo any that float64 allows.
_BALANCING_ROUNDS = 12
# A row below this share of its like holds only rounding errors.
_DUST = 1e-12
# Differences are taken again, at most so often, if they show a variable's step to be this many times off.
_MOST_RESIZINGS, _RESIZED = 3, 1e3


def measure(site: Site, curvature: Curvature, steps: Array | None = None) -> Model:
    """Also sets `site.stiffness`. `steps` are lengths for differences, in place of the usual ones."""
    n = len(site.here.x)
    for _ in range(_MOST_RESIZINGS):
        before = usual_steps(site)
        hessian = _hessian(site, curvature, steps)
        site.adopt(stiffness := np.sqrt(np.abs(hessian.diagonal())))
        change = usual_steps(site) / before
        if curvature.exact or steps is not None or not (np.maximum(change, 1 / change) > _RESIZED).any():
            break
    free = _free(site, hessian, curvature.is_rough)
    hessian = hessian[np.ix_(free, free)]
    _drop_dust(hessian, site.sizes[free])
    scales = _balancing_scales(hessian, site.sizes[free])
    to_variables = np.eye(n)[:, free] * scales
    least = _WEAK if curvature.exact else _WEAK_BY_DIFFERENCES * (ROUGHNESS if curvature.is_rough else 1)
    basis, weak, negative = _split(hessian * scales * scales[:, None], least)
    if weak.size:
        weak, values = _measure_again(site, curvature, to_variables, basis, negative, weak)
        scaled = weak / np.sqrt(np.abs(values))
        real = np.array(
            [
                value != 0 and has_curvature(site, to_variables @ direction, np.sign(value))
                for value, direction in zip(values, scaled.T, strict=True)
            ]
        )
        basis, weak = np.hstack([basis, scaled[:, real]]), weak[:, ~real]
        negative = np.concatenate([negative, values[real] < 0])
    dual = np.zeros((n, basis.shape[1]))
    dual[free] = _dual(basis, weak) / scales[:, None]
    basis, loose = to_variables @ basis, to_variables @ weak
    if not all(map(_is_usable, (basis, dual, loose))):
        # Scales at the ends of float64's range. Each variable can still be explored on its own.
        basis = dual = dual[:, :0]
        loose, negative = np.eye(n)[:, free], negative[:0]
    return Model(basis, dual, loose, free, stiffness, negative, dual[:, :0])


def _hessian(site: Site, curvature: Curvature, steps: Array | None) -> Array:
    """With zeros for fixed variables, and for those whose curvature is not finite."""
    n, box = len(site.here.x), site.objective.box
    places = np.arange(n) if box is None else np.flatnonzero(box.lower < box.upper)
    hessian = np.zeros((n, n))
    if len(places):
        hessian[np.ix_(places, places)] = curvature.among(site, places, steps)
    unknown = ~np.isfinite(hessian.diagonal())
    hessian[unknown] = hessian[:, unknown] = 0
    hessian[~np.isfinite(hessian)] = 0
    return hessian


def _is_usable(directions: Array) -> bool:
    return bool(np.isfinite(directions).all() and directions.any(axis=0).all())


def _free(site: Site, hessian: Array, rough: bool) -> Mask:
    """The variables off their bounds, and those that rest on one without pressing on it."""
    here, box = site.here, site.objective.box
    if box is None:
        return np.ones(len(here.x), bool)
    resting = np.abs(here.g) <= _NO_PRESSURE * EPSILON * (np.abs(hessian) @ np.abs(here.x))
    if rough:
        resting |= np.abs(here.g) <= math.sqrt(site.noise()) * site.stiffness
    free: Mask = (box.free(here.x, here.g) | resting) & (box.lower < box.upper)
    return free


def _drop_dust(hessian: Array, sizes: Array) -> None:
    """Balancing would blow up a row that holds only rounding errors, if no diagonal entry gives its scale."""
    bare = hessian.diagonal() == 0
    tops = (np.abs(hessian) * sizes).max(axis=1, initial=0) * sizes
    dust = bare & (tops < _DUST * tops[bare].max(initial=0))
    hessian[dust] = hessian[:, dust] = 0


def _balancing_scales(hessian: Array, sizes: Array) -> Array:
    """Scales that bring the largest entry of each row near 1 (Ruiz), whatever the variables' units."""
    diagonal = np.sqrt(np.abs(hessian.diagonal()))
    scales = np.where(diagonal > 0, 1 / diagonal, sizes)
    for _ in range(_BALANCING_ROUNDS):
        tops = (np.abs(hessian) * scales).max(axis=1, initial=0) * scales
        tops[(tops == 0) | ~np.isfinite(tops)] = 1
        if (np.abs(np.log2(tops)) < 1).all():
            break
        scales = scales / np.sqrt(tops)
    return scales


def _split(balanced: Array, least: float) -> tuple[Array, Array, Mask]:
    """A basis of the directions with clear curvature, the other directions, and where that is negative."""
    values, vectors = np.linalg.eigh(np.nan_to_num(balanced, posinf=0, neginf=0))
    clear = np.abs(values) > least * np.abs(values).max(initial=0)
    if (clear & (values > 0)).all() and len(values):
        # A triangular basis keeps apart variables that have nothing to do with each other.
        factor, order, _, _ = lapack.dpstrf(balanced, tol=0.0)
        basis = np.empty_like(balanced)
        basis[order - 1] = np.triu(lapack.dtrtri(factor)[0])
        return basis, vectors[:, :0], ~clear
    order = np.argsort(-np.abs(values))
    values, vectors, clear = values[order], vectors[:, order], clear[order]
    return vectors[:, clear] / np.sqrt(np.abs(values[clear])), vectors[:, ~clear], values[clear] < 0


def _measure_again(
    site: Site, curvature: Curvature, to_variables: Array, basis: Array, negative: Mask, weak: Array
) -> tuple[Array, Array]:
    """The weak directions, made conjugate to the basis and to each other, and the curvature along each."""
    matrix = np.nan_to_num(
        curvature.along(site, to_variables @ basis, to_variables @ weak), posinf=0, neginf=0
    )
    coupling, own = matrix[: basis.shape[1]], matrix[basis.shape[1] :]
    signed = np.where(negative[:, None], -coupling, coupling)
    remainder = np.nan_to_num(0.5 * (own + own.T) - coupling.T @ signed, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(remainder)
    return (weak - basis @ signed) @ vectors[:, ::-1], values[::-1]


def _dual(basis: Array, loose: Array) -> Array:
    columns = np.hstack([basis, loose])
    lengths = np.abs(columns).max(axis=0, initial=0)
    inverse: Array = np.linalg.pinv(np.nan_to_num(columns / lengths)) / lengths[:, None]
    return inverse[: basis.shape[1]].T
