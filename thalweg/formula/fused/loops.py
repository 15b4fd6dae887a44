"""The source of a fused loop, and the lines that call it.

A loop works on tiles. For each it computes sums, and leaves its outputs in small arrays on the stack; then it
gathers those into their targets. So neither inner loop has a store that the next iteration reads, and both
become vector code. The sums touch no memory that could overlap, so they are added in one fixed order.

Lengths, offsets and numbers are arguments: one compiled loop serves every size and all data.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thalweg.formula.graph import Key, Node
from thalweg.formula.primitives import ELEMENTWISE, VIEWS
from thalweg.formula.program import Program

TILE = 256
# Slices of one array share a pointer if they start within this many steps of each other.
REACH = 16


class Part(NamedTuple):
    """`target[run] += value`."""

    target: Node
    run: range
    value: Node


class _Group(NamedTuple):
    """Parts that are written through one pointer, to `target[origin]`."""

    target: Node
    origin: int
    step: int


def source_of(node: Node) -> tuple[Node, range]:
    """The array in which a loop reads this vector, and its positions there."""
    if (
        node.op == "index"
        and node.varies
        and len(node.shape) == len(node.detail) == len(node.args[0].shape) == 1
    ):
        return node.args[0], node.detail[0]
    return node, range(node.size)


@dataclass(eq=False)
class Completion:
    """The parts of an assembly that no loop has added."""

    target: Node
    parts: list[tuple[Key, Node]]

    @property
    def reads(self) -> Sequence[Node]:
        return [value for _, value in self.parts]

    @property
    def writes(self) -> Sequence[Node]:
        return [self.target]

    def emit(self, program: Program) -> None:
        program.assemble(self.target, self.parts, fresh=False)


@dataclass(eq=False)
class FusedLoop:
    """Reads `inputs`, computes `body` entry by entry, and from those gives `sums` and `parts`."""

    length: int
    inputs: list[Node] = field(default_factory=list)
    body: list[Node] = field(default_factory=list)
    sums: list[Node] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    starts: set[Node] = field(default_factory=set)  # targets that hold nothing yet

    def store(self, node: Node) -> None:
        if node not in self.writes:
            self.parts.append(Part(node, range(self.length), node))
            self.starts.add(node)

    @property
    def operations(self) -> int:
        return len(self.inputs) + len(self.body) + len(self.sums) + 4 * len(self.parts)

    @property
    def reads(self) -> Sequence[Node]:
        return [source_of(node)[0] for node in self.inputs]

    @property
    def writes(self) -> Sequence[Node]:
        return [part.target for part in self.parts]

    def emit(self, program: Program) -> None:
        from thalweg.formula.fused.compiler import compile_loop

        writer = _Writer(self, program)
        source = writer.source()
        exact_angles = program.careful and writer.has_angles
        loop = compile_loop(source, tuple(writer.kinds), exact_angles)
        program.lines.append(f"if {program.bind(loop)}({', '.join(writer.arguments)}): return None")
        program.lines += [f"{program.name(node)} = {writer.totals}[{k}]" for k, node in enumerate(self.sums)]


def _origins(runs: Iterable[tuple[Node, range]]) -> dict[tuple[Node, range], int]:
    """For each slice, the start of the first of its near neighbours with the same step."""
    origins = {}
    latest: dict[tuple[Node, int], int] = {}
    for array, run in sorted(runs, key=lambda pair: pair[1].start):
        origin = latest.get((array, run.step))
        if origin is None or not 0 < run.step <= REACH or run.start - origin >= REACH * run.step:
            origin = latest[array, run.step] = run.start
        origins[array, run] = origin
    return origins


class _Writer:
    """Writes one loop. The lists of lines are named for where they run."""

    def __init__(self, loop: FusedLoop, program: Program) -> None:
        self.loop = loop
        self.program = program
        self.arguments: list[str] = []  # in the calling program
        self.kinds: list[str] = []
        self.names: dict[Node, str] = {}
        self.pointers: dict[object, str] = {}
        self.at_start: list[str] = []
        self.before_tile: list[str] = []
        self.for_entry: list[str] = []
        self.after_tile: list[str] = []
        self.at_end: list[str] = []
        self.totals = program.bind(np.zeros(len(loop.sums)))
        self.has_angles = any(node.op in ("sin", "cos") for node in loop.body)

    def source(self) -> str:
        count = self._parameter("integer", str(self.loop.length))
        self._read_inputs()
        self._compute_body()
        self._add_sums()
        self._write_parts()
        lines = [
            *self.at_start,
            f"for start in range(0, {count}, {TILE}):",
            f"    width = min({TILE}, {count} - start)",
            *_indented(self.before_tile),
            *_indented(_over_tile(self.for_entry)),
            *_indented(self.after_tile),
            *self.at_end,
            "return wide > 0.0" if self.has_angles else "return False",
        ]
        parameters = ", ".join(f"a{k}" for k in range(len(self.kinds)))
        return "\n".join([f"def loop({parameters}):", *_indented(lines)])

    def _parameter(self, kind: str, argument: str) -> str:
        self.kinds.append(kind)
        self.arguments.append(argument)
        return f"a{len(self.kinds) - 1}"

    def _pointer(self, kind: str, array: Node, origin: int, step: int) -> str:
        key = (kind, array, origin, step)
        if key not in self.pointers:
            if not array.varies:
                argument = self.program.bind(
                    np.require(self.program.constants[array], requirements=["C", "A"])
                )
            elif array.op in VIEWS:
                argument = f"{self.program.bind(np.ascontiguousarray)}({self.program.name(array)})"
            else:
                argument = self.program.name(array)
            name = self.pointers[key] = f"p{len(self.pointers)}"
            base, offset = self._parameter(kind, argument), self._parameter("integer", str(origin))
            self.at_start.append(f"{name} = pointer({base}, {offset})")
        return self.pointers[key]

    def _define(self, node: Node, expression: str) -> None:
        self.names[node] = f"v{len(self.names)}"
        self.for_entry.append(f"{self.names[node]} = {expression}")

    def _read_inputs(self) -> None:
        origins = _origins(source_of(node) for node in self.loop.inputs if node.shape)
        for node in self.loop.inputs:
            if node.shape:
                array, run = source_of(node)
                origin = origins[array, run]
                pointer = self._pointer("input", array, origin, run.step)
                self._define(node, f"{pointer}[{run.step} * i + {run.start - origin}]")
            elif node.number in (0, 1):
                self.names[node] = repr(node.number)
            else:
                self.names[node] = self._parameter("number", self.program.name(node))

    def _compute_body(self) -> None:
        for node in self.loop.body:
            template = "{0}" if node.op == "broadcast" else str(ELEMENTWISE[node.op].fused)
            self._define(node, template.format(*(self.names[arg] for arg in node.args)))
        if self.has_angles:
            # The quick sine has a limited range. Past it, the caller starts again with the exact one.
            self.at_start.append("wide = 0.0")
            for angle in dict.fromkeys(node.args[0] for node in self.loop.body if node.op in ("sin", "cos")):
                self.for_entry.append(f"wide = accumulate(wide, too_wide({self.names[angle]}))")

    def _add_sums(self) -> None:
        totals = self._parameter("output", self.totals)
        self.at_start.append(f"totals = pointer({totals}, 0)")
        for k, node in enumerate(self.loop.sums):
            template = {"sum": "{0}", "dot": "{0} * {1}", "chain_dot": "chain({0}, {1})"}[node.op]
            term = template.format(*(self.names[arg] for arg in node.args))
            # Rounding errors of the running total are kept: a line search compares values of f closely.
            self.at_start.append(f"total{k} = lost{k} = 0.0")
            self.before_tile.append(f"sum{k} = 0.0")
            self.for_entry.append(f"sum{k} = accumulate(sum{k}, {term})")
            self.after_tile += [f"lost{k} += rounding(total{k}, sum{k})", f"total{k} += sum{k}"]
            self.at_end.append(f"totals[{k}] = total{k} + lost{k}")

    def _write_parts(self) -> None:
        origins = _origins((part.target, part.run) for part in self.loop.parts)
        groups: dict[_Group, list[Part]] = defaultdict(list)
        for part in self.loop.parts:
            groups[_Group(part.target, origins[part.target, part.run], part.run.step)].append(part)
        assigning = set()
        for target in dict.fromkeys(self.loop.writes):
            if target in self.loop.starts:
                assigning |= self._clear(
                    target, {key: g for key, g in groups.items() if key.target is target}
                )
        for key, parts in groups.items():
            self._write_group(key, parts, key in assigning)

    def _clear(self, target: Node, groups: dict[_Group, list[Part]]) -> set[_Group]:
        """Zero a new target, except where one group is alone and can assign. Return those groups."""
        spans = {}
        for key, parts in groups.items():
            ends = [end for part in parts for end in (part.run[0], part.run[-1])]
            spans[key] = (min(ends), max(*ends, key.origin + key.step * self.loop.length - 1))
        assigning, gaps, end = set(), [], 0
        for key in sorted(groups, key=lambda key: key.origin):
            first, last = spans[key]
            alone = sum(low <= last and first <= high for low, high in spans.values()) == 1
            if alone and 0 < key.step <= REACH and last < target.size:
                assigning.add(key)
                gaps.append(range(end, first))
                end = first + key.step * self.loop.length
        self.program.zero(target, [*gaps, range(end, target.size)])
        return assigning

    def _write_group(self, key: _Group, parts: list[Part], assign: bool) -> None:
        """Parts that are near each other. One that starts `lag` steps later waits that long in its tile."""
        target, origin, step = key
        pointer = self._pointer("output", target, origin, step)
        terms: dict[int, list[str]] = {residue: [] for residue in range(step)} if assign else {}
        carries = []
        for part in parts:
            lag, residue = divmod(part.run.start - origin, step)
            tile = f"t{len(self.at_start)}"
            self.at_start.append(f"{tile} = new_tile()")
            self.for_entry.append(f"{tile}[j + {lag}] = {self.names[part.value]}")
            terms.setdefault(residue, []).append(f"{tile}[j]")
            if lag:
                carries.append(f"carry({tile}, width, {lag})")
                self.at_end.append(f"for j in range({lag}):")
                self.at_end.append(f"    {pointer}[{step} * (a0 + j) + {residue}] += {tile}[j]")
        stores = [
            f"{pointer}[{step} * i + {residue}] {'=' if assign else '+='} {' + '.join(tiles) or '0.0'}"
            for residue, tiles in sorted(terms.items())
        ]
        self.after_tile += _over_tile(stores) + carries


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _over_tile(lines: Iterable[str]) -> list[str]:
    return ["for j in range(width):", "    i = start + j", *_indented(lines)]
