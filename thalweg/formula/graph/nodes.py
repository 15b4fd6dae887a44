"""A graph of array operations with known shapes. Equal subexpressions are one node."""

import math
from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np

from thalweg.aliases import Shape
from thalweg.errors import Cause
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, VIEWS

# A basic index, one entry for each axis: a position, a run of positions, or None for a new axis.
Key = tuple[int | range | None, ...]
LARGE = 1000
# Operations on whole arrays through which no slope passes.
SLOPELESS = frozenset({"factors", "determinant_sign", "locate"})


class Mistake(Exception):
    """Something wrong in a formula. The reader of the text adds its place."""

    def __init__(self, message: str, cause: Cause | None = None) -> None:
        super().__init__(message)
        self.cause = cause


class Node:
    """One operation. `order` is greater than that of any argument; `varies` is false for data alone."""

    __slots__ = ("args", "detail", "op", "order", "shape", "varies", "viewed")

    def __init__(self, op: str, args: tuple["Node", ...], shape: Shape, detail: Any, order: int) -> None:
        self.op = op
        self.args = args
        self.shape = shape
        self.detail = detail
        self.order = order
        self.varies: bool = op == "input" or any(arg.varies for arg in args)
        self.viewed: Node | None = args[0].owner if op in VIEWS and shape else None

    @property
    def owner(self) -> "Node":
        """The node whose memory this one shares."""
        return self.viewed or self

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def number(self) -> float | None:
        """Its value, if it is a known number."""
        return self.detail if self.op == "number" else None


def ancestors(roots: Iterable[Node], stop_at: Container[Node] = ()) -> list[Node]:
    """The roots and all that they need, arguments first. The nodes in `stop_at` need nothing."""
    seen = set(roots)
    pending = list(seen)
    while pending:
        node = pending.pop()
        for arg in () if node in stop_at else node.args:
            if arg not in seen:
                seen.add(arg)
                pending.append(arg)
    return sorted(seen, key=lambda node: node.order)


def describe(shape: Shape) -> str:
    if not shape:
        return "a number"
    if len(shape) == 1:
        return f"a vector of length {shape[0]}"
    return f"a {' x '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"


def common_shape(shapes: Iterable[Shape]) -> Shape:
    """NumPy's rule of broadcasting."""
    result: Shape = ()
    for shape in shapes:
        if not result:
            result = shape
        elif shape and shape != result:
            rank = max(len(shape), len(result))
            pairs = list(zip(*((1,) * (rank - len(s)) + s for s in (result, shape)), strict=True))
            if any(a != b and 1 not in (a, b) for a, b in pairs):
                remedy = (
                    "slice them to one length" if rank == 1 else "use @ for a matrix product, or [:, None]"
                )
                raise Mistake(f"shapes differ: {describe(result)} and {describe(shape)}; {remedy}")
            result = tuple(b if a == 1 else a for a, b in pairs)
    return result


def as_slice(run: range) -> slice:
    if not run:
        return slice(0, 0)
    return slice(run.start, run.stop if run.stop >= 0 else None, run.step)


class Graph:
    """Makes nodes, folding numbers and dropping operations that do nothing."""

    def __init__(self) -> None:
        self._nodes: dict[object, Node] = {}
        # Functions built from several nodes, to be differentiated as a whole: (name, arguments).
        self.meanings: dict[Node, tuple[str, tuple[Node, ...]]] = {}
        self.conditions: set[Node] = set()  # data that were given as true and false
        self.ops: set[str] = set()  # of all its nodes
        self.large_count = 0  # of the nodes with LARGE entries or more
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    @property
    def count(self) -> int:
        return len(self._nodes)

    def node(self, op: str, args: tuple[Node, ...], shape: Shape, detail: Any = None) -> Node:
        key = (op, args, shape, detail.hex() if op == "number" else detail)
        found = self._nodes.get(key)
        if found is None:
            found = self._nodes[key] = Node(op, args, shape, detail, len(self._nodes))
            self.ops.add(op)
            self.large_count += math.prod(shape) >= LARGE
        return found

    def define(self, node: Node, name: str, *args: Node) -> Node:
        """Have `node` differentiated as the function `name` of `args`."""
        if all(node.order > arg.order for arg in args):
            self.meanings.setdefault(node, (name, args))
        return node

    def meant_arguments(self) -> list[Node]:
        """Simplifying may have bypassed these: sigmoid(-x) computes exp(x), and never -x."""
        return [arg for _, args in self.meanings.values() for arg in args]

    def number(self, value: float) -> Node:
        return self.node("number", (), (), float(value))

    def data(self, values: Any) -> Node:
        array = np.asarray(values, dtype=np.float64)
        if not array.ndim:
            return self.number(float(array))
        node = self.node("data", (), array.shape, len(self._nodes))
        node.detail = array
        if np.asarray(values).dtype == bool:
            self.conditions.add(node)
        return node

    def arange(self, run: range) -> Node:
        return self.node("arange", (), (len(run),), run)

    def apply(self, op: str, *operands: Node | float) -> Node:
        """An element-wise operation."""
        args = tuple(a if isinstance(a, Node) else self.number(a) for a in operands)
        if op in ("chain", "chain_divide") and any(a.number and math.isfinite(a.number) for a in args):
            op = PLAIN[op]
        if all(a.op == "number" for a in args):
            with np.errstate(all="ignore"):
                return self.number(ELEMENTWISE[op].function(*(a.detail for a in args)))
        shape = common_shape(a.shape for a in args)
        if op in ("add", "multiply", "chain") and _rank(args[1]) < _rank(args[0]):
            args = args[::-1]
        return self._simplified(op, args, shape) or self.node(op, args, shape)

    def _simplified(self, op: str, args: tuple[Node, ...], shape: Shape) -> Node | None:
        """A cheaper node that has exactly the same value."""
        a, b = args[0], args[-1]
        if op == "negative":
            if a.op == "multiply" and a.args[0].number is not None:
                return self.apply("multiply", -a.args[0].detail, a.args[1])
            return a.args[0] if a.op == "negative" else None
        if op == "multiply" and a is b:
            return self.apply("square", a)
        if op == "multiply" and a.number in (1, -1):
            return b if a.number == 1 else self.apply("negative", b)
        if (op == "divide" and b.number == 1) or (op == "subtract" and b.number == 0):
            return a
        if op == "add" and a.number == 0:
            return b
        if op == "add" and "negative" in (a.op, b.op):
            plus, minus = (a, b) if b.op == "negative" else (b, a)
            return self.apply("subtract", plus, minus.args[0])
        if op in ("square", "abs") and a.op in ("abs", "negative"):
            return self.apply(op, a.args[0])
        if op == "where" and a.number is not None:
            return self.broadcast(args[1] if a.number else b, shape)
        return None

    def reduce(self, op: str, a: Node, axis: int | None = None) -> Node:
        """sum, prod, max or min, over one axis or all."""
        if not a.shape:
            return a
        if axis is not None and len(a.shape) > 1:
            return self.node(op, (a,), a.shape[:axis] + a.shape[axis + 1 :], axis)
        # As a dot product, sqrt(x)**2 would lose the meaning that makes it smooth at 0.
        is_power_of_root = a in self.meanings and self.meanings[a][0] == "power_of_root"
        if op == "sum" and len(a.shape) == 1 and a.varies and not is_power_of_root:
            if a.op == "square":
                return self.node("dot", a.args * 2, ())
            if a.op in ("multiply", "chain") and a.args[0].shape == a.args[1].shape:
                return self.node("dot" if a.op == "multiply" else "chain_dot", a.args, ())
        return self.node(op, (a,), ())

    def broadcast(self, a: Node, shape: Shape) -> Node:
        return a if a.shape == shape else self.node("broadcast", (a,), shape)

    def reshape(self, a: Node, shape: Shape) -> Node:
        a = a.args[0] if a.op == "reshape" else a
        if a.shape == shape:
            return a
        if not shape:
            return self.index(a, (0,) * len(a.shape))
        return self.node("reshape", (a,), shape)

    def transpose(self, a: Node) -> Node:
        if a.op == "transpose":
            return a.args[0]
        return a if len(a.shape) < 2 else self.node("transpose", (a,), a.shape[::-1])

    def index(self, a: Node, key: Key) -> Node:
        """Basic indexing. A slice of a slice refers to the original, where fused loops can read it."""
        if key == tuple(map(range, a.shape)):
            return a
        is_slice = a.op == "index" and len(a.detail) == 1 == len(a.args[0].shape)
        if (is_slice or a.op == "arange") and len(key) == 1 and (pick := key[0]) is not None:
            run = a.detail[0] if is_slice else a.detail
            picked = run[pick] if isinstance(pick, int) else run[as_slice(pick)]
            if is_slice:
                return self.index(a.args[0], (picked,))
            return self.number(picked) if isinstance(picked, int) else self.arange(picked)
        if a.op == "reshape" and len(a.args[0].shape) == 1 and (flat := _flat_key(a.shape, key)):
            return self.index(a.args[0], flat)
        shape = tuple(1 if k is None else len(k) for k in key if not isinstance(k, int))
        if a.op == "data" and not shape:
            return self.number(a.detail[key])
        return self.node("index", (a,), shape, key)

    def along(self, a: Node, axis: int, run: range) -> Node:
        """A slice of one axis."""
        return self.index(a, tuple(run if i == axis else range(m) for i, m in enumerate(a.shape)))

    def assemble(self, shape: Shape, parts: Sequence[tuple[Key, Node]]) -> Node:
        """Zeros, with each part added at its key."""
        if len(parts) == 1 and parts[0][0] == tuple(map(range, shape)) and parts[0][1].shape == shape:
            return parts[0][1]
        return self.node("assemble", tuple(part for _, part in parts), shape, tuple(key for key, _ in parts))


def _rank(node: Node) -> tuple[bool, int]:
    """The order of the operands of a sum or product: numbers first."""
    return node.op != "number", node.order


def _flat_key(shape: Shape, key: Key) -> Key | None:
    """The key that picks the same entry, row or column from the flattened array, if there is one."""
    runs = [axis for axis, k in enumerate(key) if not isinstance(k, int)]
    if None in key or len(runs) > 1:
        return None
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    start = sum(k * stride for k, stride in zip(key, strides, strict=True) if isinstance(k, int))
    if not runs:
        return (start,)
    run, stride = key[runs[0]], strides[runs[0]]
    if not isinstance(run, range) or not run:
        return None
    return (range(start + run.start * stride, start + run.stop * stride, run.step * stride),)
