"""The values of a vector formula and their Jacobian, in blocks of rows."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives.blocks import Task
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import Forward
from thalweg.formula.derivatives.poles import Poles, Reach, at_pole, flat_point
from thalweg.formula.derivatives.tangents import Tangent
from thalweg.formula.graph.nodes import Node


class Block(NamedTuple):
    """Some rows of a vector and of its Jacobian. The arrays are the caller's own."""

    rows: slice
    values: Array
    jacobian: Array  # in Fortran's order, as LAPACK wants it


class Jacobian:
    """The plan for one formula. It holds no array of its own, and threads may share it."""

    def __init__(self, source: Source) -> None:
        self._forward = forward = Forward(*source.copy(simple_products=True))
        result = forward.result
        for node in forward.sweep.nodes:
            forward.carry(node, forward.tangents, forward.sweep)
        poles = Poles(forward.graph, result)
        doubts = _doubts(forward, poles) if poles.may_hide_slopes else {}
        args = (forward.value(result), *(t[result] for t in (forward.tangents, doubts) if result in t))
        output = Task(result.shape, args, lambda *_: lambda *parts: parts, (True,) * len(args), order=1)
        forward.finish([forward.add(output)])

    def evaluator(self) -> Callable[[Array, Array], Iterator[Block]]:
        forward = self._forward
        constants, schedule_for = forward.constants(), cache(forward.schedule)
        length = forward.result.size

        def one_pass(x: Array, basis: Array) -> Iterator[Block]:
            k = basis.shape[1]
            outputs = schedule_for(k)[0].run(constants | forward.inputs(x, basis), careful=True)
            while True:
                with np.errstate(all="ignore"):  # not across a yield, where it would silence the caller
                    output = next(outputs, None)
                if output is None:
                    return
                yield _block(slice(*output[0].indices(length)[:2]), k, *output[1])

        def blocks(x: Array, basis: Array) -> Iterator[Block]:
            k = basis.shape[1]
            if (width := schedule_for(k)[1]) == k:
                yield from one_pass(x, basis)
                return
            whole = Block(slice(0, length), np.empty(length), np.empty((length, k), order="F"))
            for columns in (slice(first, first + width) for first in range(0, k, width)):
                for rows, values, jacobian in one_pass(x, basis[:, columns]):
                    whole.values[rows], whole.jacobian[rows, columns] = values, jacobian
            yield whole

        return blocks


def _doubts(forward: Forward, poles: Poles) -> dict[Node, Task]:
    """Tangents that are NaN where a pole may hide a slope, and else 0."""
    graph, sweep, tangents = forward.graph, forward.sweep, forward.tangents
    reach = Reach(graph, forward.result, poles)
    doubts: dict[Node, Task] = {}
    faint: dict[Node, Task] = {}  # NaN where a node moves, although an odd power has made its tangent 0

    def add(carried: dict[Node, Task], node: Node, mask: Node, arguments: tuple[Node, ...]) -> None:
        terms = [(mask, source[arg]) for arg in arguments for source in (tangents, faint) if arg in source]
        if terms:
            earlier = [(graph.one, carried[node])] if node in carried else []
            carried[node] = forward.weighted_sum(node.shape, terms + earlier)

    for node in sweep.nodes:
        forward.carry(node, doubts, reach)
        forward.carry(node, faint, sweep)
        if node in poles.steep:
            argument, mask = at_pole(sweep, node)
            add(doubts, node, mask, (argument,))
        if node in poles.odd_powers:
            bases, condition = flat_point(sweep, node)
            add(faint, node, graph.apply("where", condition, math.nan, 0), bases)
    return doubts


def _block(
    rows: slice, k: int, values: Array, tangent: Tangent | None = None, doubt: Tangent | None = None
) -> Block:
    transposed = np.zeros((k, len(values)))
    if tangent:
        transposed[tangent.columns] = tangent.array
    if doubt:
        part = transposed[doubt.columns]
        part[np.isnan(doubt.array) & np.isfinite(part)] = np.nan
    return Block(rows, values.copy(), transposed.T)
