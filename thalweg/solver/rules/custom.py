"""A user's own beta or direction, given as a formula."""

from collections.abc import Callable, Mapping
from operator import attrgetter

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError
from thalweg.formula import Expression, compile_expression
from thalweg.solver.rules.base import PLAIN, Direction, Parts, Rule
from thalweg.solver.rules.conjugate import conjugate
from thalweg.solver.step import Step

_VECTORS = {"g": "here.g", "g_prev": "before.g", "d": "d", "s": "s", "y": "y"}
_NUMBERS = {"step": "t", "f": "here.f", "f_prev": "before.f", "k": "iteration"}
INPUT_NAMES = (*_VECTORS, *_NUMBERS)


def compile_custom(
    n: int, beta: str | None, direction: str | None, parameters: Mapping[str, float], **limits: int
) -> Expression:
    field, text = ("beta", beta) if beta is not None else ("direction", direction or "")
    inputs: dict[str, Shape] = dict.fromkeys(_VECTORS, (n,)) | dict.fromkeys(_NUMBERS, ())
    try:
        expression = compile_expression(text, inputs, parameters, **limits)
        if field == "beta" and expression.shape != ():
            raise expression.error(
                "beta must be one number, but this is a vector: use dot(a, b) for a product"
            )
        if field == "direction" and expression.shape != (n,):
            raise expression.error(
                f"direction must be a vector of {n} like g, but has shape {expression.shape}"
            )
    except InputError as error:
        raise error._under(field) from None
    return expression


class Custom(Rule):
    def __init__(
        self, parts: Parts, beta: str | None, direction: str | None, parameters: Mapping[str, float]
    ) -> None:
        super().__init__(parts)
        # The formula passed the caller's limits when the method was checked.
        size = len(beta or direction or "")
        self._expression = compile_custom(parts.n, beta, direction, parameters, max_length=size)
        self._readers: dict[str, Callable[[Step], float | Array]] = {
            name: attrgetter(path)
            for name, path in (_VECTORS | _NUMBERS).items()
            if name in self._expression.names
        }

    def update(self, step: Step) -> Direction | None:
        values = {name: read(step) for name, read in self._readers.items()}
        value = self._expression(
            {name: v if name in _VECTORS else np.float64(v) for name, v in values.items()}
        )
        if self._expression.shape == ():
            return conjugate(self.parts, step, float(value), step.here.g)
        step.d[:] = value
        return PLAIN
