// Labelled controls, and reading numbers from them.

import { fill, h, newId } from "../common/dom.js";
import { refusalAt } from "../common/errors.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
export const VERBATIM = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };

export const textInput = (attributes) => h("input", { type: "text", ...VERBATIM, ...attributes });

/** A choice is a value, or a pair of a value and its label. */
export function options(choices) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return pairs.map(([value, label]) => h("option", { value }, label));
}

export const select = (choices, attributes) => h("select", attributes, options(choices));

export function groupedBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.set(item[key], [...(groups.get(item[key]) ?? []), item]);
  return [...groups];
}

export function groupedSelect(items, key) {
  const group = ([label, members]) => h("optgroup", { label }, options(members.map(({ name }) => name)));
  return h("select", {}, groupedBy(items, key).map(group));
}

/** `path` is the control's place in the spec, by which the server's refusals find it. */
export function field(label, control, { path, hint } = {}) {
  control.id = newId();
  const help = typeof hint === "string" ? h("p.hint", {}, hint) : hint;
  if (help) control.setAttribute("aria-describedby", (help.id = newId()));
  return h("div.field", { "data-path": path }, h("label", { for: control.id }, label), control, help);
}

export function checkbox(label, path) {
  const input = h("input", { type: "checkbox" });
  return { input, element: h("div.field", { "data-path": path }, h("label.check", {}, input, label)) };
}

export const row = (...fields) => h("div.row", {}, fields);

export const fold = (title, ...children) =>
  h("details.fold", {}, h("summary", {}, title), h("div.stack", {}, children));

/** Radio buttons that each show one panel. `panels` maps a name to its label and its element. */
export function switcher(label, panels, onchange = () => {}) {
  const [group, element] = [newId(), h("div.switcher", { role: "radiogroup", "aria-label": label })];
  const radios = {};
  const self = {
    element,
    choose(name) {
      radios[name].checked = true;
      for (const [other, [, panel]] of Object.entries(panels)) panel.hidden = other !== name;
      const before = self.chosen;
      self.chosen = name;
      if (before && before !== name) onchange(name, before);
    },
  };
  const choice = ([name, [text]]) => {
    radios[name] = h("input", { type: "radio", name: group, onchange: () => self.choose(name) });
    return h("label", {}, radios[name], h("span", {}, text));
  };
  fill(element, Object.entries(panels).map(choice));
  self.choose(Object.keys(panels)[0]);
  return self;
}

/** The numbers in a text input. What could be a decimal comma is refused rather than guessed at. */
export const readList = (input) => numbersIn(input.value, input);

function numbersIn(typed, input) {
  const text = typed.replace(/[−–]/g, "-").replace(/^\s*\[|\]\s*$/g, "");
  if (/\d,\d/.test(text) && !text.includes(".")) {
    throw refusalAt(input, "write decimals with a point (0.5), 1000 without a comma, and lists as 1, 2");
  }
  return text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((word) => {
      if (NUMBER.test(word) && Number.isFinite(Number(word))) return Number(word);
      throw refusalAt(input, `“${word}” is not a number: write one such as 2, -0.5 or 1e-6`);
    });
}

/** Undefined, a number, or a list of several. */
export function readNumbers(input) {
  const values = readList(input);
  return values.length > 1 ? values : values[0];
}

/** As `readNumbers`, or a matrix, which is typed as [[1, 0], [0, 1]]. */
export function readArray(input) {
  const [, inner] = input.value.match(/^\s*\[\s*\[(.*)\]\s*\]\s*$/) ?? [];
  if (inner === undefined) return readNumbers(input);
  const rows = inner.split(/\]\s*,?\s*\[/).map((text) => numbersIn(text, input));
  if (rows.some(({ length }) => !length || length !== rows[0].length)) {
    throw refusalAt(input, "give each row of a matrix as many numbers, as in [[1, 0], [0, 1]]");
  }
  return rows;
}

export function readNumber(input) {
  const value = readNumbers(input);
  if (Array.isArray(value)) throw refusalAt(input, "give one number here");
  return value;
}

const exactly = (value) => (value && Math.abs(value) < 1e-3 ? value.toExponential() : value);

export function asTyped(value) {
  if (!Array.isArray(value?.[0])) return [value ?? []].flat().map(exactly).join(", ");
  return `[${value.map((entries) => `[${asTyped(entries)}]`).join(", ")}]`;
}

export function writeNumbers(input, value) {
  input.value = asTyped(value);
}

/** The object without its undefined members, or undefined if it has no others. */
export function given(object) {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** An object with the same keys, and each value passed through `change`. */
export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
