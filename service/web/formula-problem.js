// A problem given as a formula, with its data and its variables.

import { Refusal } from "./api.js";
import { field, readNumber, textInput, writeNumbers } from "./controls.js";
import { datasetField } from "./dataset.js";
import { button, fill, h } from "./dom.js";
import { formulaEditor } from "./editor.js";
import { modelChooser } from "./models.js";
import { variablesField } from "./variables.js";

// The built-in names that people also give to variables.
const MEANINGS = { e: "Euler’s number", n: "the number of variables" };

export function formulaProblem() {
  let names = [];
  let inlineData;
  let claimed = new Set();
  let sizeGuess = "";

  const editor = formulaEditor({
    label: "Formula to minimise",
    path: "objective",
    placeholder: "(1 - a)^2 + 100*(b - a^2)^2",
    hint: "NumPy’s notation, with ^ for powers. Each name that is not a column becomes a variable.",
    context: () => ({ columns: dataset.columns(), known: Object.keys(inlineData ?? {}) }),
    onnames(found) {
      names = found;
      showNames();
    },
  });
  const models = modelChooser(editor.write);
  const dataset = datasetField(editor.nameButton, () => {
    models.offer(dataset.columns());
    editor.refresh();
  });
  const variables = variablesField();
  const remarks = h("div.remarks", { "aria-live": "polite" });
  const size = textInput({ inputmode: "numeric" });
  const sizeField = field("Size of x", size, { path: "n", hint: "The start is repeated to this length." });

  const unknowns = () => names.filter(({ name, kind }) => kind === "variable" || claimed.has(name));

  /** Whether the formula is in the one vector x, which the API starts from `x0`. */
  const isInX = () => unknowns().length === 1 && unknowns()[0].name === "x" && unknowns()[0].size !== null;

  function constantRemark({ name }) {
    const claim = () => {
      claimed.add(name);
      showNames();
      variables.element.querySelector(`[data-path="variables.${name}"]`).focus();
    };
    const offer = button(`Make ${name} a variable`, claim, ".link");
    return h("p.hint", {}, h("code", {}, name), ` is ${MEANINGS[name]}. `, offer);
  }

  function showNames() {
    const ones = (length) => Array(isInX() ? 1 : (length ?? 1)).fill(1).join(", ");
    variables.show(unknowns().map(({ name, size }) => [name, ones(size)]));
    sizeField.hidden = !isInX();
    if (isInX() && size.value === sizeGuess) size.value = sizeGuess = String(unknowns()[0].size);
    const doubtful = ({ name, kind }) => kind === "constant" && name in MEANINGS && !claimed.has(name);
    const unused = names.length > 0 && dataset.columns().length > 0 && !names.some(({ kind }) => kind === "data");
    fill(
      remarks,
      unused && h("p.warning", {}, "The formula uses none of the table’s columns."),
      inlineData && h("p.hint", {}, `Data that came with the job: ${Object.keys(inlineData).join(", ")}.`),
      !isInX() && names.filter(doubtful).map(constantRemark),
    );
  }

  function readStart() {
    const { starts, bounds } = variables.read();
    if (isInX()) return { x0: [starts.x].flat(), n: readNumber(size), bounds };
    for (const { name, size } of unknowns()) if (size) starts[name] = [starts[name]].flat();
    return { variables: starts, bounds };
  }

  sizeField.hidden = true;
  return {
    element: h("div.stack", {}, dataset.element, models.element, editor.element, variables.element, sizeField, remarks),
    takeFile: dataset.take,

    async read() {
      const table = await dataset.read();
      const objective = await editor.read();
      if (!unknowns().length) {
        throw new Refusal({ detail: "the formula has no variable to change", field: "problem.objective" });
      }
      return { objective, ...readStart(), data: inlineData, dataset: table };
    },

    async write(problem) {
      await dataset.write(problem.dataset);
      inlineData = problem.data;
      claimed = new Set(Object.keys(problem.variables ?? {}).filter((name) => name in MEANINGS));
      variables.write(problem.variables ?? { x: problem.x0 }, problem.bounds);
      writeNumbers(size, problem.n);
      sizeGuess = "";
      await editor.write(problem.objective);
    },
  };
}
