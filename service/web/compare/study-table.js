// A study's table: a row for each problem and size, and a column for each method.

import { h } from "../common/dom.js";
import { count, counted } from "../common/format.js";
import { standing } from "../common/status.js";

// More cells than this would make the page slow, and nobody reads them on a screen.
const [MOST_CELLS, MOST_METHODS] = [3000, 60];
const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

const keyOf = (...parts) => JSON.stringify(parts);

function pair(figures, suffix = "") {
  const [iterations, evaluations] = [figures[`iterations${suffix}`], figures[`evaluations${suffix}`]];
  const show = (value) => (value == null ? "–" : suffix ? value.toFixed(1) : String(value));
  return `${show(iterations)} (${show(evaluations)})`;
}

const published = (text) => h("span.published", {}, h("span.unseen", {}, "published: "), text);

function runCell(run, fewest, higher) {
  if (!run) return h("td", {}, "–");
  const solved = run.status === "converged";
  const [word, tone] = standing(run);
  const style = (tone === "good" ? "" : `.${tone}`) + (solved && run.evaluations === fewest ? ".best" : "");
  const marks = (run.warnings ? "?" : "") + (higher.has(keyOf(run.problem, run.n, run.method)) ? "†" : "");
  const text = solved ? pair(run) + marks : word;
  const title = run.warnings?.map(({ message }) => `Warning: ${message}`).join("\n");
  const paper = run.published && (run.published.iterations ?? run.published.evaluations) === null;
  return h(
    "td",
    {},
    h(`a${style}`, { href: `#/jobs/${run.job}`, tabindex: -1, title }, text),
    run.published && published(paper ? "Failed" : pair(run.published)),
  );
}

function footer(totals, baseline) {
  const line = (title, cell) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, title),
      h("td"),
      totals.map((total) => h("td", {}, cell(total))),
    );
  const sums = (suffix) => (total) => [
    pair(total, suffix),
    total.published && published(pair(total.published, suffix)),
  ];
  return h(
    "tfoot",
    {},
    line("Solved", ({ solved, runs }) => `${solved}/${runs}`),
    line("Total", sums("")),
    line(`% of ${baseline}`, sums("_percent")),
  );
}

/** The whole table is one stop for the Tab key, and the arrow keys move between its runs. */
function moveFocus(event) {
  const [move, cell] = [MOVES[event.key], event.target.closest("td")];
  if (!move || !cell || event.altKey) return;
  const row = cell.closest("tbody").rows[cell.parentElement.sectionRowIndex + move[0]];
  const link = row?.cells[cell.cellIndex + move[1]]?.querySelector("a");
  if (!link) return;
  event.preventDefault();
  [event.target.tabIndex, link.tabIndex] = [-1, 0];
  link.focus();
}

/** Gives the table, and the notes that belong under it. */
export function studyTable({ rows, totals, baseline, different_minima, notes }) {
  const cases = new Map();
  for (const run of rows) {
    const key = keyOf(run.problem, run.n);
    if (!cases.has(key)) cases.set(key, { problem: run.problem, n: run.n, runs: new Map() });
    cases.get(key).runs.set(run.method, run);
  }
  const higher = new Set(
    different_minima.flatMap(({ problem, n, higher }) =>
      higher.map(({ method }) => keyOf(problem, n, method)),
    ),
  );
  const columns = totals.slice(0, MOST_METHODS);
  const shown = [...cases.values()].slice(0, Math.floor(MOST_CELLS / columns.length));

  function line({ problem, n, runs }) {
    const costs = [...runs.values()]
      .filter(({ status }) => status === "converged")
      .map((run) => run.evaluations);
    const fewest = costs.reduce((least, cost) => Math.min(least, cost), Infinity);
    const cells = columns.map(({ method }) => runCell(runs.get(method), fewest, higher));
    return h("tr", {}, h("th", { scope: "row" }, problem), h("td.size", {}, count(n)), cells);
  }

  const headings = ["Problem", "n", ...columns.map(({ method }) => method)];
  const table = h(
    "table.runs",
    { onkeydown: moveFocus },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((text) => h("th", { scope: "col" }, text)),
      ),
    ),
    h("tbody", {}, shown.map(line)),
    footer(columns, baseline),
  );
  table.querySelector("a")?.setAttribute("tabindex", 0);
  const key = [
    "Each cell is iterations (evaluations), and opens its run. The fewest evaluations are in bold.",
    rows.some((run) => run.published) && "The paper’s figure stands under ours, in italics.",
    rows.some((run) => run.status === "converged" && run.warnings) &&
      "“?” is converged with a warning, which counts as solved.",
    higher.size > 0 && "† converged to a higher value than another method.",
    shown.length * columns.length < cases.size * totals.length &&
      `Only ${counted(shown.length, "row")} and ${counted(columns.length, "method")} are shown: a download has all.`,
  ];
  return [table, [key.filter(Boolean).join(" "), ...notes]];
}
