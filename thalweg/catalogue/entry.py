"""The record of a catalogue problem: a formula, its allowed sizes, its start and what is known of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from typing_extensions import TypedDict

from thalweg.aliases import Array
from thalweg.errors import InputError
from thalweg.formula import compile_expression
from thalweg.problem.definition import Problem, define_problem


class AllowedSizes(TypedDict):
    """The multiples of `multiple` from `minimum` up. `rule` says so in words."""

    rule: str
    minimum: int
    multiple: int


class CatalogueProblem(TypedDict):
    """A built-in problem. `start` is a pattern that repeats, or a formula in n and the position i.

    `minimum` is the least value of f, where it is known and the same at every size.
    """

    name: str
    formula: str
    sizes: AllowedSizes
    default_n: int
    start: list[float] | str
    minimum: float | None
    source: str
    note: str
    suite: str


@dataclass(frozen=True)
class Sizes:
    """The multiples of `multiple` from `minimum` up."""

    minimum: int
    multiple: int = 1

    def allows(self, n: int) -> bool:
        return n >= self.minimum and n % self.multiple == 0

    def around(self, n: int) -> list[int]:
        """The allowed sizes on either side of n, the nearer first (the smaller, if they tie)."""
        below = n - n % self.multiple
        sizes = {max(size, self.minimum) for size in (below, below + self.multiple)}
        return [self.minimum] if n < self.minimum else sorted(sizes, key=lambda size: (abs(size - n), size))

    def __str__(self) -> str:
        if self.multiple == 1:
            return f"at least {self.minimum}"
        return f"a multiple of {self.multiple}" + f", at least {self.minimum}" * (
            self.minimum > self.multiple
        )


@dataclass(frozen=True)
class Entry:
    """A scalable test problem.

    `start` is a pattern that repeats, or a formula in n and the position i = 1..n.
    `minimum` is the least value of f where it is known and the same at every size.
    """

    name: str
    objective: str
    sizes: Sizes
    start: tuple[float, ...] | str
    minimum: float | None
    source: str
    note: str = ""
    preferred_n: int = 1000

    @property
    def default_n(self) -> int:
        return self.nearest_size(self.preferred_n)

    def nearest_size(self, n: int) -> int:
        return self.sizes.around(n)[0]

    def check_size(self, n: int) -> None:
        if isinstance(n, bool) or not isinstance(n, Integral):
            raise InputError(f"n must be a whole number, not {type(n).__name__}", "n")
        if not self.sizes.allows(n):
            nearest = " or ".join(str(size) for size in sorted(self.sizes.around(n)))
            raise InputError(f"{self.name} needs n to be {self.sizes}, not {n}: try {nearest}", "n")

    def define(
        self, n: int | None = None, *, x0: Any = None, bounds: Mapping[str, Any] | None = None
    ) -> Problem:
        """The problem at size n. Without n, a list given as x0 sets the size."""
        if n is None and (isinstance(x0, list | tuple) or (isinstance(x0, np.ndarray) and x0.ndim)):
            n = len(x0)
            if not self.sizes.allows(n):
                message = f"{self.name} needs the length of x0 to be {self.sizes}, not {n}"
                raise InputError(f"{message}: give n to repeat x0 to that length", "x0")
        n = self.default_n if n is None else n
        self.check_size(n)
        return define_problem(self.objective, x0=self._start(n) if x0 is None else x0, n=n, bounds=bounds)

    def describe(self, suite: str) -> CatalogueProblem:
        return {
            "name": self.name,
            "formula": self.objective,
            "sizes": {
                "rule": str(self.sizes),
                "minimum": self.sizes.minimum,
                "multiple": self.sizes.multiple,
            },
            "default_n": self.default_n,
            "start": self.start if isinstance(self.start, str) else list(self.start),
            "minimum": self.minimum,
            "source": self.source,
            "note": self.note,
            "suite": suite,
        }

    def _start(self, n: int) -> list[float] | Callable[[int], Array]:
        if not isinstance(self.start, str):
            return list(self.start[:n])
        text = self.start

        def build(size: int) -> Array:
            positions = np.arange(1.0, size + 1)
            values = compile_expression(text, {"i": (size,)}, {})({"i": positions})
            return np.array(np.broadcast_to(values, size), dtype=np.float64)

        return build
