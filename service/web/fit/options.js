// What a fit can do without: starts, bounds, error bars, a robust loss and derived quantities.

import { fill, h, newId } from "../common/dom.js";
import {
  checkbox,
  field,
  fold,
  given,
  options,
  readNumber,
  readNumbers,
  row,
  select,
  textInput,
  writeNumbers,
} from "../forms/controls.js";
import { reportField } from "../forms/report.js";
import { variablesField } from "../forms/variables.js";

const LOSSES = [
  ["", "Least squares"],
  ["huber", "Huber"],
  ["soft-l1", "Soft L1"],
  ["cauchy", "Cauchy"],
];
const SEARCHES = [
  ["", "Where needed"],
  ["true", "For every parameter"],
  ["false", "Never"],
];

function errorBarFields() {
  const columns = h("datalist", { id: newId() });
  const sigma = textInput({ placeholder: "A column, a formula or a number", list: columns.id });
  const absolute = checkbox("They are true standard deviations: do not rescale", "absolute_sigma");
  const show = () => (absolute.element.hidden = !sigma.value.trim());
  sigma.addEventListener("input", show);
  show();
  return {
    element: [field("Error bars", sigma, { path: "sigma" }), columns, absolute.element],
    offer: (names) => fill(columns, options(names)),
    isGiven: () => !absolute.element.hidden,

    read() {
      const text = sigma.value.trim();
      if (!text) return {};
      const isNumbers = /^\[?[-+\d.e,\s]+\]?$/.test(text) && /\d/.test(text) && !/^e/.test(text);
      return {
        sigma: isNumbers ? readNumbers(sigma) : text,
        absolute_sigma: absolute.input.checked || undefined,
      };
    },

    write(problem) {
      if (typeof problem.sigma === "string") sigma.value = problem.sigma;
      else writeNumbers(sigma, problem.sigma);
      absolute.input.checked = Boolean(problem.absolute_sigma);
      show();
    },
  };
}

/** `ondeclared` is called when a parameter may have been given a value, or lost it. */
export function fitOptions(solver, ondeclared) {
  const parameters = variablesField({ noun: "Parameter", startPlaceholder: "search", fixable: true });
  const errorBars = errorBarFields();
  const scale = textInput({ placeholder: "estimated" });
  const scaleField = field("Outlier scale", scale, { path: "loss_scale" });
  const loss = select(LOSSES);
  const search = select(SEARCHES);
  const drop = checkbox("Leave out rows with missing values", "missing");
  const report = reportField("half_life = log(2)/k");
  let isSuggested = false;
  const tally = h("span.tally");
  const element = fold(
    ["Options", tally],
    parameters.element,
    errorBars.element,
    row(field("Loss", loss, { path: "loss" }), field("Search for starts", search, { path: "search" })),
    row(scaleField),
    report.element,
    drop.element,
    fold("Solver", solver.elements),
  );

  /** Settings that are folded away still count, so the fold's title names them. */
  function summarise() {
    scaleField.hidden = !loss.value;
    const inUse = [
      ...parameters.inUse(),
      errorBars.isGiven() && "error bars",
      loss.value && `${loss.selectedOptions[0].text} loss`,
      report.names().join(", "),
      search.value && "search",
      !drop.input.checked && "all rows",
      !solver.isUsual() && "solver",
    ];
    fill(tally, inUse.filter(Boolean).join(", "));
  }

  element.addEventListener("input", summarise);
  parameters.element.addEventListener("change", ondeclared);
  drop.input.checked = true;
  summarise();
  return {
    element,
    offerColumns: errorBars.offer,
    declared: parameters.valued,

    focusStart(name) {
      element.open = true;
      parameters.focus(name);
    },

    showParameters(names) {
      parameters.show(names.map((name) => [name, ""]));
      summarise();
    },

    /** Starts and bounds that were meant for one model would mislead another. */
    forgetParameters: () => parameters.write({}),

    /** Derived quantities that came with a model go with it. The user's own stay. */
    reportIsReplaceable: () => report.isEmpty() || (isSuggested && report.isUnchanged()),

    suggestReport(quantities) {
      isSuggested = true;
      report.write(quantities);
      summarise();
    },

    read() {
      const { starts, fixed, bounds } = parameters.read();
      return {
        variables: given(starts),
        fixed,
        bounds,
        ...errorBars.read(),
        ...(loss.value && { loss: loss.value, loss_scale: readNumber(scale) }),
        search: search.value ? search.value === "true" : undefined,
        missing: drop.input.checked ? undefined : "refuse",
        report: report.read(),
      };
    },

    write(problem, names) {
      const starts = Object.fromEntries(names.map((name) => [name, undefined]));
      parameters.write({ ...starts, ...problem.variables }, problem.bounds, problem.fixed);
      errorBars.write(problem);
      loss.value = problem.loss === "squares" ? "" : (problem.loss ?? "");
      writeNumbers(scale, problem.loss_scale);
      search.value = String(problem.search ?? "");
      drop.input.checked = problem.missing !== "refuse";
      isSuggested = false;
      report.write(problem.report);
      summarise();
    },
  };
}
