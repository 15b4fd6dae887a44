// A file's lines as the server took them, on which the user says where the table lies.

import { button, fill, h, newId, scroller } from "../common/dom.js";
import { errorLine } from "../common/errors.js";
import { capitalised, count, counted } from "../common/format.js";
import { checkbox, field, given, options, select, textInput } from "./controls.js";
import { warningList } from "./file-warnings.js";

const PLACE_OPTIONS = ["sheet", "table", "header_row", "transpose"];
// A workbook has none of these.
const TEXT_OPTIONS = ["decimal", "delimiter", "encoding"];
const ROLES = { header: "Names", units: "Units", data: "Data", text: "Not read" };
const HEADERS_IN_A_CHOICE = 3;

const lineRange = ({ first_row, last_row }) => `rows ${first_row}–${last_row}`;

/** Such as "Sheet Run 2, rows 5–40, one of 3 tables". Nothing for a text file with one table. */
export function placeOf({ tables }) {
  const read = tables.find((table) => table.read);
  if (!read || (!read.sheet && tables.length < 2)) return undefined;
  const parts = [
    read.sheet && `sheet ${read.sheet}`,
    lineRange(read),
    tables.length > 1 && `one of ${count(tables.length)} tables`,
  ];
  return capitalised(parts.filter(Boolean).join(", "));
}

function tableChoice(table) {
  const headers = table.header_row ? table.columns.filter(Boolean) : [];
  const names = headers.slice(0, HEADERS_IN_A_CHOICE).join(", ");
  const more = headers.length > HEADERS_IN_A_CHOICE ? ", …" : "";
  const place = [table.sheet, lineRange(table)].filter(Boolean).join(", ");
  return [table.table, `${capitalised(place)}${names && ": "}${names}${more}`];
}

/** Without `chooseHeader`, the rows are only to be looked at. */
function grid(lines, chooseHeader) {
  const width = Math.max(1, ...lines.map(({ cells }) => cells.length));
  const line = ({ row, cells, role }, index) => {
    const before = lines[index - 1];
    const skipped = before ? row - before.row - 1 : 0;
    const filled = cells.filter(Boolean);
    const label = `Take the names from row ${row}`;
    const pick = chooseHeader
      ? button(`${row}`, () => {}, "", { "aria-label": label, "aria-pressed": `${role === "header"}` })
      : h("span", {}, `${row}`);
    // Prose must not widen the column that it happens to start in.
    const shown =
      role === "text" && filled.length < 2
        ? h("td.prose", { colspan: width }, filled)
        : Array.from({ length: width }, (_, column) => h("td", {}, cells[column]));
    return [
      skipped > 1 && h("tr.skipped", {}, h("td"), h("td", { colspan: width + 1 }, counted(skipped, "more row"))),
      h(
        `tr.${role}`,
        chooseHeader && { onclick: () => chooseHeader(row), title: label, "data-row": row },
        h("th", { scope: "row" }, pick),
        h("td.role", {}, (role !== before?.role || skipped > 1) && ROLES[role]),
        shown,
      ),
    ];
  };
  return h("table", {}, h("tbody", {}, lines.map(line)));
}

/** `onchange` is called when the file is to be read again, with what `read` then gives. */
export function filePreview(onchange) {
  const [sheet, table] = [select([]), select([])];
  const detected = (...choices) => select([["", "Detect"], ...choices]);
  const typed = {
    rows: textInput({ placeholder: "e.g. 10-200" }),
    missing: textInput({ placeholder: "e.g. -999, ND" }),
    dates: detected(["day-first", "Day first"], ["month-first", "Month first"]),
    decimal: detected("point", "comma"),
    delimiter: detected("comma", "semicolon", "tab", "space"),
    encoding: textInput({ placeholder: "e.g. cp1252" }),
  };
  const transpose = checkbox("Transpose");
  const fields = {
    sheet: field("Sheet", sheet),
    table: field("Table", table),
    rows: field("Rows", typed.rows),
    missing: field("Missing codes", typed.missing),
    dates: field("Dates", typed.dates),
    decimal: field("Decimal", typed.decimal),
    delimiter: field("Delimiter", typed.delimiter),
    encoding: field("Encoding", typed.encoding),
  };
  fields.table.classList.add("wide");
  const [title, remarks] = [h("h2", { id: newId(), tabindex: -1, autofocus: true }), h("div.remarks")];
  const [lines, outcome] = [scroller("The file’s rows"), h("p.hint", { "aria-live": "polite" })];
  const noHeader = button("The table has no names", () => choose({ ...place, header_row: 0 }), ".link");
  const choices = h("div.choices", {}, Object.values(fields));
  const naming = h(
    "div.spread",
    {},
    h("p.hint", {}, "Click the row that has the columns’ names."),
    h("div.ways", {}, noHeader, transpose.element),
  );
  const again = button("Detect again", () => (forget(), onchange()), ".link");
  const element = h(
    "dialog.file-preview",
    { "aria-labelledby": title.id, onchange: changed, onkeydown: enterCommits },
    title,
    choices,
    remarks,
    naming,
    lines,
    h("div.spread", {}, outcome, h("div.ways", {}, again, button("Done", () => element.close(), ".primary"))),
  );
  let place = {};
  // The dialog opens unasked for a file's doubts once: after that, the user has seen them.
  let isNew = false;
  // How much of this file the form holds, which a later refusal does not change.
  let held;

  // Enter would otherwise run the form around the dialog.
  function enterCommits(event) {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault();
    title.focus();
  }

  function choose(next) {
    place = next;
    onchange();
  }

  function changed({ target }) {
    // Lines that were chosen in one table mean nothing in another.
    if (target === sheet || target === table) typed.rows.value = "";
    if (target === sheet) return choose({ sheet: sheet.value });
    if (target === table) return choose({ sheet: place.sheet, table: table.value });
    choose(target === transpose.input ? { sheet: place.sheet } : place);
  }

  function forget() {
    place = {};
    transpose.input.checked = false;
    for (const control of Object.values(typed)) control.value = "";
  }

  const open = () => element.open || element.showModal();
  const isOption = (name) => PLACE_OPTIONS.includes(name) || Object.hasOwn(typed, name);

  function showLines(preview, { canChoose = true } = {}) {
    for (const part of [choices, again]) part.hidden = !canChoose;
    lines.hidden = !preview?.lines.length;
    naming.hidden = lines.hidden || !canChoose;
    if (!preview) return;
    fill(sheet, options(preview.sheets)).value = preview.sheet;
    fields.sheet.hidden = preview.sheets.length < 2;
    for (const name of TEXT_OPTIONS) fields[name].hidden = preview.sheets.length > 0;
    const focused = lines.querySelector("tr:focus-within")?.dataset.row;
    const chooseHeader = (row) => choose({ sheet: preview.sheet ?? undefined, header_row: row });
    fill(lines, grid(preview.lines, canChoose ? chooseHeader : undefined));
    lines.querySelector(`[data-row="${focused}"] button`)?.focus();
  }

  return {
    element,
    open,

    read() {
      const texts = Object.entries(typed).map(([name, { value }]) => [name, value.trim() || undefined]);
      return given({ ...place, ...Object.fromEntries(texts), transpose: transpose.input.checked || undefined });
    },

    reset(name) {
      forget();
      element.close();
      fill(title, `Where is the table in ${name}?`);
      for (const [option, part] of Object.entries(fields)) part.hidden = !Object.hasOwn(typed, option);
      [isNew, held] = [true, undefined];
    },

    busy: (isBusy) => lines.setAttribute("aria-busy", isBusy),

    show(dataset) {
      const { preview, tables, rows, columns, doubtful_options } = dataset;
      showLines(preview);
      fill(table, options(tables.map(tableChoice))).value = tables.find((found) => found.read)?.table;
      fields.table.hidden = tables.length < 2;
      fill(remarks, warningList(dataset));
      fill(outcome, `${counted(rows, "row")} and ${counted(columns.length, "column")} are read.`);
      held = [counted(rows, "row"), preview?.sheet && `of the sheet ${preview.sheet}`].filter(Boolean).join(" ");
      // A guessed encoding changes no number, so its warning is enough.
      if (isNew && doubtful_options.some((name) => name !== "encoding")) open();
      isNew = false;
    },

    /** A table that was opened by its id cannot be read again, since its file is not here. */
    showStored(dataset) {
      fill(title, `How ${dataset.label ?? "the table"} was read`);
      showLines(dataset.preview, { canChoose: false });
      fill(remarks, warningList(dataset));
      fill(outcome, "To read it another way, give the file again.");
    },

    /** `unread` has the file's lines as they stand, if they can be had. */
    refuse(error, unread) {
      showLines(unread);
      fields.table.hidden = true;
      fill(remarks, errorLine(error)).firstChild.classList.add("warning", "grave");
      fill(outcome, held ? `Nothing is read this way, so the form keeps the earlier ${held}.` : "Nothing is read yet.");
      if (isOption(error.field)) open();
    },
  };
}
