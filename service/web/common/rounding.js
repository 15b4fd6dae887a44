// Values shown to the precision that their errors allow, as in the terminal and the downloaded figures.

import { number } from "./format.js";

const [ERROR_DIGITS, DIGITS_WITHOUT_ERROR] = [2, 6];
// Past this, the digits that an error asks for are those of a double's rounding.
const MOST_DIGITS = 14;
// The powers of ten at which a number is short enough to write out.
const [LEAST_PLAIN, MOST_PLAIN] = [-4, 5];

const exponentOf = (value, decimals) => Number(value.toExponential(decimals).split("e")[1]);

const shifted = (value, places) => {
  const [digits, power] = value.toExponential().split("e");
  return Number(`${digits}e${Number(power) + places}`);
};

/** Gives a function that writes a number down to the error's second digit. */
function writerFor(value, error) {
  if (!(error > 0)) return (any) => number(any, error === 0 ? MOST_DIGITS : DIGITS_WITHOUT_ERROR);
  const leading = exponentOf(error, ERROR_DIGITS - 1);
  const last = leading - ERROR_DIGITS + 1;
  const size = value ? Math.max(leading, exponentOf(value)) : leading;
  if (size - last >= MOST_DIGITS) return (any) => number(any, any === error ? ERROR_DIGITS : MOST_DIGITS);
  // A long number whose digits all count, such as a Unix time, gains nothing from a factor.
  const power = (size >= LEAST_PLAIN && size <= MOST_PLAIN) || (last <= 0 && size >= 0) ? 0 : size;
  return (any) => {
    const rounded = shifted(Math.round(shifted(any, -last)), last - power);
    return rounded.toFixed(Math.max(0, power - last)) + (power ? `e${power}` : "");
  };
}

/** The texts of an estimate's `value`, `error` and `interval`. Those that it lacks are empty. */
export function rounded({ value, standard_error: error, interval }) {
  if (value === null) return { value: "not finite", error: "", interval: "" };
  const write = writerFor(value, error ?? undefined);
  return {
    value: write(value),
    error: error == null ? "" : write(error),
    interval: interval?.every(Number.isFinite) ? interval.map(write).join(" to ") : "",
  };
}

/** Two digits past the leading nines, which are where good fits differ. */
export function rSquared(value) {
  const nines = value > 0.9 && value < 1 ? -Math.floor(Math.log10(1 - value)) - 1 : 0;
  return number(value, Math.min(Math.max(3, nines + 2), 12));
}
