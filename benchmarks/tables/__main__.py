"""How fast large files are read, beside pandas, and how much memory hostile ones take.

python -m benchmarks.tables [ROWS]
"""

import io
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import psutil

from thalweg import InputError
from thalweg.tabular import read_table

_REPEATS = 3


def usual_files(rows: int) -> Iterator[tuple[str, bytes, dict[str, Any]]]:
    """Each with the options that pandas needs to read the same values."""
    numbers = (100 * np.random.default_rng(0).normal(size=(rows, 3))).tolist()
    short = [f"{t:.4f},{y:.4f},{z:.4f}" for t, y, z in numbers]

    def file(header: str, lines: Any) -> bytes:
        return "\n".join([header, *lines, ""]).encode()

    clean = file("t,y,z", short)
    yield "four decimals", clean, {}
    yield "17 digits", file("t,y,z", (",".join(map(repr, row)) for row in numbers)), {}
    yield "Windows line ends", clean.replace(b"\n", b"\r\n"), {}
    yield (
        "semicolons, decimal commas",
        clean.replace(b",", b";").replace(b".", b","),
        {"sep": ";", "decimal": ","},
    )
    lined_up = ("".join(f"{value:15.6e}" for value in row) for row in numbers)
    yield "lined up with spaces", file("t y z", lined_up), {"sep": r"\s+"}
    gapped = (line if row % 1000 else line.rpartition(",")[0] + "," for row, line in enumerate(short, 1))
    yield "a gap in 1,000 rows", file("t,y,z", gapped), {}
    yield (
        "a column of text",
        file("t,y,z,well", (f"{line},A{row % 96}" for row, line in enumerate(short))),
        {},
    )
    stamps = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(rows)).tolist()
    dated = map(",".join, zip(stamps, short, strict=True))
    yield "a column of dates", file("when,t,y,z", dated), {"parse_dates": ["when"]}


def hostile_files(size: int) -> Iterator[tuple[str, bytes]]:
    start = b"t,y\n" + b"1.5,2.5\n" * 1000
    yield "one line after row 1,000", start + b"1," * (size // 2)
    yield "a million columns", (b"1," * 10**6 + b"1\n") * (size // (2 * 10**6) + 1)
    yield "16,000 columns", (b"1.5," * 16_000 + b"a\n") * (size // 64_000 + 1)
    yield "very short lines", b"1\n" * (size // 2)
    yield "empty lines", start + b"\n" * size
    yield "comments", start + b"#\n" * (size // 2)
    yield "tiny runs", b"t,y\n" + b"1,2\n2,3\n\n" * (size // 9)
    yield "tiny blocks", b"t,y\n1,2\n\nword\n1,2,3\n\n" * (size // 21)
    yield "prose", b"a few words, and 1 number\nno more\n" * (size // 34)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    with suppress(InputError):
        work()
    return time.process_time() - start


def _cost(content: bytes) -> tuple[float, int]:
    """Seconds, and the growth of a new process's peak memory in bytes (on Linux)."""
    before = psutil.Process().memory_info().rss
    seconds = _seconds(partial(read_table, content))
    return seconds, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def main(rows: int = 10**6) -> None:
    print("| file | MB | seconds | further memory, in files |\n|---|--:|--:|--:|")
    for name, content in hostile_files(50 * rows):
        with ProcessPoolExecutor(1, get_context("fork")) as pool:
            seconds, peak = pool.submit(_cost, content).result()
        print(f"| {name} | {len(content) / 1e6:.0f} | {seconds:.1f} | {peak / len(content):.1f} |")
    print("\n| file | MB | Thalweg, s | pandas, s | ratio |\n|---|--:|--:|--:|--:|")
    for name, content, options in usual_files(rows):
        if read_table(content).rows != rows:
            raise SystemExit(f"{name}: not every row was read")
        ours = min(_seconds(partial(read_table, content)) for _ in range(_REPEATS))
        theirs = min(_seconds(partial(pd.read_csv, io.BytesIO(content), **options)) for _ in range(_REPEATS))
        print(f"| {name} | {len(content) / 1e6:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
