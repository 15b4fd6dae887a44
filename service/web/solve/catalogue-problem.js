// A problem chosen from the catalogue.

import { field, fold, groupedSelect, readNumber, row, textInput, writeNumbers } from "../forms/controls.js";
import { fill, h } from "../common/dom.js";
import { capitalised, number } from "../common/format.js";
import { variablesField } from "../forms/variables.js";

export function catalogueProblem(problems) {
  const name = groupedSelect(problems, "suite");
  const size = textInput({ inputmode: "numeric" });
  const sizeRule = h("p.hint");
  const about = h("div.about");
  const variables = variablesField({ startPlaceholder: "usual" });

  function describe() {
    const { formula, sizes, default_n, minimum, note, source } = problems.find(
      (one) => one.name === name.value,
    );
    size.placeholder = default_n;
    fill(sizeRule, capitalised(sizes.rule));
    const facts = [typeof minimum === "number" && `The least value is ${number(minimum)}.`, note];
    fill(about, h("pre", {}, formula), h("p.hint", {}, `${facts.filter(Boolean).join(" ")} From ${source}.`));
    variables.show([["x", ""]]);
  }

  name.addEventListener("change", describe);
  describe();
  return {
    element: h(
      "div.stack",
      {},
      row(field("Problem", name, { path: "name" }), field("Size n", size, { path: "n", hint: sizeRule })),
      about,
      fold("Start and bounds", variables.element),
    ),

    read() {
      const { starts, bounds } = variables.read();
      const x0 = starts.x === undefined ? undefined : [starts.x].flat();
      return { name: name.value, n: readNumber(size), x0, bounds };
    },

    write(problem) {
      name.value = problem.name;
      writeNumbers(size, problem.n);
      variables.write({ x: problem.x0 }, problem.bounds);
      describe();
    },
  };
}
