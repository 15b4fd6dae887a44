"""Where each array of a computation lives."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from thalweg.aliases import Array
from thalweg.formula.graph.nodes import Key, Node
from thalweg.formula.graph.primitives import ELEMENTWISE, PLAIN, VIEWS


class Loop(Protocol):
    """A step that computes several nodes at once. It may add to an assembly that a later step finishes."""

    @property
    def reads(self) -> Sequence[Node]: ...
    @property
    def writes(self) -> Sequence[Node]: ...


LoopKind = TypeVar("LoopKind", bound=Loop, covariant=True)


def reads(step: Node | Loop) -> Sequence[Node]:
    return step.args if isinstance(step, Node) else step.reads


class Layout(Generic[LoopKind]):
    """Which buffer holds each array. A buffer is used again once its last reader has run."""

    def __init__(
        self, steps: Sequence[Node | LoopKind], results: Sequence[Node], external: Node | None = None
    ) -> None:
        self.steps = steps
        self.results = results
        self.external = external  # written straight to the caller's array
        self.sizes: list[int] = []
        self.buffer_of: dict[Node, int] = {}
        needed = [node for step in steps for node in reads(step)] + list(results)
        self.constants = [node for node in dict.fromkeys(needed) if not node.varies]
        self.in_external = self._parts_in_external(Counter(needed))
        self._free: dict[int, list[int]] = defaultdict(list)
        self._assign_buffers()

    def _parts_in_external(self, uses: Counter[Node]) -> dict[Node, Key]:
        """Parts of the gradient that can be computed where they belong, which spares a copy."""
        target = self.external
        if target is None or target.op != "assemble" or not all(isinstance(s, Node) for s in self.steps):
            return {}
        parts = [(target.args[i], target.detail[i]) for i in sorted(first_writes(target, target.detail)[0])]
        return {
            part: key
            for part, key in parts
            if part.op in ELEMENTWISE and part.varies and uses[part] == 1 and _fills(part, key)
        }

    def _assign_buffers(self) -> None:
        last_read = {node.owner: i for i, step in enumerate(self.steps) for node in reads(step) if node.shape}
        last_read.update({node.owner: len(self.steps) for node in self.results})
        expiring = defaultdict(list)
        for node, i in last_read.items():
            expiring[i].append(node)
        for i, step in enumerate(self.steps):
            done = [node for node in expiring.get(i, ()) if node in self.buffer_of]
            if isinstance(step, Node) and (spare := _overwritable(step, done)):
                done.remove(spare)
                self._release(spare)
            for node in [step] if isinstance(step, Node) else step.writes:
                if (
                    node.shape
                    and node.op not in VIEWS
                    and node is not self.external
                    and node not in self.in_external
                ):
                    self._reserve(node)
            for node in done:
                self._release(node)

    def _reserve(self, node: Node) -> None:
        if node not in self.buffer_of:
            free = self._free[_rounded(node.size)]
            if not free:
                free.append(len(self.sizes))
                self.sizes.append(_rounded(node.size))
            self.buffer_of[node] = free.pop()

    def _release(self, node: Node) -> None:
        self._free[_rounded(node.size)].append(self.buffer_of[node])

    def allocate(self) -> list[Array]:
        return [np.empty(size) for size in self.sizes]


def _fills(part: Node, key: Key) -> bool:
    return isinstance(key[0], range) and part.shape == (len(key[0]),)


def _rounded(size: int) -> int:
    """Arrays of nearly one size, such as n and n - 1, share buffers."""
    unit = 1 << max(size.bit_length() - 6, 0)
    return math.ceil(size / unit) * unit


def _overwritable(step: Node, done: list[Node]) -> Node | None:
    """An argument whose buffer can take the result. The careful products read theirs twice."""
    if step.op not in ELEMENTWISE or step.op in PLAIN:
        return None
    viewed = [arg.owner for arg in step.args if arg.op in VIEWS]
    return next((node for node in done if node.shape == step.shape and node not in viewed), None)


def first_writes(node: Node, keys: Sequence[Key]) -> tuple[set[int], list[range]]:
    """Parts that do not overlap and so can be assigned, and the rows that they leave to be zeroed."""
    length = node.shape[0]
    if len(node.shape) > 1 or any(len(key) > 1 for key in keys):
        return set(), [range(length)]
    runs = {i: k if isinstance(k, range) else range(k, k + 1) for i, (k,) in enumerate(keys) if k is not None}
    step = max(runs.values(), key=len, default=range(0)).step
    if 1 < step <= len(runs):
        residues = {run.start: i for i, run in runs.items() if run == range(run.start % step, length, step)}
        if len(residues) == step:
            return set(residues.values()), []
    assigned, gaps, end = set(), [], 0
    contiguous = [i for i, run in runs.items() if run.step == 1 and run]
    longest = max((runs[i] for i in contiguous), key=len, default=range(0))
    for i in sorted(contiguous, key=lambda i: runs[i].start):
        run = runs[i]
        if run.start >= end and (run == longest or run.stop <= longest.start or run.start >= longest.stop):
            assigned.add(i)
            gaps.append(range(end, run.start))
            end = run.stop
    return assigned, [*gaps, range(end, length)]
