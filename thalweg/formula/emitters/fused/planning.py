"""Which operations run together in which loop. The plan depends on the graph alone.

Element-wise work on vectors is computed where it is needed: by a sum, by a part of an assembly, or as an
array for NumPy. Such needs share a loop if they have one length and one stage, where a stage is the number
of loops that must finish first, as a sum must before the work that uses it.
"""

from collections import defaultdict
from collections.abc import Sequence

from thalweg.formula.emitters.fused.loops import Completion, FusedLoop, source_of
from thalweg.formula.emitters.fused.slices import Part
from thalweg.formula.emitters.program import Step
from thalweg.formula.graph.nodes import Node
from thalweg.formula.graph.primitives import ELEMENTWISE

_SUMS = ("sum", "dot", "chain_dot")
# An operation of this cost is stored for later loops; a cheaper one is computed again.
_WORTH_STORING = 20
# Compiling takes about a second at least, and more for each operation and loop. These bound it.
_MOST_OPERATIONS = 1000
_MOST_LOOPS = 24
_MOST_NODES = 10_000
# Below these, the time saved in a typical run would not repay compiling.
_LONG_VECTOR = 50_000
_LEAST_SAVING = 400_000
_LEAST_SHARE_OF_WORK = 0.05


def fuse(nodes: Sequence[Node], results: Sequence[Node]) -> list[Step] | None:
    """Steps with as many of the varying `nodes` as possible in loops. None if too much to compile."""
    return _Planner(nodes).steps(results)


def could_repay(nodes: Sequence[Node]) -> bool:
    """Whether any vector is long. Small problems, and very long formulas, are spared the planning."""
    return len(nodes) <= _MOST_NODES and any(
        len(arg.shape) == 1 and arg.size >= _LONG_VECTOR for node in nodes for arg in node.args
    )


def repays(steps: Sequence[Step], work: float) -> bool:
    """Whether the loops replace enough passes over vectors to be worth compiling."""
    loops = [step for step in steps if isinstance(step, FusedLoop)]
    saving = sum(
        loop.length * (len(loop.sums) + sum(min(_cost(node), 5) for node in loop.body)) for loop in loops
    )
    return saving >= max(_LEAST_SAVING, _LEAST_SHARE_OF_WORK * work)


def _cost(node: Node) -> int:
    return ELEMENTWISE[node.op].cost if node.op in ELEMENTWISE else 0


def _length(node: Node) -> int:
    """Of the loop that would compute this node, or 0 if none can."""
    if node.op in _SUMS:
        return node.args[0].size if len(node.args[0].shape) == 1 else 0
    can_fuse = node.op == "broadcast" or (node.op in ELEMENTWISE and ELEMENTWISE[node.op].fused is not None)
    if can_fuse and len(node.shape) == 1 and all(arg.shape in ((), node.shape) for arg in node.args):
        return node.size
    return 0


class _Planner:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        lengths = {node: _length(node) for node in nodes}
        # Vectors that are short beside the longest are left to NumPy.
        self.shortest = max(2, max(lengths.values(), default=0) // 100)
        fusable = {node for node, length in lengths.items() if length >= self.shortest}
        self.sums = {node for node in fusable if node.op in _SUMS}
        self.inline = fusable - self.sums
        self.stage: dict[Node, int] = {}  # of the first loop that could use the node
        self.loops: dict[tuple[int, int], FusedLoop] = {}
        self.between: dict[int, list[Step]] = defaultdict(list)  # NumPy's steps before each stage, last first

    def steps(self, results: Sequence[Node]) -> list[Step] | None:
        for node in self.nodes:
            self._find_stage(node)
        self._place(results)
        if len(self.loops) > _MOST_LOOPS:
            return None
        steps: list[Step] = []
        computed: dict[Node, FusedLoop] = {}
        started: set[Node] = set()
        for stage in range(max(self.stage.values(), default=0) + 2):
            steps += reversed(self.between[stage])
            # The longest goes first, as it can assign most of a gradient that the others then add to.
            for key in sorted((key for key in self.loops if key[0] == stage), reverse=True):
                loop = self.loops[key]
                self._fill(loop, computed)
                loop.starts = {part.target for part in loop.parts} - started
                started |= loop.starts
                steps.append(loop)
        return steps if sum(loop.operations for loop in self.loops.values()) <= _MOST_OPERATIONS else None

    def _in_loop(self, node: Node) -> int:
        return self.stage.get(node, 0)

    def _in_memory(self, node: Node) -> int:
        return self._in_loop(node) + (node in self.inline)

    def _split(self, node: Node) -> tuple[list[Part], Completion]:
        """The parts of an assembly that loops can add, and the rest."""
        parts, rest = [], []
        for key, value in zip(node.detail, node.args, strict=True):
            run = key[0]
            is_run = len(key) == 1 == len(node.shape) and isinstance(run, range) and len(run) >= self.shortest
            if is_run and value.shape in ((), (len(run),)):
                parts.append(Part(node, run, value))
            else:
                rest.append((key, value))
        return parts, Completion(node, rest)

    def _find_stage(self, node: Node) -> None:
        if node in self.inline or node in self.sums:
            self.stage[node] = max(map(self._in_loop, node.args)) + (node in self.sums)
        elif node.op == "assemble":
            parts, rest = self._split(node)
            stages = [self._in_loop(part.value) + 1 for part in parts]
            self.stage[node] = max(*stages, *map(self._in_memory, rest.reads), 0)
        else:
            self.stage[node] = max(map(self._in_memory, node.args))

    def _loop(self, stage: int, length: int) -> FusedLoop:
        return self.loops.setdefault((stage, length), FusedLoop(length))

    def _place(self, results: Sequence[Node]) -> None:
        """From the results backwards, give each node that must be in memory to a loop or to NumPy."""
        in_memory = set(results)
        for node in reversed(self.nodes):
            stage = self.stage[node]
            operands: Sequence[Node] = node.args
            if node in self.sums:
                self._loop(stage - 1, node.args[0].size).sums.append(node)
            elif node in self.inline:
                if node in in_memory:
                    self._loop(stage, node.size).store(node)
            elif node in in_memory:
                parts, rest = self._split(node) if node.op == "assemble" else ([], None)
                step = rest if parts and rest else node
                self.between[stage].append(step)
                in_memory.update(step.args if isinstance(step, Node) else step.reads)
                for part in parts:
                    self._loop(self._in_loop(part.value), len(part.run)).parts.append(part)
                operands = [part.value for part in parts]
            else:
                continue
            in_memory.update(source_of(arg)[0] for arg in operands if arg not in self.inline)

    def _fill(self, loop: FusedLoop, computed: dict[Node, FusedLoop]) -> None:
        """Find the loop's body. `computed` tells which earlier loop has each node."""
        pending = [arg for node in loop.sums for arg in node.args] + [part.value for part in loop.parts]
        seen: set[Node] = set()
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            earlier = computed.get(node)
            if earlier and _cost(node) >= _WORTH_STORING:
                earlier.store(node)
            if node not in self.inline or (earlier and node in earlier.writes):
                loop.inputs.append(node)
            else:
                loop.body.append(node)
                pending += node.args
        loop.body.sort(key=lambda node: node.order)
        computed.update({node: loop for node in loop.body if node not in computed})
