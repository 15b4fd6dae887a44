// An axis of days since some moment, marked with dates.

const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const FIXED_STEPS = [1, 5, 15, 30]
  .map((minutes) => minutes * MINUTE)
  .concat([1, 3, 6, 12].map((hours) => hours * HOUR))
  .concat([1, 2, 7, 14].map((days) => days * DAY));
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000];
const MOST_TICKS = 12;
// How the server labels a column of dates.
const DATED = /^(.*) \(days since (\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?[^)]*\)$/;

/** The label without its unit, and the moment that is day 0. Nothing, if it is no column of dates. */
export function dated(label) {
  const [, name, day, time = "00:00"] = label?.match(DATED) ?? [];
  return name && { name, origin: Date.parse(`${day}T${time}Z`) };
}

export const dayAt = (origin, days) => new Date(origin + days * DAY).toISOString().slice(0, 10);
export const daysSince = (origin, text) => (Date.parse(text) - origin) / DAY;

export const withoutOrigin = (label) => dated(label)?.name ?? label;

/** Each set of round moments between two others, the densest first, with how to write them. */
function* candidates(from, to) {
  const run = (low, high, step) =>
    (high - low) / step > MOST_TICKS
      ? []
      : Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, k) => (Math.ceil(low / step) + k) * step);
  const write = (start, end) => (moment) => new Date(moment).toISOString().slice(start, end).replace("T", " ");
  for (const step of FIXED_STEPS) yield [run(from, to, step), write(0, step < DAY ? 16 : 10)];
  const month = (moment) => 12 * new Date(moment).getUTCFullYear() + new Date(moment).getUTCMonth();
  for (const step of MONTH_STEPS) {
    const starts = run(month(from) + 1, month(to), step).map((months) => new Date(0).setUTCFullYear(0, months));
    yield [starts, write(0, step < 12 ? 7 : 4)];
  }
}

/** The densest ticks that have room on `pixels`, in days since `origin`. Nothing, if no two fit. */
export function dateTicks(origin, [low, high], pixels, pitchOf) {
  for (const [moments, label] of candidates(origin + low * DAY, origin + high * DAY)) {
    const ticks = moments.map((moment) => [(moment - origin) / DAY, label(moment)]);
    if (ticks.length > 1 && (pixels * (ticks[1][0] - ticks[0][0])) / (high - low) >= pitchOf(ticks)) return ticks;
  }
}
