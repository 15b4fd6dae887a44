// A start and bounds for each variable. What was typed for a name is kept while the name comes and goes.

import { given, mapValues, readNumbers, textInput, writeNumbers } from "./controls.js";
import { fill, h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";

function variableRow(name, startPlaceholder) {
  const input = (label, path, placeholder) =>
    textInput({ "aria-label": `${label} of ${name}`, "data-path": `${path}.${name}`, placeholder });
  const inputs = {
    start: input("Start", "variables", startPlaceholder),
    lower: input("Lower bound", "bounds.lower", "−∞"),
    upper: input("Upper bound", "bounds.upper", "∞"),
  };
  const element = h("div.variable", {}, h("code", {}, name), Object.values(inputs));
  return { element, ...inputs, guess: "" };
}

/** With a `startPlaceholder`, a start may be left empty. */
export function variablesField(startPlaceholder) {
  const rows = new Map();
  const list = h("div.variables");
  const headings = h("div.variable.headings", { "aria-hidden": "true" });
  fill(
    headings,
    ["Variable", "Start", "Lower", "Upper"].map((text) => h("span", {}, text)),
  );
  const element = h("div.field", { role: "group", "aria-label": "Variables", hidden: true }, headings, list);
  let shown = {};

  function rowOf(name) {
    if (!rows.has(name)) rows.set(name, variableRow(name, startPlaceholder));
    return rows.get(name);
  }

  function readStart({ start }, name) {
    const value = readNumbers(start);
    if (value !== undefined || startPlaceholder) return value;
    throw refusalAt(start, `give ${name} a value to start from`);
  }

  const readSide = (side) => given(mapValues(shown, (row) => readNumbers(row[side])));

  return {
    element,

    /** Show these variables, each a pair of a name and the start to offer until another is typed. */
    show(variables) {
      shown = Object.fromEntries(variables.map(([name]) => [name, rowOf(name)]));
      for (const [name, guess] of variables) {
        const row = shown[name];
        if (row.start.value === row.guess) row.start.value = row.guess = guess;
      }
      fill(
        list,
        Object.values(shown).map((row) => row.element),
      );
      element.hidden = !variables.length;
    },

    read: () => ({
      starts: mapValues(shown, readStart),
      bounds: given({ lower: readSide("lower"), upper: readSide("upper") }),
    }),

    /** A side of the bounds is an object by name, or else holds for every variable. */
    write(starts, bounds) {
      rows.clear();
      for (const [name, start] of Object.entries(starts)) {
        const row = rowOf(name);
        writeNumbers(row.start, start);
        for (const side of ["lower", "upper"]) {
          const limit = bounds?.[side];
          writeNumbers(row[side], limit?.constructor === Object ? limit[name] : limit);
        }
      }
    },
  };
}
