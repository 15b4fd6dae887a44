// A start and bounds for each variable. What was typed for a name is kept while the name comes and goes.

import { given, mapValues, readArray, textInput, writeNumbers } from "./controls.js";
import { fill, h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";

function variableRow(name, startPlaceholder, fixable) {
  const input = (label, path, placeholder) =>
    textInput({ "aria-label": `${label} of ${name}`, "data-path": `${path}.${name}`, placeholder });
  const inputs = {
    start: input("Start", "variables", startPlaceholder),
    lower: input("Lower bound", "bounds.lower", "−∞"),
    upper: input("Upper bound", "bounds.upper", "∞"),
  };
  const fixed = h("input", { type: "checkbox", "aria-label": `Fix ${name}`, oninput: showFixed });
  const { start, lower, upper } = inputs;

  function showFixed() {
    lower.disabled = upper.disabled = fixed.checked;
    start.placeholder = fixed.checked ? "value" : (startPlaceholder ?? "");
    start.dataset.path = `${fixed.checked ? "fixed" : "variables"}.${name}`;
  }

  const element = h("div.variable", {}, h("code", {}, name), start, fixable && fixed, lower, upper);
  return { element, ...inputs, fixed, showFixed, guess: "" };
}

/** With a `startPlaceholder`, a start may be left empty. A `fixable` variable can be held at its start. */
export function variablesField({ noun = "Variable", startPlaceholder, fixable = false } = {}) {
  const rows = new Map();
  const list = h("div.variables");
  const headings = h("div.variable.headings", { "aria-hidden": "true" });
  fill(
    headings,
    [noun, "Start", fixable && "Fix", "Lower", "Upper"].filter(Boolean).map((text) => h("span", {}, text)),
  );
  const element = h(
    `div.field${fixable ? ".fixable" : ""}`,
    { role: "group", "aria-label": `${noun}s`, hidden: true },
    headings,
    list,
  );
  let shown = {};

  function rowOf(name) {
    if (!rows.has(name)) rows.set(name, variableRow(name, startPlaceholder, fixable));
    return rows.get(name);
  }

  function readStart({ start, fixed }, name) {
    const value = readArray(start);
    if (value !== undefined || (startPlaceholder && !fixed.checked)) return value;
    throw refusalAt(start, `give ${name} a value to ${fixed.checked ? "be fixed at" : "start from"}`);
  }

  const rowsThatAre = (fixed) => Object.entries(shown).filter(([, row]) => row.fixed.checked === fixed);
  const readAll = (fixed, read) => mapValues(Object.fromEntries(rowsThatAre(fixed)), read);
  const readSide = (side) => given(readAll(false, (row) => readArray(row[side])));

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
      starts: readAll(false, readStart),
      fixed: given(readAll(true, readStart)),
      bounds: given({ lower: readSide("lower"), upper: readSide("upper") }),
    }),

    focus: (name) => rowOf(name).start.focus(),
    /** The names that have a start or a fixed value, shown or not. */
    valued: () => [...rows].filter(([, row]) => row.start.value.trim()).map(([name]) => name),

    /** Words for what has been given. */
    inUse() {
      const any = (...inputs) =>
        rowsThatAre(false).some(([, row]) => inputs.some((key) => row[key].value.trim()));
      return [
        any("start") && "starts",
        rowsThatAre(true).length > 0 && "fixed",
        any("lower", "upper") && "bounds",
      ];
    },

    /** A side of the bounds is an object by name, or else holds for every variable. */
    write(starts, bounds, fixed) {
      rows.clear();
      for (const [name, start] of Object.entries({ ...starts, ...fixed })) {
        const row = rowOf(name);
        writeNumbers(row.start, start);
        row.fixed.checked = Object.hasOwn(fixed ?? {}, name);
        row.showFixed();
        for (const side of ["lower", "upper"]) {
          const limit = bounds?.[side];
          writeNumbers(row[side], limit?.constructor === Object ? limit[name] : limit);
        }
      }
    },
  };
}
