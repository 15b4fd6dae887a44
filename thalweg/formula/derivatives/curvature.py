"""The Hessian in a basis V, as V' H V.

Each nonlinear node adds its adjoint, times its second derivative, times the tangents of its arguments. What
cancels along a column of V thus cancels in the tangents, before any product is formed, and a weak direction's
curvature is as accurate as a Jacobian. Forming H, or H V, would square the condition number.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial, reduce
from itertools import combinations

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.derivatives import tangents
from thalweg.formula.derivatives.blocks import ENTRY_BYTES, Cost, Schedule, Task
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.derivatives.forward import Forward, aligned, with_products
from thalweg.formula.derivatives.poles import Doubts, Poles
from thalweg.formula.derivatives.reverse import Sweep
from thalweg.formula.derivatives.table import Factors
from thalweg.formula.graph import costs, matrices
from thalweg.formula.graph.nodes import Node

# The k x k matrices that exist at once: the result, a pass's sum, a patch, and the careful products' masks.
_SQUARES = 5


class _Plan:
    """The tasks that give the patches. Those of a `guarded` plan are NaN where a pole hides an adjoint."""

    def __init__(self, source: Source, *, guarded: bool) -> None:
        graph, f, x = source.copy(simple_products=True, pieces=True)
        self.forward = forward = Forward(graph, f, x)
        poles = Poles(graph, f) if guarded else None
        forward.sweep.run_back()
        self._sweeps: list[Sweep] = [forward.sweep]
        if poles and poles.may_hide_slopes:
            self._sweeps.append(Doubts(forward.sweep, f, poles))
            self._sweeps[-1].run_back()
        patches: list[Task] = []
        for node in reversed(forward.sweep.adjoints):
            patches += map(forward.add, self._patches(node))
            forward.carry(node, forward.tangents, forward.sweep)
            if node.op in ("solve", "logdet", "cholesky") and node.args[0] in forward.tangents:
                patches.append(forward.add(self._matrix_patch(node)))
        forward.finish(patches)

    def _weight(self, node: Node, factors: Factors) -> Node:
        terms = [sweep.product(factors, node) for sweep in self._sweeps if node in sweep.adjoints]
        return reduce(partial(self.forward.graph.apply, "add"), terms)

    def _matrix_patch(self, node: Node) -> Task:
        """These follow from differentiating A X = B, the trace of inv(A) dA, and L L' = A once more."""
        forward, graph, a = self.forward, self.forward.graph, node.args[0]
        carried, make = forward.tangents, with_products(tangents.matmul_patch)
        adjoint = graph.broadcast(self._weight(node, (-1,)), node.shape)
        if node.op == "solve":
            weight, left, right = matrices.solve_back(graph, a, adjoint), carried[a], carried[node]
        elif node.op == "cholesky":
            weight, left = forward.sweep.before_cholesky(node, adjoint), carried[node]
            right = forward.transposed(left)
        else:
            weight, left = graph.apply("multiply", 0.5, adjoint), forward.solved(a, carried[a])
            right, make = forward.transposed(left), with_products(partial(tangents.elementwise_patch, 2))
        flops = 4 * a.shape[0] * max(a.shape[0], node.size)
        return Task(a.shape, (forward.value(weight), left, right), make, order=2, flops=flops)

    def _patches(self, node: Node) -> Iterator[Task]:
        forward, carried = self.forward, self.forward.tangents
        rule, site = forward.sweep.site(node)
        args = site.args
        if node.op == "matmul" and all(arg in carried for arg in args):
            adjoint = forward.graph.broadcast(self._weight(node, ()), node.shape)
            reads = (forward.value(adjoint), carried[args[0]], carried[args[1]])
            split: tuple[bool, ...] = (True, True, False) if len(args[0].shape) == 2 else ()
            make = with_products(tangents.matmul_patch)
            yield Task(args[0].shape, reads, make, split, order=2, flops=2 * costs.flops(node))
        for (i, j), second in rule.second.items() if rule else ():
            if args[i] in carried and args[j] in carried:
                # A patch is added with its transpose, which counts one on the diagonal twice.
                weight = self._weight(node, (0.5 if i == j else 1, *second(site)))
                small, large = sorted((args[i], args[j]), key=lambda arg: arg.size)
                reads = (forward.value(weight), carried[small], carried[large])
                split = aligned(node.shape, *(task.shape for task in reads))
                make = with_products(partial(tangents.elementwise_patch, len(node.shape)))
                yield Task(node.shape, reads, make, split, order=2, flops=3 * node.size)


def _group_count(k: int, width: int) -> int:
    """Into how many groups k columns must be split, if a pass carries two groups and `width` columns."""
    return math.ceil(k / (width // 2))


def _evaluator(forward: Forward, careful: bool) -> Callable[[Array, Array], Array]:
    constants, schedule_for = forward.constants(), cache(forward.schedule)

    def one_pass(schedule: Schedule, x: Array, basis: Array) -> Array:
        given, k = constants | forward.inputs(x, basis), basis.shape[1]
        half = np.zeros((k, k))
        for _, patch in schedule.run(given, careful) if k else ():
            half[patch.rows, patch.columns] += patch.values
        return half + half.T

    def evaluate(x: Array, basis: Array) -> Array:
        k = basis.shape[-1]
        schedule, width = schedule_for(k)
        if width == k:
            return one_pass(schedule, x, basis)
        result = np.empty((k, k))
        groups = np.array_split(np.arange(k), _group_count(k, width))
        for columns in map(np.concatenate, combinations(groups, 2)):
            result[np.ix_(columns, columns)] = one_pass(schedule, x, basis[:, columns])
        return result

    return evaluate


class Curvature:
    """The plans for one formula. They hold no array of their own, and threads may share them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._quick = _Plan(source, guarded=False).forward

    @cached_property
    def _guarded(self) -> Forward:
        return _Plan(self._source, guarded=True).forward

    def cost(self, k: int) -> Cost:
        schedule, width = self._quick.schedule(k)
        passes = 1 if width == k else math.comb(_group_count(k, width), 2)
        run, fixed = schedule.cost(), self._quick.constants_cost()
        entries = _SQUARES * k * k + self._quick.x.size * width
        return Cost(passes * run.flops + fixed.flops, run.bytes + fixed.bytes + ENTRY_BYTES * entries)

    def evaluator(self) -> Callable[[Array, Array], Array]:
        quick = _evaluator(self._quick, careful=False)
        careful = cache(lambda: _evaluator(self._guarded, careful=True))

        def curvature(x: Array, basis: Array) -> Array:
            x, basis = np.asarray(x, dtype=np.float64), np.asarray(basis, dtype=np.float64)
            with np.errstate(all="ignore"):
                result = quick(x, basis)
                # Zero times infinity is rare, and leaves a NaN. Only then is each product worth a look.
                return careful()(x, basis) if np.isnan(result).any() else result

        return curvature
