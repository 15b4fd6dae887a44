// Building elements. Strings always become text nodes, so nothing that a user wrote is read as markup.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** h("p.hint", {id: "x", onclick: act}, "text", child) */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = build(document.createElement(tag), attributes, children);
  if (classes.length) element.classList.add(...classes);
  return element;
}

export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace the children. Lists are flattened; null, undefined and false are left out. */
export function fill(element, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child != null && child !== false);
  // Moving a node would take the focus from it, so an unchanged list is left alone.
  const present = element.childNodes;
  if (wanted.length !== present.length || wanted.some((child, index) => child !== present[index])) {
    element.replaceChildren();
    for (const child of wanted) element.append(child);
  }
  return element;
}

/** Screen readers repeat a live region whenever it is written to. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function button(label, onclick, style = "", attributes = {}) {
  return h(`button${style}`, { type: "button", onclick, ...attributes }, label);
}

/** A box that scrolls when its table is too large, by keyboard as well. */
export function scroller(label, ...children) {
  return h("div.scroller", { role: "group", "aria-label": label, tabindex: 0 }, children);
}

/** A table whose rows each begin with their name. */
export function namedRows(headings, rows) {
  const line = ([name, ...cells]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, name),
      cells.map((cell) => h("td", {}, cell)),
    );
  const head = h(
    "tr",
    {},
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  return h("table", {}, h("thead", {}, head), h("tbody", {}, rows.map(line)));
}

/** A titled part of a result, with its tools at the right of the title. */
export function block(title, tools, ...children) {
  return h("section.block", { "aria-label": title }, h("header", {}, h("h3", {}, title), tools), children);
}

/** Short facts in a line, each of which stays whole when the line wraps. */
export const facts = (...items) => items.filter(Boolean).map((item) => h("span", {}, item));

export const notes = (texts) => texts.map((text) => h("p.hint", {}, text));

let lastId = 0;
export const newId = () => `id-${++lastId}`;
