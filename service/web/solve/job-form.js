// The form for minimising a formula or a problem from the catalogue.

import { catalogueProblem } from "./catalogue-problem.js";
import { switcher } from "../forms/controls.js";
import { part, specForm } from "../forms/form.js";
import { formulaProblem } from "./formula-problem.js";
import { holdsJob, solverFields } from "../forms/method.js";

export function jobForm(catalogue) {
  const kinds = { formula: formulaProblem(), catalogue: catalogueProblem(catalogue.problems) };
  const kind = switcher("Kind of problem", {
    formula: ["Your formula", kinds.formula.element],
    catalogue: ["Catalogue", kinds.catalogue.element],
  });
  const solver = solverFields(catalogue);
  const form = specForm({
    action: "Run",
    parts: [
      part(null, { "data-path": "problem" }, kind.element, kinds.formula.element, kinds.catalogue.element),
      part(null, {}, solver.elements),
    ],
    read: async () => ({ problem: await kinds[kind.chosen].read(), ...(await solver.read()) }),
    async write(spec) {
      kind.choose(spec.problem.name ? "catalogue" : "formula");
      await Promise.all([kinds[kind.chosen].write(spec.problem), solver.write(spec)]);
    },
  });
  return Object.assign(form, {
    holds: (spec) => holdsJob(spec) && !spec.problem.by,
    takeFile(file) {
      form.touch();
      kind.choose("formula");
      kinds.formula.takeFile(file);
    },
  });
}
