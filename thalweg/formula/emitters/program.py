"""The NumPy emitter: a list of steps becomes one Python function that works in buffers of its own.

The source holds only names made here. Numbers, data, slices and functions reach it through its namespace,
so formulas of one structure share their compiled code.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from types import CodeType
from typing import Any, Protocol

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.emitters.buffers import Layout, Loop, first_writes
from thalweg.formula.graph import scaling
from thalweg.formula.graph.nodes import Key, Node
from thalweg.formula.graph.operations import evaluate, numpy_function, numpy_key
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, VIEWS

_LONGEST_CACHED_SOURCE = 50_000
_GLOBALS = {
    "ZERO": np.float64(0),
    "ONE": np.float64(1),
    "INF": math.inf,
    "SHORT": scaling.SHORTEST_PLAIN_LENGTH,
}

Constants = Mapping[Node, Any]
# Under this name the namespace holds this constant, converted by this function.
_Binding = tuple[str, Node, Callable[[Any], Any] | None]


class EmittingLoop(Loop, Protocol):
    def emit(self, program: "Program") -> None: ...


Step = Node | EmittingLoop


def needs_care(step: Step) -> bool:
    """Whether it is a product of the chain rule on arrays, which only a careful program takes as such."""
    return isinstance(step, Node) and step.op in PLAIN and any(arg.shape for arg in step.args)


class Program:
    """The source and namespace of one function. Without `buffers`, each call makes its own arrays.

    Unless it is `careful`, zero times infinity leaves a NaN, and it returns None if a loop cannot be exact.
    One that `shows_poles` leaves that NaN in every product, careful or not, and otherwise rounds alike.
    If `constants` is a function, the first call asks it for them, so that a run's clock counts their time.
    """

    def __init__(
        self,
        layout: Layout[EmittingLoop],
        constants: Constants | Callable[[], Constants],
        buffers: Sequence[Array] | None,
        careful: bool,
        shows_poles: bool = False,
    ) -> None:
        self.layout = layout
        self._constants = constants
        self._bindings: list[_Binding] = []
        self._parameters: Sequence[Node] = ()
        self.lines: list[str] = []
        self.namespace: dict[str, Any] = dict(_GLOBALS)
        self._buffers = buffers
        self.careful = careful
        self.shows_poles = shows_poles
        self._names: dict[Node, str] = {}
        self._bound: dict[object, str] = {}

    def bind(self, value: object, key: object = None) -> str:
        """A name for `value` in the function's namespace; one name for all with the same `key`."""
        if key in self._bound:
            return self._bound[key]
        name = f"c{len(self.namespace)}"
        self.namespace[name] = value
        if key is not None:
            self._bound[key] = name
        return name

    def constant(self, node: Node, convert: Callable[[Any], Any] | None = None) -> str:
        """A name for the value of a node that does not vary."""
        key = (node, convert)
        if key not in self._bound:
            self._bindings.append((self.bind(None, key), node, convert))
        return self._bound[key]

    def name(self, node: Node) -> str:
        if node not in self._names:
            if not node.varies:
                self._names[node] = self.constant(node)
            elif (key := self.layout.in_external.get(node)) and self.layout.external:
                self._names[node] = f"{self.name(self.layout.external)}[{self.bind(numpy_key(key))}]"
            elif self._buffers is not None and node in self.layout.buffer_of:
                buffer = self._buffers[self.layout.buffer_of[node]]
                self._names[node] = self.bind(buffer[: node.size].reshape(node.shape))
            else:
                self._names[node] = f"v{len(self._names)}"
        return self._names[node]

    def build(self, parameters: Sequence[Node]) -> Callable[..., Any]:
        """The function, which returns the first of the layout's results."""
        header = f"def run({', '.join(self.name(node) for node in parameters)}):"
        self._parameters = parameters
        if callable(self._constants):
            self.namespace["fill"] = partial(_fill, self._bindings, self._constants)
            self.lines.append("if fill: fill(globals())")
        for step in self.layout.steps:
            if isinstance(step, Node):
                self._emit(step)
                self._repair_length(step)
            else:
                step.emit(self)
        source = "\n    ".join([header, *self.lines, f"return {self.name(self.layout.results[0])}"])
        if not callable(constants := self._constants):
            _fill(self._bindings, lambda: constants, self.namespace)
        code = _compiled(source) if len(source) <= _LONGEST_CACHED_SOURCE else _compiled.__wrapped__(source)
        exec(code, self.namespace)
        function: Callable[..., Any] = self.namespace.pop("run")  # no cycle, so buffers are freed at once
        return function

    def _emit(self, node: Node) -> None:
        is_plain = self.shows_poles or (needs_care(node) and not self.careful)
        op = PLAIN.get(node.op, node.op) if is_plain else node.op
        args = [self._operand(node, arg) for arg in node.args]
        target = self.name(node)
        in_place = self._buffers is not None and bool(node.shape) and op not in VIEWS
        if op == "assemble" and in_place:
            self.assemble(node, list(zip(node.detail, node.args, strict=True)), fresh=True)
        elif op == "index":
            self.lines.append(f"{target} = {args[0]}[{self.bind(numpy_key(node.detail))}]")
        elif op == "dot":
            self.lines.append(f"{target} = {args[0]}.dot({args[1]})")
        elif not node.shape and op in ELEMENTWISE and (template := ELEMENTWISE[op].scalar):
            self.lines.append(f"{target} = {template.format(*args)}")
        else:
            function = numpy_function(node, op)
            call = f"{self.bind(function, function)}({', '.join(args + [target] * in_place)})"
            self.lines.append(call if in_place else f"{target} = {call}")

    def _repair_length(self, node: Node) -> None:
        """Measure a Euclidean length again if its squares left float64's range. Its array may be gone."""
        if array := scaling.measured_array(node):
            target, inputs = self.name(node), ", ".join(map(self.name, self._parameters))
            measure = self.bind(partial(_measure, array, self._constants, self._parameters))
            self.lines.append(f"if {target} < SHORT or {target} == INF: {target} = {measure}({inputs})")

    def _operand(self, node: Node, arg: Node) -> str:
        if node.shape and node.op in ELEMENTWISE and not arg.shape and not arg.varies:
            return self.constant(arg, np.asarray)  # spares the ufunc a conversion
        return self.name(arg)

    def assemble(self, node: Node, parts: Sequence[tuple[Key, Node]], fresh: bool) -> None:
        """Add the parts to the node's array, which if `fresh` holds nothing yet."""
        target = self.name(node)
        assigned, gaps = first_writes(node, [key for key, _ in parts]) if fresh else (set(), [])
        self.zero(node, gaps)
        for i in sorted(range(len(parts)), key=lambda i: i not in assigned):
            key, part = parts[i]
            if part in self.layout.in_external:
                continue
            place = f"{target}[{self.bind(numpy_key(key))}]"
            if i in assigned:
                self.lines.append(f"{place} = {self.name(part)}")
            elif all(isinstance(k, int) for k in key):
                self.lines.append(f"{place} += {self.name(part)}")
            else:
                self.lines.append(f"view = {place}; view += {self.name(part)}")

    def zero(self, node: Node, runs: Sequence[range]) -> None:
        for run in filter(None, runs):
            key = run[0] if len(run) == 1 else numpy_key((run,))
            self.lines.append(f"{self.name(node)}[{self.bind(key)}] = 0.0")


def _fill(
    bindings: Sequence[_Binding], constants: Callable[[], Constants], namespace: dict[str, Any]
) -> None:
    values = constants()
    namespace.update(
        {name: convert(values[node]) if convert else values[node] for name, node, convert in bindings}
    )
    namespace["fill"] = None


def _measure(
    array: Node, constants: Constants | Callable[[], Constants], parameters: Sequence[Node], *values: Any
) -> Any:
    inputs = {node: value for node, value in zip(parameters, values, strict=True) if node.op == "input"}
    known = constants() if callable(constants) else constants
    return scaling.euclidean_length(evaluate(array, {**known, **inputs}))


@lru_cache(maxsize=256)
def _compiled(source: str) -> CodeType:
    return compile(source, "<formula>", "exec")
