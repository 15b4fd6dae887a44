// Showing a refusal beside the control that it is about.

import { Refusal } from "./api.js";
import { h, newId } from "./dom.js";

const CONTROLS = "input, textarea, select";

export const refusalAt = (element, detail) => new Refusal({ detail, element });

// A message may begin with a name whose case matters, as in "hz does not take bounds", so it gets no capital.
export const errorText = (message) => `Error: ${message}`;

export const errorLine = (error) => h("p.error", { role: "alert", id: newId() }, errorText(error.message));

/** Run `act`, and put what goes wrong at the end of `place`. */
export async function reportingTo(place, act) {
  place.querySelector(":scope > .error")?.remove();
  try {
    await act();
  } catch (error) {
    if (error.name === "AbortError") return;
    place.append(errorLine(error));
    if (!(error instanceof Refusal)) throw error;
  }
}

// An element's place in the spec is the `data-path` of its ancestors and its own, joined by dots.
// One that begins with a slash starts again from the top.
function pathOf(element) {
  if (element.dataset.path.startsWith("/")) return `${element.dataset.path.slice(1)}.`;
  const parent = element.parentElement.closest("[data-path]");
  return `${parent ? pathOf(parent) : ""}${element.dataset.path}.`;
}

function nearestTo(form, field) {
  const fitting = [...form.querySelectorAll("[data-path]")].filter(
    (element) => !element.closest("[hidden]") && `${field}.`.startsWith(pathOf(element)),
  );
  return fitting.sort((a, b) => pathOf(b).length - pathOf(a).length)[0];
}

/** Mark the control at fault and move to it. An error about none in particular goes into `fallback`. */
export function showRefusal(form, error, fallback) {
  const target = error.element ?? nearestTo(form, error.field);
  const field = target?.closest(".field");
  const line = errorLine(error);
  if (!field) return fallback.prepend(line);
  for (const fold of form.querySelectorAll("details")) fold.open ||= fold.contains(target);
  const control = target.matches(CONTROLS) ? target : target.querySelector(CONTROLS);
  // A formula's editor marks the place itself, and says so by cancelling the event.
  const event = new CustomEvent("refused", { detail: error, cancelable: true });
  if (control?.dispatchEvent(event) !== false) {
    field.append(line);
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-errormessage", line.id);
  }
  control?.focus({ preventScroll: true });
  field.scrollIntoView({ block: "nearest" });
}

export function clearRefusals(scope) {
  for (const line of scope.querySelectorAll("p.error")) line.remove();
  for (const control of scope.querySelectorAll("[aria-errormessage]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-errormessage");
  }
}
