"""How the slices that a loop reads and writes lie in their arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from thalweg.formula.graph.nodes import Node

# Slices of one array share a pointer if they start within this many steps of each other.
REACH = 16
# A loop works through its arrays this many entries at a time, so that its scratch stays in the cache.
TILE = 256
# LLVM shuffles vectors well up to this step and this lag.
_SHUFFLED = 4


class Part(NamedTuple):
    """`target[run] += value`."""

    target: Node
    run: range
    value: Node


@dataclass(eq=False)
class Group:
    """Parts that are written together, through a pointer to `target[origin]`."""

    target: Node
    origin: int
    step: int
    parts: list[Part] = field(default_factory=list)
    alone: bool = False  # no other group of the loop writes within its span
    assigns: bool = False  # it sets its whole stretch, zeros included, and does not add to it

    @property
    def stretch(self) -> range:
        """What the steps of the loop pass over, if they go forwards."""
        return range(self.origin, self.origin + self.step * len(self.parts[0].run))

    @property
    def span(self) -> tuple[int, int]:
        """The first and last positions that it may write."""
        ends = [end for part in self.parts for end in (part.run[0], part.run[-1])]
        return min(ends), max(*ends, self.stretch.stop - 1)

    @property
    def is_direct(self) -> bool:
        """Whether the loop can store it as it goes, and still be vector code."""
        lag = max((part.run.start - self.origin) // self.step for part in self.parts)
        dense = self.step == 1 or (self.assigns and self.step <= _SHUFFLED)
        return self.alone and dense and lag <= _SHUFFLED


def find_origins(runs: Iterable[tuple[Node, range]]) -> dict[tuple[Node, range], int]:
    """For each slice, the start of the first of its near neighbours with the same step."""
    origins = {}
    latest: dict[tuple[Node, int], int] = {}
    for array, run in sorted(runs, key=lambda pair: pair[1].start):
        origin = latest.get((array, run.step))
        if origin is None or not 0 < run.step <= REACH or run.start - origin >= REACH * run.step:
            origin = latest[array, run.step] = run.start
        origins[array, run] = origin
    return origins


def group_parts(parts: Sequence[Part]) -> list[Group]:
    origins = find_origins((part.target, part.run) for part in parts)
    groups: dict[tuple[Node, int, int], Group] = {}
    for part in parts:
        key = (part.target, origins[part.target, part.run], part.run.step)
        groups.setdefault(key, Group(*key)).parts.append(part)
    spans = {group: group.span for group in groups.values()}
    for group, (first, last) in spans.items():
        near = [
            g
            for g, (low, high) in spans.items()
            if g.target is group.target and low <= last and first <= high
        ]
        group.alone = near == [group]
    return list(spans)


def let_assign(groups: Sequence[Group], target: Node) -> list[range]:
    """Mark the groups that can assign to a target that holds nothing yet. Return what is left to zero."""
    gaps, end = [], 0
    for group in sorted(groups, key=lambda group: group.origin):
        if group.alone and 0 < group.step <= REACH and group.stretch.stop <= target.size:
            group.assigns = True
            gaps.append(range(end, group.origin))
            end = group.stretch.stop
    return [*gaps, range(end, target.size)]
