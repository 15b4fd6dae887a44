// Which column is fitted, against which, and which one tells groups apart.

import { button, fill, h } from "../common/dom.js";
import { field, options, select } from "../forms/controls.js";

/** `onchange` is given the choice as it stood before. */
export function columnChooser(onchange) {
  const [y, x, by] = [select([]), select([]), select([])];
  const oneGroup = h("p.hint");
  const fields = [field("Y", y), field("X", x), field("Fit each group", by, { path: "by" })];
  const element = h(
    "div.field",
    { hidden: true, onchange: changed },
    h("div.row.thirds", {}, fields),
    oneGroup,
  );
  let [before, group] = [{}, undefined];
  const read = () => ({ x: x.value, y: y.value, by: by.value || undefined, group });

  function showGroup(label) {
    group = label;
    const everyGroup = () => {
      showGroup(undefined);
      by.focus();
      by.dispatchEvent(new Event("input", { bubbles: true }));
    };
    const only = [
      "Only the group ",
      h("strong", {}, label),
      ". ",
      button("Fit every group", everyGroup, ".link"),
    ];
    fill(oneGroup, label !== undefined && only);
  }

  function changed({ target }) {
    // Choosing for one axis what stands on the other swaps them.
    if (target === x && x.value === y.value) y.value = before.x;
    if (target === y && x.value === y.value) x.value = before.y;
    if (target === by) showGroup(undefined);
    const earlier = before;
    before = read();
    onchange(earlier);
  }

  /** Choose those of these names that are columns, and leave the others as they are. */
  function choose(names) {
    for (const [key, control] of Object.entries({ x, y, by })) {
      if ([...control.options].some(({ value }) => value === names[key])) control.value = names[key];
    }
    before = read();
  }

  return {
    element,
    read,
    choose,

    chooseGroup(column, label) {
      choose({ by: column ?? "" });
      showGroup(label ?? undefined);
    },

    /** A choice stays if the new table has such a column too. */
    offer(columns) {
      const numeric = columns.filter((column) => column.numeric).map(({ name }) => name);
      fill(x, options(numeric));
      fill(y, options(numeric)).selectedIndex = Math.min(1, numeric.length - 1);
      fill(by, options([["", "No"], ...columns.map(({ name }) => [name, `By ${name}`])]));
      if (numeric.includes(before.x) && numeric.includes(before.y) && before.x !== before.y) choose(before);
      element.hidden = !numeric.length;
      showGroup(undefined);
      before = read();
    },
  };
}
