// What the forms share: reading a spec, posting it, and going to what was made.

import { post, Refusal } from "../common/api.js";
import { textInput } from "./controls.js";
import { h } from "../common/dom.js";
import { clearRefusals, showRefusal } from "../common/errors.js";

export const part = (title, attributes, ...children) =>
  h(
    title ? "fieldset.part" : "div.part",
    attributes,
    title && h("legend", {}, title),
    h("div.stack", {}, children),
  );

const STILL_PIXELS = 10;

/** Fields come and go as a formula is read. A click counts even if they move the button away meanwhile. */
function holdStillPointer(button) {
  let down;
  button.addEventListener("pointerdown", (event) => button.setPointerCapture((down = event).pointerId));
  button.addEventListener("pointermove", ({ x, y, pointerId }) => {
    if (down && Math.hypot(x - down.x, y - down.y) > STILL_PIXELS) button.releasePointerCapture(pointerId);
  });
}

/** `read` and `write` convert between the parts and the spec of a job or a study. */
export function specForm({ action, parts, read, write }) {
  const label = textInput({ placeholder: "Label (optional)", "aria-label": "Label", spellcheck: "true" });
  const run = h("button.primary", { title: "Ctrl+Enter", "aria-keyshortcuts": "Control+Enter" }, action);
  const footer = h("div.run", {}, label, run);
  const element = h("form.card", { novalidate: true }, parts, footer);
  holdStillPointer(run);
  let busy = false;
  let writtenLabel = "";
  let writing = Promise.resolve();

  /** The label of an example or a copy no longer fits once the spec is changed. */
  function forgetLabel() {
    if (label.value === writtenLabel) label.value = "";
    writtenLabel = "";
  }

  const self = {
    element,
    /** While it holds changes of the user's that no run has kept, nothing is written here unasked. */
    touched: false,
    /** The job or study whose spec it was last given, or last made. */
    source: null,
    /** Called with true when a run could not be started, and with false once that is behind us. */
    onrefused: () => {},

    write(spec, source = null) {
      self.source = source;
      return (writing = writing.then(() => {
        clearRefusals(element);
        self.onrefused(false);
        label.value = writtenLabel = spec.label ?? "";
        return write(spec);
      }));
    },

    /** For a change that comes from outside the form, such as a dropped file. */
    touch() {
      self.touched = true;
      forgetLabel();
    },

    async submit() {
      if (busy) return;
      busy = true;
      run.setAttribute("aria-busy", "true");
      try {
        await writing;
        clearRefusals(element);
        const spec = { ...(await read()), label: label.value.trim() || undefined };
        const kind = spec.problem ? "jobs" : "studies";
        const made = await post(kind, spec);
        Object.assign(self, { source: made.id, touched: false });
        self.onrefused(false);
        location.hash = `#/${kind}/${made.id}`;
      } catch (error) {
        self.onrefused(true);
        if (!(error instanceof Refusal)) throw error;
        showRefusal(element, error, footer);
      } finally {
        busy = false;
        run.removeAttribute("aria-busy");
      }
    },
  };

  element.addEventListener("submit", (event) => {
    event.preventDefault();
    self.submit();
  });
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    self.submit();
  });
  element.addEventListener("click", ({ target }) => {
    self.touched ||= target.type === "button";
  });
  element.addEventListener("input", ({ target }) => {
    self.touched = true;
    if (target === label) writtenLabel = "";
    else forgetLabel();
    clearRefusals(target.closest(".field") ?? footer);
    clearRefusals(footer);
  });
  return self;
}
