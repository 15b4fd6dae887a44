// What tells one fit from another: its model, its file, its group and how it ended.

import { facts, h } from "../common/dom.js";
import { standing } from "../common/status.js";
import { moment, oneLine } from "../common/format.js";

/** The problem of a job that fits a model, or of a study that does no more than fit its groups. */
export function fitProblem({ problem, problems, methods }) {
  if (problem?.model) return problem;
  const isOneFit = Array.isArray(problems) && problems.length === 1 && problems[0].model && problems[0].by;
  return isOneFit && !(methods?.length > 1) ? problems[0] : undefined;
}

/** As `standing`, except that a fit which stopped short is no answer at all. */
export function fitStanding(result) {
  const [words, tone] = standing(result);
  return [words, tone === "doubtful" && result.status !== "converged" ? "bad" : tone];
}

/** Such as "plate.csv, by well". */
export function sourceOf(view) {
  const { dataset, by, group } = fitProblem(view.spec);
  const file = view.dataset_label ?? (dataset ? "A table" : "Inline data");
  return by ? `${file}, ${group == null ? `by ${by}` : `${by} ${group}`}` : file;
}

/** A group's job is labelled with its group, which `sourceOf` names already. */
const ownLabel = ({ label, study }) => !study && label;

export function fitSubject(view) {
  const model = oneLine(fitProblem(view.spec).model);
  return [
    h("code.model", { title: model }, model),
    h("span.subject", {}, facts(ownLabel(view), sourceOf(view), moment(view.created_at))),
  ];
}
