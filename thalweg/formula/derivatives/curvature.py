"""The Hessian in a basis V, as V' H V.

Each nonlinear node adds its adjoint, times its second derivative, times the tangents of its arguments. What
cancels along a column of V thus cancels in the tangents, before any product is formed, and a weak direction's
curvature is as accurate as a Jacobian. Forming H, or H V, would square the condition number.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives import tangents
from thalweg.formula.derivatives.blocks import ENTRY_BYTES, Cost, Schedule, Task
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import Forward, aligned, with_products
from thalweg.formula.derivatives.table import RULES, Site
from thalweg.formula.graph import costs
from thalweg.formula.graph.nodes import Node

# The k x k matrices that exist at once: the result, a pass's sum, a patch, and the careful products' masks.
_SQUARES = 5


class Curvature:
    """The plan for one formula. It holds no array of its own, and threads may share it."""

    def __init__(self, source: Source) -> None:
        self._forward = forward = Forward(source)
        forward.sweep.run(forward.x)
        patches: list[Task] = []
        for node in reversed(forward.sweep.adjoints):
            patches += map(forward.add, self._patches(node))
            forward.carry(node)
        forward.finish(patches)

    def _patches(self, node: Node) -> Iterator[Task]:
        forward, sweep, carried = self._forward, self._forward.sweep, self._forward.tangents
        op, args = sweep.meaning(node)
        if op == "matmul" and all(arg in carried for arg in args):
            adjoint = forward.graph.broadcast(sweep.product((), node), node.shape)
            reads = (forward.value(adjoint), carried[args[0]], carried[args[1]])
            split = (True, True, False) if len(args[0].shape) == 2 else ()
            make = with_products(tangents.matmul_patch)
            yield Task(args[0].shape, reads, make, split, order=2, flops=2 * costs.flops(node))
        for (i, j), second in RULES[op].second.items() if op in RULES else ():
            if args[i] in carried and args[j] in carried:
                # A patch is added with its transpose, which counts one on the diagonal twice.
                factors = (0.5 if i == j else 1, *second(Site(forward.graph, node, args)))
                pair = sorted((args[i], args[j]), key=lambda arg: arg.size)
                reads = (forward.value(sweep.product(factors, node)), carried[pair[0]], carried[pair[1]])
                split = aligned(node.shape, *(task.shape for task in reads))
                make = with_products(partial(tangents.elementwise_patch, len(node.shape)))
                yield Task(node.shape, reads, make, split, order=2, flops=3 * node.size)

    def cost(self, k: int) -> Cost:
        schedule, width = self._forward.schedule(k)
        passes = 1 if width == k else math.comb(math.ceil(k / (width // 2)), 2)
        run, fixed = schedule.cost(), self._forward.constants_cost()
        entries = _SQUARES * k * k + self._forward.x.size * width
        return Cost(passes * run.flops + fixed.flops, run.bytes + fixed.bytes + ENTRY_BYTES * entries)

    def evaluator(self) -> Callable[[Array, Array], Array]:
        forward = self._forward
        constants, schedule_for = forward.constants(), cache(forward.schedule)

        def one_pass(schedule: Schedule, x: Array, basis: Array) -> Array:
            given, k = constants | forward.inputs(x, basis), basis.shape[1]
            # Zero times infinity is rare, and leaves a NaN. Only then is it worth looking at each product.
            for careful in (False, True):
                half = np.zeros((k, k))
                for _, patch in schedule.run(given, careful) if k else ():
                    half[patch.rows, patch.columns] += patch.values
                if not np.isnan(half).any():
                    break
            return half + half.T

        def curvature(x: Array, basis: Array) -> Array:
            x, basis = np.asarray(x, dtype=np.float64), np.asarray(basis, dtype=np.float64)
            k = basis.shape[-1]
            schedule, width = schedule_for(k)
            with np.errstate(all="ignore"):
                if width == k:
                    return one_pass(schedule, x, basis)
                result = np.empty((k, k))
                groups = np.array_split(np.arange(k), math.ceil(k / (width // 2)))
                for columns in map(np.concatenate, combinations(groups, 2)):
                    result[np.ix_(columns, columns)] = one_pass(schedule, x, basis[:, columns])
                return result

        return curvature
