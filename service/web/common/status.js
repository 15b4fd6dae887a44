// The head of a result: how it stands, what it is, and what can be done with it.

import { hasEnded, post } from "./api.js";
import { fold } from "../forms/controls.js";
import { curlBox } from "./curl.js";
import { button, fill, h, setText } from "./dom.js";
import { reportingTo } from "./errors.js";
import { capitalised } from "./format.js";

const STANDINGS = {
  queued: ["Queued", "busy"],
  running: ["Running", "busy"],
  converged: ["Converged", "good"],
  finished: ["Finished", "good"],
  cancelled: ["Cancelled", "quiet"],
  stalled: ["Stalled", "doubtful"],
  max_iterations: ["Iteration limit", "doubtful"],
  max_evaluations: ["Evaluation limit", "doubtful"],
  max_seconds: ["Time limit", "doubtful"],
  unbounded: ["Unbounded", "bad"],
  non_finite: ["Not finite", "bad"],
  failed: ["Failed", "bad"],
};

export const standing = (status) => STANDINGS[status] ?? [status, "quiet"];

export const statusOf = (view) => view.result?.status ?? view.state;

export function badge(view) {
  const [text, tone] = standing(statusOf(view));
  return h(`span.badge.${tone}`, {}, text);
}

/** `copier(view)` gives what "Edit a copy" does, if the form can hold the spec. */
export function resultFrame(kind, id, copier) {
  const [title, message, subject] = [h("h2.standing"), h("p.message"), h("p.subject")];
  const tools = h("div.tools");
  const head = h("header.verdict", {}, h("div", { role: "status" }, title, message), tools, subject);
  const cancel = button("Cancel", () => reportingTo(head, () => post(`${kind}/${id}/cancel`)));
  const repeat = h("div.block");
  let edit;

  return {
    head,
    repeat,
    show(view, text, about) {
      const [word, tone] = standing(statusOf(view));
      setText(title, word);
      setText(message, capitalised(text));
      title.className = `standing ${tone}`;
      fill(subject, about);
      document.title = `${word} · Thalweg`;
      if (!repeat.hasChildNodes()) {
        fill(repeat, fold("Repeat with curl", curlBox(kind, view)));
        const copy = copier(view);
        edit = copy && button("Edit a copy", copy);
      }
      if (hasEnded(view) && document.activeElement === cancel) head.closest("[tabindex]").focus();
      fill(tools, hasEnded(view) ? edit : cancel);
    },
  };
}
