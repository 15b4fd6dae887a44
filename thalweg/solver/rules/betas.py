"""Conjugate-gradient coefficients, for d = -g + beta d_prev with y = g - g_prev."""

import math

from thalweg.solver.blas import ratio
from thalweg.solver.step import Step


def hestenes_stiefel(step: Step) -> float:
    """g'y / d'y"""
    return ratio(step.gy, step.dy)


def fletcher_reeves(step: Step) -> float:
    """g'g / g_prev'g_prev"""
    return ratio(step.here.gg, step.before.gg)


def polak_ribiere(step: Step) -> float:
    """g'y / g_prev'g_prev"""
    return ratio(step.gy, step.before.gg)


def polak_ribiere_plus(step: Step) -> float:
    """max(0, g'y / g_prev'g_prev)"""
    return max(polak_ribiere(step), 0.0)


def conjugate_descent(step: Step) -> float:
    """-g'g / d'g_prev"""
    return ratio(-step.here.gg, step.slope_before)


def dai_yuan(step: Step) -> float:
    """g'g / d'y"""
    return ratio(step.here.gg, step.dy)


def liu_storey(step: Step) -> float:
    """-g'y / d'g_prev"""
    return ratio(-step.gy, step.slope_before)


def hybrid_hs_dy(step: Step) -> float:
    """max(0, min(g'y, g'g) / d'y)"""
    return max(min(hestenes_stiefel(step), dai_yuan(step)), 0.0)


def dai_liao(step: Step, t: float) -> float:
    """(g'y - t g's) / d'y"""
    return ratio(step.gy - t * step.t * step.slope, step.dy)


def hager_zhang(step: Step, eta: float) -> float:
    """max((g'y - 2 y'y g'd / d'y) / d'y, -1 / (|d| min(eta, |g_prev|)))"""
    beta = ratio(step.gy - 2 * step.yy * ratio(step.slope, step.dy), step.dy)
    return max(beta, ratio(-1, math.sqrt(step.dd) * min(eta, math.sqrt(step.before.gg))))


def dai_kou(step: Step, eta: float) -> float:
    """max((g'y - y'y g'd / d'y) / d'y, eta g'd / d'd)"""
    beta = ratio(step.gy - step.yy * ratio(step.slope, step.dy), step.dy)
    return max(beta, eta * ratio(step.slope, step.dd))
