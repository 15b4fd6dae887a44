// A problem given as a formula, with its data and its variables.

import { Refusal } from "../common/api.js";
import { asTyped, checkbox, field, fold, readNumber, textInput, writeNumbers } from "../forms/controls.js";
import { datasetField } from "../forms/dataset.js";
import { button, fill, h } from "../common/dom.js";
import { formulaEditor } from "../forms/editor.js";
import { inlineDataRemark, mistypingWarning } from "../forms/remarks.js";
import { reportField } from "../forms/report.js";
import { variablesField } from "../forms/variables.js";

// The built-in names that people also give to variables.
const MEANINGS = { e: "Euler’s number", n: "the number of variables" };
const EXAMPLE = "(1 - a)^2 + 100*(b - a^2)^2";

/** `ongoal` is told whether the formula is now to be maximised. */
function objectiveOptions(ongoal) {
  const boxes = {
    maximize: checkbox("Maximise it", "maximize"),
    likelihood: checkbox("It is a negative log-likelihood: give standard errors", "likelihood"),
    missing: checkbox("Leave out rows with missing values", "missing"),
  };
  const words = { maximize: "maximise", likelihood: "likelihood", missing: "whole rows" };
  const [report, tally] = [reportField("ratio = a/b"), h("span.tally")];
  const elements = Object.values(boxes).map(({ element }) => element);
  const element = fold(["Options", tally], h("div.remarks", {}, elements), report.element);
  const isOn = (name) => boxes[name].input.checked || undefined;

  function changed() {
    const inUse = [
      ...Object.keys(boxes)
        .filter(isOn)
        .map((name) => words[name]),
      ...report.names(),
    ];
    fill(tally, inUse.filter(Boolean).join(", "));
    ongoal(isOn("maximize"));
  }

  element.addEventListener("input", changed);
  return {
    element,
    read: () => ({
      maximize: isOn("maximize"),
      likelihood: isOn("likelihood"),
      missing: isOn("missing") && "drop",
      report: report.read(),
    }),
    write(problem) {
      for (const [name, { input }] of Object.entries(boxes))
        input.checked = [true, "drop"].includes(problem[name]);
      report.write(problem.report);
      changed();
    },
  };
}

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
    example: EXAMPLE,
    hint: "NumPy’s notation, with ^ for powers. Every name that is not a column becomes a variable.",
    context: () => ({ dataset: dataset.id(), known: Object.keys(inlineData ?? {}) }),
    onnames(found) {
      names = found;
      showNames();
    },
  });
  const dataset = datasetField(editor.nameButton, editor.refresh);
  const variables = variablesField();
  const options = objectiveOptions((maximize) =>
    editor.relabel(`Formula to ${maximize ? "maximise" : "minimise"}`, EXAMPLE),
  );
  const warnings = h("div.remarks", { "aria-live": "polite" });
  editor.element.querySelector(".editor").after(warnings);
  const remarks = h("div.remarks", { "aria-live": "polite" });
  const size = textInput({ inputmode: "numeric" });
  const sizeField = field("Size of x", size, { path: "n", hint: "The start is repeated to this length." });

  const unknowns = () =>
    names.filter(({ name, kind }) => kind !== "data" && (claims.get(name) ?? kind === "variable"));

  /** Whether the formula is in the one vector x, which the API starts from `x0`. */
  const isInX = () =>
    unknowns().length === 1 &&
    unknowns()[0].name === "x" &&
    (startedFromX0 || Number.isInteger(unknowns()[0].size));

  function constantRemark({ name }) {
    const claim = () => {
      claims.set(name, true);
      showNames();
      variables.element.querySelector(`[data-path="variables.${name}"]`).focus();
    };
    const offer = button(`Make ${name} a variable`, claim, ".link");
    return h("p.hint", {}, h("code", {}, name), ` is ${MEANINGS[name]}. `, offer);
  }

  function mistyped(found) {
    const keep = () => {
      claims.set(found.name, true);
      showNames();
      editor.focus();
    };
    const offer = button("Keep it", keep, ".link", { "aria-label": `Keep it: ${found.name}` });
    return mistypingWarning(found, editor, ", so it will be fitted as a variable", offer);
  }

  function removeInlineData() {
    inlineData = undefined;
    editor.refresh();
  }

  function showNames() {
    startedFromX0 &&= isInX();
    const ones = (shape) => {
      if (!Array.isArray(shape)) return asTyped(Array(isInX() ? 1 : (shape ?? 1)).fill(1));
      // The identity, since a matrix of ones is singular.
      const line = (_, i) => Array.from({ length: shape[1] }, (_, j) => Number(i === j));
      return asTyped(Array.from({ length: shape[0] }, line));
    };
    variables.show(unknowns().map(({ name, size }) => [name, ones(size)]));
    sizeField.hidden = !isInX();
    if (isInX() && size.value === sizeGuess) size.value = sizeGuess = String(unknowns()[0].size ?? "");
    const doubtful = (found) =>
      Object.hasOwn(MEANINGS, found.name) && found.kind !== "data" && !unknowns().includes(found);
    const unused =
      names.length > 0 && dataset.id() !== undefined && !names.some(({ kind }) => kind === "data");
    fill(
      warnings,
      names.filter(({ name, resembles }) => resembles && !claims.has(name)).map(mistyped),
      unused && h("p.warning", {}, "The formula uses none of the table’s columns."),
    );
    fill(
      remarks,
      inlineData && inlineDataRemark(inlineData, removeInlineData),
      !isInX() && names.filter(doubtful).map(constantRemark),
    );
  }

  function readStart() {
    const { starts, bounds } = variables.read();
    if (isInX()) return { x0: [starts.x].flat(), n: readNumber(size), bounds };
    for (const { name, size } of unknowns())
      if (size && !Array.isArray(starts[name])) starts[name] = [starts[name]];
    return { variables: starts, bounds };
  }

  sizeField.hidden = true;
  return {
    element: h(
      "div.stack",
      {},
      dataset.element,
      editor.element,
      variables.element,
      sizeField,
      remarks,
      options.element,
    ),
    takeFile: dataset.take,

    async read() {
      const table = await dataset.read();
      const objective = await editor.read();
      if (!unknowns().length) {
        throw new Refusal({ detail: "the formula has no variable to change", field: "problem.objective" });
      }
      return { objective, ...readStart(), data: inlineData, dataset: table, ...options.read() };
    },

    async write(problem) {
      await dataset.write(problem.dataset);
      inlineData = problem.data;
      options.write(problem);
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
