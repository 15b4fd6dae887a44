// Writes the least-squares formula of a common model, so that a first fit needs no typing.

import { field, options, row, select } from "./controls.js";
import { fill, h } from "./dom.js";

// T stands for the column, and each lower-case letter that stands alone for a variable.
const MODELS = {
  "Straight line": "a*T + b",
  Parabola: "a*T^2 + b*T + c",
  "Exponential decay": "a*exp(-k*T)",
  "Exponential decay to a level": "a*exp(-k*T) + c",
  "Power law": "a*T^p",
  Saturation: "a*T/(k + T)",
  "Logistic curve": "a*sigmoid(k*(T - m))",
};

export function modelChooser(write) {
  const [measured, against] = [select([]), select([])];
  const model = select([["", "Choose one to write its formula"], ...Object.keys(MODELS)]);
  const columnFields = row(field("Fit", measured), field("Against", against));
  const element = h("div.stack", { hidden: true, onchange: writeFormula }, columnFields, field("Model", model));
  let taken = [];

  function writeFormula() {
    if (!model.value) return;
    const rename = (letter) => (taken.includes(letter) ? `${letter}_fit` : letter);
    const curve = MODELS[model.value].replace(/\b[a-z]\b/g, rename).replaceAll("T", against.value);
    write(`${rename("model")} = ${curve}\nsum((${measured.value} - ${rename("model")})^2)`);
  }

  return {
    element,
    offer(columns) {
      const names = columns.filter((column) => column.numeric).map((column) => column.name);
      taken = columns.flatMap(({ name }) => [name.toLowerCase(), name.toLowerCase().split("_")[0]]);
      element.hidden = names.length < 2;
      fill(against, options(names));
      fill(measured, options(names)).selectedIndex = 1;
      model.value = "";
    },
  };
}
