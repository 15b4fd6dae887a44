// One job, from the queue to its result.

import { follow, get } from "../common/api.js";
import { convergence } from "./convergence.js";
import { block, facts, fill, h, namedRows, notes, scroller } from "../common/dom.js";
import { downloads } from "../common/downloads.js";
import { count, duration, methodName, moment, number, problemName } from "../common/format.js";
import { estimatesTable } from "../common/estimates.js";
import { figureList, jobMessage, resultFrame } from "../common/status.js";

const POLL_SECONDS = 0.25;
const MOST_VALUES_SHOWN = 200;
const REMARKS = { undetermined: "not determined", at_bound: "on a bound" };

function figures({ result, progress }) {
  const now = result ?? { ...progress, iterations: progress?.iteration };
  return figureList([
    ["Objective", number(now.f, 7), now.f],
    ["Gradient norm", number(now.gradient_norm, 3), now.gradient_norm],
    ["Iterations", count(now.iterations)],
    ["Evaluations", count(now.evaluations)],
    ["Time", duration(now.seconds)],
    ...(now.fit?.aic == null ? [] : [["AIC", now.fit.aic.toFixed(1), now.fit.aic]]),
  ]);
}

/** What the warnings say of one variable. */
function remarkOn(name, warnings) {
  const codes = warnings.filter(({ variables }) => variables.includes(name)).map(({ code }) => code);
  return codes.map((code) => h("span.remark", {}, REMARKS[code] ?? code.replaceAll("_", " ")));
}

/** A pair of a name and a number for each entry, as warnings name them. */
function entriesOf(name, value) {
  if (!Array.isArray(value)) return [[name, value]];
  return value.flatMap((entry, i) =>
    Array.isArray(entry) ? entry.map((one, j) => [`${name}[${i}, ${j}]`, one]) : [[`${name}[${i}]`, entry]],
  );
}

function matrixTable([name, rows]) {
  const line = (entries, i) => [
    String(i),
    ...entries.map((value) => h("code", { title: value }, number(value, 7))),
  ];
  const headings = [h("code", {}, name), ...rows[0].map((_, j) => String(j))];
  return h("div.matrix", {}, scroller(`The matrix ${name}`, namedRows(headings, rows.map(line))));
}

function valueTables({ variables, x, warnings }) {
  const named = Object.entries(variables ?? {});
  const warned = warnings.flatMap((warning) => warning.variables);
  // A matrix is shown as one, unless it is too large or a warning must stand beside an entry.
  const isGrid = ([name, value]) =>
    Array.isArray(value?.[0]) &&
    value.length * value[0].length <= MOST_VALUES_SHOWN &&
    !warned.some((other) => other.startsWith(`${name}[`));
  const listed = named.length ? named.filter((entry) => !isGrid(entry)) : [["x", x ?? []]];
  const values = listed.flatMap(([name, value]) => entriesOf(name, value));
  const rows = values.slice(0, MOST_VALUES_SHOWN);
  const headings = ["Variable", "Value", ...(warned.length ? ["Warning"] : [])];
  const cells = ([name, value]) => [
    h("code", {}, name),
    h("code", { title: value }, number(value, 10)),
    ...(warned.length ? [remarkOn(name, warnings)] : []),
  ];
  return [
    rows.length > 0 &&
      h("div.solution", {}, scroller("Variables found", namedRows(headings, rows.map(cells)))),
    values.length > rows.length &&
      h("p.hint", {}, `The first ${rows.length} of ${count(values.length)} values. A download has them all.`),
    named.filter(isGrid).map(matrixTable),
    !x && h("p.hint", {}, "There are too many values to show here. A download has them all."),
  ];
}

function solution({ id, result }) {
  const { fit, report } = result;
  const hasReport = Object.keys(report ?? {}).length > 0;
  return block(
    result.status === "converged" ? "Solution" : "Best point found",
    downloads("the solution", `jobs/${id}/solution`, ["csv", "json", "npy"]),
    fit
      ? [estimatesTable("Parameters found", fit.parameters, report), h("div.notes", {}, notes(fit.notes))]
      : [valueTables(result), hasReport && estimatesTable("Derived quantities", {}, report)],
  );
}

function about(job) {
  const [asked, ran] = [methodName(job.spec.method), job.result?.method];
  const method = asked === "auto" && ran ? `auto chose ${ran}` : asked;
  return facts(job.label, problemName(job.spec.problem), method, moment(job.created_at));
}

export function showJob(place, id, signal, copier) {
  const frame = resultFrame("jobs", id, copier);
  const [numbers, point, plots] = [h("dl.figures"), h("div"), convergence()];
  const history = block(
    "Convergence",
    downloads("the plot", `jobs/${id}/plot`, ["svg", "png", "pdf"]),
    plots.element,
    downloads("the trace", `jobs/${id}/trace`, ["csv"], undefined, "Every iteration as"),
  );
  return follow(`jobs/${id}`, POLL_SECONDS, signal, async (job) => {
    const curve = job.progress ? await get(`page/jobs/${id}/curve`, {}, signal) : [];
    frame.show(job, jobMessage(job), about(job));
    fill(numbers, figures(job));
    fill(point, job.result && solution(job));
    history.hidden = !curve.length;
    fill(place, frame.origin, frame.head, numbers, point, history, frame.repeat);
    plots.draw(curve);
  });
}
