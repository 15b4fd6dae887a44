// Which column is fitted, against which, and which one tells groups apart.

import { button, fill, h } from "../common/dom.js";
import { field, options, select } from "../forms/controls.js";

const isTime = ({ kind }) => kind === "date" || kind === "duration";

/** A column of numbers that needs mending is more likely meant than one of TRUE and FALSE. */
function likelyAxes(numeric, spoiled, kept) {
  const isFlag = ({ kind }) => kind === "boolean";
  const ranked = [...numeric.filter((one) => !isFlag(one)), ...spoiled, ...numeric.filter(isFlag)];
  const free = ranked.filter(({ name }) => name !== kept.x && name !== kept.y);
  if (kept.x && kept.y) return kept;
  if (kept.y) return { x: free[0]?.name, y: kept.y };
  if (ranked.length < 2) return { y: ranked[0]?.name };
  // Times are fitted against, wherever they stand.
  const measured = (columns) => columns.find((one) => !isTime(one) && !isFlag(one));
  if (kept.x) return { x: kept.x, y: (measured(free) ?? free[0]).name };
  const [first, ...rest] = free;
  const second = measured(rest) ?? rest[0];
  const isReversed = isTime(second) && !isTime(first);
  return isReversed ? { x: second.name, y: first.name } : { x: first.name, y: second.name };
}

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
  // The axes that the user chose, here or in a model. The others are guessed afresh for each table.
  const chosen = {};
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

  function noteChoices() {
    const now = read();
    for (const axis of ["x", "y"]) if (now[axis] !== before[axis]) chosen[axis] = now[axis];
    before = now;
  }

  function changed({ target }) {
    // Choosing for one axis what stands on the other swaps them.
    if (target === x && x.value === y.value) y.value = before.x;
    if (target === y && x.value === y.value) x.value = before.y;
    if (target === by) showGroup(undefined);
    const earlier = before;
    noteChoices();
    onchange(earlier);
  }

  /** Choose those of these names that are columns, and leave the others as they are. */
  function choose(names) {
    for (const [key, control] of Object.entries({ x, y, by })) {
      if ([...control.options].some(({ value }) => value === names[key])) control.value = names[key];
    }
    noteChoices();
  }

  return {
    element,
    read,
    choose,

    chooseGroup(column, label) {
      choose({ by: column ?? "" });
      showGroup(label ?? undefined);
    },

    /** A choice of the user's stays if the new table has such a column too. */
    offer(columns, spoiled) {
      const numeric = columns.filter((column) => column.numeric);
      const has = (name) => numeric.some((column) => column.name === name);
      const kept = Object.entries(chosen).filter(([axis, name]) => has(name) && name === before[axis]);
      const axes = likelyAxes(numeric, spoiled, Object.fromEntries(kept));
      const names = columns.map(({ name }) => name).filter((name) => has(name) || name === axes.x || name === axes.y);
      fill(x, options(names)).value = axes.x ?? "";
      fill(y, options(names)).value = axes.y ?? "";
      fill(by, options([["", "No"], ...columns.map(({ name }) => [name, `By ${name}`])]));
      if (has(before.x) && columns.some(({ name }) => name === before.by)) by.value = before.by;
      element.hidden = !names.length;
      showGroup(undefined);
      before = read();
    },
  };
}
