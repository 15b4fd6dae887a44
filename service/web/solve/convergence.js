// A job's value and gradient norm against the iteration.

import { chart } from "../charts/chart.js";
import { h } from "../common/dom.js";
import { count, number } from "../common/format.js";
import { countScale, linearScale, logScale } from "../charts/scales.js";

/** Logarithmic if no value is negative and they span more than a factor of `span`. */
function scaleFor(values, span) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const leastPositive = Math.min(...values.filter((value) => value > 0));
  if (low < 0 || !(high >= span * leastPositive))
    return high === low ? linearScale(low - 1, high + 1) : linearScale(low, high);
  return logScale(low > 0 ? low : Math.max(leastPositive / 10, Number.MIN_VALUE), high, 5);
}

function panel(title, column, span) {
  const plot = chart("short");
  return {
    element: h("figure", {}, h("figcaption", {}, title), plot.element),
    draw(rows) {
      const points = rows.map((row) => [row[0], row[column]]).filter(([, value]) => value !== null);
      if (!points.length) return plot.draw(null);
      const [first, last] = [points[0], points.at(-1)];
      plot.draw({
        description: `${title}: from ${number(first[1])} to ${number(last[1])} at iteration ${count(last[0])}`,
        xScale: (mostTicks) => countScale(last[0], mostTicks),
        xTitle: "Iteration",
        y: scaleFor(
          points.map(([, value]) => value),
          span,
        ),
        lines: [{ points, style: "series series-0", dot: last }],
      });
    },
  };
}

export function convergence() {
  const panels = [panel("Objective", 1, 10), panel("Gradient norm", 2, 1)];
  return {
    element: h(
      "div.panels",
      {},
      panels.map(({ element }) => element),
    ),
    draw: (rows) => panels.forEach((one) => one.draw(rows)),
  };
}
