"""An objective: a checked formula that gives its value and gradient."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any, Literal

from thalweg._types import Array, Evaluate, Shape
from thalweg.formula import costs
from thalweg.formula.derivatives import gradient
from thalweg.formula.graph import Graph, Node, ancestors, describe
from thalweg.formula.operations import evaluate_constants
from thalweg.formula.primitives import PLAIN, VIEWS
from thalweg.formula.program import Layout, Program
from thalweg.formula.reader import Reader
from thalweg.formula.syntax import MAX_DEPTH, MAX_LENGTH, error_at, parse

Backend = Literal["numpy", "fused"]


class Formula:
    """A function of one vector of `size` numbers. `names` are the variables and data that its text uses."""

    def __init__(self, graph: Graph, f: Node, x: Node, names: frozenset[str]) -> None:
        self.size = x.size
        self.names = names
        self._graph = graph
        self._f = f
        self._x = x

    @cached_property
    def _g(self) -> Node:
        """The gradient, as a node of its own that can be computed into the caller's array."""
        g = gradient(self._graph, self._f, self._x)
        if g.varies and g is not self._x and g.op not in VIEWS:
            return g
        copy = self._graph.node("assemble", (g,), g.shape, ((range(self.size),),))
        copy.varies = True
        return copy

    @cached_property
    def _steps(self) -> list[Node]:
        return [node for node in ancestors([self._f, self._g]) if node.varies and node is not self._x]

    @cached_property
    def work(self) -> float:
        """A rough count of the flops for one value and gradient."""
        return float(sum(map(costs.flops, self._steps)))

    @cached_property
    def peak_bytes(self) -> int:
        """An upper estimate of the memory for intermediate arrays."""
        return costs.peak_bytes(self._layout(self.backend))

    @cached_property
    def backend(self) -> Backend:
        return "numpy"

    def _layout(self, backend: Backend) -> Layout:
        return Layout(self._steps, [self._f, self._g], self._g)

    def evaluator(self, backend: Backend | None = None) -> Evaluate:
        """A function with buffers of its own, for one thread. The caller silences NumPy's warnings."""
        layout = self._layout(backend or self.backend)
        constants, buffers = evaluate_constants(layout.constants), layout.allocate()

        @cache
        def build(careful: bool) -> Callable[..., Any]:
            return Program(layout, constants, buffers, careful).build([self._x, self._g])

        run = build(False)
        if not any(isinstance(step, Node) and step.op in PLAIN for step in layout.steps):
            return lambda x, g: float(run(x, g))

        def evaluate(x: Array, g: Array) -> float:
            # Zero times infinity is rare, and leaves a NaN. Only then is it worth looking at each product.
            f = float(run(x, g))
            if math.isnan(g.dot(g)) and math.isfinite(f):
                build(True)(x, g)
            return f

        return evaluate


def compile_objective(
    text: str,
    variables: Mapping[str, Shape],
    data: Mapping[str, Array],
    *,
    max_length: int = MAX_LENGTH,
    max_depth: int = MAX_DEPTH,
) -> Formula:
    """Parse and check an objective. The `variables` are packed into one vector, in their order."""
    code = parse(text, max_length, max_depth)
    starts, size = {}, 0
    for name, shape in variables.items():
        starts[name], size = size, size + math.prod(shape)
    graph = Graph()
    x = graph.node("input", (), (size,))

    def look_up(name: str) -> Node:
        if name not in variables:
            return graph.data(data[name])
        start, shape = starts[name], tuple(variables[name])
        return graph.reshape(graph.index(x, (range(start, start + math.prod(shape)),)), shape)

    reader = Reader(graph, dict.fromkeys([*variables, *data]), look_up, size)
    f = reader.read(text, code)
    if f.size != 1:
        message = f"the objective must be a single number, but it is {describe(f.shape)}: wrap it in sum()"
        raise error_at(text, code[-1].offset, message)
    return Formula(graph, graph.reshape(f, ()), x, frozenset(reader.used))
