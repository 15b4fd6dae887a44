// The form for a study.

import { h } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";
import { part, specForm } from "../forms/form.js";
import { stopSettings, toleranceKind } from "../forms/settings.js";
import { studyMethods } from "./study-methods.js";
import { studyProblems } from "./study-problems.js";

const USUAL_RIVALS = ["hz", "prp-plus"];

export function studyForm(catalogue) {
  const [methods, stop] = [studyMethods(catalogue), stopSettings()];
  const presetNote = h("p.hint", { hidden: true }, "Any that you choose here join the paper’s own.");
  const explainStop = () => stop.explain(presetNote.hidden ? toleranceKind(methods.names()) : "preset");
  // A preset brings its own methods, so it has a choice of its own, which starts empty.
  let setAside = [];
  const problems = studyProblems(catalogue, (isPreset) => {
    const shown = methods.picked.read();
    methods.picked.write(setAside);
    setAside = shown;
    presetNote.hidden = !isPreset;
    explainStop();
  });
  methods.picked.write(USUAL_RIVALS);
  explainStop();

  const form = specForm({
    action: "Run study",
    parts: [
      part("Problems", {}, problems.element),
      part(["Your own method ", h("span.optional", {}, "optional")], { oninput: explainStop }, methods.own),
      part("Built-in methods", { onchange: explainStop }, presetNote, methods.builtIn, stop.element),
    ],

    async read() {
      const [list, where] = [await methods.read(), problems.read()];
      if (!list.length && !where.preset)
        throw refusalAt(methods.picked.element, "choose a method, or type a beta");
      return { ...where, methods: list.length ? list : undefined, stop: stop.read() };
    },

    async write(spec) {
      problems.write(spec);
      stop.write(spec.stop, spec.preset ? "preset" : toleranceKind(spec.methods ?? []));
      await methods.write(spec.methods ?? []);
      explainStop();
    },
  });
  return Object.assign(form, { holds: (spec) => problems.holds(spec) && methods.holds(spec.methods ?? []) });
}
