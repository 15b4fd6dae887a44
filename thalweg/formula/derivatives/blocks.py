"""Runs tasks on arrays in blocks of rows, so that a tall tangent never exists whole.

A large task that works row by row joins a loop over blocks. Its result is kept only if some task needs all
of it; otherwise each loop that reads it computes it again, a block at a time.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from thalweg.aliases import Shape
from thalweg.formula.derivatives.tangents import Tangent
from thalweg.formula.graph.primitives import Function

# The entries of the widest array in a block: few enough for the cache, and enough to hide Python's overhead.
BLOCK_ENTRIES = 1 << 17
ENTRY_BYTES = 8
# A task may hold this many arrays for a moment beside its result: two terms of a sum, and their masks.
_TEMPORARIES = 3


class Cost(NamedTuple):
    """Upper estimates of work and of peak memory."""

    flops: float
    bytes: int


@dataclass(eq=False, slots=True)
class Task:
    """One array, tangent or patch to compute. A task with no `make` is given."""

    shape: Shape
    args: tuple["Task", ...] = ()
    # From the shape of the result, or of a block of it, and whether to be careful: a function of the args.
    make: Callable[[Shape, bool], Function] | None = None
    split: tuple[bool, ...] = ()  # the args of which a block needs only its own rows; () if it cannot divide
    summed: bool = False  # whether the blocks' results add up, rather than lie one under another
    order: int = 0  # how many axes of columns it has: 0 for a value, 1 for a tangent, 2 for a patch
    flops: float = 0.0  # for each column, or pair of columns

    @property
    def rows(self) -> int:
        return self.args[self.split.index(True)].shape[0] if self.summed else self.shape[0]

    def entries(self, columns: int) -> int:
        """The size of its result. A patch counts as the weighted tangent that it is made from."""
        return math.prod(self.shape) * (columns if self.order else 1)

    def extent(self, columns: int) -> int:
        """The size of the largest array that it would divide."""
        divided = [arg for arg, split in zip(self.args, self.split, strict=True) if split]
        return max(task.entries(columns) for task in (divided if self.summed else [self, *divided]))


class _Loop(NamedTuple):
    tasks: list[Task]
    kept: list[Task]
    reads: list[Task]
    rows: int
    block: int


def needed_for(outputs: Iterable[Task], tasks: Sequence[Task], among: set[Task] | None = None) -> list[Task]:
    """The outputs and what they need, in the order of `tasks`."""
    wanted = set(outputs)
    for task in reversed(tasks):
        if task in wanted:
            wanted.update(task.args if among is None else among.intersection(task.args))
    return [task for task in tasks if task in wanted]


def _last_uses(steps: Sequence[Task | _Loop], kept: Iterable[Task] = ()) -> list[list[Task]]:
    """For each step, the results that no later step reads."""
    last: dict[Task, int] = {}
    for i, step in enumerate(steps):
        for task in (step, *step.args) if isinstance(step, Task) else (*step.kept, *step.reads):
            last[task] = i
    for task in kept:
        del last[task]
    expiring: list[list[Task]] = [[] for _ in steps]
    for task, i in last.items():
        expiring[i].append(task)
    return expiring


class Schedule:
    """The order of work for tangents with so many columns. No task may read one of the `outputs`."""

    def __init__(self, tasks: Sequence[Task], outputs: Iterable[Task], columns: int) -> None:
        self._columns = columns
        self._outputs = set(outputs)
        self._steps = self._in_stages([task for task in tasks if task.make])
        self._expiring = _last_uses(self._steps)
        self._functions: dict[tuple[Task, int | None, bool], Function] = {}

    def _in_stages(self, tasks: list[Task]) -> list[Task | _Loop]:
        divided = {t for t in tasks if t.split and t.extent(self._columns) > BLOCK_ENTRIES and t.rows > 1}
        if not divided:
            return list(tasks)
        kept = {task for task in divided if task.summed}
        for task in tasks:
            kept.update(arg for i, arg in enumerate(task.args) if not (task in divided and task.split[i]))
        kept &= divided
        stage: dict[Task, int] = {}
        whole: dict[int, list[Task]] = defaultdict(list)
        ends: dict[int, dict[int, list[Task]]] = defaultdict(lambda: defaultdict(list))
        for task in tasks:
            stage[task] = max((stage.get(arg, 0) + (arg in kept) for arg in task.args), default=0)
            if task not in divided:
                whole[stage[task]].append(task)
            elif task in kept or task in self._outputs:
                ends[stage[task]][task.rows].append(task)
        steps: list[Task | _Loop] = []
        for i in range(max(stage.values()) + 1):
            steps += whole[i]
            steps += [self._loop(needed_for(last, tasks, divided - kept), kept) for last in ends[i].values()]
        return steps

    def _loop(self, tasks: list[Task], kept: set[Task]) -> _Loop:
        inside, rows = set(tasks), tasks[0].rows
        reads = list(dict.fromkeys(arg for task in tasks for arg in task.args if arg not in inside))
        block = max(1, BLOCK_ENTRIES * rows // max(task.extent(self._columns) for task in tasks))
        return _Loop(tasks, [task for task in tasks if task in kept], reads, rows, block)

    def run(self, given: Mapping[Task, Any], careful: bool) -> Iterator[tuple[slice, Any]]:
        """The outputs as they are computed, whole or in blocks, each with the rows that it is for."""
        results = dict(given)
        for step, expiring in zip(self._steps, self._expiring, strict=True):
            if isinstance(step, _Loop):
                yield from self._run_loop(step, results, careful)
            else:
                results[step] = self._function(step, None, careful)(*[results[arg] for arg in step.args])
                if step in self._outputs:
                    yield slice(None), results[step]
            for task in expiring:
                del results[task]

    def _run_loop(self, loop: _Loop, results: dict[Task, Any], careful: bool) -> Iterator[tuple[slice, Any]]:
        expirings = _last_uses(loop.tasks, loop.reads)
        for start in range(0, loop.rows, loop.block):
            rows = slice(start, min(start + loop.block, loop.rows))
            block: dict[Task, Any] = {}
            for task, expiring in zip(loop.tasks, expirings, strict=True):
                args = [
                    block[arg] if arg in block else results[arg][rows] if split else results[arg]
                    for arg, split in zip(task.args, task.split, strict=True)
                ]
                block[task] = self._function(task, rows.stop - start, careful)(*args)
                if task in self._outputs:
                    yield rows, block[task]
                elif task in loop.kept:
                    results[task] = _gathered(task, results.get(task), rows, block[task])
                for done in expiring:
                    del block[done]

    def _function(self, task: Task, rows: int | None, careful: bool) -> Function:
        function = self._functions.get((task, rows, careful))
        if function is None:
            assert task.make
            shape = task.shape if rows is None or task.summed else (rows, *task.shape[1:])
            function = self._functions[task, rows, careful] = task.make(shape, careful)
        return function

    def cost(self) -> Cost:
        """Of one run, apart from what it is given."""
        tasks = [task for step in self._steps for task in ([step] if isinstance(step, Task) else step.tasks)]
        flops = sum(task.flops * self._columns**task.order for task in tasks)
        return Cost(float(flops), ENTRY_BYTES * self._peak(self._steps, self._expiring))

    def _peak(self, steps: Sequence[Task | _Loop], expirings: list[list[Task]]) -> int:
        held = peak = 0
        for step, expiring in zip(steps, expirings, strict=True):
            if isinstance(step, Task):
                held += step.entries(self._columns)
                passing = _TEMPORARIES * step.entries(self._columns)
            else:
                held += sum(task.entries(self._columns) for task in step.kept)
                passing = self._peak(step.tasks, _last_uses(step.tasks, step.reads)) * step.block // step.rows
            peak = max(peak, held + passing)
            held -= sum(task.entries(self._columns) for task in expiring if task.make)
        return peak


def _gathered(task: Task, whole: Any, rows: slice, block: Any) -> Any:
    """The task's result so far, with one more block."""
    if task.summed:
        return block if whole is None else whole + block
    if not isinstance(block, Tangent):
        whole = np.empty(task.shape) if whole is None else whole
        whole[rows] = block
        return whole
    if whole is None:
        whole = Tangent(block.first, np.empty((len(block.array), *task.shape)))
    whole.array[:, rows] = block.array
    return whole
