// What the server said about reading a file, the gravest first.

import { h } from "../common/dom.js";
import { capitalised, counted } from "../common/format.js";
import { fold } from "./controls.js";

// More would leave no room for the rows or the plot that they are about.
const MOST_UNFOLDED = 6;

const isAbout = (warning, { problem }) => Boolean(problem) && warning.includes(problem);

/** Columns of numbers that need mending. A column of words has a `problem` too, but gets no warning. */
export const spoiledColumns = ({ columns, warnings }) =>
  columns.filter((column) => warnings.some((warning) => isAbout(warning, column)));

const faultsOf = ({ columns, warnings }) =>
  warnings.filter((warning) => columns.some((column) => isAbout(warning, column)));

/** For a form that has no room for more: the cause of the first fault, without its remedies. */
export function firstFault(dataset) {
  const [fault] = faultsOf(dataset);
  return fault && h("p.warning.grave", {}, capitalised(fault.replace(/; [^;']*$/, "")));
}

export function warningList(dataset) {
  const faults = faultsOf(dataset);
  const others = dataset.warnings.filter((warning) => !faults.includes(warning));
  const isDoubt = (warning) => warning.includes("the option");
  const ordered = [...faults, ...others.sort((a, b) => isDoubt(b) - isDoubt(a))];
  const box = (style, texts) =>
    texts.length > 0 && h(`ul.warning.several${style}`, {}, texts.map((text) => h("li", {}, capitalised(text))));
  const boxes = (texts) => [
    box(".grave", texts.filter((text) => faults.includes(text))),
    box("", texts.filter((text) => !faults.includes(text))),
  ];
  const rest = ordered.slice(MOST_UNFOLDED);
  return (
    ordered.length > 0 &&
    h(
      "div.file-warnings",
      { role: "group", "aria-label": "How the file was read" },
      boxes(ordered.slice(0, MOST_UNFOLDED)),
      rest.length > 0 && fold(counted(rest.length, "more warning"), boxes(rest)),
    )
  );
}
