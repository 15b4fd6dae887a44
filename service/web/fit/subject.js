// What tells one fit from another: its model, its file and its group.

import { get } from "../common/api.js";
import { facts, h } from "../common/dom.js";
import { moment, oneLine } from "../common/format.js";

const labels = new Map();

/** The problem of a job that fits a model, or of a study that does no more than fit its groups. */
export function fitProblem({ problem, problems, methods }) {
  if (problem?.model) return problem;
  const isOneFit = Array.isArray(problems) && problems.length === 1 && problems[0].model && problems[0].by;
  return isOneFit && !(methods?.length > 1) ? problems[0] : undefined;
}

/** Such as "plate.csv, by well". */
export async function sourceOf({ dataset, by, group }) {
  if (dataset && !labels.has(dataset)) {
    const label = get(`datasets/${dataset}`).then(
      (table) => table.label ?? "A table",
      () => "A deleted table",
    );
    labels.set(dataset, label);
  }
  const file = dataset ? await labels.get(dataset) : "Inline data";
  return by ? `${file}, ${group == null ? `by ${by}` : `${by} ${group}`}` : file;
}

export async function fitSubject(view) {
  const problem = fitProblem(view.spec);
  const model = h("code.model", {}, oneLine(problem.model));
  return [model, facts(view.label, await sourceOf(problem), moment(view.created_at))];
}
