// A study's performance or data profile.

import { chart } from "../charts/chart.js";
import { fill, h, notes, svg } from "../common/dom.js";
import { counted } from "../common/format.js";
import { logScale, percentScale } from "../charts/scales.js";

// As in the downloaded figures: of more curves than this, only the best few are named.
const [MOST_NAMED, BEST_NAMED] = [10, 5];

/** The corners of a step function that starts at zero and runs on past the edge. */
function steps({ x, y }, start) {
  const corners = x.flatMap((cost, index) => [
    [cost, y[index - 1] ?? 0],
    [cost, y[index]],
  ]);
  return [[start, 0], ...corners, [Infinity, y.at(-1) ?? 0]].slice(x[0] === start ? 2 : 0);
}

function namedCurves(curves, end) {
  if (curves.length <= MOST_NAMED) return curves;
  const area = ({ x, y }) =>
    x.reduce((sum, cost, i) => sum + y[i] * Math.log((x[i + 1] ?? 2 * end) / cost), 0);
  return [...curves].sort((a, b) => area(b) - area(a)).slice(0, BEST_NAMED);
}

function legendEntry(text, style) {
  const sample = svg("polyline", { points: "1,5 27,5" });
  return h(
    "li",
    {},
    svg("svg", { class: style, width: 28, height: 10, "aria-hidden": "true" }, sample),
    text,
  );
}

export function profileFigure() {
  const [plot, caption, legend, remarks] = [chart("tall"), h("figcaption"), h("ul.legend"), h("div.notes")];
  const figure = h("figure", {}, caption, plot.element, legend);
  return {
    element: [figure, remarks],

    draw({ kind, metric, problems, curves, notes: texts }) {
      figure.hidden = problems === 0;
      const relative = kind === "performance";
      const solving = curves.filter(({ x }) => x.length);
      const start = relative || !solving.length ? 1 : Math.min(...solving.map(({ x }) => x[0]));
      const end = Math.max(start, ...solving.map(({ x }) => x.at(-1)));
      const named = namedCurves(curves, end);
      const others = curves.filter((curve) => !named.includes(curve));
      const styleOf = (curve) => `series series-${named.includes(curve) ? named.indexOf(curve) : "other"}`;
      fill(caption, `Share of ${counted(problems, "problem")} solved. Higher is better.`);
      plot.draw({
        description: `The ${kind} profile of ${counted(curves.length, "method")}, by ${metric}`,
        xScale: (mostTicks) => logScale(start, end, mostTicks, relative ? 2 : 10, (power) => power * 1.05),
        xTitle: relative ? `Within this factor of the fewest ${metric}` : `Within this many ${metric}`,
        y: percentScale,
        lines: [...others, ...named].map((curve) => ({ points: steps(curve, start), style: styleOf(curve) })),
      });
      fill(
        legend,
        named.map((curve) => legendEntry(curve.method, styleOf(curve))),
        others.length > 0 && legendEntry(counted(others.length, "other"), "series series-other"),
      );
      fill(remarks, notes(texts));
    },
  };
}
