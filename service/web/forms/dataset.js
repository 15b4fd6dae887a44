// A problem's table: dropping or picking a file, and showing what the server made of it.

import { get, request } from "../common/api.js";
import { field, given, mapValues, row, select, textInput } from "./controls.js";
import { button, fill, h, newId } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";
import { counted } from "../common/format.js";
import { filePreview, placeOf, warningList } from "./file-preview.js";

const MOST_COLUMNS_SHOWN = 200;

/** For a file that the server cannot work out by itself. */
function readingOptions(onchange) {
  const detected = (choices) => select([["", "Detect"], ...choices]);
  const controls = {
    decimal: detected(["point", "comma"]),
    delimiter: detected(["comma", "semicolon", "tab", "space"]),
    encoding: textInput({ placeholder: "Detect, or such as cp1252" }),
  };
  const element = h(
    "div.stack.reading",
    { role: "group", "aria-label": "Reading options" },
    row(field("Decimal", controls.decimal), field("Delimiter", controls.delimiter)),
    field("Encoding", controls.encoding),
  );
  const toggle = button("Reading options", () => unfold(element.hidden), ".link");

  function unfold(open) {
    element.hidden = !open;
    toggle.setAttribute("aria-expanded", String(open));
  }

  element.addEventListener("change", onchange);
  return {
    element,
    toggle,
    read: () => given(mapValues(controls, (control) => control.value.trim() || undefined)),
    /** Unfold, if any of these names is an option here. */
    offer: (names) => names.some((name) => Object.hasOwn(controls, name)) && unfold(true),
    reset(shown) {
      toggle.hidden = !shown;
      unfold(false);
      for (const control of Object.values(controls)) control.value = "";
    },
  };
}

/** `nameButton` makes the button for a column's name. `onchange` is called when the table changes. */
export function datasetField(nameButton, onchange, { optional = true } = {}) {
  const id = newId();
  const picker = h("input.unseen", { id, type: "file", onchange: () => take(picker.files[0]) });
  const prompt = h("span");
  const summary = h("div.dataset", { "aria-live": "polite" });
  const reading = readingOptions(() => upload());
  const preview = filePreview(() => upload());
  const element = h(
    "div.field",
    { "data-path": "dataset" },
    h(
      "div.spread",
      {},
      h("label", { for: id }, "Data", optional && [" ", h("span.optional", {}, "optional")]),
      reading.toggle,
    ),
    h("div.drop", { onclick: (event) => event.target === picker || picker.click() }, picker, prompt),
    summary,
    reading.element,
    preview.element,
  );
  let dataset = null;
  let file;
  let loading = Promise.resolve();

  function describe({ label, rows, columns, warnings, tables }) {
    const column = ({ name, header, numeric, levels, problem }) => {
      const remark = !numeric && (levels ? counted(levels.length, "label") : "not usable");
      // Words can be compared in a formula. Numbers with a stray word among them need mending.
      const isUsable = numeric || levels?.every((label) => /\p{L}/u.test(label));
      return h(
        "li",
        { title: isUsable ? header : problem },
        nameButton(name, { disabled: !isUsable }),
        h("span.hint", {}, remark),
      );
    };
    const remove = () => {
      reading.reset(false);
      show(null);
      picker.focus();
    };
    const title = h(
      "span",
      {},
      h("strong", {}, label ?? "Table"),
      " ",
      h("span.hint", {}, counted(rows, "row")),
    );
    const place = placeOf({ tables });
    const actions = [
      // A table that was opened by its id cannot be read again, since its file is not here.
      file && button("Preview", preview.open, ".link"),
      button("Remove", remove, ".link", { "aria-label": "Remove the table" }),
    ];
    const more = columns.length - MOST_COLUMNS_SHOWN;
    return [
      h("div.spread", {}, title, h("div.actions", {}, actions)),
      place && h("p.hint", {}, place),
      h("ul.columns", { "aria-label": "Columns" }, columns.slice(0, MOST_COLUMNS_SHOWN).map(column)),
      more > 0 && h("p.hint", {}, `And ${counted(more, "more column")}.`),
      warningList(warnings),
    ];
  }

  function render() {
    fill(prompt, "Drop a text file or a workbook, or ", h("span.link", {}, "choose one"));
    fill(summary, dataset && describe(dataset));
    element.classList.toggle("loaded", dataset !== null);
  }

  function show(value) {
    dataset = value;
    render();
    onchange(dataset);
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

  function upload() {
    const [body, query] = [file, { label: file.name, ...reading.read(), ...preview.read() }];
    return load(async () => {
      element.classList.remove("loaded");
      fill(prompt, `Reading ${body.name}…`);
      preview.busy(true);
      try {
        const table = (await request("datasets", query, { method: "POST", body })).body;
        reading.offer(table.doubtful_options);
        // A workbook has no delimiter, decimal mark or encoding.
        if (table.preview?.sheet) reading.reset(false);
        preview.show(table);
        return table;
      } catch (error) {
        reading.offer([error.field]);
        preview.refuse(error);
        throw error;
      } finally {
        preview.busy(false);
      }
    });
  }

  function take(chosen) {
    if (!chosen) return;
    file = chosen;
    // Otherwise choosing the same file again, once corrected, would count as no change.
    picker.value = "";
    reading.reset(true);
    preview.reset(file.name);
    return upload();
  }

  reading.reset(false);
  render();
  return {
    element,
    take,
    choose: () => picker.click(),
    id: () => dataset?.id,
    read: () => loading.then(() => dataset?.id),

    /** From a file, from the id of an uploaded table, or from nothing. */
    write(source) {
      if (source instanceof File) return take(source);
      if (file && source && source === dataset?.id) return show(dataset);
      file = undefined;
      reading.reset(false);
      show(null);
      return source && load(() => get(`datasets/${source}`));
    },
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
