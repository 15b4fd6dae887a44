// Axes for a user's data, which may be of any size. They hug the data, and their labels never collide.

import { dateTicks } from "./calendar.js";
import { labelWidth } from "./chart.js";
import { multiples, roundStep } from "./scales.js";

// The share of an axis that is left free at each end, so that no point lies on the frame.
const MARGIN = 0.035;
// The share of a logarithmic axis that is set aside for zero, as for a dose-response curve's control.
const ZERO_SLOT = 0.09;
// Doubles cannot tell ticks apart that are closer than this share of their size.
const FINEST_STEP = 1e-13;
const [LABEL_GAP, LEAST_PITCH, LEVEL_PITCH] = [22, 56, 34];

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

const exponentOf = (value) => Number(value.toExponential().split("e")[1]);

function plain(value, decimals, useGrouping) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", { ...digits, useGrouping }).replace("-", "−");
}

/** All labels of an axis share their decimals and their power of ten. Years and Unix times stay whole. */
function labeller(largest, step) {
  const [top, last] = [exponentOf(largest), exponentOf(step)];
  const scientific = top < -3 || top > 12 || (top > 5 && top - last < 3);
  return (value) => {
    if (value === 0) return "0";
    if (!scientific) return plain(value, Math.max(0, -last), top > 3);
    return [`${plain(value / Number(`1e${top}`), Math.max(0, top - last), false)}×10`, top];
  };
}

/** The densest round ticks between `low` and `high` that have room on `pixels`. */
function roundTicks(low, high, pixels, pitchOf) {
  const largest = Math.max(Math.abs(low), Math.abs(high));
  let denser = [];
  for (let step = roundStep((high / 12 - low / 12) * 1.001); ; step = roundStep(step * 1.5)) {
    const values = multiples(Math.ceil(low / step), Math.floor(high / step), step);
    const label = labeller(
      Math.max(...values.map(Math.abs), Math.min(step, largest)),
      Number(step.toPrecision(1)),
    );
    const ticks = values.map((value) => [value, label(value)]);
    // One tick gives no scale, so the outer two of the denser set stand in.
    if (ticks.length < 2) return denser.length ? [denser[0], denser.at(-1)] : ticks;
    if ((pixels * step) / (high - low) >= pitchOf(ticks)) return ticks;
    denser = ticks;
  }
}

const besideEachOther = (ticks) =>
  Math.max(LEAST_PITCH, ...ticks.map(([, label]) => labelWidth(label) + LABEL_GAP));

function linear([low, high], pixels, pitchOf, origin) {
  if (!(low <= high)) [low, high] = [0, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const margin = high > low ? Math.max(MARGIN * (high - low), 10 * FINEST_STEP * size) : size / 10 || 1;
  const [from, to] = [low - margin, high + margin];
  const ticks = Number.isFinite(to - from) && to - from > 1e-300 ? roundTicks(from, to, pixels, pitchOf) : [];
  const dates = Number.isFinite(origin) && dateTicks(origin, [from, to], pixels, pitchOf);
  return { ticks: dates || ticks, hasDates: Boolean(dates), share: (value) => (value - from) / (to - from) };
}

export const upright = (range, pixels) => linear(range, pixels, () => LEVEL_PITCH);

function logarithmic(values, pixels) {
  const [low, high] = extent(values.filter((value) => value > 0));
  const slot = values.includes(0) ? ZERO_SLOT : 0;
  const margin = MARGIN * (Math.log10(high) - Math.log10(low)) || 1;
  const [from, to] = [Math.log10(low) - margin, Math.log10(high) + margin];
  const byLog = (value) => slot + ((1 - slot) * (Math.log10(value) - from)) / (to - from);
  // From zero to the least other value the axis is linear, and a break in it says so.
  const share = (value) =>
    slot && value < low ? slot / 3 + (value / low) * (byLog(low) - slot / 3) : byLog(value);
  const inside = (value) => Math.log10(value) >= (slot ? Math.log10(low) : from) && Math.log10(value) <= to;
  const powers = multiples(Math.floor(from), Math.floor(to), 1);
  const times = (factors) =>
    powers.flatMap((power) => factors.map((one) => Number(`${one}e${power}`))).filter(inside);
  const decade = (pixels * (1 - slot)) / (to - from);

  function label(value) {
    const [factor, power] = value.toExponential().split("e").map(Number);
    if (from > -4 && to < 5) return plain(value, Math.max(0, -power), true);
    return [factor === 1 ? "10" : `${factor}×10`, power];
  }

  const labelled = (list) => list.map((value) => [value, label(value)]);
  const [fine, whole] = [labelled(times([1, 2, 5])), labelled(times([1]))];
  const every = Math.ceil(besideEachOther(whole) / decade);
  let ticks = whole.filter(([value]) => exponentOf(value) % every === 0);
  if (whole.length < 4 && decade * Math.log10(2) >= besideEachOther(fine)) ticks = fine;
  if (ticks.length < 2 && whole.length > 1) ticks = [whole[0], whole.at(-1)];
  if (ticks.length < 2)
    ticks = linear([low, high], pixels / 2, besideEachOther).ticks.filter(([at]) => inside(at));
  const clearOfZero = ([value, text]) =>
    (share(value) - share(0)) * pixels > labelWidth(text) / 2 + LABEL_GAP / 2;
  return {
    ticks: slot ? [[0, "0"], ...ticks.filter(clearOfZero)] : ticks,
    minor: decade > LEAST_PITCH ? times([1, 2, 3, 4, 5, 6, 7, 8, 9]) : [],
    gap: slot && slot * 0.8,
    share,
  };
}

/** With an `origin`, the values are days since then. */
export const sideways = (values, pixels, log, origin) =>
  log ? logarithmic(values, pixels) : linear(extent(values), pixels, besideEachOther, origin);

export const allowsLog = (values) => values.every((value) => value >= 0) && values.some((value) => value > 0);
