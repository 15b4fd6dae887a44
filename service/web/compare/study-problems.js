// A study's problems: a suite, some chosen ones, or a paper's experiment.

import {
  field,
  groupedBy,
  readNumbers,
  select,
  switcher,
  textInput,
  writeNumbers,
} from "../forms/controls.js";
import { h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";
import { counted } from "../common/format.js";
import { picker } from "../forms/picker.js";

/** `onpreset` is told when a preset takes the place of other problems, or gives it back. */
export function studyProblems({ problems, presets }, onpreset) {
  const suites = groupedBy(problems, "suite").reverse();
  const suite = select(
    suites.map(([name, members]) => [name, `${name} (${counted(members.length, "problem")})`]),
  );
  const picked = picker("Problems", problems, "suite", "CUTEst problems");
  const preset = select(presets.map(({ name }) => name));
  const sizes = textInput({ value: "100", placeholder: "usual" });
  const sizesField = field("Sizes n", sizes, { path: "problems", hint: "Or a list: 100, 1000" });
  const presetHint = "Reruns the paper’s methods and problems, and shows its figures beside ours.";
  const panels = {
    suite: ["Suite", field("Suite", suite)],
    chosen: ["Choose", picked.element],
    preset: ["From a paper", field("Experiment", preset, { path: "preset", hint: presetHint })],
  };
  const kind = switcher("Kind of problems", panels, (now, before) => {
    sizesField.hidden = now === "preset";
    if (now === "preset" || before === "preset") onpreset(now === "preset");
  });

  return {
    element: h(
      "div.stack",
      {},
      kind.element,
      picked.element,
      panels.preset[1],
      h("div.row.wide-first", {}, panels.suite[1], sizesField),
    ),

    read() {
      if (kind.chosen === "preset") return { preset: preset.value };
      const n = readNumbers(sizes);
      if (kind.chosen === "suite") return { problems: [{ suite: suite.value, n }] };
      if (!picked.read().length) throw refusalAt(picked.element, "choose at least one problem");
      return { problems: picked.read().map((name) => ({ name, n })) };
    },

    write(spec) {
      const [first] = spec.problems ?? [];
      kind.choose(spec.preset ? "preset" : first.suite ? "suite" : "chosen");
      if (spec.preset) preset.value = spec.preset;
      else if (first.suite) suite.value = first.suite;
      else picked.write(spec.problems.map(({ name }) => name));
      if (first) writeNumbers(sizes, first.n);
    },

    /** Whether `write` would lose nothing of the spec's problems. */
    holds(spec) {
      if (spec.preset) return presets.some(({ name }) => name === spec.preset);
      const known = (entry) =>
        entry.suite
          ? spec.problems.length === 1 && suites.some(([name]) => name === entry.suite)
          : problems.some(({ name }) => name === entry.name);
      const fits = ({ name, suite, n, ...rest }) =>
        known({ name, suite }) && String(n) === String(spec.problems[0].n) && !Object.keys(rest).length;
      return spec.problems.every(fits);
    },
  };
}
