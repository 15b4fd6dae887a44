// A study's methods: the user's own, and those picked from the catalogue.

import { field, fold, given, readNumbers, row, textInput } from "../forms/controls.js";
import { button, fill, h } from "../common/dom.js";
import { ownMethod } from "../forms/own-method.js";
import { picker } from "../forms/picker.js";
import { methodOptions, searchSettings } from "../forms/settings.js";

const SAME_SEARCH_HINT =
  "Methods differ in their own search and restart, which can matter more than the beta. " +
  "To compare betas alone, choose one of each: they then hold for your methods and those picked here.";

const asObject = (method) => (typeof method === "string" ? { name: method } : method);

function namedOwnMethod(number) {
  const own = ownMethod(readNumbers, "a number, or a list");
  const label = textInput({ placeholder: number > 1 ? `mine ${number}` : "mine" });
  const naming = row(field("Name", label, { path: "label" }), own.kindField);
  return {
    element: h(
      "div.stack.own",
      { role: "group", "aria-label": `Your method ${number}` },
      own.formula,
      naming,
    ),
    isEmpty: own.isEmpty,
    read: async () => ({
      name: "custom",
      label: label.value.trim() || label.placeholder,
      ...(await own.read()),
    }),
    write(method) {
      label.value = method.label ?? "";
      return own.write(method);
    },
  };
}

export function studyMethods({ methods, choices }) {
  const builtIn = methods.filter(({ name, needs_model }) => name !== "custom" && !needs_model);
  // The conjugate-gradient family comes first, and `auto` last.
  builtIn.push(builtIn.shift());
  const options = new Map(builtIn.map((one) => [one.name, methodOptions(one, readNumbers, `${one.name}: `)]));
  const optionFields = h("div.stack");
  const picked = picker("Built-in methods", builtIn, "family", "Other families", (names) =>
    fill(
      optionFields,
      names.map((name) => options.get(name).element),
    ),
  );
  const search = searchSettings(choices);
  const ownFields = h("div.stack");
  let owns = [];

  function addOwn() {
    const own = namedOwnMethod(owns.length + 1);
    owns.push(own);
    ownFields.append(own.element);
    return own;
  }

  addOwn();
  return {
    picked,
    names: () => [...picked.read(), ...owns.filter((own) => !own.isEmpty()).map(() => "custom")],
    own: [
      ownFields,
      button("Add another", () => addOwn().element.querySelector("textarea").focus(), ".link"),
    ],
    builtIn: [
      picked.element,
      h(
        "div.about",
        { role: "group", "aria-label": "For all methods" },
        search.element,
        h("p.hint", {}, SAME_SEARCH_HINT),
      ),
      fold("Method options", optionFields, h("p.hint", {}, "A list such as 0.1, 0.5, 1 sweeps an option.")),
    ],

    async read() {
      const specs = [];
      for (const { element } of [...options.values(), ...owns]) delete element.dataset.path;
      const add = (element, spec) => {
        element.dataset.path = `methods.${specs.length}`;
        // `auto` makes its own choice of search and restart.
        const whole = given({ ...spec, ...(spec.name === "auto" ? {} : search.read()) });
        specs.push(Object.keys(whole).length > 1 ? whole : whole.name);
      };
      for (const name of picked.read()) add(options.get(name).element, { name, ...options.get(name).read() });
      for (const own of owns) if (!own.isEmpty()) add(own.element, await own.read());
      return specs;
    },

    async write(list) {
      const specs = list.map(asObject);
      const customs = specs.filter(({ name }) => name === "custom");
      for (const [name, fields] of options) fields.write(specs.find((spec) => spec.name === name));
      picked.write(specs.map(({ name }) => name).filter((name) => name !== "custom"));
      search.write(specs.find(({ name }) => name !== "auto"));
      owns = [];
      fill(ownFields);
      await Promise.all((customs.length ? customs : [{}]).map((method) => addOwn().write(method)));
    },

    /** Whether `write` would lose nothing of these. */
    holds(list) {
      const specs = list.map(asObject);
      const others = specs.filter(({ name }) => name !== "custom");
      const plain = (value) =>
        [value].flat().every((entry) => typeof entry === "number") || typeof value === "boolean";
      const fitsBuiltIn = ({ name, line_search, restart, ...rest }) =>
        options.has(name) && Object.values(rest).every(plain);
      const searches = specs
        .filter(({ name }) => name !== "auto")
        .map((spec) => [spec.line_search, spec.restart]);
      const swept = specs.some((spec) =>
        ["beta", "direction", "line_search", "restart"].some((key) => Array.isArray(spec[key])),
      );
      const distinct = new Set(others.map(({ name }) => name)).size === others.length;
      return (
        others.every(fitsBuiltIn) &&
        distinct &&
        !swept &&
        new Set(searches.map((pair) => JSON.stringify(pair))).size <= 1
      );
    },
  };
}
