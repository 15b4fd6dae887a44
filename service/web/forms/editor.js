// A formula's text box. It asks the server what the names stand for, and marks a mistake where it stands.

import { post, Refusal } from "../common/api.js";
import { VERBATIM } from "./controls.js";
import { button, fill, h, newId } from "../common/dom.js";
import { errorText, refusalAt } from "../common/errors.js";

const NAMES_DELAY = 200;
// Longer, because a formula is wrong for most of the time that it is being typed.
const MISTAKE_DELAY = 1200;
const TOKEN = /^(?:[\p{L}\p{N}_]+|\*\*|[^\n])?/u;
const NAME = /[\p{L}_][\p{L}\p{Nd}_]*/gu;

/** The server counts lines and characters from 1, and JavaScript counts halves of some characters. */
function offsetOf(text, line, column) {
  const lines = text.split("\n");
  const above = lines.slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0);
  return above + [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
}

/** `context()` gives the `dataset` and the `known` names. `onnames` gets the free names when they change. */
export function formulaEditor({ label, path, example, hint, context, onnames }) {
  const [id, noteId] = [newId(), newId()];
  const input = h("textarea", {
    id,
    placeholder: `e.g. ${example}`,
    "aria-describedby": noteId,
    ...VERBATIM,
  });
  // The same text lies unseen behind the box, to give it its height and to carry the mark.
  const shadow = h("div.shadow", { "aria-hidden": "true" });
  const note = h("p.hint", { id: noteId, "aria-live": "polite" });
  const caption = h("label", { for: id }, label);
  const element = h("div.field", { "data-path": path }, caption, h("div.editor", {}, shadow, input), note);
  let timers = [];
  let latest;

  function unmark() {
    fill(shadow, input.value || input.placeholder, "\n");
    if (note.textContent !== hint) fill(note, hint);
    note.classList.remove("mistake");
    input.removeAttribute("aria-invalid");
  }

  function mark({ detail, line, column }) {
    const text = input.value;
    input.setAttribute("aria-invalid", "true");
    note.classList.add("mistake");
    if (!column) return void fill(note, errorText(detail));
    const start = offsetOf(text, line ?? 1, column);
    const [token] = text.slice(start).match(TOKEN);
    fill(shadow, text.slice(0, start), h("mark", {}, token || " "), text.slice(start + token.length), "\n");
    fill(note, `${text.includes("\n") ? `Line ${line}, column` : "Column"} ${column}: ${detail}`);
    return start;
  }

  async function outline() {
    const formula = input.value;
    const asked = (latest = formula.trim() ? post("page/outline", { formula, ...context() }) : { names: [] });
    const answer = await asked;
    if (asked === latest && answer.names) onnames(answer.names);
    return answer;
  }

  // Whatever stops this stops the run too, and is reported then.
  const outlineQuietly = () => outline().catch(() => ({}));

  function changed() {
    timers.forEach(clearTimeout);
    unmark();
    const text = input.value;
    const look = async () => {
      const { mistake } = await outlineQuietly();
      if (mistake && input.value === text) timers.push(setTimeout(mark, MISTAKE_DELAY, mistake));
    };
    timers = [setTimeout(look, NAMES_DELAY)];
  }

  /** The text, with each name that is a key of the map `changes` replaced wherever it stands whole. */
  const renamed = (changes) => input.value.replace(NAME, (name) => changes.get(name) ?? name);

  input.addEventListener("input", changed);
  input.addEventListener("refused", (event) => {
    event.preventDefault();
    const start = mark(event.detail);
    if (start !== undefined) input.setSelectionRange(start, start);
  });
  unmark();

  return {
    element,
    refresh: outlineQuietly,
    focus: () => input.focus(),
    isEmpty: () => !input.value.trim(),

    relabel(text, otherExample) {
      [caption.textContent, input.placeholder] = [text, `e.g. ${otherExample}`];
      unmark();
    },

    write(text) {
      input.value = text;
      changed();
      timers.forEach(clearTimeout);
      return outlineQuietly();
    },

    /** The text, once `onnames` has seen its names. */
    async read(ifEmpty = "type a formula first") {
      timers.forEach(clearTimeout);
      unmark();
      const text = input.value;
      if (!text.trim()) throw refusalAt(input, ifEmpty);
      const { mistake } = await outline();
      if (mistake) throw new Refusal({ ...mistake, element: input });
      return text;
    },

    renamed,

    rename(changes) {
      input.value = renamed(changes);
      input.focus();
      input.dispatchEvent(new Event("input", { bubbles: true }));
    },

    /** A button that types a name at the caret. */
    nameButton(name, attributes) {
      const insert = () => {
        input.focus();
        input.setRangeText(name, input.selectionStart, input.selectionEnd, "end");
        input.dispatchEvent(new Event("input", { bubbles: true }));
      };
      return button(name, insert, ".name", { "aria-label": `Insert ${name}`, ...attributes });
    },
  };
}
