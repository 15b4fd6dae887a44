// Numbers, times and specs as people read them.

const NOTHING = "–";

export function number(value, digits = 4) {
  if (value == null) return NOTHING;
  const size = Math.abs(value);
  if (value !== 0 && (size < 1e-4 || size >= 10 ** Math.max(digits, 6))) {
    return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  }
  return String(Number(value.toPrecision(digits)));
}

export const count = (value) => (value == null ? NOTHING : value.toLocaleString("en-US"));

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds == null) return NOTHING;
  return seconds < 1 ? `${number(seconds * 1000, 3)} ms` : `${number(seconds, 3)} s`;
}

export const moment = (iso) => new Date(iso).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** A text that opens with the name f keeps it as it is. */
export const capitalised = (text) => text.replace(/^(?!f\b)./, (first) => first.toUpperCase());

export const methodName = (method) => (typeof method === "string" ? method : (method.label ?? method.name));

export const oneLine = (formula) => formula.trim().replace(/\s*\n\s*/g, "; ");

export function problemName(problem) {
  const name = problem.label ?? problem.name ?? problem.suite;
  if (!name) return oneLine(problem.objective ?? problem.model ?? "a formula");
  return problem.n ? `${name}, n = ${[problem.n].flat().map(count).join(" and ")}` : name;
}

// The long parts of a listed spec are replaced by words, so any list here may be a string.
function some(items, name, noun) {
  if (!Array.isArray(items)) return `many ${noun}s`;
  return items.length > 4 ? counted(items.length, noun) : items.map(name).join(", ");
}

export function studyName(spec) {
  const methods = spec.methods && some(spec.methods, methodName, "method");
  if (spec.preset) return `${spec.preset} experiment${methods ? `, with ${methods}` : ""}`;
  return `${methods} on ${some(spec.problems, problemName, "problem")}`;
}
