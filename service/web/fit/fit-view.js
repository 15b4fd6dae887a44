// One fit: its curve, its parameters, and how far they can be trusted.

import { follow, get } from "../common/api.js";
import { block, fill, h, notes } from "../common/dom.js";
import { downloads } from "../common/downloads.js";
import { reportingTo } from "../common/errors.js";
import { estimatesTable } from "../common/estimates.js";
import { capitalised, count, counted, duration, number } from "../common/format.js";
import { rSquared } from "../common/rounding.js";
import { figureList, jobMessage, resultFrame } from "../common/status.js";
import { pointsFigure } from "./figure.js";
import { predictions } from "./predictions.js";
import { fitStanding, fitSubject } from "./subject.js";

const POLL_SECONDS = 0.25;
// From here on, two parameters' errors are mostly one error, which their separate intervals hide.
const [STRONG_CORRELATION, MOST_PAIRS] = [0.95, 5];

function goodness(fit) {
  const measure = (name, value, write = number) => value != null && [name, write(value), value];
  const criterion = (value) => value.toFixed(1);
  return [
    measure("R²", fit.r_squared, rSquared),
    measure("Adjusted R²", fit.adjusted_r_squared, rSquared),
    ...(fit.chi_square === null
      ? [measure("Residual SD", fit.residual_sd), measure("Sum of squares", fit.rss)]
      : [measure("χ²", fit.chi_square), measure("Reduced χ²", fit.reduced_chi_square)]),
    measure("Deg. of freedom", fit.degrees_of_freedom, count),
    measure("AIC", fit.aic, criterion),
    measure("BIC", fit.bic, criterion),
  ].filter(Boolean);
}

const rescalingNote = ({ status, fit }) =>
  status === "converged" && fit.chi_square !== null && fit.errors_rescaled
    ? ["The errors are rescaled by the reduced χ², so only the ratios of the error bars count."]
    : [];

function correlationNote({ parameters, correlation }) {
  const names = Object.keys(parameters);
  const pairs = (correlation ?? [])
    .flatMap((line, i) => line.slice(0, i).map((value, j) => [value, `${names[j]} with ${names[i]}`]))
    .filter(([value]) => Math.abs(value) >= STRONG_CORRELATION)
    .sort(([a], [b]) => Math.abs(b) - Math.abs(a));
  const phrases = pairs.slice(0, MOST_PAIRS).map(([value, pair]) => `${pair} (${value.toFixed(3)})`);
  const more = pairs.length > MOST_PAIRS ? `, and ${count(pairs.length - MOST_PAIRS)} more` : "";
  return pairs.length ? [`Strongly correlated: ${phrases.join(", ")}${more}.`] : [];
}

/** Gives the plot's part of the page, and the part for predictions. */
async function drawnParts({ id, result }, signal) {
  const converged = result.status === "converged";
  const [place, predicting] = [h("section.block.plot", { "aria-label": "Plot" }), h("div")];
  // The plot needs the table, which may have been deleted since. The parameters do not.
  await reportingTo(place, async () => {
    const picture = await get(`jobs/${id}/curve`, {}, signal);
    const figure = pointsFigure("with-residuals");
    figure.draw(picture, converged);
    const query = () => ({ kind: "fit", x_scale: figure.scale() });
    figure.element
      .querySelector(".under")
      .append(downloads("the plot", `jobs/${id}/plot`, ["svg", "png", "pdf"], query, ""));
    fill(place, figure.element);
    fill(
      predicting,
      converged && result.fit.inputs.length > 0 && predictions(id, result.fit.inputs, picture),
    );
  });
  return [place, predicting];
}

/** A result's message, without the warnings and notes with which it ends. Those have places of their own. */
function reasonOf({ message, warnings, fit }) {
  const repeats = [
    ...warnings.map((warning) => `. Warning: ${warning.message}`),
    ...(fit?.notes ?? []).map((note) => `. ${note.replace(/\.$/, "")}`),
  ];
  return `${capitalised(repeats.reduce((text, repeat) => text.replace(repeat, ""), message))}.`;
}

function cautions(result) {
  const failure = [
    h("strong", {}, "The fit did not converge, so these values are no answer."),
    " ",
    reasonOf(result),
  ];
  const lines = [
    result.status !== "converged" && h("li.warning.grave", {}, failure),
    ...result.warnings.map(({ message }) => h("li.warning", {}, h("strong", {}, "Warning:"), ` ${message}.`)),
  ].filter(Boolean);
  return (
    lines.length > 0 && h("div.troubles", { role: "alert" }, h("ul", { "aria-label": "Warnings" }, lines))
  );
}

/** What the numbers of the model's dates and times stand for, without which its parameters mean nothing. */
async function timeUnits({ spec, result }, signal) {
  const { dataset } = spec.problem;
  // The plot says so if the table is gone.
  const table = dataset && (await get(`datasets/${dataset}`, {}, signal).catch(() => null));
  const columns = table?.columns ?? [];
  return result.fit.inputs.flatMap((input) => {
    // A formula may leave out a column's unit.
    const spelled = input.toLowerCase();
    const { kind, origin } =
      columns.find(({ name }) => name.toLowerCase() === spelled) ??
      columns.find(({ name }) => name.toLowerCase().startsWith(`${spelled}_`)) ??
      {};
    const unit = { date: `days since ${origin?.replace("T", " ")}`, duration: "seconds" }[kind];
    return unit ? [h("p.hint.unit", {}, h("code", {}, input), ` is in ${unit}`)] : [];
  });
}

async function report(job, signal) {
  const { id, result } = job;
  const [[plot, predicting], units] = await Promise.all([drawnParts(job, signal), timeUnits(job, signal)]);
  const effort = `The method was ${result.method}: ${counted(result.evaluations, "evaluation")} in ${duration(result.seconds)}.`;
  return [
    plot,
    block(
      result.status === "converged" ? "Parameters" : "Where the run stopped",
      [units, downloads("the parameters", `page/jobs/${id}/parameters`, ["csv"])],
      estimatesTable("Parameters found", result.fit.parameters, result.report),
      h(
        "div.notes",
        {},
        notes([...rescalingNote(result), ...result.fit.notes.toReversed(), ...correlationNote(result.fit)]),
      ),
    ),
    block(
      "Goodness of fit",
      downloads("the residuals", `jobs/${id}/residuals`, ["csv"], undefined, "Residuals as"),
      h("dl.measures", {}, figureList(goodness(result.fit))),
      h("p.hint", {}, result.status === "converged" && `${reasonOf(result)} `, effort),
    ),
    predicting,
  ];
}

export function showFit(place, id, signal, copier) {
  const frame = resultFrame("jobs", id, copier);
  return follow(`jobs/${id}`, POLL_SECONDS, signal, async (job) => {
    const parts = job.result?.fit && (await report(job, signal));
    frame.show(
      job,
      job.result ? "" : jobMessage(job),
      fitSubject(job),
      job.result ? fitStanding(job.result) : undefined,
    );
    place.classList.toggle("unconverged", job.result?.status !== "converged");
    fill(place, frame.origin, frame.head, job.result && cautions(job.result), parts, frame.repeat);
  });
}
