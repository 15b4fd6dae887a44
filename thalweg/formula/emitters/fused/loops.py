"""The source of a fused loop, and the lines that call it.

The gradient of a chained function adds to g[i] and g[i + 1], which as it stands cannot become vector code. So
the second term is held back for a step, and each entry of g is stored once, complete. Stores that would still
hinder the arithmetic wait in an array on the stack until a tile of it is done.

Lengths, offsets and numbers are arguments: one compiled loop serves every size and all data.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.emitters.fused.slices import TILE, Group, Part, find_origins, group_parts, let_assign
from thalweg.formula.emitters.program import Program
from thalweg.formula.graph.nodes import Key, Node
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, VIEWS

_ANGULAR = ("sin", "cos", "tan")
_SUM_TEMPLATES = {
    "sum": "accumulate({0}, {1})",
    "dot": "accumulate_product({0}, {1}, {2})",
    "chain_dot": "accumulate({0}, chain({1}, {2}))",
}
# A bare product would be fused with the addition, and round differently. The second term is 0 or NaN.
_SUMS_SHOWING_POLES = _SUM_TEMPLATES | {"chain_dot": "accumulate({0}, chain({1}, {2}) + 0.0 * ({1} * {2}))"}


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

    def _check_reach(self) -> None:
        """Compiled code checks no index, so no loop is written that would leave one of its arrays."""
        read = [source_of(node) for node in self.inputs if node.shape]
        for array, run in [*read, *((part.target, part.run) for part in self.parts)]:
            if len(run) != self.length or not all(0 <= end < array.size for end in (run[0], run[-1])):
                raise AssertionError(
                    f"a loop of {self.length} steps cannot cover {run} of {array.size} entries"
                )

    def emit(self, program: Program) -> None:
        from thalweg.formula.emitters.fused.compiler import compile_loop

        self._check_reach()
        writer = _Writer(self, program)
        source = writer.source()
        exact_angles = program.careful and writer.has_angles
        loop = compile_loop(source, tuple(writer.kinds), exact_angles)
        program.lines.append(f"if {program.bind(loop)}({', '.join(writer.arguments)}): return None")
        program.lines += [f"{program.name(node)} = {writer.totals}[{k}]" for k, node in enumerate(self.sums)]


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
        self.has_angles = any(node.op in _ANGULAR for node in loop.body)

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
                argument = self.program.constant(array, _in_one_piece)
            elif array.op in VIEWS:
                # NumPy would cut a slice short in silence, and reshape then refuses it.
                in_one_piece = f"{self.program.bind(np.ascontiguousarray)}({self.program.name(array)})"
                argument = f"{in_one_piece}.reshape({self.program.bind(array.size)})"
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
        origins = find_origins(source_of(node) for node in self.loop.inputs if node.shape)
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
            op = PLAIN.get(node.op, node.op) if self.program.shows_poles else node.op
            template = "{0}" if op == "broadcast" else str(ELEMENTWISE[op].fused)
            self._define(node, template.format(*(self.names[arg] for arg in node.args)))
        if self.has_angles:
            # The quick sine has a limited range. Past it, the caller starts again with the exact one.
            self.at_start.append("wide = 0.0")
            for angle in dict.fromkeys(node.args[0] for node in self.loop.body if node.op in _ANGULAR):
                self.for_entry.append(f"wide = accumulate(wide, too_wide({self.names[angle]}))")

    def _add_sums(self) -> None:
        totals = self._parameter("output", self.totals)
        self.at_start.append(f"totals = pointer({totals}, 0)")
        templates = _SUMS_SHOWING_POLES if self.program.shows_poles else _SUM_TEMPLATES
        for k, node in enumerate(self.loop.sums):
            updated = templates[node.op].format(f"sum{k}", *(self.names[arg] for arg in node.args))
            # Rounding errors of the running total are kept: a line search compares values of f closely.
            self.at_start.append(f"total{k} = lost{k} = 0.0")
            self.before_tile.append(f"sum{k} = 0.0")
            self.for_entry.append(f"sum{k} = {updated}")
            self.after_tile += [f"lost{k} += rounding(total{k}, sum{k})", f"total{k} += sum{k}"]
            self.at_end.append(f"totals[{k}] = total{k} + lost{k}")

    def _write_parts(self) -> None:
        groups = group_parts(self.loop.parts)
        for target in dict.fromkeys(self.loop.writes):
            if target in self.loop.starts:
                self.program.zero(target, let_assign([g for g in groups if g.target is target], target))
        for group in groups:
            self._write_group(group)

    def _write_group(self, group: Group) -> None:
        pointer, step = self._pointer("output", group.target, group.origin, group.step), group.step
        delay = self._delay_in_registers if group.is_direct else self._delay_in_tile
        terms: dict[int, list[str]] = {residue: [] for residue in range(step)} if group.assigns else {}
        carries: list[str] = []
        for part in group.parts:
            lag, residue = divmod(part.run.start - group.origin, step)
            due, *left_over = delay(self.names[part.value], lag, carries)
            terms.setdefault(residue, []).append(due)
            self.at_end += [
                f"{pointer}[{step} * (a0 + {k}) + {residue}] += {v}" for k, v in enumerate(left_over)
            ]
        operator = "=" if group.assigns else "+="
        stores = [
            f"{pointer}[{step} * i + {residue}] {operator} {' + '.join(values) or '0.0'}"
            for residue, values in sorted(terms.items())
        ]
        if group.is_direct:
            self.for_entry += stores + carries
        else:
            self.after_tile += _over_tile(stores) + carries

    def _delay_in_registers(self, value: str, lag: int, carries: list[str]) -> list[str]:
        """Hold a value back for `lag` steps. Gives the value now due, then those left when the loop ends."""
        queue = [f"q{len(self.at_start)}_{k}" for k in range(lag)]
        self.at_start += [f"{name} = 0.0" for name in queue]
        carries += [f"{name} = {newer}" for name, newer in pairwise([*queue, value])]
        return [queue[0] if lag else value, *queue]

    def _delay_in_tile(self, value: str, lag: int, carries: list[str]) -> list[str]:
        """The same, for a value that is stored only after the whole tile is computed."""
        tile = f"t{len(self.at_start)}"
        self.at_start.append(f"{tile} = new_tile()")
        self.for_entry.append(f"{tile}[j + {lag}] = {value}")
        carries += [f"{tile}[{k}] = {tile}[width + {k}]" for k in range(lag)]
        return [f"{tile}[j]", *(f"{tile}[{k}]" for k in range(lag))]


def _in_one_piece(array: Array) -> Array:
    return np.require(array, requirements=["C", "A"])


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _over_tile(lines: Iterable[str]) -> list[str]:
    return ["for j in range(width):", "    i = start + j", *_indented(lines)]
