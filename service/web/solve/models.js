// Writes the least-squares formula of a common model, and a start for it, so that a first fit needs no typing.

import { get } from "../common/api.js";
import { field, options, row, select } from "../forms/controls.js";
import { fill, h } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";

// T stands for the column. Starts come from the data's first and last points, since a rate of 1 on times
// in the hundreds leaves a curve flat, and the fit with it.
const MODELS = {
  "Straight line": ["a*T + b", ({ t0, y0, slope }) => ({ a: slope, b: y0 - slope * t0 })],
  Parabola: ["a*T^2 + b*T + c", ({ t0, y0, slope }) => ({ a: 0, b: slope, c: y0 - slope * t0 })],
  Exponential: [
    "a*exp(-k*T)",
    ({ t0, y0, y1, span }) => {
      const k = (y0 * y1 > 0 ? Math.log(y0 / y1) : Math.sign(Math.abs(y0) - Math.abs(y1)) * 3) / span;
      return { a: y0 * Math.exp(k * t0), k };
    },
  ],
  "Exponential with an offset": [
    "a*exp(-k*T) + c",
    ({ t0, y0, y1, span }) => ({ a: (y0 - y1) * Math.exp((3 * t0) / span), k: 3 / span, c: y1 }),
  ],
  "Power law": [
    "a*T^p",
    ({ t0, y0, t1, y1 }) => {
      const p = t0 > 0 && y0 * y1 > 0 ? Math.log(y1 / y0) / Math.log(t1 / t0) : 1;
      return { a: y1 / t1 ** p, p };
    },
  ],
  Saturation: ["a*T/(k + T)", ({ y1, span }) => ({ a: 1.25 * y1, k: span / 4 })],
  "Logistic curve": [
    "a*sigmoid(k*(T - m))",
    ({ t0, y0, y1, span }) => {
      const rising = Math.abs(y1) > Math.abs(y0);
      return { a: rising ? y1 : y0, k: (rising ? 8 : -8) / span, m: t0 + span / 2 };
    },
  ],
};

const rounded = (value) => (Number.isFinite(value) ? Number(value.toPrecision(4)) : 1);

/** `write` takes a formula and its variables' starts. */
export function modelChooser(write) {
  const [measured, against] = [select([]), select([])];
  const model = select([["", "Choose one, or type your own below"], ...Object.keys(MODELS)]);
  const columnFields = row(field("Fit", measured), field("Against", against));
  const element = h("div.stack", { hidden: true, onchange: changed }, columnFields, field("Model", model));
  let dataset;
  let writing = Promise.resolve();

  // A formula knows the column `time_s` as `time` too, so neither is free for a variable.
  function freeName(name) {
    const taken = dataset.columns.some((column) => column.name.toLowerCase().split("_")[0] === name);
    return taken ? `${name}_fit` : name;
  }

  async function writeModel() {
    if (!model.value) return;
    const [[template, guess], t, y] = [MODELS[model.value], against.value, measured.value];
    const [curve, total] = [template.replace(/\b[a-z]\b/g, freeName).replaceAll("T", t), freeName("model")];
    const [[t0, y0], [t1, y1]] = await get(`page/datasets/${dataset.id}/ends`, { t, y });
    const starts = Object.entries(guess({ t0, y0, t1, y1, span: t1 - t0, slope: (y1 - y0) / (t1 - t0) }));
    await write(
      `${total} = ${curve}\nsum((${y} - ${total})^2)`,
      Object.fromEntries(starts.map(([name, start]) => [freeName(name), rounded(start)])),
    );
  }

  function changed() {
    writing = writing.then(() => reportingTo(element, writeModel));
  }

  return {
    element,
    written: () => writing,

    /** The formula is the user's own again, and must not be written over. */
    release() {
      model.value = "";
    },

    offer(table) {
      dataset = table;
      const names = (table?.columns ?? []).filter((column) => column.numeric).map((column) => column.name);
      element.hidden = names.length < 2;
      fill(against, options(names));
      fill(measured, options(names)).selectedIndex = 1;
      model.value = "";
    },
  };
}
