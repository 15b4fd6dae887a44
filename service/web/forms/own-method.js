// A user's own beta or direction. Any name that the solver does not supply becomes a parameter.

import { field, given, mapValues, select, textInput, writeNumbers } from "./controls.js";
import { fill, h } from "../common/dom.js";
import { formulaEditor } from "./editor.js";
import { refusalAt } from "../common/errors.js";

const INPUTS = ["g", "g_prev", "d", "s", "y", "step", "f", "f_prev", "k"];
const KINDS = {
  beta: ["Beta, for the direction −g + beta·d", "max(0, dot(g, y)/dot(d, y))"],
  direction: ["The whole direction", "-g + (dot(g, y)*d - dot(g, d)*y)/dot(g_prev, g_prev)"],
};

/** `readValue` reads a parameter's input: one number in a job, perhaps a list in a study. */
export function ownMethod(readValue, parameterHint) {
  const inputs = new Map();
  const parameterFields = h("div.row");
  let parameters = {};

  function parameter(name) {
    if (!inputs.has(name)) {
      const input = textInput({ placeholder: parameterHint });
      inputs.set(name, { input, element: field(`Parameter ${name}`, input, { path: `parameters.${name}` }) });
    }
    return inputs.get(name);
  }

  const editor = formulaEditor({
    label: KINDS.beta[0],
    example: KINDS.beta[1],
    path: "beta",
    hint: "In g, g_prev, their difference y, the last direction d and move s, step, f, f_prev, k, and your own parameters.",
    context: () => ({ known: INPUTS }),
    onnames(names) {
      const free = names.filter(({ kind }) => kind === "variable");
      parameters = Object.fromEntries(free.map(({ name }) => [name, parameter(name)]));
      fill(
        parameterFields,
        Object.values(parameters).map(({ element }) => element),
      );
    },
  });

  const kind = select(
    [
      ["beta", "Beta"],
      ["direction", "A direction"],
    ],
    { onchange: showKind },
  );

  function showKind() {
    editor.relabel(...KINDS[kind.value]);
    editor.element.dataset.path = kind.value;
  }

  function readParameter({ input }, name) {
    const value = readValue(input);
    if (value === undefined) throw refusalAt(input, `give ${name} a value, or correct it in the formula`);
    return value;
  }

  return {
    formula: h("div.stack", {}, editor.element, parameterFields),
    kindField: field("Formula gives", kind),
    isEmpty: editor.isEmpty,

    async read() {
      const formula = await editor.read();
      return { [kind.value]: formula, parameters: given(mapValues(parameters, readParameter)) };
    },

    write(method) {
      kind.value = method.direction ? "direction" : "beta";
      showKind();
      inputs.clear();
      for (const [name, value] of Object.entries(method.parameters ?? {}))
        writeNumbers(parameter(name).input, value);
      return editor.write(method[kind.value] ?? "");
    },
  };
}
