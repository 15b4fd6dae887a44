// A study's statistics: each test's reading first, and its numbers beneath.

import { h, namedRows, notes, scroller } from "../common/dom.js";
import { number } from "../common/format.js";

const [MOST_ROWS, MOST_MEMBERS] = [500, 6];

const table = (label, headings, rows) =>
  rows?.length > 0 && [
    scroller(label, namedRows(headings, rows.slice(0, MOST_ROWS))),
    rows.length > MOST_ROWS && h("p.hint", {}, `The first ${MOST_ROWS} rows. The download has them all.`),
  ];

function listed(names) {
  const more = names.length - MOST_MEMBERS;
  return names.slice(0, MOST_MEMBERS).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

const test = (title, { reading }, numbers) =>
  h("div.test", {}, h("h4", {}, title), h("p", {}, reading), numbers);

function summary(result, ranks) {
  const line = (group) => [
    group.name,
    ...["mean", "std", "min", "median", "max"].map((figure) => number(group[figure], 5)),
    number(ranks?.[group.name], 3),
  ];
  const headings = ["Method", "Mean", "Std dev", "Least", "Median", "Most", "Mean rank"];
  return test("Summary", result, table("Summary", headings, result.groups.map(line)));
}

function wilcoxon(result) {
  const line = ({ groups, lower, p_holm, significant }) => [
    groups.join(" and "),
    number(p_holm, 3),
    significant && lower ? `${lower} costs less` : "no difference shown",
  ];
  const numbers = table("Pairs", ["Pair", "p (Holm)", "Finding"], result.pairs?.map(line));
  return test("Wilcoxon’s signed-rank tests", result, numbers);
}

function duncan(title, result) {
  const subsets = result.subsets?.length > 1 ? result.subsets : [];
  const rows = subsets.map(({ members, significance }) => [listed(members), number(significance, 3)]);
  return test(title, result, table(title, ["Subset, from the lowest mean up", "Significance"], rows));
}

function uniformity(result) {
  const where = `Final steps on ${result.problem}`;
  return [
    test(`${where}: binned chi-square`, result.binned),
    test(`${where}: Kolmogorov–Smirnov`, result.ks),
    test(`${where}: distinct values`, result.distinct),
  ];
}

export const statistics = (result) => [
  summary(result.summary, result.friedman.mean_ranks),
  test("Friedman’s test", result.friedman),
  wilcoxon(result.wilcoxon),
  duncan("Duncan’s test, with problems as blocks", result.duncan_blocked),
  duncan("Duncan’s test, unpaired", result.duncan),
  test("Analysis of variance", result.anova),
  result.uniformity && uniformity(result.uniformity),
  h("div.notes", {}, notes(result.notes)),
];
