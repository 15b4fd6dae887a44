"""Values, slopes and curvatures against mpmath, in relative error, from the centre to the far tails."""

import itertools

import mpmath as mp
import numpy as np
import pytest

from thalweg.formula import compile_objective, compile_vector
from thalweg.formula.text.special import BUILDERS


def both_signs(*places):
    return [*places, *(-place for place in places if place)]


def voigt_profile(x, sigma, gamma):
    if not sigma:
        return gamma / mp.pi / (x * x + gamma * gamma)
    z = mp.mpc(x, gamma) / (abs(sigma) * mp.sqrt(2))
    return mp.re(mp.exp(-z * z) * mp.erfc(-1j * z)) / (abs(sigma) * mp.sqrt(2 * mp.pi))


def gammaln(x):
    return mp.re(mp.loggamma(x))


IN_MPMATH = "exp log log1p log10 sqrt pi cos erf erfc gamma digamma"
EXACT = {
    **{name: getattr(mp, name) for name in IN_MPMATH.split()},
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "ndtr": mp.ncdf,
    "log_ndtr": lambda z: mp.log(mp.ncdf(z)) if z < 0 else mp.log1p(-mp.ncdf(-z)),
    "gammaln": gammaln,
    "betaln": lambda a, b: gammaln(a) + gammaln(b) - gammaln(a + b),
    "i0": lambda x: mp.besseli(0, x),
    "i1": lambda x: mp.besseli(1, x),
    "i0e": lambda x: mp.besseli(0, x) * mp.exp(-abs(x)),
    "i1e": lambda x: mp.besseli(1, x) * mp.exp(-abs(x)),
    "j0": lambda x: mp.besselj(0, x),
    "j1": lambda x: mp.besselj(1, x),
    "voigt_profile": voigt_profile,
    "lambertw": lambda x: mp.re(mp.lambertw(x)),
    "wrightomega": lambda x: mp.lambertw(mp.exp(x)),
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "log2": lambda x: mp.log(x, 2),
}
SMALL = (1e-12, 1e-4, 0.3, 0.99, 1.01)
NORMAL = both_signs(0, *SMALL, 3.9, 4.1, 5.6, 5.7, 9, 26)
GAMMA = [1e-30, *SMALL, 2.5, 11, 170, -1e-9, -0.5, -2.99, -7.3, -100.25]
BESSEL = both_signs(*SMALL, 3, 7.9, 24.9, 25.1, 700)
SHAPES = (1e-9, 0.4, 3, 11.9, 12.1, 350, 1e5, 1e15, 1e40)
# Each formula of a, b and c, with the places to try and the relative error allowed.
FUNCTIONS = {
    "erf(a)": (NORMAL, 1e-12),
    "erfc(a)": (NORMAL, 1e-12),
    "erfcx(a)": ([*NORMAL, 1e3, 1e8, 1e30], 1e-12),
    "ndtr(a)": ([*NORMAL, -37], 1e-12),
    "log_ndtr(a)": ([*NORMAL, 37, 40, -40, -1e3, -1e8, -1e30], 1e-12),
    "gamma(a)": (GAMMA, 1e-12),
    "gammaln(a)": ([*GAMMA, 1e8, 1e40, -1e12 - 0.25], 1e-12),
    "digamma(a)": ([*GAMMA, 1e8, 1e40], 1e-12),
    "betaln(a, b)": ([*itertools.combinations_with_replacement(SHAPES, 2), (-0.3, 2.5), (1e9, -0.5)], 1e-12),
    "i0(a)": ([0, *BESSEL], 1e-12),
    "i1(a)": ([0, *BESSEL], 1e-12),
    "i0e(a)": ([*BESSEL, 1e6, -1e6, 1e30], 1e-11),
    "i1e(a)": ([*BESSEL, 1e6, -1e6, 1e30], 1e-11),
    "j0(a)": ([0, *BESSEL], 1e-11),
    "j1(a)": ([0, *BESSEL], 1e-11),
    "voigt_profile(a, b, c)": (
        [
            *itertools.product((0, 0.7, -3, 6, 9.1, 9.3, 20, -1e6), (1,), (0, 1e-12, 0.3, 4, 1e4)),
            *((0, 0, 2), (3, 0, 2), (3, 1e-9, 2), (3, 1e-9, 1e-9), (2e-9, 1e-9, 3e-9), (2e9, 1e9, 3e9)),
        ],
        1e-8,
    ),
    "lambertw(a)": ([0, *SMALL, -1e-9, -0.3, -0.3677, -0.3678, -0.36787944117144, 50, 1e40, 1e150], 1e-12),
    "wrightomega(a)": ([*both_signs(0, 1, 30, 700), 1e4, 1e12], 1e-12),
    "cbrt(a)": (both_signs(1e-40, 0.3, 27, 1e100), 1e-14),
    "log2(a)": ([1e-40, 0.3, 1e100], 1e-14),
    "log10(a)": ([1e-40, 0.3, 1e100], 1e-14),
}
PEAK = "exp(b**2/(2*c**2) - a/c)*erfc((b/c - a/b)/sqrt(2))/(2*c)"
COMPOSITIONS = {
    "log(ndtr(a))": ([-1e8, -50, 0.3, 9], 1e-12),
    "log(1 - ndtr(a))": ([-9, 0.3, 9, 50], 1e-12),
    "log1p(-ndtr(a))": ([-9, 0.3, 9, 50], 1e-12),
    "1 - ndtr(a)": ([-3, 9, 30], 1e-12),
    "log(1 - 0.5*erfc(a))": ([-30, -7, 0.3, 7], 1e-12),
    "log(erfc(a))": ([-9, 0.3, 30, 1e8], 1e-12),
    "-log10(erfc(a)/2)": ([0.3, 30], 1e-12),
    "log(erfcx(a))": ([-1e4, -30, -1, 0, 3.9, 4.1, 1e8], 1e-11),
    "log(ndtr(a) - ndtr(b))": ([(1, -2), (41, 40), (-40, -41), (9, 8.9), (30, -20)], 1e-9),
    "exp(-a**2/2)/(ndtr(a) - ndtr(b))": ([(41, 40), (40, 41), (-1, 2)], 1e-8),
    "log(ndtr(a)**b*(1 - ndtr(a))**(1 - b))": ([(-90, 0.2), (0.3, 0.6), (45, 0.1)], 1e-12),
    "log(i0(a))": (both_signs(0, 1e-2, 0.99, 1.01, 30, 1e6), 1e-11),
    "log(2*pi*i0(a))": ([0, 1e-9, 3, 1e3, 1e6], 1e-11),
    "log(i1(a))": ([1e-9, 0.5, 3, 1e3], 1e-11),
    "i1(a)/i0(a)": (both_signs(0, 0.5, 3, 1e4), 1e-10),
    "exp(a*cos(b))/(2*pi*i0(a))": ([(0.5, 1), (2000, 0.05)], 1e-9),
    "a/c**2*exp(-(a**2 + b**2)/(2*c**2))*i0(a*b/c**2)": ([(1, 2, 1.5), (100, 101.5, 1)], 1e-6),
    "log(gamma(a))": ([1e-9, 3, 500, 1e12, -1.5], 1e-12),
    "log(-gamma(a))": ([-0.4, -200.3], 1e-12),
    "gamma((a + 1)/2)/(sqrt(a*pi)*gamma(a/2))": ([3, 400], 1e-7),
    "a**b*exp(-a)/gamma(b + 1)": ([(2, 3), (500, 100), (1000, 990)], 1e-9),
    "lambertw(a*exp(b))": ([(0, 2), (1e-9, 3), (-0.1, 1), (2, -40), (1e-12, 800), (3, 1e9)], 1e-12),
    "lambertw(a/c*exp((a - b)/c))": ([(2, 1, 3), (5000, 20, 0.3)], 1e-8),
    PEAK: ([(0.5, 1, 0.7), (0.5, 1, 0.02), (-20, 1, 0.03), (60, 1, 2)], 1e-5),
    "exp(-a**2/2)*erfcx((b - a)/sqrt(2))": ([(0.5, 1), (60, 0.5)], 1e-8),
    "(2*j1(a)/a)**2": (both_signs(1e-9, 0.5, 3, 40), 1e-11),
}


def exact(text, place):
    """The value, gradient and Hessian, by differences."""

    def f(*values):
        return eval(text, EXACT | dict(zip("abc", values, strict=False)))

    # 1 - ndtr(50) cancels by 545 digits, and the slope of erf(26) by 300.
    with mp.workdps(700 if "ndtr" in text or text.startswith(("erf(", "erfc(", "log(1")) else 180):
        x = np.array([mp.mpf(value) for value in place])
        steps = np.diag([mp.mpf(10) ** -30 * (abs(value) or 1) for value in x])
        centre = f(*x)
        ahead, behind = (np.array([f(*(x + sign * step)) for step in steps]) for sign in (1, -1))
        sizes, bends = steps.diagonal(), ahead + behind - 2 * centre
        hessian = np.diag(bends / sizes**2)
        for i, j in itertools.combinations(range(len(x)), 2):
            across = f(*(x + steps[i] + steps[j])) + f(*(x - steps[i] - steps[j])) - 2 * centre
            hessian[i, j] = hessian[j, i] = (across - bends[i] - bends[j]) / (2 * sizes[i] * sizes[j])
        return float(centre), ((ahead - behind) / (2 * sizes)).astype(float), hessian.astype(float)


def errors(text, places):
    """For each place, the relative errors of the value, the gradient, the Jacobian and the Hessian."""
    places = np.array(places, dtype=float).reshape(len(places), -1)
    variables = dict.fromkeys("abc"[: places.shape[1]], ())
    formula, jacobian = (
        compile_objective(text, variables, {}),
        compile_vector(text, variables, {}).evaluator(),
    )
    evaluate, curvature = formula.evaluator(), formula.curvature()
    for x in places:
        value, slopes, hessian = exact(text, x)
        g = np.empty(len(x))
        with np.errstate(all="ignore"):
            pairs = (evaluate(x, g), value), (g, slopes), (jacobian(x)[1][0], slopes)
            pairs += ((curvature(x, np.eye(len(x))), hessian),)
        # Where a derivative is exactly 0, the differences leave a trace of the next one.
        floor = 1e-40 * abs(value) if 0 in x else 0
        yield (
            x,
            [np.max(np.abs(got - want) / np.maximum(np.abs(want), floor + 1e-300)) for got, want in pairs],
        )


def test_every_function_is_tried():
    assert {text.partition("(")[0] for text in FUNCTIONS} == set(BUILDERS)


@pytest.mark.parametrize("text", FUNCTIONS | COMPOSITIONS)
def test_relative_error(text):
    places, allowed = (FUNCTIONS | COMPOSITIONS)[text]
    assert [(x, found) for x, found in errors(text, places) if not np.max(found) <= allowed] == []
