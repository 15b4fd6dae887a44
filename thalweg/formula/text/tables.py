"""Looking values up in a table, and adding them up into one."""

import math

from thalweg.formula.graph.nodes import Mistake, Node, describe
from thalweg.formula.text.arguments import Arguments, Value


class Tables(Arguments):
    def f_interp(self, x: Value, xp: Value, fp: Value, left: Value = None, right: Value = None) -> Node:
        graph, apply = self.graph, self.graph.apply
        given, grid, values = self.f_array(x), self.filled(xp, "interp"), self.f_array(fp)
        if len(grid.shape) != 1 or values.shape != grid.shape:
            raise Mistake(
                "in interp(x, xp, fp), the grid xp and its values fp must be vectors of one length, "
                f"not {describe(grid.shape)} and {describe(values.shape)}"
            )
        first, last = (0,), (grid.size - 1,)
        below = graph.index(values, first) if left is None else self.f_array(left)
        above = graph.index(values, last) if right is None else self.f_array(right)
        if below.shape or above.shape:
            raise Mistake("left and right in interp must be single numbers")
        points = graph.reshape(given, given.shape or (1,))
        inside = self._on_lines(points, grid, values) if grid.size > 1 else values
        inside = apply("where", apply("less", graph.index(grid, last), points), above, inside)
        result = apply("where", apply("less", points, graph.index(grid, first)), below, inside)
        if grid.varies and grid.size > 1:
            is_increasing = apply("less", 0, graph.reduce("min", self._steps(grid)))
            result = apply("add", result, apply("where", is_increasing, 0, math.nan))
        return graph.reshape(result, given.shape)

    def _steps(self, a: Node) -> Node:
        run = range(a.size)
        return self.graph.apply("subtract", *(self.graph.index(a, (part,)) for part in (run[1:], run[:-1])))

    def _on_lines(self, points: Node, grid: Node, values: Node) -> Node:
        graph, apply, steps = self.graph, self.graph.apply, self._steps(grid)
        if not grid.varies and not (least := self.span(steps, "the grid", whole=False).least) > 0:
            raise Mistake(
                f"the grid xp in interp(x, xp, fp) must increase, but one of its steps is {least:g}: "
                "sort the table by xp, and leave out repeats"
            )
        interval = graph.node("locate", (points, grid), points.shape)
        start, height, slope = (
            graph.node("take", (table, interval), points.shape, 0)
            for table in (grid, values, apply("divide", self._steps(values), steps))
        )
        return apply("add", apply("multiply", slope, apply("subtract", points, start)), height)

    def f_bincount(self, x: Value, weights: Value = None, minlength: Value = None) -> Node:
        graph, bins = self.graph, self.f_array(x)
        values = graph.broadcast(graph.one, bins.shape) if weights is None else self.f_array(weights)
        if len(bins.shape) != 1 or values.shape != bins.shape:
            raise Mistake(
                "bincount needs a vector of bins, and weights of the same length, "
                f"not {describe(bins.shape)} and {describe(values.shape)}"
            )
        count = 0 if minlength is None else self.length(minlength)
        if not bins.size:
            return graph.broadcast(graph.zero, (count,))
        least, most, _ = self.span(bins, "the bins of bincount")
        if least < 0:
            raise Mistake(f"the bins of bincount are counted from 0, but these hold {least:g}")
        count = max(count, int(most) + 1)
        return graph.node("add_at", (values, graph.node("integers", (bins,), bins.shape, count)), (count,), 0)
