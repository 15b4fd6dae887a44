"""Large objectives, each as a formula for Thalweg and as careful NumPy for the peers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.peers import Vector


@dataclass(frozen=True)
class Objective:
    """`by_hand(x, True)` gives (value, gradient), and `by_hand(x, False)` the value alone."""

    name: str
    formula: str
    by_hand: Callable[..., Any]
    start: Vector
    data: dict[str, Vector] = field(default_factory=dict)

    def function(self, x: Vector) -> tuple[float, Vector]:
        return self.by_hand(x, True, **self.data)

    def value(self, x: Vector) -> float:
        return self.by_hand(x, False, **self.data)


def _interleaved(*parts: Vector) -> Vector:
    g = np.empty(len(parts) * len(parts[0]))
    for first, part in enumerate(parts):
        g[first :: len(parts)] = part
    return g


def _chained(left: Vector, right: Vector) -> Vector:
    """The gradient, from the derivatives by x[:-1] and by x[1:]."""
    g = np.empty(len(left) + 1)
    g[:-1], g[-1] = left, 0
    g[1:] += right
    return g


def extended_rosenbrock(x: Vector, gradient: bool) -> Any:
    a = x[::2]
    r, s = x[1::2] - a * a, 1 - a
    f = 100 * (r @ r) + s @ s
    return (f, _interleaved(-400 * a * r - 2 * s, 200 * r)) if gradient else f


def chained_rosenbrock(x: Vector, gradient: bool = True) -> Any:
    a = x[:-1]
    r, s = x[1:] - a * a, 1 - a
    f = 100 * (r @ r) + s @ s
    return (f, _chained(-400 * a * r - 2 * s, 200 * r)) if gradient else f


def powell(x: Vector, gradient: bool) -> Any:
    a, b, c, d = (x[first::4] for first in range(4))
    p, q, r, s = a + 10 * b, c - d, b - 2 * c, a - d
    r3, s3 = r * r * r, s * s * s
    f = p @ p + 5 * (q @ q) + r3 @ r + 10 * (s3 @ s)
    if not gradient:
        return f
    q *= 10
    s3 *= 40
    return f, _interleaved(2 * p + s3, 20 * p + 4 * r3, q - 8 * r3, -q - s3)


def engval(x: Vector, gradient: bool) -> Any:
    squares = x * x
    r = squares[:-1] + squares[1:]
    f = r @ r - 4 * x[:-1].sum() + 3 * len(r)
    if not gradient:
        return f
    r *= 4
    return f, _chained(r * x[:-1] - 4, r * x[1:])


def broyden(x: Vector, gradient: bool) -> Any:
    middle = x[1:-1]
    r = (3 - 2 * middle) * middle - x[:-2] - 2 * x[2:] + 1
    if not gradient:
        return r @ r
    g = np.zeros_like(x)
    g[1:-1] = (6 - 8 * middle) * r
    g[:-2] -= 2 * r
    g[2:] -= 4 * r
    return r @ r, g


def weighted_quartic(x: Vector, gradient: bool, c: Vector, w: Vector) -> Any:
    r = x - c
    wr, r3 = w * r, r * r * r
    f = wr @ r + r3 @ r
    return (f, 2 * wr + 4 * r3) if gradient else f


def denoising(x: Vector, gradient: bool, y: Vector) -> Any:
    r, jump = x - y, x[1:] - x[:-1]
    size = np.sqrt(jump * jump + 0.01)
    f = r @ r + 2 * size.sum()
    if not gradient:
        return f
    jump /= size
    r[:-1] -= jump
    r[1:] += jump
    return f, 2 * r


def smoothed_counts(x: Vector, gradient: bool, y: Vector) -> Any:
    rate, jump = np.exp(x), x[1:] - x[:-1]
    f = rate.sum() - y @ x + 20 * (jump @ jump)
    if not gradient:
        return f
    rate -= y
    jump *= 40
    rate[:-1] -= jump
    rate[1:] += jump
    return f, rate


def arrow(x: Vector, gradient: bool) -> Any:
    r, s = x * x - x[0], x - 1
    f = 4 * (r @ r) + s @ s
    if not gradient:
        return f
    g = 16 * r * x + 2 * s
    g[0] -= 8 * r.sum()
    return f, g


def logistic(x: Vector, gradient: bool, A: Vector, y: Vector) -> Any:
    z = A @ x
    f = (np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))).sum() - y @ z + 0.5 * (x @ x)
    return (f, (expit(z) - y) @ A + x) if gradient else f


def large(n: int) -> Iterator[Objective]:
    """Every start is perturbed, so that no two blocks of a separable function are alike."""
    rng = np.random.default_rng(0)

    def near(*pattern: float) -> Vector:
        return np.resize(pattern, n) + 0.1 * rng.standard_normal(n)

    wave = np.sin(np.arange(n) / 500)
    yield Objective(
        "extended Rosenbrock",
        "sum(100*(x[1::2] - x[::2]**2)**2 + (1 - x[::2])**2)",
        extended_rosenbrock,
        near(-1.2, 1),
    )
    yield Objective(
        "Powell singular",
        "a = x[::4]; b = x[1::4]; c = x[2::4]; d = x[3::4]\n"
        "sum((a + 10*b)**2 + 5*(c - d)**2 + (b - 2*c)**4 + 10*(a - d)**4)",
        powell,
        near(3, -1, 0, 1),
    )
    yield Objective(
        "chained Rosenbrock",
        "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)",
        chained_rosenbrock,
        near(1.2),
    )
    yield Objective("ENGVAL1", "sum((x[:-1]**2 + x[1:]**2)**2 - 4*x[:-1] + 3)", engval, near(2))
    yield Objective(
        "Broyden tridiagonal", "sum(((3 - 2*x[1:-1])*x[1:-1] - x[:-2] - 2*x[2:] + 1)**2)", broyden, near(-1)
    )
    yield Objective("LIARWHD", "sum(4*(x**2 - x[0])**2 + (x - 1)**2)", arrow, near(4))
    yield Objective(
        "weighted quartic (data)",
        "sum(w*(x - c)**2 + (x - c)**4)",
        weighted_quartic,
        near(0),
        {"c": rng.standard_normal(n), "w": 10 ** rng.uniform(0, 2, n)},
    )
    yield Objective(
        "denoising (data, sqrt)",
        "sum((x - y)**2) + 2*sum(sqrt(diff(x)**2 + 0.01))",
        denoising,
        near(0),
        {"y": np.sign(wave) + 0.3 * rng.standard_normal(n)},
    )
    yield Objective(
        "smoothed counts (data, exp)",
        "sum(exp(x) - y*x) + 20*sum(diff(x)**2)",
        smoothed_counts,
        near(0),
        {"y": rng.poisson(np.exp(1 + wave)).astype(float)},
    )


def regression(rows: int, columns: int) -> Objective:
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((rows, columns)) * rng.uniform(0.3, 3, columns)
    labels = rng.random(rows) < expit(matrix @ rng.standard_normal(columns) / 10)
    return Objective(
        f"logistic regression, {rows:,} x {columns}",
        "z = A @ x; sum(logaddexp(0, z) - y*z) + 0.5*dot(x, x)",
        logistic,
        np.zeros(columns),
        {"A": matrix, "y": labels.astype(float)},
    )
