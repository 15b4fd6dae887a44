"""The quick Jacobian of a vector whose entries are one formula of numbers, each on its own row of the data.

Most models are such. One reverse sweep of that formula gives every slope, and NumPy runs it on many rows.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.reverse import Sweep
from thalweg.formula.graph.nodes import Graph, Node, ancestors
from thalweg.formula.graph.operations import evaluate_constants
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, Function

# Groups and repeated fits share one plan, unless it is too large to be worth keeping.
_PLANS_KEPT, _LARGEST_KEPT = 64, 2000


class _Entry(NamedTuple):
    """A node without its data. Its arguments, and those of its meaning, are places in a list of entries."""

    op: str
    detail: Any
    meaning: tuple[str, tuple[int, ...]] | None


class _Step(NamedTuple):
    function: Function
    operands: tuple[int, ...]
    result: int


class _Plan(NamedTuple):
    """The values begin with the entries of x and then what is given, which are filled in for each use."""

    values: tuple[Any, ...]
    of_data: list[_Step]
    quick: list[_Step]
    careful: list[_Step]
    outputs: list[int]


class Entrywise:
    """Gives the slope by each entry of x, and then the value. One that no row changes comes as a number."""

    def __init__(self, plan: _Plan, size: int, given: list[Any]) -> None:
        self._plan, self._size = plan, size
        self._values = [*plan.values[:size], *given, *plan.values[size + len(given) :]]
        self._columns = [(place, array) for place, array in enumerate(given, size) if array.ndim]
        self._loaded: slice | None = None

    @classmethod
    def of(cls, source: Source) -> "Entrywise | None":
        """None if the rows depend on each other, or on whole vectors of x."""
        places = {node: place for place, node in enumerate(_entrywise_nodes(source))}
        entries: list[_Entry] = []
        constants: list[Node] = []
        for node in places:
            detail: Any
            if node.shape and node.shape != source.result.shape:
                return None
            if node.op in ELEMENTWISE:
                op, detail = node.op, tuple([places[arg] for arg in node.args])
            elif node.op == "number":
                op, detail = node.op, node.detail.hex()
            elif not node.varies:
                op, detail = "given", len(constants)
                constants.append(node)
            elif node.op == "index" and node.args[0] is source.x and not node.shape:
                op, detail = node.op, node.detail
            else:
                return None
            meaning = source.meanings.get(node)
            entries.append(
                _Entry(op, detail, meaning and (meaning[0], tuple(map(places.__getitem__, meaning[1]))))
            )
        plan = (_kept_plan if len(entries) <= _LARGEST_KEPT else _plan)(tuple(entries), source.x.size)
        values = evaluate_constants(constants)
        return cls(plan, source.x.size, [values[node] for node in constants])

    def __call__(self, x: Array, rows: slice, careful: bool) -> list[Any]:
        """Unless `careful`, zero times infinity leaves a NaN. The caller silences NumPy's warnings."""
        plan, values = self._plan, self._values
        if rows != self._loaded:
            for place, column in self._columns:
                values[place] = column[rows]
            _run(plan.of_data, values)
            self._loaded = rows
        values[: self._size] = x
        _run(plan.careful if careful else plan.quick, values)
        return [values[place] for place in plan.outputs]


def _run(steps: list[_Step], values: list[Any]) -> None:
    for function, operands, result in steps:
        if len(operands) == 2:
            values[result] = function(values[operands[0]], values[operands[1]])
        else:
            values[result] = function(*map(values.__getitem__, operands))


def _plan(entries: tuple[_Entry, ...], size: int) -> _Plan:
    graph = Graph()
    x = graph.node("input", (), (size,))
    variables = [graph.index(x, (entry,)) for entry in range(size)]
    nodes: list[Node] = []
    for op, detail, meaning in entries:
        if op in ELEMENTWISE:
            nodes.append(graph.node(op, tuple(nodes[place] for place in detail), ()))
        elif op == "number":
            nodes.append(graph.number(float.fromhex(detail)))
        else:
            nodes.append(graph.index(x, detail) if op == "index" else graph.node(op, (), (), detail))
        if meaning is not None:
            graph.define(nodes[-1], meaning[0], *(nodes[place] for place in meaning[1]))
    sweep = Sweep(graph, nodes[-1], plain=False)
    sweep.run_back()
    outputs = [*(sweep.product((), v) if v in sweep.adjoints else graph.zero for v in variables), nodes[-1]]
    leaves = dict.fromkeys([*variables, *(node for node in nodes if node.op == "given")])
    places = {node: place for place, node in enumerate(leaves | dict.fromkeys(ancestors(outputs, leaves)))}

    def steps(varying: bool, careful: bool) -> list[_Step]:
        return [
            _Step(
                ELEMENTWISE[node.op if careful else PLAIN.get(node.op, node.op)].function,
                tuple(places[arg] for arg in node.args),
                place,
            )
            for node, place in places.items()
            if node.op in ELEMENTWISE and node.varies == varying
        ]

    values = tuple(None if node.number is None else np.float64(node.number) for node in places)
    return _Plan(
        values, steps(False, True), steps(True, False), steps(True, True), [places[n] for n in outputs]
    )


_kept_plan = lru_cache(maxsize=_PLANS_KEPT)(_plan)


def _entrywise_nodes(source: Source) -> list[Node]:
    """The result's last operations that go entry by entry, and their operands, arguments first."""
    seen, pending = {source.result}, [source.result]
    while pending:
        node = pending.pop()
        meant = source.meanings[node][1] if node in source.meanings else ()
        for arg in (*(node.args if node.op in ELEMENTWISE else ()), *meant):
            if arg not in seen:
                seen.add(arg)
                pending.append(arg)
    return sorted(seen, key=lambda node: node.order)
