// Points, and where there is a fit its curve, its bands and its residuals.

import { newId, svg } from "../common/dom.js";
import { dated } from "./calendar.js";
import { gridLines, labelWidth, tickLabel } from "./chart.js";
import { extent, sideways, upright } from "./data-scales.js";

const [TOP, RIGHT, PANEL_GAP, TITLE, TICKS] = [6, 8, 14, 20, 22];
const RESIDUAL_SHARE = 0.23;
// A curve or band may stretch the y axis by this share of the points' range. Beyond that it is cut off.
const MOST_STRETCH = 0.3;
// Browsers give up on a path whose corners lie too far outside the picture.
const FARTHEST_SHARE = 50;
const CHARACTER_WIDTH = 6.8;

const shortened = (text, pixels) => {
  const [letters, most] = [[...text], Math.floor(pixels / CHARACTER_WIDTH)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
};

/** The y values that a plot should show. */
export function yRange({ points: { observed, sigma }, curve }) {
  const ends = sigma ? observed.flatMap((y, row) => [y - sigma[row], y + sigma[row]]) : observed;
  const [low, high] = extent(ends);
  const reach = MOST_STRETCH * (high - low);
  const drawn = curve ? [...curve.value, ...(curve.prediction ?? []).flat()] : [];
  const [least, most] = extent([low, high, ...drawn]);
  return [Math.max(least, low - reach), Math.min(most, high + reach)];
}

/** The unbroken stretches of indices at which something can be drawn. */
function stretches(length, isDrawn) {
  const found = [[]];
  for (let index = 0; index < length; index++) {
    if (isDrawn(index)) found.at(-1).push(index);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((stretch) => stretch.length > 1);
}

function curveMarks(curve, at) {
  const path = (style, isDrawn, corners, end = "") => {
    const parts = stretches(curve.x.length, isDrawn);
    return (
      parts.length > 0 &&
      svg("path", { class: style, d: parts.map((part) => `M${corners(part).join("L")}${end}`).join("") })
    );
  };
  const edge = (part, pairs, side) => part.map((i) => at(curve.x[i], pairs[i][side]));
  const band = (style, pairs) =>
    pairs &&
    path(
      `band ${style}`,
      (i) => pairs[i]?.every(Number.isFinite),
      (part) => [...edge(part, pairs, 0), ...edge(part, pairs, 1).reverse()],
      "Z",
    );
  const line = path(
    "fitted",
    (i) => Number.isFinite(curve.value[i]),
    (part) => part.map((i) => at(curve.x[i], curve.value[i])),
  );
  return [band("prediction", curve.prediction), band("confidence", curve.confidence), line];
}

/** One path for all the points, since thousands of elements would make the page slow. */
function dots(xs, ys, at, scale) {
  const width = scale * (xs.length > 1500 ? 2.5 : xs.length > 150 ? 4 : 6);
  const d = xs.map((x, row) =>
    Number.isFinite(x) && Number.isFinite(ys[row]) ? `M${at(x, ys[row])}h0` : "",
  );
  return svg("path", {
    class: `dots${xs.length > 150 ? " dense" : ""}`,
    "stroke-width": Math.max(width, 2),
    d: d.join(""),
  });
}

function errorBars({ x, observed, sigma }, at) {
  const bar = (size, row) => `M${at(x[row], observed[row] - size)}L${at(x[row], observed[row] + size)}`;
  return sigma && svg("path", { class: "bars", d: sigma.map(bar).join("") });
}

function xAxis(x, across, [left, right], floor, width) {
  const tick = (value, length) =>
    svg("line", { class: "axis", x1: across(value), x2: across(value), y1: floor, y2: floor + length });
  const label = ([value, text]) => {
    const half = labelWidth(text) / 2;
    const middle = Math.min(Math.max(across(value), half), width - half);
    return tickLabel(text, { x: middle, y: floor + 17, "text-anchor": "middle" });
  };
  const gap = left + x.gap * (right - left);
  return [
    svg("line", { class: "axis", x1: left, x2: right, y1: floor, y2: floor }),
    x.gap > 0 && svg("path", { class: "break", d: `M${gap - 4},${floor + 4}l4,-8m0,8l4,-8` }),
    x.minor?.map((value) => tick(value, 2.5)),
    x.ticks.map((one) => [tick(one[0], 5), label(one)]),
  ];
}

/**
 * `plot` is what /curve gives, with a `description` and whether x is `log`.
 * A `small` one has no titles and no residuals, and may share its `xValues` and `yValues` with others.
 * A `bare` one has no axes either.
 */
export function scatterDrawing(plot, width, height) {
  const { points, curve, log, small, bare } = plot;
  const floor = height - (bare ? TOP : TICKS) - (small ? 0 : TITLE);
  const residuals = !small && points.residual;
  const divide = residuals ? floor - RESIDUAL_SHARE * floor : floor;
  const panels = [
    {
      title: plot.y_label,
      span: [TOP, residuals ? divide - PANEL_GAP : floor],
      range: plot.yValues ?? yRange(plot),
      marks: (at) => [
        curve && curveMarks(curve, at),
        errorBars(points, at),
        dots(points.x, points.observed, at, bare ? 0.45 : small ? 0.65 : 1),
      ],
    },
  ];
  if (residuals) {
    const largest = Math.max(0, extent(residuals.map(Math.abs))[1]) * 1.1;
    const marks = (at) => dots(points.x, residuals, at, 0.8);
    panels.push({ title: "Residual", span: [divide, floor], range: [-largest, largest], marks, zero: true });
  }
  for (const panel of panels)
    panel.y = upright(panel.range, (panel.span[1] - panel.span[0]) * (panel.zero ? 2 : 1));
  const labels = panels.flatMap(({ y }) => y.ticks.map(([, label]) => labelWidth(label)));
  const [left, right] = bare
    ? [2, width - 2]
    : [(small ? 0 : TITLE) + 10 + Math.max(8, ...labels), width - RIGHT];
  const calendar = !small && dated(plot.x_label);
  const x = sideways(plot.xValues ?? points.x, right - left, log, calendar?.origin);
  const held = (share) => Math.min(Math.max(share || 0, -FARTHEST_SHARE), FARTHEST_SHARE);
  const across = (value) => left + held(x.share(value)) * (right - left);

  function drawPanel({ title, span: [top, bottom], y, marks, zero }) {
    const down = (value) => bottom - held(y.share(value)) * (bottom - top);
    const at = (u, v) => `${across(u).toFixed(1)},${down(v).toFixed(1)}`;
    const [id, middle] = [newId(), (top + bottom) / 2];
    const turned = {
      class: "title",
      transform: `translate(11 ${middle}) rotate(-90)`,
      "text-anchor": "middle",
    };
    return [
      zero && svg("rect", { class: "backdrop", x: left, y: top, width: right - left, height: bottom - top }),
      !bare && gridLines(y, down, left, right),
      zero && svg("line", { class: "fitted zero", x1: left, x2: right, y1: down(0), y2: down(0) }),
      !small && svg("text", turned, shortened(title, Math.max(bottom - top, 60))),
      svg(
        "clipPath",
        { id },
        svg("rect", { x: left, y: top - 3, width: right - left, height: bottom - top + 6 }),
      ),
      svg("g", { "clip-path": `url(#${id})` }, marks(at)),
    ];
  }

  const centred = { class: "title", x: (left + right) / 2, y: height - 4, "text-anchor": "middle" };
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": plot.description },
    panels.map(drawPanel),
    !bare && xAxis(x, across, [left, right], floor, width),
    !small && svg("text", centred, shortened(x.hasDates ? calendar.name : plot.x_label, right - left)),
  );
}
