"""The quick Jacobian of a vector whose entries are one formula of numbers, each on its own row of the data.

Most models are such. One reverse sweep of that formula gives every slope, and NumPy runs it on many rows.
"""

from collections.abc import Iterator
from typing import Any

from thalweg.aliases import Array
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.reverse import Sweep
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import evaluate_constants
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, Function

# A function, the places of its operands, and the place of its result.
_Step = tuple[Function, int, int | None, tuple[int, ...] | None, int]


class Entrywise:
    """Gives the value and then the slope by each entry of x. One that no row changes comes as a number."""

    def __init__(self, graph: Graph, result: Node, x: Node, given: dict[Node, Any]) -> None:
        sweep = Sweep(graph, result, plain=False)
        sweep.run_back()
        entries = [graph.index(x, (entry,)) for entry in range(x.size)]
        slopes = [sweep.product((), entry) if entry in sweep.adjoints else graph.zero for entry in entries]
        leaves = dict.fromkeys([*entries, *given])
        nodes = [*leaves, *(node for node in ancestors([result, *slopes], leaves) if node not in leaves)]
        self._places = places = {node: place for place, node in enumerate(nodes)}
        self._size = x.size
        self._outputs = [places[node] for node in (result, *slopes)]
        self._values: list[Any] = [given.get(node, node.number) for node in nodes]
        self._columns = [(places[node], array) for node, array in given.items() if array.ndim]
        self._computed = [node for node in nodes if node.op in ELEMENTWISE]
        self._steps: dict[tuple[bool, bool], list[_Step]] = {}
        self._loaded: slice | None = None

    @classmethod
    def of(cls, source: Source) -> "Entrywise | None":
        """None if the rows depend on each other, or on whole vectors of x."""
        graph = Graph()
        x = graph.node("input", (), source.x.shape)
        nodes = list(_entrywise_nodes(source))
        new: dict[Node, Node] = {}
        constants = []
        for node in nodes:
            if node.shape not in ((), source.result.shape):
                return None
            if node.op in ELEMENTWISE:
                new[node] = graph.node(node.op, tuple(new[arg] for arg in node.args), ())
            elif node.number is not None:
                new[node] = graph.number(node.number)
            elif not node.varies:
                constants.append(node)
                new[node] = graph.node("given", (), (), node.order)
            elif node.op == "index" and node.args[0] is source.x and not node.shape:
                new[node] = graph.index(x, node.detail)
            else:
                return None
            if node in source.meanings:
                name, arguments = source.meanings[node]
                graph.define(new[node], name, *(new[arg] for arg in arguments))
        given = {new[node]: value for node, value in evaluate_constants(constants).items()}
        return cls(graph, new[source.result], x, given)

    def __call__(self, x: Array, rows: slice, careful: bool) -> list[Any]:
        """Unless `careful`, zero times infinity leaves a NaN. The caller silences NumPy's warnings."""
        values = self._values
        if rows != self._loaded:
            for place, column in self._columns:
                values[place] = column[rows]
            _run(self._steps_for(varying=False, careful=True), values)
            self._loaded = rows
        values[: self._size] = x
        _run(self._steps_for(varying=True, careful=careful), values)
        return [values[place] for place in self._outputs]

    def _steps_for(self, varying: bool, careful: bool) -> list[_Step]:
        if (steps := self._steps.get((varying, careful))) is None:
            nodes = [node for node in self._computed if node.varies == varying]
            steps = self._steps[varying, careful] = [self._step(node, careful) for node in nodes]
        return steps

    def _step(self, node: Node, careful: bool) -> _Step:
        function = ELEMENTWISE[node.op if careful else PLAIN.get(node.op, node.op)].function
        first, *others = (self._places[arg] for arg in node.args)
        second = others[0] if others else None
        return function, first, second, tuple(others[1:]) or None, self._places[node]


def _run(steps: list[_Step], values: list[Any]) -> None:
    for function, first, second, more, place in steps:
        if second is None:
            values[place] = function(values[first])
        elif more is None:
            values[place] = function(values[first], values[second])
        else:
            values[place] = function(values[first], values[second], *[values[other] for other in more])


def _entrywise_nodes(source: Source) -> Iterator[Node]:
    """The result's last operations that go entry by entry, and their operands, arguments first."""
    seen, pending = {source.result}, [source.result]
    while pending:
        node = pending.pop()
        meant = source.meanings[node][1] if node in source.meanings else ()
        for arg in (*(node.args if node.op in ELEMENTWISE else ()), *meant):
            if arg not in seen:
                seen.add(arg)
                pending.append(arg)
    yield from sorted(seen, key=lambda node: node.order)
