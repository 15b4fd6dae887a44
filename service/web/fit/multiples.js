// A small plot for each group, which leads to that group's fit.

import { chart } from "../charts/chart.js";
import { extent } from "../charts/data-scales.js";
import { scatterDrawing, yRange } from "../charts/scatter.js";
import { fill, h } from "../common/dom.js";
import { count } from "../common/format.js";
import { standing } from "../common/status.js";
import { checkbox } from "../forms/controls.js";
import { logToggle, withCurve } from "./figure.js";

// Plots share their axes unless the typical one would fill less than this share of them.
const LEAST_FILL = 0.25;
const MOST_LARGE_PLOTS = 9;
const [NEXT_KEYS, LINE_KEYS] = [
  { ArrowLeft: -1, ArrowRight: 1 },
  { ArrowUp: -1, ArrowDown: 1 },
];

function fillsEnough(ranges) {
  const [low, high] = extent(ranges.flat());
  const spans = ranges.map(([least, most]) => most - least).sort((a, b) => a - b);
  return spans[spans.length >> 1] >= LEAST_FILL * (high - low);
}

/** The whole grid is one stop for the Tab key, and the arrow keys move between its plots. */
function moveFocus(event) {
  const links = [...event.currentTarget.children];
  const inLine = links.filter((link) => link.offsetTop === links[0].offsetTop).length;
  const next = links[links.indexOf(event.target) + (NEXT_KEYS[event.key] ?? LINE_KEYS[event.key] * inLine)];
  if (!next || event.altKey) return;
  event.preventDefault();
  [event.target.tabIndex, next.tabIndex] = [-1, 0];
  next.focus();
}

function panel(row, picture) {
  const [word, tone] = standing(row);
  const plot = picture && chart("scatter.small", scatterDrawing);
  const element = h(
    `a.multiple.${tone}${row.status === "converged" ? "" : ".unconverged"}`,
    { href: `#/jobs/${row.job}`, tabindex: -1, title: tone === "good" ? null : row.message },
    h(
      "span.spread",
      {},
      h("strong", {}, row.group),
      tone !== "good" && h("span.flag", {}, row.status === "converged" ? "Warning" : word),
    ),
    plot ? plot.element : h("span.reason", {}, row.message),
  );
  return { element, plot, picture };
}

/** `pictures` has a plot, or null, for each of the first `rows`, by its job. */
export function multiples(rows, pictures) {
  const panels = rows
    .filter(({ job }) => Object.hasOwn(pictures, job))
    .map((row) => panel(row, pictures[row.job]));
  const drawn = panels.filter(({ picture }) => picture);
  const all = drawn.map(({ picture }) => picture);
  const [log, same] = [logToggle(draw), checkbox("Same axes")];
  const shared = { xValues: all.flatMap(({ points }) => points.x), yValues: extent(all.flatMap(yRange)) };

  function draw() {
    for (const { plot, picture } of drawn) {
      const description = `${picture.y_label} against ${picture.x_label}`;
      plot.draw({
        ...withCurve(picture),
        ...(same.input.checked && shared),
        small: true,
        log: log.isOn(),
        description,
      });
    }
  }

  log.offer(all.filter(({ points }) => points.fitted.some(Number.isFinite)));
  same.input.checked = fillsEnough(all.map(yRange)) && fillsEnough(all.map(({ points }) => extent(points.x)));
  same.input.addEventListener("change", draw);
  draw();
  panels[0]?.element.setAttribute("tabindex", 0);
  const named = all.find(({ curve }) => curve) ?? all[0];
  const caption = [
    named && `${named.y_label} against ${named.x_label}.`,
    panels.length < rows.length && `The first ${count(panels.length)} of ${count(rows.length)} groups.`,
    "Each plot opens its fit.",
  ];
  const grid = h(`div.multiples${panels.length > MOST_LARGE_PLOTS ? ".many" : ""}`, {
    role: "group",
    "aria-label": "Plots of the groups",
    onkeydown: moveFocus,
  });
  return {
    scale: log.scale,
    element: [
      h(
        "div.under",
        {},
        h("p.hint", {}, caption.filter(Boolean).join(" ")),
        named && [same.element, log.element],
      ),
      fill(
        grid,
        panels.map(({ element }) => element),
      ),
    ],
  };
}
