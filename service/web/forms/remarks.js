// What a form says about a formula's names and data.

import { button, h } from "../common/dom.js";

/** `outcome` says what will come of the name, and `keep` is the button for someone who does mean it. */
export function mistypingWarning({ name, resembles }, editor, outcome, keep) {
  return h(
    "div.warning",
    {},
    h("p", {}, h("code", {}, name), ` is not a column${outcome}.`),
    h(
      "div.offers",
      {},
      button(`Change to ${resembles}`, () => editor.rename(new Map([[name, resembles]])), ".small"),
      keep,
    ),
  );
}

export function inlineDataRemark(data, onremove) {
  const text = `Data that came with the job: ${Object.keys(data).join(", ")}. `;
  return h("p.hint", {}, text, button("Remove these data", onremove, ".link"));
}
