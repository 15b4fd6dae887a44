// A chart's axes. A scale has `ticks`, each a value and its label, and `share`: how far along a value lies.

import { count, number } from "../common/format.js";

export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

export const multiples = (first, last, step) =>
  Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);

/** From 0 to exactly `high`, with ticks on whole numbers. */
export function countScale(high, mostTicks) {
  const end = Math.max(high, 1);
  const step = Math.max(1, roundStep(end / mostTicks));
  const ticks = multiples(0, Math.floor(end / step), step).map((value) => [value, count(value)]);
  return { ticks, share: (value) => value / end };
}

export function linearScale(low, high) {
  // Each end is divided first, since their difference may overflow.
  const step = roundStep(Math.max(high / 4 - low / 4, Math.abs(high) * 1e-11, 1e-300) * 1.001);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  const digits = Math.ceil(Math.log10(Math.max(-first, last) + 1)) + 1;
  const ticks = multiples(first, last, step)
    .filter(Number.isFinite)
    .map((value) => [value, number(value, digits)]);
  return { ticks, share: (value) => (value / step - first) / (last - first) };
}

/** Values below the scale, such as 0, lie at its foot. Labels are pairs of a base and an exponent. */
export function logScale(low, high, mostTicks, base = 10, roundEnd = Math.ceil) {
  const log = base === 2 ? Math.log2 : Math.log10;
  const first = Math.floor(log(low));
  const last = Math.max(roundEnd(log(high)), first + 1);
  const step = Math.ceil((last - first) / mostTicks);
  const label = (power) => (first >= 0 && base ** last < 1e5 ? count(base ** power) : [base, power]);
  const powers = multiples(Math.ceil(first / step), Math.floor(last / step), step);
  return {
    ticks: powers.map((power) => [base ** power, label(power)]).filter(([value]) => Number.isFinite(value)),
    share: (value) => Math.max(0, (log(value) - first) / (last - first)),
  };
}

export const percentScale = {
  ticks: multiples(0, 4, 0.25).map((value) => [value, `${value * 100}%`]),
  share: (value) => value,
};
