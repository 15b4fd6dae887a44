"""The values of a vector formula and their Jacobian, in blocks of rows."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives.blocks import Task
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import Forward
from thalweg.formula.derivatives.poles import Poles, Reach, at_pole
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
        poles = Poles(forward.graph, result)
        reach = Reach(forward.graph, result, poles)
        doubts: dict[Node, Task] = {}  # tangents that are NaN where a pole may hide a slope, and else 0
        for node in forward.sweep.nodes:
            forward.carry(node, forward.tangents, forward.sweep)
            if poles.may_hide_slopes:
                forward.carry(node, doubts, reach)
                if node in poles.steep:
                    self._add_doubt(node, doubts)
        args = (forward.value(result), *(t[result] for t in (forward.tangents, doubts) if result in t))
        output = Task(result.shape, args, lambda *_: lambda *parts: parts, (True,) * len(args), order=1)
        forward.finish([forward.add(output)])

    def _add_doubt(self, node: Node, doubts: dict[Node, Task]) -> None:
        forward = self._forward
        argument, mask = at_pole(forward.sweep, node)
        if argument in forward.tangents:
            earlier = [(forward.graph.one, doubts[node])] if node in doubts else []
            doubts[node] = forward.weighted_sum(node.shape, [(mask, forward.tangents[argument]), *earlier])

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
