// A small plot for each group, which leads to that group's fit.

import { chart } from "../charts/chart.js";
import { extent } from "../charts/data-scales.js";
import { scatterDrawing, yRange } from "../charts/scatter.js";
import { fill, h } from "../common/dom.js";
import { count, number } from "../common/format.js";
import { checkbox } from "../forms/controls.js";
import { logToggle, withCurve, withHonestBands } from "./figure.js";
import { fitStanding } from "./subject.js";

// Plots share their axes unless the typical one would fill less than this share of them.
const LEAST_FILL = 0.25;
const MOST_DIGITS = 15;
const [MOST_LARGE_PLOTS, MOST_WITH_TICKS] = [9, 24];
const [NEXT_KEYS, LINE_KEYS] = [
  { ArrowLeft: -1, ArrowRight: 1 },
  { ArrowUp: -1, ArrowDown: 1 },
];

function fillsEnough(ranges) {
  const [low, high] = extent(ranges.flat());
  const spans = ranges.map(([least, most]) => most - least).sort((a, b) => a - b);
  return spans[spans.length >> 1] >= LEAST_FILL * (high - low);
}

/** Enough to tell the ends of these values apart. */
function rangeDigits(values) {
  const [low, high] = extent(values);
  return Math.min(2 + Math.ceil(Math.log10(Math.max(-low, high) / (high - low)) || 0), MOST_DIGITS);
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
  const [word, tone] = fitStanding(row);
  const plot = picture && chart("scatter.small", scatterDrawing);
  const element = h(
    `a.multiple.${tone}${row.status === "converged" ? "" : ".unconverged"}`,
    {
      href: `#/jobs/${row.job}`,
      tabindex: -1,
      title: tone === "good" ? `Open the fit of ${row.group}` : row.message,
    },
    h(
      "span.spread",
      {},
      h("strong", {}, row.group),
      tone !== "good" && h("span.flag", {}, row.status === "converged" ? "Warning" : word),
    ),
    plot ? plot.element : h("span.reason", {}, row.message),
  );
  return { element, plot, picture: picture && withHonestBands(picture, row.status === "converged") };
}

/** `pictures` has a plot, or null, for each of the first `rows`. */
export function multiples(rows, pictures) {
  const panels = pictures.map((picture, index) => panel(rows[index], picture));
  const drawn = panels.filter(({ picture }) => picture);
  const all = drawn.map(({ picture }) => picture);
  const [log, same] = [logToggle(draw), checkbox("Same axes")];
  const xs = all.flatMap(({ points }) => points.x);
  // An axis needs only the ends, and if it is logarithmic the least value above zero.
  const xValues = [...extent(xs), extent(xs.filter((x) => x > 0))[0]].filter(Number.isFinite);
  const shared = { xValues, yValues: extent(all.flatMap(yRange)) };
  const named = all.find(({ curve }) => curve) ?? all[0];
  const caption = h("p.hint");
  const grid = h("div.multiples", {
    role: "group",
    "aria-label": "Plots of the groups",
    onkeydown: moveFocus,
  });

  function draw() {
    // The same ticks on every one of a plate's plots would crowd out the plots, so the caption gives the ranges.
    const bare = same.input.checked && panels.length > MOST_WITH_TICKS;
    const span = (values) =>
      extent(values)
        .map((end) => number(end, rangeDigits(values)))
        .join(" to ");
    const sentences = [
      named && `${named.y_label} against ${named.x_label}.`,
      bare && `All have x from ${span(shared.xValues)}, and y from ${span(shared.yValues)}.`,
      panels.length < rows.length && `The first ${count(panels.length)} of ${count(rows.length)} groups.`,
      !bare && "Each plot opens its fit.",
    ];
    fill(caption, sentences.filter(Boolean).join(" "));
    grid.className = `multiples ${bare ? "bare" : panels.length > MOST_LARGE_PLOTS ? "many" : ""}`;
    const style = { ...(same.input.checked && shared), small: true, bare, log: log.isOn() };
    for (const { plot, picture } of drawn) {
      plot.draw({
        ...withCurve(picture),
        ...style,
        description: `${picture.y_label} against ${picture.x_label}`,
      });
    }
  }

  log.offer(all);
  same.input.checked = fillsEnough(all.map(yRange)) && fillsEnough(all.map(({ points }) => extent(points.x)));
  same.input.addEventListener("change", draw);
  draw();
  panels[0]?.element.setAttribute("tabindex", 0);
  return {
    scale: log.scale,
    element: [
      h("div.under", {}, caption, named && [same.element, log.element]),
      fill(
        grid,
        panels.map(({ element }) => element),
      ),
    ],
  };
}
