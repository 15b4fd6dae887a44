// Charts, drawn at the width that they are shown at, so that their text keeps its size.

import { fill, h, svg } from "../common/dom.js";

const [TOP, RIGHT, BOTTOM] = [10, 16, 42];
const [CHARACTER_WIDTH, TICK_SPACING] = [7, 64];

/** A label is a text, or a text and the exponent that follows it. */
export const labelWidth = (label) =>
  CHARACTER_WIDTH *
  (Array.isArray(label) ? String(label[0]).length + 0.85 * String(label[1]).length : label.length);

export function tickLabel(label, attributes) {
  if (!Array.isArray(label)) return svg("text", attributes, label);
  const exponent = svg("tspan", { class: "exponent", dy: -5 }, String(label[1]).replace("-", "−"));
  return svg("text", attributes, label[0], exponent);
}

export const gridLines = (y, down, left, right) =>
  y.ticks.map(([value, label]) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: down(value), y2: down(value) }),
    tickLabel(label, { x: left - 7, y: down(value), dy: 4, "text-anchor": "end" }),
  ]);

/** `xScale` is a function of the most ticks that fit, and `y` is a scale. */
function lineDrawing({ description, xScale, xTitle, y, lines }, width, height) {
  const left = 14 + CHARACTER_WIDTH * Math.max(3, ...y.ticks.map(([, label]) => String(label).length - 1));
  const [right, floor] = [width - RIGHT, height - BOTTOM];
  const x = xScale(Math.max(2, Math.floor((right - left) / TICK_SPACING)));
  const across = (value) => (left + Math.min(1, x.share(value)) * (right - left)).toFixed(1);
  const down = (value) => (floor - y.share(value) * (floor - TOP)).toFixed(1);

  const post = ([value, label]) => [
    svg("line", { class: "axis", x1: across(value), x2: across(value), y1: floor, y2: floor + 4 }),
    tickLabel(label, { x: across(value), y: floor + 18, "text-anchor": "middle" }),
  ];
  const curve = ({ points, style, dot }) =>
    svg(
      "g",
      { class: style },
      svg("polyline", { points: points.map(([u, v]) => `${across(u)},${down(v)}`).join(" ") }),
      dot && svg("circle", { cx: across(dot[0]), cy: down(dot[1]), r: 3.5 }),
    );
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": description },
    gridLines(y, down, left, right),
    x.ticks.map(post),
    svg("line", { class: "axis", x1: left, x2: right, y1: floor, y2: floor }),
    svg("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, xTitle),
    lines.map(curve),
  );
}

/** `drawing` turns what `draw` is given, a width and a height into a picture. */
export function chart(style, drawing = lineDrawing) {
  const element = h(`div.chart.${style}`);
  let plot;
  const render = () => {
    if (element.clientWidth) fill(element, plot && drawing(plot, element.clientWidth, element.clientHeight));
  };
  new ResizeObserver(render).observe(element);
  return {
    element,
    draw(next) {
      plot = next;
      render();
    },
  };
}
