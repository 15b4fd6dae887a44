// Starts the page, and shows what the address after the # names.

import { get } from "./common/api.js";
import { acceptDrops } from "./solve/dataset.js";
import { button, fill, h } from "./common/dom.js";
import { reportingTo } from "./common/errors.js";
import { JOB_EXAMPLES, STUDY_EXAMPLES } from "./solve/examples.js";
import { showHistory } from "./history/history.js";
import { jobForm } from "./solve/job-form.js";
import { showJob } from "./solve/job-view.js";
import { studyForm } from "./compare/study-form.js";
import { showStudy } from "./compare/study-view.js";

const PAGES = ["solve", "compare", "history"];
const EARLIER_RUN = "This is an earlier run: your latest one did not start.";
const byId = (id) => document.getElementById(id);

/** A form beside the result of its latest run. */
function workbench(page, form, examples, show) {
  const outcome = byId(page).querySelector(".outcome");
  const welcome = outcome.firstElementChild;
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
    if (!form.touched && id !== form.lastMade) form.write(spec);
    return async () => {
      await form.write(spec);
      form.element.querySelector("input:checked, textarea").focus();
    };
  }

  return {
    page,
    open(id, signal) {
      const place = h("div.result", {}, h("p.hint.loading", {}, "Loading…"));
      fill(outcome, id ? [notice, place] : welcome);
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

async function start() {
  const [methods, problems, presets, choices] = await Promise.all(
    ["methods", "problems", "presets", "page/choices"].map((path) => get(path)),
  );
  const catalogue = { methods: methods.items, problems: problems.items, presets: presets.items, choices };
  const job = jobForm(catalogue);
  const solve = workbench("solve", job, JOB_EXAMPLES, showJob);
  const compare = workbench("compare", studyForm(catalogue), STUDY_EXAMPLES, showStudy);
  const history = {
    page: "history",
    open: (_, signal) => showHistory(document.querySelector(".lists"), signal),
  };
  const views = new Map(Object.entries({ jobs: solve, studies: compare, compare, history }));
  let watching;

  function route() {
    const [, name, id] = location.hash.match(/^#\/(\w+)(?:\/([\w-]+))?/) ?? [];
    const view = views.get(name) ?? solve;
    watching?.abort();
    watching = new AbortController();
    for (const page of PAGES) {
      byId(page).hidden = page !== view.page;
      byId(`to-${page}`).setAttribute("aria-current", page === view.page ? "page" : "false");
    }
    document.title = `${byId(view.page).querySelector("h1").textContent} · Thalweg`;
    view.open(id, watching.signal);
  }

  acceptDrops(document.documentElement, (file) => {
    if (byId("solve").hidden) location.hash = "#/solve";
    job.takeFile(file);
  });
  addEventListener("hashchange", route);
  route();
}

reportingTo(document.querySelector(".banners"), start);
