// Past jobs and studies, newest first.

import { get, hasEnded, pause, request } from "../common/api.js";
import { curlBox } from "../common/curl.js";
import { button, facts, fill, h } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";
import { counted, methodName, moment, number, oneLine, problemName, studyName } from "../common/format.js";
import { badge } from "../common/status.js";
import { fitProblem, sourceOf } from "../fit/subject.js";

const PAGE = 20;
const POLL_MILLISECONDS = 2000;
const KINDS = {
  jobs: {
    heading: "Jobs",
    query: { study: "none" },
    name: (spec) => problemName(spec.problem),
    about: ({ spec, result }) => [methodName(spec.method), result && `f = ${number(result.f, 6)}`],
    aboutFit: () => [],
  },
  studies: {
    heading: "Studies",
    name: studyName,
    about: ({ runs }) => [counted(runs, "run")],
    aboutFit: ({ runs }) => [counted(runs, "group")],
  },
};

/** The line under an entry's title. It keeps up until the job or study has ended. */
function standingLine(kind, view, signal) {
  const line = h("p.subject");
  const about = KINDS[kind][fitProblem(view.spec) ? "aboutFit" : "about"];
  reportingTo(line, async () => {
    for (let latest = view; ; latest = await get(`${kind}/${view.id}`, {}, signal)) {
      fill(line, facts(badge(latest), ...about(latest), moment(latest.created_at)));
      if (hasEnded(latest)) return;
      // Not by `wait`, since a few waiting requests would use up the browser's connections.
      await pause(POLL_MILLISECONDS);
      if (!line.isConnected) return;
    }
  });
  return line;
}

function titleOf(kind, view) {
  if (!fitProblem(view.spec)) return view.label || KINDS[kind].name(view.spec);
  return [view.label, sourceOf(view)].filter(Boolean).join(" · ");
}

function entry(kind, view, signal, ondelete) {
  const [title, model] = [titleOf(kind, view), fitProblem(view.spec)?.model];
  const curl = curlBox(kind, view);
  curl.hidden = true;

  function toggleCurl({ currentTarget }) {
    curl.hidden = !curl.hidden;
    currentTarget.setAttribute("aria-expanded", String(!curl.hidden));
  }

  async function remove() {
    if (!confirm(`Delete “${title.slice(0, 200)}” and its results for good?`)) return;
    await request(`${kind}/${view.id}`, {}, { method: "DELETE" });
    item.remove();
    ondelete();
  }

  const item = h(
    "li",
    {},
    h(
      "div.what",
      {},
      h("a", { href: `#/${kind}/${view.id}` }, title),
      model && h("code.model", {}, oneLine(model)),
      standingLine(kind, view, signal),
    ),
    h(
      "div.tools",
      {},
      button("curl", toggleCurl, ".small", { "aria-expanded": "false" }),
      button("Delete", () => reportingTo(item, remove), ".small"),
    ),
    curl,
  );
  return item;
}

function listOf(kind, signal) {
  const { heading, query } = KINDS[kind];
  const [title, list] = [h("h2", { tabindex: -1 }, heading), h("ul.entries")];
  const empty = h("p.hint", { hidden: true }, `No ${kind} yet.`);
  const older = button("Show older", showOlder, "", { hidden: true });
  const element = h("section.card.list", { "aria-label": heading }, title, list, empty, older);
  let cursor = null;

  function settle() {
    older.hidden = !cursor;
    empty.hidden = list.hasChildNodes() || !older.hidden;
  }

  function deleted() {
    settle();
    title.focus({ preventScroll: true });
  }

  async function load() {
    const page = await get(kind, { ...query, limit: PAGE, ...(cursor && { cursor }) }, signal);
    list.append(...page.items.map((view) => entry(kind, view, signal, deleted)));
    cursor = page.next;
    settle();
  }

  async function showOlder() {
    const shown = list.children.length;
    older.disabled = true;
    await reportingTo(element, load);
    older.disabled = false;
    list.children[shown]?.querySelector("a").focus();
  }

  reportingTo(element, load);
  return element;
}

export const showHistory = (place, signal) =>
  fill(
    place,
    Object.keys(KINDS).map((kind) => listOf(kind, signal)),
  );
