// The head of a result: how it stands, what it is, and what can be done with it.

import { hasEnded, post } from "./api.js";
import { fold } from "../forms/controls.js";
import { curlBox } from "./curl.js";
import { button, fill, h, setText } from "./dom.js";
import { reportingTo } from "./errors.js";
import { capitalised, count, counted } from "./format.js";

const STANDINGS = {
  queued: ["Queued", "busy"],
  running: ["Running", "busy"],
  converged: ["Converged", "good"],
  // That a study has finished says nothing of how its runs ended.
  finished: ["Finished", "plain"],
  cancelled: ["Cancelled", "quiet"],
  stalled: ["Stalled", "doubtful"],
  max_iterations: ["Iteration limit", "doubtful"],
  max_evaluations: ["Evaluation limit", "doubtful"],
  max_seconds: ["Time limit", "doubtful"],
  unbounded: ["Unbounded", "bad"],
  non_finite: ["Not finite", "bad"],
  failed: ["Failed", "bad"],
};

const MESSAGES = {
  queued: "waiting for a free worker",
  running: "you can leave this page: the job goes on",
  cancelled: "it was stopped before it began",
};

export const jobMessage = (job) => job.result?.message ?? job.error ?? MESSAGES[job.state];

/** The words and the tone for a result, or for a row of a study's table. */
export function standing({ status, warnings = [] }) {
  if (status === "converged" && warnings.length) {
    return [`Converged, with ${warnings.length > 1 ? "warnings" : "a warning"}`, "doubtful"];
  }
  return STANDINGS[status] ?? [status, "quiet"];
}

const standingOf = (view) => standing(view.result ?? { status: view.state });

export function badge(view) {
  const [text, tone] = standingOf(view);
  return h(`span.badge.${tone}`, {}, text);
}

/** Each entry is a name, a text, and the number in full. */
export const figureList = (entries) =>
  entries.map(([name, text, title]) => h("div", {}, h("dt", {}, name), h("dd", { title }, text)));

/** How many of a study's runs have ended. Each is called a `noun`. */
export function progressBar(noun) {
  const [bar, tally] = [h("progress", { "aria-label": "Runs ended" }), h("span.hint")];
  const element = h("div.progress", {}, bar, tally);
  return {
    element,
    show(study) {
      const ended = study.runs - study.counts.queued - study.counts.running;
      Object.assign(bar, { max: study.runs, value: ended });
      setText(tally, `${count(ended)} of ${counted(study.runs, noun)}`);
      element.hidden = hasEnded(study);
    },
  };
}

/** `copier(view)` gives what "Edit a copy" does, if the form can hold the spec. */
export function resultFrame(kind, id, copier) {
  const [title, message, subject] = [h("h2.standing"), h("p.message"), h("p.subject")];
  const tools = h("div.tools");
  const head = h("header.verdict", {}, h("div", { role: "status" }, title, message), tools, subject);
  const cancel = button("Cancel", () => reportingTo(head, () => post(`${kind}/${id}/cancel`)));
  const repeat = h("div.block");
  const origin = h("div");
  let edit;

  return {
    head,
    repeat,
    origin,
    show(view, text, about, [word, tone] = standingOf(view)) {
      setText(title, word);
      setText(message, capitalised(text));
      // A result's message ends with its warnings.
      message.classList.toggle("warning", text !== "" && view.result?.warnings.length > 0);
      title.className = `standing ${tone}`;
      fill(subject, about);
      document.title = `${word} · Thalweg`;
      if (!repeat.hasChildNodes()) {
        fill(repeat, fold("Repeat with curl", curlBox(kind, view)));
        const back = view.spec.problem?.by ? "Back to all groups" : "Back to the study";
        fill(origin, view.study && h("a.back", { href: `#/studies/${view.study}` }, back));
        const copy = copier(view);
        edit = copy && button("Edit a copy", copy);
      }
      if (hasEnded(view) && document.activeElement === cancel) head.closest("[tabindex]").focus();
      fill(tools, hasEnded(view) ? edit : cancel);
    },
  };
}
