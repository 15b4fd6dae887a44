"""Forward-mode differentiation: the tasks that compute nodes' values and their tangents along a basis."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from thalweg.aliases import Array, Shape
from thalweg.formula.derivatives import tangents
from thalweg.formula.derivatives.blocks import ENTRY_BYTES, Cost, Schedule, Task, needed_for
from thalweg.formula.derivatives.reverse import Sweep, shares_of_extreme
from thalweg.formula.derivatives.tangents import CAREFUL, QUICK, Products, Tangent
from thalweg.formula.graph import costs, matrices
from thalweg.formula.graph.nodes import SLOPELESS, Graph, Key, Node, ancestors
from thalweg.formula.graph.operations import evaluate_constants, numpy_function
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, REDUCTIONS, Function

# Past this much memory, tangents that cannot be divided by rows are carried a few columns at a time ...
MOST_BYTES = 1 << 28
# ... but never fewer than these, as each pass repeats work. Memory is then a multiple of a gradient's.
FEWEST_COLUMNS = 8
# Each block of rows makes a whole set of bins, which repays only if they are few.
_MOST_BINS_FOR_BLOCKS = 1024


def aligned(shape: Shape, *others: Shape) -> tuple[bool, ...]:
    """Which of the arrays that broadcast to `shape` have its rows. Empty if it has none."""
    return tuple(len(other) == len(shape) and other[0] == shape[0] for other in others) if shape else ()


def _keeps_rows(key: Key, shape: Shape) -> bool:
    return bool(shape) and key[0] == range(shape[0])


def division(node: Node) -> tuple[tuple[bool, ...], bool]:
    """How a node divides by rows, as the `split` and `summed` of a task."""
    op, shape, first = node.op, node.shape, node.args[0].shape
    if op in ELEMENTWISE or op == "broadcast":
        return aligned(shape, *(arg.shape for arg in node.args)), False
    if op in ("dot", "chain_dot", "matmul", "chain_matmul"):
        return (True, len(first) == 1), len(first) == 1
    if op == "sum" and not node.detail:
        return (True,), True
    if op == "take":
        return ((True, False) if node.detail else (False, True)), False
    if op == "locate":
        return (True, False), False
    if op == "add_at" and not node.detail and node.size <= _MOST_BINS_FOR_BLOCKS:
        return (True, True), True
    if op == "assemble" and all(_keeps_rows(key, shape) for key in node.detail):
        places = [tuple(len(k) if k else 1 for k in key if not isinstance(k, int)) for key in node.detail]
        return tuple(aligned(p, arg.shape)[0] for p, arg in zip(places, node.args, strict=True)), False
    within_rows = (
        ((op in REDUCTIONS or op == "cumsum") and node.detail)
        or (op == "index" and _keeps_rows(node.detail, first))
        or (op == "reshape" and first[:1] == shape[:1])
    )
    return ((True,) if within_rows else ()), False


def with_products(function: Callable[..., Any]) -> Callable[[Shape, bool], Function]:
    """A task's `make`, for a function whose first argument says how to multiply."""
    return lambda _, careful: partial(function, CAREFUL if careful else QUICK)


def _value_function(node: Node, shape: Shape, careful: bool) -> Function:
    block = node if shape == node.shape else Node(node.op, node.args, shape, node.detail, node.order)
    return numpy_function(block, node.op if careful else PLAIN.get(node.op))


class Forward:
    """Tasks on a private copy of a formula. Once `finish` has been called, threads may share it."""

    def __init__(self, graph: Graph, result: Node, x: Node) -> None:
        self.graph, self.result, self.x = graph, result, x
        self.sweep = Sweep(graph, result, plain=False)
        self._point, self._basis = Task(self.x.shape), Task(self.x.shape, order=1)
        self._values = {self.x: self._point}
        self.tangents = {self.x: self._basis}  # of the nodes that depend smoothly on x
        self._tasks: list[Task] = []
        self._outputs: list[Task] = []
        self._constants: dict[Node, Task] = {}

    def add(self, task: Task) -> Task:
        self._tasks.append(task)
        return task

    def value(self, node: Node) -> Task:
        pending = [node]
        while pending:
            top = pending[-1]
            if top in self._values:
                pending.pop()
            elif not top.varies:
                self._values[top] = self._constants[top] = Task(top.shape)
            elif missing := [arg for arg in top.args if arg not in self._values]:
                pending += missing
            else:
                args = tuple(self._values[arg] for arg in top.args)
                task = Task(top.shape, args, partial(_value_function, top), *division(top))
                task.flops = costs.flops(top)
                self._values[top] = self.add(task)
        return self._values[node]

    def carry(self, node: Node, carried: dict[Node, Task], sweep: Sweep) -> None:
        """Add the node's tangent to those of its arguments, unless it has none. The sweep gives slopes."""
        if node is self.x or node.op in SLOPELESS:
            return
        rule, site = sweep.site(node)
        if rule:
            used = [(slope, site.args[i]) for i, slope in rule.first.items() if site.args[i] in carried]
            if terms := [(sweep.product(slope(site)), carried[arg]) for slope, arg in used]:
                carried[node] = self.weighted_sum(node.shape, terms)
        elif any(arg in carried for arg in node.args):
            if node.op == "matmul":
                carried[node] = self._matmul(node, carried, sweep)
            elif node.op == "solve":
                carried[node] = self._solve(node, carried, sweep)
            elif node.op == "logdet":
                carried[node] = self._logdet(node, carried[node.args[0]])
            elif node.op == "cholesky":
                carried[node] = self._cholesky(node, carried[node.args[0]], sweep)
            elif node.op == "assemble":
                carried[node] = self._assemble(node, carried)
            else:
                carried[node] = self._linear(node, carried[node.args[0]])

    def weighted_sum(self, shape: Shape, terms: Sequence[tuple[Node, Task]]) -> Task:
        args = tuple(task for slope, tangent in terms for task in (self.value(slope), tangent))
        scaled = [slope.number != 1 for slope, _ in terms]

        def make(block: Shape, careful: bool) -> Function:
            return partial(tangents.weighted_sum, block, scaled, CAREFUL if careful else QUICK)

        task = Task(shape, args, make, aligned(shape, *(arg.shape for arg in args)), order=1)
        task.flops = len(args) * task.entries(1)
        return self.add(task)

    def _linear(self, node: Node, tangent: Task) -> Task:
        a, (split, summed) = node.args[0], division(node)
        if node.op in ("max", "min"):
            shares = self.sweep.product(shares_of_extreme(self.graph, node))
            tangent = self.weighted_sum(a.shape, [(shares, tangent)])
            split, summed = (True,), not node.detail
        # A variable often moves along few columns. All blocks must have the same ones, so it is kept whole.
        is_variable = a is self.x and node.op == "index"

        def make(block: Shape, _: bool) -> Function:
            apply = tangents.linear_map(node, block)
            if is_variable:
                return lambda t: tangents.narrowed(Tangent(t.first, apply(t.array)))
            return lambda t, *positions: Tangent(t.first, apply(t.array, *positions))

        args = (tangent, *map(self.value, node.args[1:]))
        flops = max(node.size, costs.flops(node))
        return self.add(Task(node.shape, args, make, () if is_variable else split, summed, 1, flops))

    def _assemble(self, node: Node, carried: Mapping[Node, Task]) -> Task:
        used = [i for i, arg in enumerate(node.args) if arg in carried]
        keys, (split, _) = [node.detail[i] for i in used], division(node)
        task = Task(node.shape, tuple(carried[node.args[i]] for i in used), order=1)
        task.make = lambda block, _: lambda *parts: tangents.assemble(block, keys, parts)
        task.split, task.flops = split and tuple(split[i] for i in used), costs.flops(node)
        return self.add(task)

    def _matmul(self, node: Node, carried: Mapping[Node, Task], sweep: Sweep) -> Task:
        (a, b), (split, summed) = node.args, division(node)
        sides: list[tuple[Callable[[Products, Any, Any], Tangent], tuple[Task, Task]]] = []
        if a in carried:
            sides.append((tangents.times_matrix, (carried[a], self.value(sweep.multiplier(b)))))
        if b in carried:
            sides.append((tangents.matrix_times, (self.value(sweep.multiplier(a)), carried[b])))
        terms = [
            self.add(Task(node.shape, args, with_products(function), split, summed, 1, costs.flops(node)))
            for function, args in sides
        ]
        if len(terms) == 1:
            return terms[0]
        return self.weighted_sum(node.shape, [(self.graph.one, term) for term in terms])

    def solved(self, a: Node, right: Task) -> Task:
        """The inverse of `a`, times a tangent."""
        args = (self.value(matrices.factors(self.graph, a)), right)
        flops = 2 * a.shape[0] * right.entries(1)
        return self.add(Task(right.shape, args, with_products(tangents.solved), order=1, flops=flops))

    def transposed(self, square: Task) -> Task:
        def make(*_: object) -> Function:
            return lambda t: Tangent(t.first, t.array.swapaxes(1, 2))

        return self.add(Task(square.shape, (square,), make, order=1))

    def _solve(self, node: Node, carried: Mapping[Node, Task], sweep: Sweep) -> Task:
        """From A X = B, A dX = dB - dA X."""
        a, b, _ = node.args
        terms = [(self.graph.one, carried[b])] if b in carried else []
        if a in carried:
            args, make = (
                (carried[a], self.value(sweep.multiplier(node))),
                with_products(tangents.times_matrix),
            )
            moved = Task(node.shape, args, make, (True, False), order=1, flops=costs.flops(node))
            terms.append((self.graph.number(-1), self.add(moved)))
        return self.solved(a, self.weighted_sum(node.shape, terms))

    def _logdet(self, node: Node, tangent: Task) -> Task:
        graph, a = self.graph, node.args[0]
        slope = matrices.solve_back(graph, a, matrices.identity(graph, a.shape[0]))
        total = Node("sum", (a,), (), None, node.order)
        return self._linear(total, self.weighted_sum(a.shape, [(slope, tangent)]))

    def _cholesky(self, node: Node, tangent: Task, sweep: Sweep) -> Task:
        """dL is L times the lower half of inv(L) dA inv(L)'."""
        whitened = self.solved(node, self.transposed(self.solved(node, tangent)))
        half = self.weighted_sum(node.shape, [(matrices.lower_half(self.graph, node.shape[0]), whitened)])
        args, make = (self.value(sweep.multiplier(node)), half), with_products(tangents.matrix_times)
        return self.add(Task(node.shape, args, make, order=1, flops=2 * costs.flops(node)))

    def finish(self, outputs: Iterable[Task]) -> None:
        """Drop whatever these tasks do not need."""
        self._outputs = list(outputs)
        self._tasks = needed_for(self._outputs, self._tasks)
        read = {arg for task in self._tasks for arg in task.args}
        self._constants = {node: task for node, task in self._constants.items() if task in read}

    def schedule(self, columns: int) -> tuple[Schedule, int]:
        """A schedule, and how many of the columns it can carry at once."""
        while True:
            schedule = Schedule(self._tasks, self._outputs, columns)
            if columns <= FEWEST_COLUMNS or schedule.cost().bytes <= MOST_BYTES:
                return schedule, columns
            columns = max(FEWEST_COLUMNS, (columns + 1) // 2)

    def constants(self) -> dict[Task, Any]:
        values = evaluate_constants(self._constants)
        return {task: values[node] for node, task in self._constants.items()}

    def constants_cost(self) -> Cost:
        nodes = [node for node in ancestors(self._constants) if node.op != "data"]
        return Cost(float(sum(map(costs.flops, nodes))), ENTRY_BYTES * sum(node.size for node in nodes))

    def inputs(self, x: Array, basis: Array) -> dict[Task, Any]:
        if x.shape != self.x.shape or basis.ndim != 2 or len(basis) != x.size:
            n = self.x.size
            raise ValueError(
                f"x and the basis must have shapes ({n},) and ({n}, k), not {x.shape}, {basis.shape}"
            )
        return {self._point: x, self._basis: Tangent(0, basis.T)}
