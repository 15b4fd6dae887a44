// A table's points, with the curve, bands and residuals of a fit if there is one.

import { chart } from "../charts/chart.js";
import { allowsLog } from "../charts/data-scales.js";
import { scatterDrawing } from "../charts/scatter.js";
import { fill, h } from "../common/dom.js";
import { count, counted } from "../common/format.js";
import { checkbox } from "../forms/controls.js";

const key = (style, text) => h("li", {}, h(`span.key.${style}`), text);
const hasBand = (pairs) => pairs?.some((pair) => pair?.every(Number.isFinite));

/** Where a fit has no curve to draw, observed values are shown against fitted ones, beside the diagonal. */
export function withCurve(picture) {
  const known = picture.points.fitted?.filter(Number.isFinite);
  if (picture.curve || !known?.length) return picture;
  const ends = [Math.min(...known), Math.max(...known)];
  return { ...picture, curve: { x: ends, value: ends } };
}

/** A band would make the curve at which a run stopped look like a fit. */
export function withHonestBands(picture, converged) {
  const { curve } = picture;
  return converged || !curve ? picture : { ...picture, curve: { x: curve.x, value: curve.value } };
}

function legend({ rows, points, curve }, converged) {
  const shown = points.x.length;
  const fitted = points.fitted?.some(Number.isFinite);
  return [
    key("dot", shown < rows ? `${count(shown)} of ${counted(rows, "row")}` : counted(rows, "row")),
    fitted && key("line", !curve ? "Observed = fitted" : converged ? "Fit" : "Where it stopped"),
    hasBand(curve?.confidence) && key("confidence", "95% confidence"),
    hasBand(curve?.prediction) && key("prediction", "95% prediction"),
  ];
}

export function logToggle(onchange) {
  const { element, input } = checkbox("Log x");
  input.addEventListener("change", onchange);
  return {
    element,
    isOn: () => input.checked,
    scale: () => (input.checked ? "log" : "linear"),
    offer(pictures) {
      // Without a curve, a fit's x axis shows its fitted values.
      const isAgainstInput = ({ points, curve }) => curve || !points.fitted?.some(Number.isFinite);
      const suited = pictures.filter(({ x_scale }) => x_scale === "log");
      element.hidden = !pictures.every((one) => isAgainstInput(one) && allowsLog(one.points.x));
      input.checked = !element.hidden && suited.length >= pictures.length / 2;
    },
  };
}

export function pointsFigure(style) {
  const [plot, keys] = [chart(`scatter.${style}`, scatterDrawing), h("ul.legend")];
  const log = logToggle(redraw);
  const element = h("figure", {}, plot.element, h("div.under", {}, keys, log.element));
  let shown;

  function redraw() {
    const what = shown.points.fitted ? ", with the fit and its residuals" : "";
    const description = `${shown.y_label} against ${shown.x_label}${what}`;
    plot.draw({ ...withCurve(shown), log: log.isOn(), description });
  }

  return {
    element,
    scale: log.scale,

    draw(picture, converged = true) {
      if (picture.points !== shown?.points) log.offer([picture]);
      shown = withHonestBands(picture, converged);
      fill(keys, legend(shown, converged));
      redraw();
    },
  };
}
