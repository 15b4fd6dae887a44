"""The functions that make arrays, and those that move their entries about."""

import math
from typing import Literal

from thalweg.formula.graph.nodes import Key, Mistake, Node, describe
from thalweg.formula.text.arguments import MAX_AXES, Arguments, Several, Value


class Arranging(Arguments):
    def f_len(self, a: Value) -> Node:
        return self.graph.number(self.sized(a, "len").shape[0])

    def f_arange(self, start: Value, stop: Value = None, step: Value = None) -> Node:
        graph = self.graph
        given = (graph.zero, start) if stop is None else (start, stop)
        first, end, spacing = (
            self.known_number(self.f_array(v), "an argument of arange") for v in (*given, step or graph.one)
        )
        if not spacing or not all(abs(v) <= 2**53 for v in (first, end, spacing, (end - first) / spacing)):
            raise Mistake("arange needs finite numbers below 2**53, and a step that is not 0")
        count = max(0, math.ceil((end - first) / spacing))
        if first.is_integer() and spacing.is_integer():
            return graph.arange(range(int(first), int(first) + count * int(spacing), int(spacing)))
        return graph.apply("add", first, graph.apply("multiply", spacing, graph.arange(range(count))))

    def f_linspace(self, start: Value, stop: Value, num: Value) -> Node:
        count = self.whole(num, "the count of points")
        if count < 0:
            raise Mistake(f"the count of points cannot be negative, but this is {count}")
        share = self.graph.apply("divide", self.graph.arange(range(count)), max(count - 1, 1))
        first, last = self.f_array(start), self.f_array(stop)
        if first.shape or last.shape:
            raise Mistake("the ends of linspace must be single numbers")
        return self.graph.apply(
            "add", first, self.graph.apply("multiply", self.graph.apply("subtract", last, first), share)
        )

    def _full(self, value: Node, shape: Value) -> Node:
        lengths = self.shape_of(shape)
        if min(lengths) < 0:
            raise Mistake(f"a length cannot be negative, but this is {min(lengths)}")
        return self.graph.broadcast(value, lengths)

    def f_zeros(self, shape: Value) -> Node:
        return self._full(self.graph.zero, shape)

    def f_ones(self, shape: Value) -> Node:
        return self._full(self.graph.one, shape)

    def f_transpose(self, a: Value) -> Node:
        return self.graph.transpose(self.f_array(a))

    def f_ravel(self, a: Value) -> Node:
        array = self.f_array(a)
        return self.graph.reshape(array, (array.size,))

    def f_reshape(self, a: Value, shape: Value, *more: Value) -> Node:
        array, asked = self.f_array(a), self.shape_of((shape, *more) if more else shape)
        if len(asked) > MAX_AXES:
            raise Mistake(f"an array may have at most {MAX_AXES} axes")
        rest = math.prod(m for m in asked if m != -1)
        lengths = tuple(array.size // max(rest, 1) if m == -1 else m for m in asked)
        if asked.count(-1) > 1 or min(lengths) < 0 or math.prod(lengths) != array.size:
            raise Mistake(f"cannot reshape {describe(array.shape)} to {asked}: the sizes must agree")
        return self.graph.reshape(array, lengths)

    def f_concatenate(self, arrays: Value, axis: Value | Literal[0] = 0) -> Node:
        if isinstance(arrays, Node) and len(arrays.shape) > 1 and axis == 0:  # a list made by a loop
            rows, length, *rest = arrays.shape
            return self.graph.reshape(arrays, (rows * length, *rest))
        if not isinstance(arrays, tuple):
            raise Mistake("concatenate takes its parts in brackets: concatenate([a, b])")
        pieces = [p if p.shape and axis is not None else self.f_ravel(p) for p in map(self.f_array, arrays)]
        first, along = pieces[0].shape, self.axis_of(pieces[0], axis or None) or 0
        before, after = first[:along], first[along + 1 :]
        parts: list[tuple[Key, Node]] = []
        end = 0
        for piece in pieces:
            shape = piece.shape
            if len(shape) != len(first) or (shape[:along], shape[along + 1 :]) != (before, after):
                raise Mistake(f"shapes differ: cannot join {describe(first)} and {describe(shape)}")
            run = range(end, end + shape[along])
            parts.append(((*map(range, before), run, *map(range, after)), piece))
            end = run.stop
        return self.graph.assemble((*before, end, *after), parts)

    def f_zeros_like(self, a: Value) -> Node:
        return self.graph.broadcast(self.graph.zero, self.f_array(a).shape)

    def f_ones_like(self, a: Value) -> Node:
        return self.graph.broadcast(self.graph.one, self.f_array(a).shape)

    def f_meshgrid(self, x: Value, y: Value, *, indexing: Value = None) -> Several:
        graph, across = self.graph, self.option(indexing, "indexing", "xy", "ij") == "xy"
        row, column = map(self.f_ravel, (x, y) if across else (y, x))
        grids = [graph.broadcast(a, (column.size, row.size)) for a in (row, self._column(column))]
        return Several(tuple(grids if across else grids[::-1]), "X, Y = meshgrid(x, y)")

    def _column(self, a: Node) -> Node:
        return self.graph.reshape(a, (a.size, 1)) if len(a.shape) < 2 else a

    def _parts(self, arrays: Value, name: str) -> list[Node]:
        if not isinstance(arrays, tuple):
            raise Mistake(f"{name} takes its parts in brackets, one by one: {name}([a, b])")
        return [self.f_array(part) for part in arrays]

    def f_stack(self, arrays: Value, axis: Value = None) -> Node:
        stacked = self.sized(arrays, "stack")
        if not (along := self.axis_of(stacked, axis)):
            return stacked
        if len(stacked.shape) == 2:
            return self.graph.transpose(stacked)
        shape = (*stacked.shape[1 : along + 1], 1, *stacked.shape[along + 1 :])
        return self.f_concatenate(
            tuple(self.graph.reshape(p, shape) for p in self._parts(arrays, "stack")), axis
        )

    def f_vstack(self, arrays: Value) -> Node:
        if isinstance(arrays, Node) and len(arrays.shape) > 1:
            return arrays if len(arrays.shape) == 2 else self.f_concatenate(arrays)
        parts = self._parts(arrays, "vstack")
        return self.f_concatenate(
            tuple(self.graph.reshape(p, (1, p.size)) if len(p.shape) < 2 else p for p in parts)
        )

    def f_hstack(self, arrays: Value) -> Node:
        parts = self._parts(arrays, "hstack")
        return self.f_concatenate(tuple(parts), self.graph.number(len(parts[0].shape) > 1))

    def f_column_stack(self, arrays: Value) -> Node:
        if isinstance(arrays, Node) and len(arrays.shape) == 2:
            return self.graph.transpose(arrays)
        return self.f_hstack(tuple(map(self._column, self._parts(arrays, "column_stack"))))

    def f_roll(self, a: Value, shift: Value, axis: Value = None) -> Node:
        whole = self.filled(a, "roll")
        array = self.f_ravel(whole) if axis is None else whole
        shifts, axes = (v if isinstance(v, tuple) else (v,) for v in (shift, axis))
        if len(shifts) != len(axes) and 1 not in (len(shifts), len(axes)):
            raise Mistake(f"roll has {len(shifts)} shifts for {len(axes)} axes: give each axis one shift")
        totals = [0] * len(array.shape)
        for i in range(max(len(shifts), len(axes))):
            totals[self.axis_of(array, axes[i % len(axes)]) or 0] += self.whole(
                shifts[i % len(shifts)], "the shift"
            )
        for along, total in enumerate(totals):
            run, cut = range(array.shape[along]), -total % array.shape[along]
            if cut or axis is None:
                array = self._joined(array, along, run[cut:], run[:cut])
        return self.graph.reshape(array, whole.shape)

    def _joined(self, a: Node, axis: int, *runs: range) -> Node:
        parts = tuple(self.graph.along(a, axis, run) for run in runs)
        return self.f_concatenate(parts, self.graph.number(axis))

    def f_pad(
        self, array: Value, pad_width: Value, mode: Value = None, constant_values: Value = None
    ) -> Node:
        result = self.sized(array, "pad")
        kind = self.option(mode, "the mode of pad", "constant", "edge", "wrap", "reflect", "symmetric")
        if kind != "constant" and constant_values is not None:
            raise Mistake(f"constant_values have no use in the mode {kind!r}: leave them out")
        widths = self._for_each_side(pad_width, result, "pad_width")
        values = self._for_each_side(constant_values or self.graph.zero, result, "constant_values")
        for axis, (width, value) in enumerate(zip(widths, values, strict=True)):
            shape, sides = result.shape, [self.length(side) for side in width]
            if kind == "constant":
                before, after = (
                    self.graph.broadcast(fill, (*shape[:axis], side, *shape[axis + 1 :]))
                    for fill, side in zip(value, sides, strict=True)
                )
            else:
                before, after = self._margins(result, axis, kind, *sides)
            if any(sides):
                parts = tuple(part for part in (before, result, after) if part.shape[axis])
                result = self.f_concatenate(parts, self.graph.number(axis))
        return result

    def _for_each_side(self, value: Value, a: Node, role: str) -> list[tuple[Node, Node]]:
        """For each axis of `a`, the number for its start and the one for its end."""
        given, rank = self.f_array(value), len(a.shape)
        if given.shape not in ((), (1,), (2,), (1, 1), (1, 2), (rank, 1), (rank, 2)):
            raise Mistake(f"{role} is one number, a pair (before, after), or such a pair for each axis")

        def entry(*place: int) -> Node:
            key = tuple(i % m for i, m in zip(place[2 - len(given.shape) :], given.shape, strict=True))
            return self.graph.index(given, key)

        return [(entry(axis, 0), entry(axis, 1)) for axis in range(rank)]

    def _margins(self, a: Node, axis: int, mode: str, *sides: int) -> tuple[Node, Node]:
        """What a mode that copies entries puts before and after this axis."""
        graph, run, (before, after) = self.graph, range(a.shape[axis]), sides
        source = run[1:] if mode == "reflect" else run
        if max(sides) > len(source) and not (mode == "edge" and run):
            raise Mistake(f"in the mode {mode!r}, this axis can be padded by at most {len(source)}")
        if mode == "edge":
            first, last = (
                graph.broadcast(graph.along(a, axis, end), (*a.shape[:axis], side, *a.shape[axis + 1 :]))
                for end, side in ((run[:1], before), (run[-1:], after))
            )
            return first, last
        if mode == "wrap":
            return graph.along(a, axis, run[len(run) - before :]), graph.along(a, axis, run[:after])
        backwards = run[::-1][len(run) - len(source) :]
        return graph.along(a, axis, source[:before][::-1]), graph.along(a, axis, backwards[:after])
