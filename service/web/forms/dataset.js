// A problem's table: dropping or picking a file, and showing what the server made of it.

import { get, request } from "../common/api.js";
import { given } from "./controls.js";
import { button, fill, h, newId } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";
import { counted } from "../common/format.js";
import { filePreview, placeOf } from "./file-preview.js";
import { firstFault, spoiledColumns } from "./file-warnings.js";

const MOST_COLUMNS_SHOWN = 200;
const UNREADABLE = 422;

/** The lines of a file that was refused, with those around the row that the refusal names. */
function unreadLines(body, { sheet, encoding }, error) {
  const query = given({ sheet, encoding, near: error.message.match(/\brow (\d+)/)?.[1] });
  // A file that has no lines to show has been refused for that already.
  return request("page/lines", query, { method: "POST", body }).then(({ body }) => body, () => undefined);
}

/**
 * `nameButton` makes the button for a column's name. `onchange` is called when the table changes.
 * A page that shows the table's warnings beside the form needs no `faults` in it.
 */
export function datasetField(nameButton, onchange, { optional = true, faults = true } = {}) {
  const id = newId();
  const picker = h("input.unseen", { id, type: "file", onchange: () => take(picker.files[0]) });
  const prompt = h("span");
  const summary = h("div.dataset", { "aria-live": "polite" });
  const preview = filePreview(() => upload());
  // The warnings themselves would push Run off the screen.
  const notice = button("", preview.open, ".link", { "aria-haspopup": "dialog" });
  const element = h(
    "div.field",
    { "data-path": "dataset" },
    h(
      "div.spread",
      {},
      h("label", { for: id }, "Data", optional && [" ", h("span.optional", {}, "optional")]),
      notice,
    ),
    h("div.drop", { onclick: (event) => event.target === picker || picker.click() }, picker, prompt),
    summary,
    preview.element,
  );
  let dataset = null;
  // The latest file given, and the one that `dataset` was read from.
  let file, readFile;
  let loading = Promise.resolve();

  function describe({ label, rows, columns, tables }) {
    const spoiled = spoiledColumns(dataset).map(({ name }) => name);
    const column = ({ name, header, numeric, levels, problem }) => {
      // Words can be compared in a formula. Numbers with a stray word among them need mending.
      const isUsable = numeric || levels?.every((label) => /\p{L}/u.test(label));
      const remark = !numeric && (levels && !spoiled.includes(name) ? counted(levels.length, "label") : "not usable");
      return h(
        "li",
        { title: isUsable ? header : problem },
        nameButton(name, { disabled: !isUsable }),
        h(spoiled.includes(name) ? "span.hint.mistake" : "span.hint", {}, remark),
      );
    };
    const remove = () => {
      file = undefined;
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
      (file || dataset.preview) && button("Preview", preview.open, ".link"),
      button("Remove", remove, ".link", { "aria-label": "Remove the table" }),
    ];
    const more = columns.length - MOST_COLUMNS_SHOWN;
    return [
      h("div.spread", {}, title, h("div.actions", {}, actions)),
      place && h("p.hint", {}, place),
      h("ul.columns", { "aria-label": "Columns" }, columns.slice(0, MOST_COLUMNS_SHOWN).map(column)),
      more > 0 && h("p.hint", {}, `And ${counted(more, "more column")}.`),
      faults && firstFault(dataset),
    ];
  }

  function render() {
    fill(prompt, "Drop a text file or a workbook, or ", h("span.link", {}, "choose one"));
    fill(summary, dataset && describe(dataset));
    element.classList.toggle("loaded", dataset !== null);
    const warnings = dataset?.warnings.length;
    fill(notice, warnings ? counted(warnings, "warning") : "Reading options");
    notice.classList.toggle("warning", warnings > 0);
    notice.hidden = !warnings && !file;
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
    const [body, query] = [file, { label: file.name, ...preview.read() }];
    return load(async () => {
      element.classList.remove("loaded");
      fill(prompt, `Reading ${body.name}…`);
      preview.busy(true);
      try {
        const table = (await request("datasets", query, { method: "POST", body })).body;
        preview.show(table);
        readFile = body;
        return table;
      } catch (error) {
        // Run must not fit an earlier file in place of the one that was refused.
        if (dataset && readFile !== body) show(null);
        preview.refuse(error, error.status === UNREADABLE ? await unreadLines(body, query, error) : undefined);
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
    preview.reset(file.name);
    return upload();
  }

  render();
  return {
    element,
    take,
    openPreview: preview.open,
    choose: () => picker.click(),
    id: () => dataset?.id,
    read: () => loading.then(() => dataset?.id),

    /** From a file, from the id of an uploaded table, or from nothing. */
    write(source) {
      if (source instanceof File) return take(source);
      if (file && source && source === dataset?.id) return show(dataset);
      file = undefined;
      show(null);
      const stored = async () => {
        const table = await get(`datasets/${source}`);
        preview.showStored(table);
        return table;
      };
      return source && load(stored);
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
