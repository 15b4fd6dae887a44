// The settings that jobs and studies share: a method's options, its search and restart, and when to stop.

import {
  field,
  fold,
  given,
  mapValues,
  readNumber,
  row,
  select,
  textInput,
  writeNumbers,
} from "./controls.js";
import { h, newId } from "../common/dom.js";
import { capitalised } from "../common/format.js";

const USUAL_TOLERANCE = 1e-6;
const WITHOUT_TOLERANCE = ["auto", "levenberg-marquardt"];
// What an empty tolerance stands for, and the hint under it.
const EMPTY_TOLERANCE = {
  auto: [
    "none",
    "With none, auto stops at a local minimum, in any units. With a tolerance, it stops at that gradient norm.",
  ],
  named: [
    USUAL_TOLERANCE.toExponential(),
    "Runs stop at this gradient norm, which depends on the units. Only auto on its own can do without one.",
  ],
  preset: ["the paper’s", "Runs stop at this gradient norm."],
};

const numberInput = (placeholder, read = readNumber) => {
  const control = textInput({ placeholder });
  return { control, read: () => read(control), write: (value) => writeNumbers(control, value) };
};

/** The first choice stands for no value. */
function choice(first, others, parse = (text) => text) {
  const control = select([["", first], ...others]);
  return {
    control,
    read: () => (control.value ? parse(control.value) : undefined),
    write: (value) => {
      control.value = value ?? "";
      if (control.selectedIndex < 0) control.value = "";
    },
  };
}

function settingsGroup(element, settings) {
  return {
    element,
    read: () => given(mapValues(settings, (setting) => setting.read())),
    write(values) {
      for (const [name, setting] of Object.entries(settings)) setting.write(values?.[name]);
    },
  };
}

/** The options that the catalogue lists for a method. A study reads lists, to sweep them. */
export function methodOptions(method, read, prefix = "") {
  const settings = {};
  const fields = method.options.map(({ name, default: usual, description }) => {
    const flag = typeof usual === "boolean";
    settings[name] = flag ? choice(String(usual), [String(!usual)], JSON.parse) : numberInput(usual, read);
    return field(prefix + name, settings[name].control, { path: name, hint: capitalised(description) });
  });
  return settingsGroup(h("div.stack", {}, fields), settings);
}

export function searchSettings(choices) {
  // A search that came with constants of its own keeps them for as long as it stays chosen.
  let written;
  const search = choice("Method’s own", choices.line_search, (name) =>
    written?.name === name ? written : name,
  );
  const restart = choice("Method’s own", choices.restart);
  const element = row(
    field("Line search", search.control, { path: "line_search" }),
    field("Restart", restart.control, { path: "restart" }),
  );
  const write = (value) => search.write((written = value)?.name ?? value);
  return settingsGroup(element, { line_search: { ...search, write }, restart });
}

/** Which tolerance these methods, each a name or a spec, get if none is given. */
export const toleranceKind = (methods) =>
  methods.every((method) => WITHOUT_TOLERANCE.includes(method.name ?? method)) ? "auto" : "named";

export function stopSettings() {
  const settings = {
    gtol: numberInput(),
    norm: choice("Euclidean", [["inf", "Largest entry"]]),
    max_iterations: numberInput("100000"),
    max_evaluations: numberInput("no limit"),
    max_seconds: numberInput("600"),
  };
  const hint = h("p.hint", { id: newId() });
  settings.gtol.control.setAttribute("aria-describedby", hint.id);
  const labelled = (label, path) => field(label, settings[path].control, { path });
  const element = fold(
    "When to stop",
    row(labelled("Gradient tolerance", "gtol"), labelled("Norm", "norm")),
    hint,
    row(labelled("Most iterations", "max_iterations"), labelled("Most evaluations", "max_evaluations")),
    row(labelled("Most seconds", "max_seconds")),
  );
  element.dataset.path = "/stop";
  const group = settingsGroup(element, settings);
  return {
    ...group,
    isUsual: () =>
      Object.values(settings).every(({ control }) => ["", control.placeholder].includes(control.value)),

    /** `kind` is a key of EMPTY_TOLERANCE. */
    explain(kind) {
      [settings.gtol.control.placeholder, hint.textContent] = EMPTY_TOLERANCE[kind];
    },

    /** A tolerance that the methods would get anyway is left empty, so that it does not pass on to `auto`. */
    write(stop, kind) {
      const usual = kind === "named" && stop?.gtol === USUAL_TOLERANCE;
      group.write(usual ? { ...stop, gtol: undefined } : stop);
    },
  };
}
