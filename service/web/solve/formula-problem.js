// A problem given as a formula, with its data and its variables.

import { Refusal } from "../common/api.js";
import { field, readNumber, textInput, writeNumbers } from "../forms/controls.js";
import { datasetField } from "./dataset.js";
import { button, fill, h } from "../common/dom.js";
import { formulaEditor } from "../forms/editor.js";
import { modelChooser } from "./models.js";
import { variablesField } from "../forms/variables.js";

// The built-in names that people also give to variables.
const MEANINGS = { e: "Euler’s number", n: "the number of variables" };

export function formulaProblem() {
  let names = [];
  let inlineData;
  // For a built-in name or one like a column's, whether it is a variable, where the user or a spec has said.
  const claims = new Map();
  let startedFromX0 = false;
  let sizeGuess = "";

  const editor = formulaEditor({
    label: "Formula to minimise",
    path: "objective",
    example: "(1 - a)^2 + 100*(b - a^2)^2",
    hint: "NumPy’s notation, with ^ for powers. Every name that is not a column becomes a variable.",
    context: () => ({ dataset: dataset.id(), known: Object.keys(inlineData ?? {}) }),
    onnames(found) {
      names = found;
      showNames();
    },
  });
  const models = modelChooser((formula, starts) => {
    variables.write(starts);
    return editor.write(formula);
  });
  editor.element.addEventListener("input", models.release);
  const dataset = datasetField(editor.nameButton, (table) => {
    models.offer(table);
    editor.refresh();
  });
  const variables = variablesField();
  const warnings = h("div.remarks", { "aria-live": "polite" });
  editor.element.querySelector(".editor").after(warnings);
  const remarks = h("div.remarks", { "aria-live": "polite" });
  const size = textInput({ inputmode: "numeric" });
  const sizeField = field("Size of x", size, { path: "n", hint: "The start is repeated to this length." });

  const unknowns = () =>
    names.filter(({ name, kind }) => kind !== "data" && (claims.get(name) ?? kind === "variable"));

  /** Whether the formula is in the one vector x, which the API starts from `x0`. */
  const isInX = () =>
    unknowns().length === 1 && unknowns()[0].name === "x" && (startedFromX0 || unknowns()[0].size !== null);

  function constantRemark({ name }) {
    const claim = () => {
      claims.set(name, true);
      showNames();
      variables.element.querySelector(`[data-path="variables.${name}"]`).focus();
    };
    const offer = button(`Make ${name} a variable`, claim, ".link");
    return h("p.hint", {}, h("code", {}, name), ` is ${MEANINGS[name]}. `, offer);
  }

  function mistypingWarning({ name, resembles }) {
    const keep = () => {
      claims.set(name, true);
      showNames();
      editor.element.querySelector("textarea").focus();
    };
    return h(
      "div.warning",
      {},
      h("p", {}, h("code", {}, name), " is not a column, so it will be fitted as a variable."),
      h(
        "div.offers",
        {},
        button(`Change to ${resembles}`, () => editor.rename(name, resembles), ".small"),
        button("Keep it", keep, ".link", { "aria-label": `Keep it: ${name}` }),
      ),
    );
  }

  function inlineDataRemark() {
    const drop = () => {
      inlineData = undefined;
      editor.refresh();
    };
    const text = `Data that came with the job: ${Object.keys(inlineData).join(", ")}. `;
    return h("p.hint", {}, text, button("Remove these data", drop, ".link"));
  }

  function showNames() {
    startedFromX0 &&= isInX();
    const ones = (length) =>
      Array(isInX() ? 1 : (length ?? 1))
        .fill(1)
        .join(", ");
    variables.show(unknowns().map(({ name, size }) => [name, ones(size)]));
    sizeField.hidden = !isInX();
    if (isInX() && size.value === sizeGuess) size.value = sizeGuess = String(unknowns()[0].size ?? "");
    const doubtful = (found) =>
      Object.hasOwn(MEANINGS, found.name) && found.kind !== "data" && !unknowns().includes(found);
    const unused =
      names.length > 0 && dataset.id() !== undefined && !names.some(({ kind }) => kind === "data");
    fill(
      warnings,
      names.filter(({ name, resembles }) => resembles && !claims.has(name)).map(mistypingWarning),
      unused && h("p.warning", {}, "The formula uses none of the table’s columns."),
    );
    // On a low screen the bar that holds Run would cover them.
    if (editor.element.contains(document.activeElement)) warnings.scrollIntoView({ block: "nearest" });
    fill(
      remarks,
      inlineData && inlineDataRemark(),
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
    element: h(
      "div.stack",
      {},
      dataset.element,
      models.element,
      editor.element,
      variables.element,
      sizeField,
      remarks,
    ),
    takeFile: dataset.take,

    async read() {
      const table = await dataset.read();
      await models.written();
      const objective = await editor.read();
      if (!unknowns().length) {
        throw new Refusal({ detail: "the formula has no variable to change", field: "problem.objective" });
      }
      return { objective, ...readStart(), data: inlineData, dataset: table };
    },

    async write(problem) {
      await dataset.write(problem.dataset);
      inlineData = problem.data;
      const starts = problem.variables ?? { x: problem.x0 };
      variables.write(starts, problem.bounds);
      writeNumbers(size, problem.n);
      sizeGuess = "";
      await editor.write(problem.objective);
      claims.clear();
      for (const { name } of names.filter(({ name }) => Object.hasOwn(MEANINGS, name)))
        claims.set(name, Object.hasOwn(starts, name));
      startedFromX0 = !problem.variables;
      showNames();
    },
  };
}
