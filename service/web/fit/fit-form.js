// The form for a fit: a table, a model, and little else.

import { get } from "../common/api.js";
import { button, fill, h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";
import { extent } from "../charts/data-scales.js";
import { datasetField } from "../forms/dataset.js";
import { formulaEditor } from "../forms/editor.js";
import { spoiledColumns } from "../forms/file-warnings.js";
import { part, specForm } from "../forms/form.js";
import { holdsJob, solverFields } from "../forms/method.js";
import { inlineDataRemark, mistypingWarning } from "../forms/remarks.js";
import { columnChooser } from "./columns.js";
import { gallery } from "./gallery.js";
import { MODELS, written } from "./models.js";
import { fitOptions } from "./options.js";

/** A study of one model's groups is edited as a job whose problem has `by`. */
const asJob = ({ problems, methods, ...rest }) => {
  if (!problems) return rest;
  const [method = "auto"] = methods ?? [];
  return { ...rest, problem: problems[0], method: typeof method === "string" ? { name: method } : method };
};

const inlineColumns = (data) =>
  Object.entries(data ?? {})
    .filter(([, values]) => Array.isArray(values))
    .map(([name, values]) => ({ name, numeric: values.every((value) => typeof value !== "string") }));

export function fitForm(catalogue) {
  let [table, inlineData, names] = [null, undefined, []];
  let asked = {};
  let settling = Promise.resolve();
  let isWriting = false;

  const editor = formulaEditor({
    label: "Model",
    path: "model",
    example: "y ~ a*exp(-k*x) + c",
    hint: "Each name that is not a column is a parameter.",
    context: () => ({
      dataset: dataset.id(),
      known: Object.keys(inlineData ?? {}),
      is_model: true,
      declared: options.declared(),
    }),
    onnames(found) {
      names = found;
      showNames();
    },
  });
  const dataset = datasetField(editor.nameButton, tableChanged, { optional: false, faults: false });
  const columns = columnChooser((before) => settle(() => columnsChanged(before)));
  const models = gallery(() => {
    options.forgetParameters();
    settle(writeChosenModel);
  });
  const solver = solverFields(catalogue, { forModel: true });
  const options = fitOptions(solver, editor.refresh);
  const remarks = h("div.remarks", { "aria-live": "polite" });
  const problemPart = h("div.stack", { "data-path": "problem" });
  fill(
    problemPart,
    dataset.element,
    columns.element,
    models.element,
    editor.element,
    remarks,
    options.element,
  );

  const allColumns = () => [...(table?.columns ?? []), ...inlineColumns(inlineData)];
  const parameters = () => names.filter(({ kind }) => kind === "variable");
  const settle = (act) => (settling = settling.then(() => act()));

  /** The chosen columns' points, fetched once for each choice. */
  function points() {
    const { x, y } = columns.read();
    const key = JSON.stringify([table?.id, x, y]);
    const inTable = (name) => table?.columns.some((column) => column.name === name && column.numeric);
    if (asked.key !== key) {
      asked = {
        key,
        answer: inTable(x) && inTable(y) ? get(`page/datasets/${table.id}/points`, { x, y }) : null,
      };
    }
    return asked.answer;
  }

  function mistyped(found) {
    const offer = button("Give it a start", () => options.focusStart(found.name), ".link");
    return mistypingWarning(found, editor, ". If it is a parameter, it needs a start", offer);
  }

  function showNames() {
    const sides = (side) =>
      names.filter((found) => found.side === side && found.column).map(({ column }) => column);
    const [left, right, before] = [sides("left"), sides("right"), columns.read()];
    columns.choose({
      y: left.includes(before.y) ? before.y : left[0],
      x: right.includes(before.x) ? before.x : right[0],
    });
    const after = columns.read();
    if (after.x !== before.x || after.y !== before.y) form.onpoints({ asked: false });
    options.showParameters(parameters().map(({ name }) => name));
    const removeInline = () => {
      inlineData = undefined;
      tableChanged(table);
    };
    fill(
      remarks,
      parameters()
        .filter(({ resembles }) => resembles)
        .map(mistyped),
      inlineData && inlineDataRemark(inlineData, removeInline),
    );
  }

  /** How the gallery writes each of its models for the chosen columns. */
  async function galleryWriter(avoided = []) {
    const { x, y } = columns.read();
    // A formula knows the column `time_s` as `time` too, so neither is free for a parameter.
    const taken = (name) =>
      avoided.includes(name) ||
      allColumns().some((column) => `${column.name}_`.toLowerCase().startsWith(`${name}_`));
    const values = (await points()?.catch(() => null))?.points.x ?? inlineData?.[x] ?? [];
    return (title) => written(title, { x: x || "x", y: y || "y", taken, range: extent(values) });
  }

  async function writeChosenModel(avoided = []) {
    const write = await galleryWriter(avoided);
    if (!models.chosen()) return;
    const { model, report } = write(models.chosen());
    if (options.reportIsReplaceable()) options.suggestReport(report);
    await editor.write(model);
    // Beside a column called `baseline`, the fit would refuse `base` as a slip.
    const slips = parameters()
      .filter(({ resembles }) => resembles)
      .map(({ name }) => name);
    if (slips.length && !avoided.length) await writeChosenModel(slips);
  }

  function columnsChanged(before) {
    const { x, y } = columns.read();
    if (x === before.x && y === before.y) return;
    form.onpoints({ asked: true });
    if (models.chosen()) return writeChosenModel();
    const changes = new Map([
      [before.x, x],
      [before.y, y],
    ]);
    const renamed = names.filter(({ column }) => changes.has(column) && changes.get(column) !== column);
    return editor.write(
      editor.renamed(new Map(renamed.map(({ name, column }) => [name, changes.get(column)]))),
    );
  }

  function tableChanged(next) {
    table = next;
    columns.offer(allColumns(), table ? spoiledColumns(table) : []);
    options.offerColumns(
      allColumns()
        .filter(({ numeric }) => numeric)
        .map(({ name }) => name),
    );
    if (isWriting) return;
    form.onpoints({ asked: true });
    settle(models.chosen() ? writeChosenModel : editor.refresh);
  }

  editor.element.addEventListener("input", () => {
    models.choose(undefined);
    // The gallery's formula for a half-life, say, may be wrong for a model that has been changed.
    if (options.reportIsReplaceable()) options.suggestReport({});
  });

  async function read() {
    const id = await dataset.read();
    await settling;
    if (!id && !inlineData)
      throw refusalAt(dataset.element, "give a table first: drop a file, or choose one");
    const { by, group } = columns.read();
    const model = await editor.read("choose a model above, or type one");
    const problem = { model, dataset: id, data: inlineData, ...options.read(), by, group };
    const { method, stop } = await solver.read();
    const isStudy = by !== undefined && group === undefined;
    problemPart.dataset.path = isStudy ? "problems.0" : "problem";
    solver.methodElement.dataset.path = isStudy ? "/methods.0" : "/method";
    return isStudy ? { problems: [problem], methods: [method], stop } : { problem, method, stop };
  }

  async function write(spec) {
    const { problem, ...rest } = asJob(spec);
    await settling;
    isWriting = true;
    inlineData = problem.data;
    await dataset.write(problem.dataset);
    isWriting = false;
    await Promise.all([editor.write(problem.model), solver.write(rest)]);
    columns.chooseGroup(problem.by, problem.group);
    options.write(
      problem,
      parameters().map(({ name }) => name),
    );
    await editor.refresh();
    const asGallery = await galleryWriter();
    models.choose(Object.keys(MODELS).find((title) => asGallery(title).model === problem.model));
    const usual = models.chosen() && asGallery(models.chosen()).report;
    if (JSON.stringify(usual) === JSON.stringify(problem.report ?? {})) options.suggestReport(usual);
    form.onpoints({ asked: false });
  }

  const form = specForm({
    action: "Run",
    parts: [part(null, {}, problemPart)],
    read,
    write,
  });
  return Object.assign(form, {
    holds: (spec) => holdsJob(asJob(spec)),
    points,
    table: () => table,
    /** Called when other points are to be shown, with whether the user `asked` for them. */
    onpoints: () => {},
    openPreview: dataset.openPreview,
    chooseFile: dataset.choose,
    takeFile(file) {
      form.touch();
      dataset.take(file);
    },
  });
}
