// One job, from the queue to its result.

import { follow, get } from "../common/api.js";
import { convergence } from "./convergence.js";
import { block, facts, fill, h, namedRows, scroller } from "../common/dom.js";
import { downloads } from "../common/downloads.js";
import { count, duration, methodName, moment, number, problemName } from "../common/format.js";
import { resultFrame } from "../common/status.js";

const POLL_SECONDS = 0.25;
const MOST_VALUES_SHOWN = 200;
const MESSAGES = {
  queued: "waiting for a free worker",
  running: "you can leave this page: the job goes on",
  cancelled: "it was stopped before it began",
};
const REMARKS = { undetermined: "not determined", at_bound: "on a bound" };

function figures({ result, progress }) {
  const now = result ?? { ...progress, iterations: progress?.iteration };
  const entries = [
    ["Objective", number(now.f, 7), now.f],
    ["Gradient norm", number(now.gradient_norm, 3), now.gradient_norm],
    ["Iterations", count(now.iterations)],
    ["Evaluations", count(now.evaluations)],
    ["Time", duration(now.seconds)],
  ];
  return entries.map(([name, text, title]) => h("div", {}, h("dt", {}, name), h("dd", { title }, text)));
}

/** What the warnings say of one variable. */
function remarkOn(name, warnings) {
  const codes = warnings.filter(({ variables }) => variables.includes(name)).map(({ code }) => code);
  return codes.map((code) => h("span.remark", {}, REMARKS[code] ?? code.replaceAll("_", " ")));
}

function solution({ id, result }) {
  const named = Object.entries(result.variables ?? {});
  const values = (named.length ? named : [["x", result.x ?? []]]).flatMap(([name, value]) =>
    Array.isArray(value) ? value.map((entry, index) => [`${name}[${index}]`, entry]) : [[name, value]],
  );
  const rows = values.slice(0, MOST_VALUES_SHOWN);
  const remarked = result.warnings.some(({ variables }) => variables.length);
  const headings = ["Variable", "Value", ...(remarked ? ["Warning"] : [])];
  const cells = ([name, value]) => [
    h("code", {}, name),
    h("code", { title: value }, number(value, 10)),
    ...(remarked ? [remarkOn(name, result.warnings)] : []),
  ];
  return block(
    result.status === "converged" ? "Solution" : "Best point found",
    downloads("the solution", `jobs/${id}/solution`, ["csv", "json", "npy"]),
    rows.length > 0 &&
      h("div.solution", {}, scroller("Variables found", namedRows(headings, rows.map(cells)))),
    values.length > rows.length &&
      h("p.hint", {}, `The first ${rows.length} of ${count(values.length)} values. A download has them all.`),
    !result.x && h("p.hint", {}, "There are too many values to show here. A download has them all."),
  );
}

function about(job) {
  const [asked, ran] = [methodName(job.spec.method), job.result?.method];
  const method = asked === "auto" && ran ? `auto chose ${ran}` : asked;
  return facts(job.label, problemName(job.spec.problem), method, moment(job.created_at));
}

export function showJob(place, id, signal, copier) {
  const frame = resultFrame("jobs", id, copier);
  const [numbers, point, origin, plots] = [h("dl.figures"), h("div"), h("div"), convergence()];
  const history = block(
    "Convergence",
    downloads("the plot", `jobs/${id}/plot`, ["svg", "png", "pdf"]),
    plots.element,
    downloads("the trace", `jobs/${id}/trace`, ["csv"], undefined, "Every iteration as"),
  );
  return follow(`jobs/${id}`, POLL_SECONDS, signal, async (job) => {
    const curve = job.progress ? await get(`page/jobs/${id}/curve`, {}, signal) : [];
    frame.show(job, job.result?.message ?? job.error ?? MESSAGES[job.state], about(job));
    if (job.study && !origin.hasChildNodes()) {
      fill(origin, h("a.back", { href: `#/studies/${job.study}` }, "Back to the study"));
    }
    fill(numbers, figures(job));
    fill(point, job.result && solution(job));
    history.hidden = !curve.length;
    fill(place, origin, frame.head, numbers, point, history, frame.repeat);
    plots.draw(curve);
  });
}
