// A fit for each group of a table: their plots, and one table of their parameters.

import { follow, get, hasEnded } from "../common/api.js";
import { block, fill, h, namedRows, scroller } from "../common/dom.js";
import { downloads } from "../common/downloads.js";
import { reportingTo } from "../common/errors.js";
import { estimatesIn, stateRemark } from "../common/estimates.js";
import { count, counted } from "../common/format.js";
import { rounded } from "../common/rounding.js";
import { progressBar, resultFrame } from "../common/status.js";
import { fold } from "../forms/controls.js";
import { multiples } from "./multiples.js";
import { fitProblem, fitStanding, fitSubject } from "./subject.js";

const POLL_SECONDS = 0.5;
// More than this would make the page slow, and nobody reads them on a screen.
const [MOST_ROWS, MOST_COLUMNS, MOST_TROUBLES, MOST_NAMED] = [1000, 30, 3, 8];

const hasConverged = ({ status }) => status === "converged";
// The group's own page has the rest.
const firstSentence = ({ message, status }) => (message ?? status).split(/\. (?=[A-Z])/)[0];
const linkTo = ({ job, group }, attributes) => h("a", { href: `#/jobs/${job}`, ...attributes }, group);

function estimateCell(estimate) {
  if (!estimate) return "";
  const { value, error, interval } = rounded(estimate);
  const title = interval ? `95% interval: ${interval}` : null;
  return [
    h("span", { title }, value, error && h("span.spread-of", {}, ` ± ${error}`)),
    stateRemark(estimate.state),
  ];
}

function parameterTable(rows, by) {
  const shown = rows.slice(0, MOST_ROWS);
  const estimates = shown.map((row) => new Map([...estimatesIn(row.parameters), ...estimatesIn(row.report)]));
  const names = [...new Set(estimates.flatMap((one) => [...one.keys()]))];
  const columns = names.slice(0, MOST_COLUMNS);

  function line(row, index) {
    const [word, tone] = fitStanding(row);
    // The values at which a run stopped are no estimates, and a column of estimates must not hold them.
    const cells = columns.map((name) => (hasConverged(row) ? estimateCell(estimates[index].get(name)) : "–"));
    return [linkTo(row, { tabindex: -1 }), ...cells, h(`span.badge.${tone}`, { title: row.message }, word)];
  }

  const headings = [by, ...columns.map((name) => h("code", {}, name)), "Outcome"];
  return [
    h(
      "div.estimates.of-groups",
      {},
      scroller("Parameters of the groups", namedRows(headings, shown.map(line))),
    ),
    h(
      "p.hint",
      {},
      "Each value has its standard error.",
      (shown.length < rows.length || columns.length < names.length) &&
        " Only a part is shown: the download has all.",
    ),
  ];
}

/** Why groups failed or are in doubt, the failures first. Groups with one reason share a line. */
function troubles(rows) {
  const reasons = new Map();
  for (const row of [...rows.filter((one) => !hasConverged(one)), ...rows.filter(hasConverged)]) {
    const texts = hasConverged(row) ? row.warnings.map(({ message }) => message) : [firstSentence(row)];
    for (const text of texts) (reasons.get(text) ?? reasons.set(text, []).get(text)).push(row);
  }
  const line = ([text, members]) =>
    h(
      `li.warning${hasConverged(members[0]) ? "" : ".grave"}`,
      {},
      members.slice(0, MOST_NAMED).map((row, index) => [index > 0 && ", ", linkTo(row)]),
      members.length > MOST_NAMED && ` and ${count(members.length - MOST_NAMED)} more`,
      `: ${text}`,
    );
  const lines = [...reasons].slice(0, MOST_ROWS).map(line);
  const rest = lines.slice(MOST_TROUBLES);
  return h(
    "div.troubles",
    {},
    lines.length > 0 && h("ul", { "aria-label": "Groups in doubt" }, lines.slice(0, MOST_TROUBLES)),
    rest.length > 0 && fold(`${count(rest.length)} more`, h("ul", {}, rest)),
  );
}

/** The heading and its tone. That a study has finished says nothing of how its fits ended. */
function verdict(rows) {
  const converged = rows.filter(hasConverged);
  const doubtful = converged.filter(({ warnings }) => warnings.length).length;
  const share =
    converged.length < rows.length ? `${count(converged.length)} of ` : rows.length > 1 ? "All " : "";
  const words = `${share}${counted(rows.length, "group")} converged${doubtful ? `, ${count(doubtful)} with warnings` : ""}`;
  return [
    words,
    !converged.length ? "bad" : doubtful || converged.length < rows.length ? "doubtful" : "good",
  ];
}

async function plots(id, rows, signal) {
  let scale = () => undefined;
  const query = () => ({ kind: "fit", ...(scale() && { x_scale: scale() }) });
  const place = block("Plots", downloads("the plots", `studies/${id}/plot`, ["svg", "png", "pdf"], query));
  await reportingTo(place, async () => {
    const grid = multiples(rows, await get(`page/studies/${id}/pictures`, {}, signal));
    scale = grid.scale;
    place.append(...grid.element);
  });
  return place;
}

export function showGroups(place, id, signal, copier) {
  const [frame, progress] = [resultFrame("studies", id, copier), progressBar("group")];
  return follow(`studies/${id}`, POLL_SECONDS, signal, async (study) => {
    const subject = fitSubject(study);
    progress.show(study);
    if (!hasEnded(study)) {
      frame.show(study, "you can leave this page: the fits go on", subject);
      return fill(place, frame.head, progress.element, frame.repeat);
    }
    const { rows } = await get(`studies/${id}/parameters`, {}, signal);
    const table = block(
      "Parameters",
      downloads("the parameters", `studies/${id}/parameters`, ["csv"]),
      parameterTable(rows, fitProblem(study.spec).by),
    );
    const pictures = await plots(id, rows, signal);
    frame.show(study, "", subject, study.state === "finished" ? verdict(rows) : undefined);
    fill(place, frame.head, troubles(rows), pictures, table, frame.repeat);
  });
}
