"""An expression: a formula with a value and no gradient, such as a user's own beta or direction."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Never

import numpy as np

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError
from thalweg.formula.emitters import memory
from thalweg.formula.emitters.buffers import Layout
from thalweg.formula.emitters.program import Program
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import evaluate_constants
from thalweg.formula.text.reader import Reader
from thalweg.formula.text.syntax import MAX_DEPTH, MAX_LENGTH, error_at, parse


class Expression:
    """Call it with a value for each input among its `names`. An array that it returns is the caller's own."""

    def __init__(self, result: Node, names: frozenset[str], error: Callable[[str], InputError]) -> None:
        nodes = ancestors([result])
        self.shape = result.shape
        self.names = names
        self.error = error  # gives a message the line and column of the result
        self._inputs = [node for node in nodes if node.op == "input"]
        self._layout: Layout[Never] = Layout(
            [node for node in nodes if node.varies and node.op != "input"], [result]
        )
        self._shared = result.owner is not result or result.op == "input" or not result.varies
        self.peak_bytes = memory.peak_bytes(self._layout, reuses_buffers=False)

    @cached_property
    def _run(self) -> Callable[..., Any]:
        constants = evaluate_constants(self._layout.constants)
        return Program(self._layout, constants, None, careful=False).build(self._inputs)

    def __call__(self, values: Mapping[str, float | Array]) -> float | Array:
        inputs: list[Any] = [values[node.detail] for node in self._inputs]
        # NumPy's numbers divide by zero without raising.
        result = self._run(*[v if isinstance(v, np.ndarray) else np.float64(v) for v in inputs])
        if not self.shape:
            return float(result)
        array: Array = result.copy() if self._shared else result
        return array


def compile_expression(
    text: str,
    inputs: Mapping[str, Shape],
    constants: Mapping[str, float],
    *,
    max_length: int = MAX_LENGTH,
    max_depth: int = MAX_DEPTH,
) -> Expression:
    """Parse and check an expression, in which `n` is the length of the longest input."""
    code = parse(text, max_length, max_depth)
    graph = Graph()

    def look_up(name: str) -> Node:
        if name in constants:
            return graph.number(constants[name])
        return graph.node("input", (), tuple(inputs[name]), name)

    n = max((shape[0] for shape in inputs.values() if shape), default=1)
    reader = Reader(graph, dict.fromkeys([*inputs, *constants]), look_up, n)
    return Expression(
        reader.read(text, code), frozenset(reader.used), partial(error_at, text, code[-1].offset)
    )
