"""Timing and Markdown, as the benchmarks share them."""

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


def timed(action: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest of so many runs, in seconds, and what the last one returned."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        value = action()
        times.append(perf_counter() - started)
    return min(times), value


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
