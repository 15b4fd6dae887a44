// A job's method and stop rule.

import { fill, h } from "../common/dom.js";
import { field, fold, given, groupedSelect, readNumber } from "./controls.js";
import { ownMethod } from "./own-method.js";
import { methodOptions, searchSettings, stopSettings, toleranceKind } from "./settings.js";

function methodFields(methods, choices, onchange) {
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

    isAuto: () => name.value === "auto",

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

export function solverFields({ methods, choices }, { forModel = false } = {}) {
  const stop = stopSettings();
  const offered = methods.filter((one) => forModel || !one.needs_model);
  const method = methodFields(offered, choices, (chosen) => stop.explain(toleranceKind([chosen])));
  return {
    elements: [method.element, stop.element],
    isUsual: () => method.isAuto() && stop.isUsual(),
    methodElement: method.element,
    read: async () => ({ method: await method.read(), stop: stop.read() }),
    write(spec) {
      stop.write(spec.stop, toleranceKind([spec.method ?? "auto"]));
      return method.write(spec.method);
    },
  };
}

/** Whether a form has a place for everything in a job's spec. */
export function holdsJob({ problem, method }) {
  const sides = Object.values(problem.bounds ?? {});
  const entries = sides.flatMap((side) => (side?.constructor === Object ? Object.values(side) : [side]));
  const gaps = entries.some((entry) => Array.isArray(entry) && entry.includes(null));
  const positional = (problem.variables || problem.model) && sides.some(Array.isArray);
  return !problem.start_from && !gaps && !positional && method.theta?.constructor !== Object;
}
