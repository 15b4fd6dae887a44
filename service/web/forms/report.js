// Quantities to work out from the answer, typed one to a line.

import { h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";
import { field, given, VERBATIM } from "./controls.js";

const DEFINITION = /^([^=]+?)\s*=(?!=)\s*(.+)$/;

// A formula of several lines means the same with semicolons between them, once its comments are gone.
const asText = (report) =>
  Object.entries(report ?? {})
    .map(
      ([name, formula]) =>
        `${name} = ${formula
          .replace(/#.*/g, "")
          .trim()
          .replace(/\s*\n\s*/g, "; ")}`,
    )
    .join("\n");

export function reportField(example) {
  const input = h("textarea.lines", { rows: 2, placeholder: `e.g. ${example}`, ...VERBATIM });
  let written = { text: "" };

  function definition(line) {
    const [, name, formula] = line.match(DEFINITION) ?? [];
    if (!name) throw refusalAt(input, `give “${line}” a name, as in ${example}`);
    return [name, formula];
  }

  return {
    element: field("Derived quantities", input, {
      path: "report",
      hint: "One to a line, as name = formula.",
    }),
    /** Whether it still holds what was last written into it. */
    isUnchanged: () => input.value === written.text,
    names: () => input.value.match(/^[^=\n]+?(?=\s*=)/gm) ?? [],
    isEmpty: () => !input.value.trim(),

    read() {
      if (input.value === written.text) return given(written.report ?? {});
      const lines = input.value.split("\n").map((line) => line.trim());
      const pairs = lines.filter(Boolean).map(definition);
      const [twice] =
        pairs.find(([name], index) => pairs.findIndex(([other]) => other === name) < index) ?? [];
      if (twice) throw refusalAt(input, `${twice} is given twice`);
      return given(Object.fromEntries(pairs));
    },

    write(report) {
      written = { report, text: (input.value = asText(report)) };
    },
  };
}
