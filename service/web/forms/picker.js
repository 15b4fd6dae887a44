// Choosing several names from a catalogue, group by group.

import { fold, groupedBy } from "./controls.js";
import { fill, h } from "../common/dom.js";
import { capitalised } from "../common/format.js";

/** Items are grouped by their member `key`. The first group is open, and the others fold away together. */
export function picker(label, items, key, others, onchange = () => {}) {
  const boxes = new Map(items.map(({ name }) => [name, h("input", { type: "checkbox" })]));
  const chip = ({ name, formula }) =>
    h("label.chip", { title: formula }, boxes.get(name), h("span", {}, name));
  const group = ([title, members]) =>
    h(
      "div.chips",
      { role: "group", "aria-label": title },
      h("p.hint", {}, capitalised(title)),
      members.map(chip),
    );
  const [first, ...rest] = groupedBy(items, key);
  const tally = h("span.tally");
  const element = h("div.field.picker", { role: "group", "aria-label": label, onchange: changed });
  fill(element, group(first), fold([others, tally], rest.map(group)));
  // In the order of choosing, since the first method is a study's baseline.
  let chosen = [];

  function changed() {
    chosen = [...new Set([...chosen, ...boxes.keys()])].filter((name) => boxes.get(name).checked);
    const folded = chosen.filter((name) => !first[1].some((item) => item.name === name));
    fill(tally, folded.length > 0 && `${folded.length} chosen`);
    onchange(chosen);
  }

  return {
    element,
    read: () => chosen,
    write(names) {
      chosen = names;
      for (const [name, box] of boxes) box.checked = names.includes(name);
      changed();
    },
  };
}
