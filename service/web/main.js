// Starts the page, and shows what the address after the # names.

import { get } from "./common/api.js";
import { acceptDrops } from "./forms/dataset.js";
import { button, fill, h } from "./common/dom.js";
import { reportingTo } from "./common/errors.js";
import { JOB_EXAMPLES, STUDY_EXAMPLES } from "./solve/examples.js";
import { FIT_EXAMPLES } from "./fit/examples.js";
import { fitForm } from "./fit/fit-form.js";
import { showFit } from "./fit/fit-view.js";
import { showGroups } from "./fit/groups-view.js";
import { preview } from "./fit/preview.js";
import { fitProblem } from "./fit/subject.js";
import { showHistory } from "./history/history.js";
import { jobForm } from "./solve/job-form.js";
import { showJob } from "./solve/job-view.js";
import { studyForm } from "./compare/study-form.js";
import { showStudy } from "./compare/study-view.js";

const PAGES = ["fit", "solve", "compare", "history"];
const EARLIER_RUN = "This is an earlier run: your latest one did not start.";
const byId = (id) => document.getElementById(id);

/** A form beside the result of its latest run. `idle` stands there when there is no run to show. */
function workbench(page, form, examples, idle = byId(page).querySelector(".welcome")) {
  const outcome = byId(page).querySelector(".outcome");
  outcome.before(form.element);
  for (const [label, spec] of Object.entries(examples)) {
    const run = () => form.write({ ...spec, label }).then(form.submit);
    byId(page)
      .querySelector(".examples")
      .append(button(label, run, ".small"));
  }

  const notice = h("p.warning.earlier", { role: "status" });
  let shown, outdated;

  function markOutdated() {
    const isOutdated = shown !== undefined && shown === outdated;
    outcome.classList.toggle("outdated", isOutdated);
    fill(notice, isOutdated && EARLIER_RUN);
  }

  form.onrefused = (refused) => {
    outdated = refused ? shown : undefined;
    markOutdated();
  };

  function copier({ id, spec, spec_abridged }) {
    if (spec_abridged || !form.holds(spec)) return null;
    // Someone who came by a link finds the form as it was for that run.
    if (!form.touched && id !== form.source) form.write(spec, id);
    return async () => {
      await form.write(spec, id);
      form.element.querySelector(".switcher input:checked, textarea").focus();
    };
  }

  return {
    page,
    open(signal, id, show) {
      const place = h("div.result", {}, h("p.hint.loading", {}, "Loading…"));
      fill(outcome, id ? [notice, place] : idle);
      shown = id;
      markOutdated();
      // The tab leads back to this result for as long as the page is open.
      byId(`to-${page}`).href = id ? location.hash : `#/${page}`;
      if (!id) return;
      outcome.focus({ preventScroll: true });
      const stacked = outcome.offsetLeft === form.element.offsetLeft;
      (stacked ? outcome : document.body).scrollIntoView();
      reportingTo(place, () => show(place, id, signal, copier));
    },
  };
}

function fitBench(form) {
  byId("choose-file").addEventListener("click", form.chooseFile);
  byId("first-example").addEventListener("click", () =>
    byId("fit").querySelector(".examples button").click(),
  );
  const points = preview(form, byId("fit").querySelector(".welcome"));
  form.onpoints = ({ asked }) => {
    points.draw();
    // A result must not stand beside other data than its own.
    if (asked && !byId("fit").hidden) location.hash = "#/fit";
  };
  return workbench("fit", form, FIT_EXAMPLES, points.element);
}

async function start() {
  const [methods, problems, presets, choices] = await Promise.all(
    ["methods", "problems", "presets", "page/choices"].map((path) => get(path)),
  );
  const catalogue = { methods: methods.items, problems: problems.items, presets: presets.items, choices };
  const forms = { fit: fitForm(catalogue), solve: jobForm(catalogue) };
  const fit = fitBench(forms.fit);
  const solve = workbench("solve", forms.solve, JOB_EXAMPLES);
  const compare = workbench("compare", studyForm(catalogue), STUDY_EXAMPLES);
  const history = {
    page: "history",
    open: (signal) => showHistory(document.querySelector(".lists"), signal),
  };
  const pages = new Map(Object.entries({ solve, compare, history }));
  let watching;

  /** The page for an address, and what shows its result. Only a run's spec says whether it is a fit. */
  async function viewOf(name, id, signal) {
    if (!id || (name !== "jobs" && name !== "studies")) return [pages.get(name) ?? fit];
    // What stops this stops the view too, which then reports it.
    const run = await get(`${name}/${id}`, {}, signal).catch(() => null);
    const isFit = run && fitProblem(run.spec);
    if (name === "jobs") return isFit ? [fit, showFit] : [solve, showJob];
    return isFit ? [fit, showGroups] : [compare, showStudy];
  }

  async function route() {
    const [, name, id] = location.hash.match(/^#\/(\w+)(?:\/([\w-]+))?/) ?? [];
    watching?.abort();
    const { signal } = (watching = new AbortController());
    const [view, show] = await viewOf(name, id, signal);
    if (signal.aborted) return;
    for (const page of PAGES) {
      byId(page).hidden = page !== view.page;
      byId(`to-${page}`).setAttribute("aria-current", page === view.page ? "page" : "false");
    }
    document.title = `${byId(view.page).querySelector("h1").textContent} · Thalweg`;
    view.open(signal, show && id, show);
  }

  acceptDrops(document.documentElement, (file) => {
    if (!byId("solve").hidden) return forms.solve.takeFile(file);
    if (byId("fit").hidden) location.hash = "#/fit";
    forms.fit.takeFile(file);
  });
  addEventListener("hashchange", route);
  route();
}

reportingTo(document.querySelector(".banners"), start);
