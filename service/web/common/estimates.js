// Tables of parameters and derived quantities, with their errors.

import { h, namedRows, scroller } from "./dom.js";
import { count } from "./format.js";
import { rounded } from "./rounding.js";

const MOST_ROWS = 200;
const STATES = { fixed: "fixed", at_bound: "on a bound", undetermined: "not determined" };

export const stateRemark = (state) =>
  Object.hasOwn(STATES, state) && h(`span.remark${state === "fixed" ? ".given" : ""}`, {}, STATES[state]);

/** A pair of a name and an estimate for each quantity, and for each entry of one that is a list. */
export function estimatesIn(quantities) {
  const entries = (name, estimate) =>
    Array.isArray(estimate.value)
      ? estimate.value.flatMap((value, index) =>
          entries(name.endsWith("]") ? `${name.slice(0, -1)}, ${index}]` : `${name}[${index}]`, {
            value,
            standard_error: estimate.standard_error?.[index],
            interval: estimate.interval?.[index],
          }),
        )
      : [[name, estimate]];
  return Object.entries(quantities ?? {}).flatMap(([name, estimate]) => entries(name, estimate));
}

/** One table, in which the derived quantities follow the parameters. */
export function estimatesTable(label, parameters, report) {
  const [own, derived] = [estimatesIn(parameters), estimatesIn(report)];
  const shown = [...own.slice(0, MOST_ROWS), ...derived.slice(0, MOST_ROWS)];
  const withErrors = shown.some(([, one]) => one.standard_error != null || stateRemark(one.state));

  function cells([name, estimate]) {
    const { value, error, interval } = rounded(estimate);
    const first = [
      h("code", {}, name),
      h(`span${estimate.state === "undetermined" ? ".loose" : ""}`, { title: estimate.value }, value),
    ];
    const spread = error && h("span", { title: estimate.standard_error }, `± ${error}`);
    return withErrors ? [...first, spread, [interval, stateRemark(estimate.state)]] : first;
  }

  const headings = ["Name", "Value", ...(withErrors ? ["± std. error", "95% interval"] : [])];
  const table = namedRows(headings, shown.map(cells));
  const firstDerived = own.length > 0 && table.tBodies[0].rows[Math.min(own.length, MOST_ROWS)];
  if (firstDerived) {
    firstDerived.before(
      h("tr.divider", {}, h("th", { colspan: headings.length, scope: "rowgroup" }, "Derived")),
    );
  }
  const all = own.length + derived.length;
  return [
    h("div.estimates", {}, scroller(label, table)),
    all > shown.length &&
      h("p.hint", {}, `${shown.length} of ${count(all)} values. A download has them all.`),
  ];
}
