// The table of a fit: dropping or picking a file, and showing what the server made of it.

import { get, request } from "./api.js";
import { button, fill, h, newId } from "./dom.js";
import { reportingTo } from "./errors.js";
import { counted } from "./format.js";

const MOST_COLUMNS_SHOWN = 200;

/** `nameButton` makes the button for a column's name. `onchange` is called when the table changes. */
export function datasetField(nameButton, onchange) {
  const id = newId();
  const picker = h("input.unseen", { id, type: "file", onchange: () => take(picker.files[0]) });
  const prompt = h("span");
  const summary = h("div.dataset", { "aria-live": "polite" });
  const element = h(
    "div.field",
    { "data-path": "dataset" },
    h("label", { for: id }, "Data ", h("span.optional", {}, "optional")),
    h("div.drop", { onclick: (event) => event.target === picker || picker.click() }, picker, prompt),
    summary,
  );
  let dataset = null;
  let loading = Promise.resolve();

  function describe({ label, rows, columns, warnings }) {
    const column = ({ name, header, numeric, problem }) =>
      h("li", {}, nameButton(name, { disabled: !numeric }), h("span.hint", {}, numeric ? header : problem));
    const remove = () => {
      show(null);
      picker.focus();
    };
    const title = h("span", {}, h("strong", {}, label ?? "Table"), " ", h("span.hint", {}, counted(rows, "row")));
    const more = columns.length - MOST_COLUMNS_SHOWN;
    return [
      h("div.spread", {}, title, button("Remove", remove, ".link", { "aria-label": "Remove the table" })),
      h("ul.columns", { "aria-label": "Columns" }, columns.slice(0, MOST_COLUMNS_SHOWN).map(column)),
      more > 0 && h("p.hint", {}, `And ${counted(more, "more column")}.`),
      warnings.map((warning) => h("p.warning", {}, warning)),
    ];
  }

  function render() {
    fill(prompt, "Drop a CSV file here, or ", h("span.link", {}, "choose one"));
    fill(summary, dataset && describe(dataset));
    element.classList.toggle("loaded", dataset !== null);
  }

  function show(value) {
    dataset = value;
    render();
    onchange();
  }

  // One at a time, so that the last file given is the one that stays.
  function load(fetchDataset) {
    const next = async () => {
      try {
        show(await fetchDataset());
      } finally {
        render();
      }
    };
    return (loading = loading.then(() => reportingTo(element, next)));
  }

  function take(file) {
    if (!file) return loading;
    return load(async () => {
      element.classList.remove("loaded");
      fill(prompt, `Reading ${file.name}…`);
      picker.value = "";
      return (await request("datasets", { label: file.name }, { method: "POST", body: file })).body;
    });
  }

  render();
  return {
    element,
    take,
    columns: () => dataset?.columns ?? [],
    read: () => loading.then(() => dataset?.id),
    /** From a file, from the id of an uploaded table, or from nothing. */
    write: (source) => (source instanceof File ? take(source) : load(() => (source ? get(`datasets/${source}`) : null))),
  };
}

/** A file may be dropped anywhere on `area`: a near miss would make the browser leave the page for it. */
export function acceptDrops(area, take) {
  const handle = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    area.classList.toggle("dragging", event.type === "dragover");
    if (event.type === "drop") take(event.dataTransfer.files[0]);
  };
  for (const type of ["dragover", "dragleave", "drop"]) area.addEventListener(type, handle);
}
