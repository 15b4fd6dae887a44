// One study: its progress, and its profile, table and statistics as they take shape.

import { follow, get, hasEnded } from "../common/api.js";
import { field, options, select } from "../forms/controls.js";
import { block, facts, fill, h, notes, scroller } from "../common/dom.js";
import { downloads } from "../common/downloads.js";
import { reportingTo } from "../common/errors.js";
import { count, counted, moment, studyName } from "../common/format.js";
import { profileFigure } from "./profile.js";
import { statistics } from "./statistics.js";
import { progressBar, resultFrame } from "../common/status.js";
import { studyTable } from "./study-table.js";

const POLL_SECONDS = 1;

function message(study, { rows, totals }) {
  if (!hasEnded(study)) return "you can leave this page: the study goes on";
  const solved = totals.reduce((sum, total) => sum + total.solved, 0);
  const doubtful = rows.filter((run) => run.status === "converged" && run.warnings).length;
  const { cancelled, failed } = study.counts;
  return [
    `${count(solved)} of ${counted(study.runs, "run")} converged`,
    doubtful > 0 && `${count(doubtful)} of them with warnings`,
    cancelled > 0 && `${count(cancelled)} cancelled`,
    failed > 0 && `${count(failed)} could not be run`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** A part of the page drawn from one route. An answer that a later request has overtaken is dropped. */
function livePart(path, query, signal, draw) {
  let latest;
  return async () => {
    const asked = (latest = get(path, query(), signal));
    const answer = await asked;
    if (asked === latest) draw(answer);
    return answer;
  };
}

export function showStudy(place, id, signal, copier) {
  const path = `studies/${id}`;
  const frame = resultFrame("studies", id, copier);
  const progress = progressBar("run");
  const redraw = (...parts) => ({
    onchange: () => reportingTo(frame.head, () => Promise.all(parts.map((part) => part()))),
  });

  const figure = profileFigure();
  const profileQuery = () => ({ kind: kind.value, metric: metric.value });
  const drawProfile = livePart(`${path}/profile`, profileQuery, signal, figure.draw);

  const [runs, tableNotes] = [scroller("Runs"), h("div.notes")];
  const tableQuery = () => (baseline.value ? { baseline: baseline.value } : {});
  const drawTable = livePart(`${path}/table`, tableQuery, signal, (answer) => {
    if (!baseline.length)
      fill(baseline, options(answer.totals.map(({ method }) => method))).value = answer.baseline;
    const [table, texts] = studyTable(answer);
    const focused = runs.querySelector("a:focus")?.getAttribute("href");
    fill(runs, table);
    if (focused) runs.querySelector(`[href="${focused}"]`).focus({ preventScroll: true });
    fill(tableNotes, notes(texts));
  });

  const tests = h("div.tests");
  const testsQuery = () => ({ metric: metric.value });
  const drawTests = livePart(`${path}/statistics`, testsQuery, signal, (answer) =>
    fill(
      tests,
      h("p.hint", {}, `Of ${answer.metric}, on ${counted(answer.problems, "problem")}.`),
      statistics(answer),
    ),
  );

  const kind = select(
    [
      ["performance", "Performance"],
      ["data", "Data"],
    ],
    redraw(drawProfile),
  );
  const metric = select(["evaluations", "iterations", "seconds"], redraw(drawProfile, drawTests));
  const baseline = select([], redraw(drawTable));
  const blocks = [
    block(
      "Profile",
      downloads("the profile", `${path}/profile`, ["pdf", "svg", "png", "csv"], profileQuery),
      h("div.inline", {}, field("Kind", kind), field("Cost", metric)),
      figure.element,
    ),
    block(
      "Table",
      downloads("the table", `${path}/table`, ["latex", "markdown", "csv"], tableQuery),
      h("div.inline", {}, field("Baseline", baseline)),
      runs,
      tableNotes,
    ),
    block("Statistics", downloads("the statistics", `${path}/statistics`, ["json"], testsQuery), tests),
  ];

  let drawn, table;
  return follow(path, POLL_SECONDS, signal, async (study) => {
    const ended = study.runs - study.counts.queued - study.counts.running;
    if (ended !== drawn) [table] = await Promise.all([drawTable(), drawProfile(), drawTests()]);
    drawn = ended;
    frame.show(
      study,
      message(study, table),
      facts(study.label, studyName(study.spec), moment(study.created_at)),
    );
    progress.show(study);
    fill(place, frame.head, progress.element, blocks, frame.repeat);
  });
}
