// The common models as pictures to choose from.

import { extent } from "../charts/data-scales.js";
import { h, newId, svg } from "../common/dom.js";
import { MODELS } from "./models.js";

const [WIDTH, HEIGHT, CORNERS] = [26, 18, 53];

function picture(shape) {
  const values = Array.from({ length: CORNERS }, (_, index) => shape(index / (CORNERS - 1)));
  const [low, high] = extent(values);
  const corner = (value, index) =>
    `${(WIDTH * index) / (CORNERS - 1)},${((HEIGHT * (high - value)) / (high - low)).toFixed(2)}`;
  const line = svg("polyline", { points: values.map(corner).join(" ") });
  return svg("svg", { width: WIDTH, height: HEIGHT, "aria-hidden": "true" }, line);
}

export function gallery(onchange) {
  const [name, labelId] = [newId(), newId()];
  const radios = Object.keys(MODELS).map((value) => h("input", { type: "radio", name, value }));
  const tile = (radio) =>
    h("label.tile", {}, radio, h("span", {}, picture(MODELS[radio.value].shape), radio.value));
  return {
    element: h(
      "div.field",
      { role: "radiogroup", "aria-labelledby": labelId, onchange },
      h("span.label", { id: labelId }, "Common models"),
      h("div.gallery", {}, radios.map(tile)),
    ),
    chosen: () => radios.find((radio) => radio.checked)?.value,
    choose(title) {
      for (const radio of radios) radio.checked = radio.value === title;
    },
  };
}
