// The form for one job.

import { catalogueProblem } from "./catalogue-problem.js";
import { field, fold, given, groupedSelect, readNumber, switcher } from "../forms/controls.js";
import { fill, h } from "../common/dom.js";
import { part, specForm } from "../forms/form.js";
import { formulaProblem } from "./formula-problem.js";
import { ownMethod } from "../forms/own-method.js";
import { methodOptions, searchSettings, stopSettings, toleranceKind } from "../forms/settings.js";

function methodFields({ methods, choices }, onchange) {
  const name = groupedSelect(methods, "family");
  const [about, optionFields] = [h("p.hint"), h("div")];
  const own = ownMethod(readNumber, "a number");
  const ownFields = h("div.stack", {}, own.kindField, own.formula);
  const search = searchSettings(choices);
  const more = fold("Method options", optionFields, search.element);
  let options;

  function showMethod() {
    const method = methods.find((one) => one.name === name.value);
    ownFields.hidden = method.name !== "custom";
    more.hidden = method.name === "auto";
    fill(about, more.hidden ? "Picks a good method for the problem." : ownFields.hidden && method.formula);
    options = methodOptions(ownFields.hidden ? method : { options: [] }, readNumber);
    fill(optionFields, options.element.hasChildNodes() && options.element);
    onchange(method);
  }

  name.addEventListener("change", showMethod);
  showMethod();
  return {
    element: h(
      "div.stack",
      { "data-path": "method" },
      field("Method", name, { path: "name", hint: about }),
      ownFields,
      more,
    ),

    async read() {
      const formula = ownFields.hidden ? {} : await own.read();
      const settings = more.hidden ? undefined : given({ ...formula, ...options.read(), ...search.read() });
      return settings ? { name: name.value, ...settings } : name.value;
    },

    async write(method = { name: "auto" }) {
      const usual = methods.find((one) => one.name === method.name);
      // Left as "the method's own", these follow along when another method is chosen.
      const changed = (key) =>
        JSON.stringify(method[key]) === JSON.stringify(usual[key]) ? undefined : method[key];
      name.value = method.name;
      showMethod();
      options.write(method);
      search.write({ line_search: changed("line_search"), restart: changed("restart") });
      await own.write(method);
    },
  };
}

/** Whether the form has a place for everything in the spec. */
function holds({ problem, method }) {
  const sides = Object.values(problem.bounds ?? {});
  const entries = sides.flatMap((side) => (side?.constructor === Object ? Object.values(side) : [side]));
  const gaps = entries.some((entry) => Array.isArray(entry) && entry.includes(null));
  const positional = problem.variables && sides.some(Array.isArray);
  return !problem.start_from && !gaps && !positional && method.theta?.constructor !== Object;
}

export function jobForm(catalogue) {
  const kinds = { formula: formulaProblem(), catalogue: catalogueProblem(catalogue.problems) };
  const kind = switcher("Kind of problem", {
    formula: ["Your formula", kinds.formula.element],
    catalogue: ["Catalogue", kinds.catalogue.element],
  });
  const stop = stopSettings();
  const method = methodFields(catalogue, (chosen) => stop.explain(toleranceKind([chosen])));
  const form = specForm({
    kind: "jobs",
    action: "Run",
    parts: [
      part(
        "Problem",
        { "data-path": "problem" },
        kind.element,
        kinds.formula.element,
        kinds.catalogue.element,
      ),
      part("Solver", {}, method.element, stop.element),
    ],
    read: async () => ({
      problem: await kinds[kind.chosen].read(),
      method: await method.read(),
      stop: stop.read(),
    }),
    async write(spec) {
      kind.choose(spec.problem.name ? "catalogue" : "formula");
      stop.write(spec.stop, toleranceKind([spec.method ?? "auto"]));
      await Promise.all([kinds[kind.chosen].write(spec.problem), method.write(spec.method)]);
    },
  });
  return Object.assign(form, {
    holds,
    takeFile(file) {
      form.touched = true;
      kind.choose("formula");
      kinds.formula.takeFile(file);
    },
  });
}
