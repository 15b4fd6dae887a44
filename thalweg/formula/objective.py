"""An objective: a checked formula that gives its value and gradient."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from thalweg.aliases import Array, Evaluate, Shape
from thalweg.formula.derivatives import fences
from thalweg.formula.derivatives.blocks import ENTRY_BYTES, Cost
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.curvature import Curvature
from thalweg.formula.derivatives.poles import Poles, guarded_gradient
from thalweg.formula.derivatives.reverse import Sweep
from thalweg.formula.emitters import memory
from thalweg.formula.emitters.buffers import Layout
from thalweg.formula.emitters.fused import planning
from thalweg.formula.emitters.fused.rewriting import with_slices_inside
from thalweg.formula.emitters.program import EmittingLoop, Program, Step, needs_care
from thalweg.formula.graph import costs
from thalweg.formula.graph.nodes import Graph, Node, ancestors, describe
from thalweg.formula.graph.operations import evaluate_constants
from thalweg.formula.graph.primitives import VIEWS
from thalweg.formula.graph.scaling import Scaler
from thalweg.formula.labelled import Labelled
from thalweg.formula.text.reader import Reader
from thalweg.formula.text.syntax import MAX_DEPTH, MAX_LENGTH, SHORT_TEXT, error_at, parse

Backend = Literal["numpy", "fused"]


class _Computation:
    """The nodes that give the value `f` and its gradient `g`."""

    def __init__(self, graph: Graph, f: Node, x: Node, g: Node) -> None:
        if not g.varies or g is x or g.op in VIEWS:
            # It must be a node of its own, to be computed into the caller's array.
            g = graph.node("assemble", (g,), g.shape, ((range(x.size),),))
            g.varies = True
        self.results = [f, g]
        self.nodes = [node for node in ancestors(self.results) if node.varies and node is not x]

    def layout(self, steps: Sequence[Step]) -> Layout[EmittingLoop]:
        return Layout(steps, self.results, external=self.results[1])


class _Layouts:
    """A formula's value and gradient, laid out for each backend. It adds to the graph as they are needed."""

    def __init__(self, graph: Graph, f: Node, x: Node, gradient: Callable[[Graph, Node, Node], Node]) -> None:
        self._graph, self._f, self._x, self._gradient = graph, f, x, gradient

    def _computation(self, f: Node) -> _Computation:
        return _Computation(self._graph, f, self._x, self._gradient(self._graph, f, self._x))

    @cached_property
    def plain(self) -> _Computation:
        return self._computation(self._f)

    @cached_property
    def _numpy(self) -> Layout[EmittingLoop]:
        return self.plain.layout(self.plain.nodes)

    @cached_property
    def _fused(self) -> Layout[EmittingLoop]:
        # Operands are ordered by the age of their nodes, so the plain form must always be made first.
        computation = self.plain
        if (f := with_slices_inside(self._graph, self._f)) is not self._f:
            computation = self._computation(f)
        steps = planning.fuse(computation.nodes, computation.results)
        return self._numpy if steps is None else computation.layout(steps)

    def layout(self, backend: Backend) -> Layout[EmittingLoop]:
        return self._fused if backend == "fused" else self._numpy

    def builder(self, backend: Backend, shows_poles: bool = False) -> Callable[[bool], Callable[..., Any]]:
        """Builds the quick or the careful program. The two share their constants and buffers."""
        layout = self.layout(backend)
        constants, buffers = cache(lambda: evaluate_constants(layout.constants)), layout.allocate()
        parameters = [self._x, layout.results[1]]
        return lambda careful: Program(layout, constants, buffers, careful, shows_poles).build(parameters)


class Formula:
    """A function of one vector of `size` numbers. `names` are the variables and data that its text uses.

    `rescaled` is the same function in a form that does not overflow, for wherever `f` is not finite.
    """

    def __init__(
        self, graph: Graph, f: Node, x: Node, names: frozenset[str], rescaled: Source | None = None
    ) -> None:
        self.size = x.size
        self.names = names
        self._source = Source(f, x, dict(graph.meanings))
        self._rescaled = rescaled
        # Where a pole may hide a slope, plain products leave a NaN, which calls in the guarded gradient.
        self._may_hide_slopes = Poles(graph, f).may_hide_slopes
        self._layouts = _Layouts(graph, f, x, lambda graph, f, x: Sweep(graph, f).gradient(x))

    @cached_property
    def _under_logdet(self) -> list[Node]:
        return fences.under_logdet(self._source.result)

    @cached_property
    def _curvature(self) -> Curvature:
        return Curvature(self._rescaled or self._source)

    @cached_property
    def work(self) -> float:
        """A rough count of the flops for one value and gradient."""
        return float(sum(map(costs.flops, self._layouts.plain.nodes)))

    @cached_property
    def peak_bytes(self) -> int:
        """An upper estimate of the memory for intermediate arrays."""
        layouts = [self._layouts.layout(self.backend)]
        if self._may_hide_slopes:
            layouts.append(_guarded_layouts(self._source).layout(self.backend))
        if self._rescaled:
            layouts.append(_guarded_layouts(self._rescaled).layout("numpy"))
        return sum(map(memory.peak_bytes, layouts)) + ENTRY_BYTES * sum(a.size for a in self._under_logdet)

    @cached_property
    def backend(self) -> Backend:
        """Chosen from the shapes and operations alone, so that a spec always gives the same iterates."""
        layouts = self._layouts
        if planning.could_repay(layouts.plain.nodes) and planning.repays(
            layouts.layout("fused").steps, self.work
        ):
            return "fused"
        return "numpy"

    def evaluator(self, backend: Backend | None = None) -> Evaluate:
        """A function with buffers of its own, for one thread. The caller silences NumPy's warnings."""
        backend = backend or self.backend
        build = self._layouts.builder(backend, shows_poles=self._may_hide_slopes)
        quick, careful = build(False), cache(lambda: build(True))
        guarded = cache(lambda: _guarded_layouts(self._source).builder(backend)(True))
        may_leave_nan = self._may_hide_slopes or any(map(needs_care, self._layouts.layout(backend).steps))
        settle = guarded if self._may_hide_slopes else careful

        def evaluate(x: Array, g: Array) -> float:
            f = quick(x, g)
            if f is None:
                f = careful()(x, g)
            # Zero times infinity is rare, and leaves a NaN. Only then is it worth looking at each product.
            if may_leave_nan and math.isnan(g.dot(g)) and math.isfinite(f):
                f = settle()(x, g)
            return float(f)

        whole = _with_fallback(evaluate, self._rescaled) if self._rescaled else evaluate
        return _with_checked_arrays(whole, self.size) if backend == "fused" else whole

    def fenced(self, start: Array) -> "Formula":
        """For a run from `start`: NaN where a matrix under slogdet has stopped being positive definite."""
        if not self._under_logdet or not (copy := fences.fenced(self._source, start)):
            return self
        rescaled = self._rescaled
        if rescaled and (other := fences.fenced(rescaled, start)):
            rescaled = Source(*other[1:], other[0].meanings)
        return Formula(*copy, self.names, rescaled)

    def curvature(self) -> Callable[[Array, Array], Array]:
        """A function of x and an n x k basis V that gives V' H V, where H is the Hessian at x."""
        return self._curvature.evaluator()

    def curvature_cost(self, k: int) -> Cost:
        """Upper estimates for one call of `curvature()` with k columns, from shapes alone."""
        return self._curvature.cost(k)


def _guarded_layouts(source: Source) -> _Layouts:
    return _Layouts(*source.copy(), guarded_gradient)


def _with_fallback(evaluate: Evaluate, rescaled: Source) -> Evaluate:
    # On NumPy, since a few wild trial steps would not repay compiling.
    fallback = cache(lambda: _guarded_layouts(rescaled).builder("numpy")(True))

    def either(x: Array, g: Array) -> float:
        f = evaluate(x, g)
        return f if math.isfinite(f) else float(fallback()(x, g))

    return either


def _with_checked_arrays(evaluate: Evaluate, size: int) -> Evaluate:
    """Compiled loops check no index, so they must get just the arrays that they were planned for."""

    def checked(x: Array, g: Array) -> float:
        if not x.shape == g.shape == (size,):
            raise ValueError(f"x and g must have shape ({size},), not {x.shape} and {g.shape}")
        return evaluate(np.ascontiguousarray(x, dtype=np.float64), g)

    return checked


def compile_objective(
    text: str,
    variables: Mapping[str, Shape],
    data: Mapping[str, Array],
    *,
    max_length: int = MAX_LENGTH,
    max_depth: int = MAX_DEPTH,
) -> Formula:
    """Parse and check an objective. The `variables` are packed into one vector, in their order."""
    if data or not isinstance(text, str) or len(text) > SHORT_TEXT:
        return _compile(text, variables, data, max_length, max_depth)
    return _compile_shared(text, tuple(variables.items()), max_length, max_depth)


@lru_cache(maxsize=128)
def _compile_shared(text: str, variables: tuple[tuple[str, Shape], ...], *limits: int) -> Formula:
    """A study runs each formula many times. Without data, a `Formula` holds no large array."""
    formula = _compile(text, dict(variables), {}, *limits)
    _ = formula.backend  # Differentiating and fusing add to the graph, so both end before threads share it.
    return formula


class Reading(NamedTuple):
    """A text as a graph. `offset` is where in the text its result is made."""

    graph: Graph
    result: Node
    x: Node
    names: frozenset[str]
    offset: int
    scaler: Scaler


def read_formula(
    text: str,
    variables: Mapping[str, Shape],
    data: Mapping[str, Array],
    max_length: int,
    max_depth: int,
    left_plain: Container[int] = (),
) -> Reading:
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

    texts = {name: a for name, a in data.items() if isinstance(a, Labelled) and name not in variables}
    reader = Reader(graph, dict.fromkeys([*variables, *data]), look_up, size, left_plain, texts)
    result = reader.read(text, code)
    return Reading(graph, result, x, frozenset(reader.used), code[-1].offset, reader.scaler)


def _compile(
    text: str, variables: Mapping[str, Shape], data: Mapping[str, Array], max_length: int, max_depth: int
) -> Formula:
    graph, f, x, names, offset, scaler = read_formula(text, variables, data, max_length, max_depth)
    if f.size != 1:
        message = f"the objective must be a single number, but it is {describe(f.shape)}: wrap it in sum()"
        if data:
            message += ". To fit a model to data y, write sum((y - model)^2)"
        raise error_at(text, offset, message)
    f = graph.reshape(f, ())
    if not (forms := scaler.rescaled_in(f)):
        return Formula(graph, f, x, names)
    plain = read_formula(text, variables, data, max_length, max_depth, left_plain=forms)
    watched = plain.scaler.watched(plain.graph.reshape(plain.result, ()))
    return Formula(plain.graph, watched, plain.x, names, rescaled=Source(f, x, graph.meanings))
