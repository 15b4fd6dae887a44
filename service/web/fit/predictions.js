// The fitted model's values at typed inputs.

import { post } from "../common/api.js";
import { dated, dayAt, daysSince } from "../charts/calendar.js";
import { extent } from "../charts/data-scales.js";
import { block, fill, h, namedRows, scroller } from "../common/dom.js";
import { clearRefusals, refusalAt, showRefusal } from "../common/errors.js";
import { number } from "../common/format.js";
import { rounded } from "../common/rounding.js";
import { field, readList, textInput } from "../forms/controls.js";

// A 95% interval is about this many standard errors wide, which is near enough to choose the digits by.
const ERRORS_IN_INTERVAL = 4;

const LABEL_OR_DATE = /^\s*(\p{L}|\d{4}-\d\d-)/u;

const readValues = (input) =>
  LABEL_OR_DATE.test(input.value) ? input.value.split(",").map((text) => text.trim()) : readList(input);

function cellsOf(value, confidence, prediction) {
  const known = confidence?.every(Number.isFinite);
  const standard_error = known ? (confidence[1] - confidence[0]) / ERRORS_IN_INTERVAL : null;
  const [curve, next] = [confidence, prediction].map((interval) =>
    rounded({ value, standard_error, interval }),
  );
  return [curve.value, curve.interval || "–", next.interval || "–"];
}

/** `names` are the model's inputs, and `picture` is its plot. */
export function predictions(id, names, picture) {
  const [low, high] = picture.curve ? extent(picture.points.x) : [-Infinity, Infinity];
  const [middle, origin] = [picture.points.x[picture.points.x.length >> 1], dated(picture.x_label)?.origin];
  const typical = origin === undefined ? number(middle, 12) : dayAt(origin, middle);
  const example = picture.curve ? `e.g. ${typical}` : "A value";
  const position = (at) => (origin !== undefined && typeof at === "string" ? daysSince(origin, at) : at);
  const inputs = names.map(() => textInput({ placeholder: `${example}, or a list` }));
  const answer = h("div.estimates.predicted", { "aria-live": "polite" });

  function readColumns() {
    const lists = inputs.map(readValues);
    const length = Math.max(...lists.map((list) => list.length));
    return lists.map((list, index) => {
      if (!list.length) throw refusalAt(inputs[index], `give a value of ${names[index]}`);
      if (list.length === 1) return Array(length).fill(list[0]);
      if (list.length < length)
        throw refusalAt(inputs[index], `give one value, or ${length} like the others`);
      return list;
    });
  }

  async function predict() {
    const columns = readColumns();
    const data = Object.fromEntries(names.map((name, index) => [name, columns[index]]));
    const { value, confidence, prediction } = await post(`jobs/${id}/predict`, { data });
    const line = (at, row) => [
      [
        columns.map((column) => column[row]).join(", "),
        (position(at) < low || position(at) > high) && h("span.remark", {}, "beyond the data"),
      ],
      ...cellsOf(value[row], confidence[row], prediction[row]),
    ];
    const headings = [names.join(", "), "Value", "95% confidence", "95% prediction"];
    fill(
      answer,
      scroller("Predictions", namedRows(headings, columns[0].map(line))),
      h(
        "p.hint",
        {},
        "The confidence interval is for the curve, and the prediction interval for a new measurement.",
      ),
    );
  }

  async function onsubmit(event) {
    event.preventDefault();
    clearRefusals(form);
    await predict().catch((error) => {
      fill(answer);
      showRefusal(form, error, form);
    });
  }

  const fields = inputs.map((input, index) =>
    field(["At ", h("code", {}, names[index])], input, { path: `data.${names[index]}` }),
  );
  const form = h("form.predict", { onsubmit, novalidate: true }, fields, h("button", {}, "Predict"));
  return block("Predict", null, form, answer);
}
