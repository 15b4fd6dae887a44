"""Value and gradient of formulas: both emitters beside careful hand-written NumPy."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.objectives import large, regression
from benchmarks.peers import Function
from benchmarks.report import timed
from thalweg.aliases import Array, Evaluate
from thalweg.formula import compile_objective

CHAINED = "sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)"


@dataclass
class Case:
    name: str
    text: str
    n: int
    by_hand: Function
    data: dict[str, Array] = field(default_factory=dict)


def chained_rosenbrock(x: Array, g: Array) -> float:
    head = x[:-1]
    valley, gap = x[1:] - head * head, 1 - head
    g[:-1] = -400 * head * valley - 2 * gap
    g[-1] = 0
    g[1:] += 200 * valley
    return float(100 * (valley @ valley) + gap @ gap)


def arrowhead(x: Array, g: Array) -> float:
    head = x[:-1]
    r = head * head + x[-1] ** 2
    g[:-1] = 4 * (r * head - 1)
    g[-1] = 4 * x[-1] * r.sum()
    return float(r @ r - 4 * head.sum() + 3 * head.size)


def penalty(x: Array, g: Array) -> float:
    gap, excess = x - 1, x @ x - 0.25
    np.add(2e-5 * gap, 4 * excess * x, out=g)
    return float(1e-5 * (gap @ gap) + excess**2)


def exponential(x: Array, g: Array) -> float:
    np.exp(x, out=g)
    f = g.sum() - x.sum()
    g -= 1
    return float(f)


def entropy(x: Array, g: Array) -> float:
    np.log(x, out=g)
    f = x @ g
    g += 1
    return float(f)


def cosine(x: Array, g: Array) -> float:
    head = x[:-1]
    angle = head * head - 0.5 * x[1:]
    sine = np.sin(angle)
    g[:-1] = -2 * head * sine
    g[-1] = 0
    g[1:] += 0.5 * sine
    return float(np.cos(angle).sum())


def decay_fit(t: Array, y: Array) -> Evaluate:
    def evaluate(x: Array, g: Array) -> float:
        decay = np.exp(-x[1] * t)
        r = x[0] * decay + x[2] - y
        decay *= r
        g[:] = 2 * decay.sum(), -2 * x[0] * (decay @ t), 2 * r.sum()
        return float(r @ r)

    return evaluate


def reusing(evaluate: Evaluate, n: int) -> Function:
    g = np.empty(n)
    return lambda x: (evaluate(x, g), g)


def cases() -> Iterator[Case]:
    rng, n = np.random.default_rng(1), 200_000
    for size in (2, 1000, 1_000_000):
        yield Case("chained Rosenbrock", CHAINED, size, reusing(chained_rosenbrock, size))
    for objective in (*large(n), regression(20_000, 200)):
        size = len(objective.start)
        yield Case(objective.name, objective.formula, size, objective.function, objective.data)
    yield Case("arrowhead", "sum((x[:-1]**2 + x[-1]**2)**2 - 4*x[:-1] + 3)", n, reusing(arrowhead, n))
    yield Case("penalty", "1e-5*sum((x - 1)**2) + (sum(x**2) - 0.25)**2", n, reusing(penalty, n))
    yield Case("exponential", "sum(exp(x) - x)", n, reusing(exponential, n))
    yield Case("entropy", "sum(x*log(x))", n, reusing(entropy, n))
    yield Case("cosine", "sum(cos(x[:-1]**2 - x[1:]/2))", n, reusing(cosine, n))
    t, y = rng.uniform(0, 5, 1_000_000), rng.normal(size=1_000_000)
    text = "sum((x[0]*exp(-x[1]*t) + x[2] - y)**2)"
    yield Case("fit to 1,000,000 rows", text, 3, reusing(decay_fit(t, y), 3), {"t": t, "y": y})


def best_times(functions: list[Evaluate], x: Array, seconds: float = 1.0) -> list[float]:
    """The best time of a call to each. They take turns, so that a busy machine slows them alike."""
    g, best = np.empty_like(x), [np.inf] * len(functions)
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        for k, function in enumerate(functions):
            for _ in range(10):
                start = time.perf_counter()
                function(x, g)
                best[k] = min(best[k], time.perf_counter() - start)
    return best


def row(case: Case) -> str:
    def make(backend: str) -> Evaluate:
        formula = compile_objective(case.text, {"x": (case.n,)}, case.data)
        return formula.evaluator("fused" if backend == "fused" else "numpy")

    (plain_ready, plain), (fused_ready, fused) = timed(lambda: make("numpy")), timed(lambda: make("fused"))
    x = np.random.default_rng(2).uniform(0.5, 1.5, case.n)
    g = np.empty_like(x)
    f, expected = case.by_hand(x)
    for evaluate in (plain, fused):
        np.testing.assert_allclose(evaluate(x, g), f, rtol=1e-11)
        np.testing.assert_allclose(g, expected, rtol=1e-9, atol=1e-9)
    rivals = [lambda x, _: case.by_hand(x)[0], plain, fused]
    hand, numpy, loop = (1e6 * seconds for seconds in best_times(rivals, x))
    chosen = compile_objective(case.text, {"x": (case.n,)}, case.data).backend
    return (
        f"| {case.name} | {case.n:,} | {hand:,.1f} | {numpy:,.1f} | {loop:,.1f} | {numpy / hand:.2f} "
        f"| {hand / loop:.1f} | {chosen} | {1e3 * plain_ready:.1f} | {1e3 * fused_ready:.0f} |"
    )


def main() -> None:
    start_up, _ = timed(lambda: compile_objective("sum(x**2)", {"x": (8,)}, {}).evaluator("fused"))
    print(f"Loading Numba and compiling a first loop: {start_up:.2f} s.\n")
    print(
        "| formula | n | by hand, µs | NumPy emitter, µs | fused, µs | emitter / hand | hand / fused "
        "| chosen | NumPy ready, ms | fused ready, ms |\n|---|--:|--:|--:|--:|--:|--:|---|--:|--:|"
    )
    # Freeing a large block makes glibc keep such blocks, which spares the hand-written code its page faults.
    np.empty(4_000_000)
    with threadpool_limits(1):
        for case in cases():
            print(row(case), flush=True)
    print()


if __name__ == "__main__":
    main()
