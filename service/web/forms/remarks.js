// What a form says about a formula's names and data.

import { button, h } from "../common/dom.js";

/** `role` is what the name will be taken for. `onkeep` is called if the user means it so. */
export function mistypingWarning({ name, resembles }, role, editor, onkeep) {
  const keep = () => {
    onkeep(name);
    editor.focus();
  };
  return h(
    "div.warning",
    {},
    h("p", {}, h("code", {}, name), ` is not a column, so it will be fitted as a ${role}.`),
    h(
      "div.offers",
      {},
      button(`Change to ${resembles}`, () => editor.rename(new Map([[name, resembles]])), ".small"),
      button("Keep it", keep, ".link", { "aria-label": `Keep it: ${name}` }),
    ),
  );
}

export function inlineDataRemark(data, onremove) {
  const text = `Data that came with the job: ${Object.keys(data).join(", ")}. `;
  return h("p.hint", {}, text, button("Remove these data", onremove, ".link"));
}
