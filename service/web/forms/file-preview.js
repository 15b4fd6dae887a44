// A file's lines as the server took them, on which the user says where the table lies.

import { button, fill, h, newId, scroller } from "../common/dom.js";
import { errorLine } from "../common/errors.js";
import { capitalised, count, counted } from "../common/format.js";
import { checkbox, field, given, options, select, textInput } from "./controls.js";

const OPTIONS = ["sheet", "table", "header_row", "rows", "missing", "dates", "transpose"];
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

/** One box, since several would push what follows off the screen. */
export const warningList = (warnings) =>
  warnings.length > 0 &&
  h(
    "ul.warning.several",
    { "aria-label": "How the file was read", tabindex: 0 },
    warnings.map((warning) => h("li", {}, capitalised(warning))),
  );

function tableChoice(table) {
  const names = table.header_row ? table.columns.slice(0, HEADERS_IN_A_CHOICE).join(", ") : "";
  const more = names && table.columns.length > HEADERS_IN_A_CHOICE ? ", …" : "";
  const place = [table.sheet, lineRange(table)].filter(Boolean).join(", ");
  return [table.table, `${capitalised(place)}${names && ": "}${names}${more}`];
}

function grid(lines, chooseHeader) {
  const width = Math.max(1, ...lines.map(({ cells }) => cells.length));
  const line = ({ row, cells, role }, index) => {
    const before = lines[index - 1];
    const skipped = before ? row - before.row - 1 : 0;
    const filled = cells.filter(Boolean);
    const label = `Take the names from row ${row}`;
    const pick = button(`${row}`, () => {}, "", { "aria-label": label, "aria-pressed": `${role === "header"}` });
    // Prose must not widen the column that it happens to start in.
    const shown =
      role === "text" && filled.length < 2
        ? h("td.prose", { colspan: width }, filled)
        : Array.from({ length: width }, (_, column) => h("td", {}, cells[column]));
    return [
      skipped > 1 && h("tr.skipped", {}, h("td"), h("td", { colspan: width + 1 }, counted(skipped, "more row"))),
      h(
        `tr.${role}`,
        { onclick: () => chooseHeader(row), title: label, "data-row": row },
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
  const typed = {
    rows: textInput({ placeholder: "Detect, or 10-200" }),
    missing: textInput({ placeholder: "Such as -999, ND" }),
    dates: select([
      ["", "Detect"],
      ["day-first", "Day first"],
      ["month-first", "Month first"],
    ]),
  };
  const transpose = checkbox("Transpose");
  const fields = {
    sheet: field("Sheet", sheet),
    table: field("Table", table),
    rows: field("Rows", typed.rows),
    missing: field("Codes for no value", typed.missing),
    dates: field("Dates", typed.dates),
  };
  fields.table.classList.add("wide");
  const [title, remarks] = [h("h2", { id: newId(), tabindex: -1, autofocus: true }), h("div.remarks")];
  const [lines, outcome] = [scroller("The file’s rows"), h("p.hint", { "aria-live": "polite" })];
  const noHeader = button("The table has no names", () => choose({ ...place, header_row: 0 }), ".link");
  const advice = h("p.hint", {}, "Click the row that has the columns’ names.");
  const element = h(
    "dialog.file-preview",
    { "aria-labelledby": title.id, onchange: changed, onkeydown: enterCommits },
    title,
    h("div.choices", {}, Object.values(fields)),
    remarks,
    h("div.spread", {}, advice, h("div.ways", {}, noHeader, transpose.element)),
    lines,
    h(
      "div.spread",
      {},
      outcome,
      h(
        "div.ways",
        {},
        button("Detect again", () => (forget(), onchange()), ".link"),
        button("Done", () => element.close(), ".primary"),
      ),
    ),
  );
  let place = {};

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
  const concerns = (names) => names.some((name) => OPTIONS.includes(name));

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
      for (const part of [fields.sheet, fields.table, lines, advice, noHeader]) part.hidden = true;
      fill(outcome);
    },

    busy: (isBusy) => lines.setAttribute("aria-busy", isBusy),

    show({ preview, tables, rows, columns, warnings, doubtful_options }) {
      if (!preview) return;
      const read = tables.find((found) => found.read);
      fill(sheet, options(preview.sheets)).value = preview.sheet;
      fill(table, options(tables.map(tableChoice))).value = read?.table;
      fields.sheet.hidden = preview.sheets.length < 2;
      fields.table.hidden = tables.length < 2;
      for (const part of [lines, advice, noHeader]) part.hidden = false;
      fill(remarks, warningList(warnings));
      const focused = lines.querySelector("tr:focus-within")?.dataset.row;
      const onSheet = preview.sheet ?? undefined;
      fill(
        lines,
        grid(preview.lines, (row) => choose({ sheet: onSheet, header_row: row })),
      );
      lines.querySelector(`[data-row="${focused}"] button`)?.focus();
      fill(outcome, `${counted(rows, "row")} and ${counted(columns.length, "column")} are read.`);
      if (concerns(doubtful_options)) open();
    },

    refuse(error) {
      fill(remarks, errorLine(error));
      if (concerns([error.field])) open();
    },
  };
}
