// Fits for a first click. All their data are made up.

// Saved as a European spreadsheet would.
const COOLING = `Time (min);Temperature (°C)
0;89,4
2;80,1
4;75,9
6;67,5
8;64,9
10;58,1
12;56,3
15;50,9
18;44,2
21;43,1
25;37,4
30;35,0
35;29,9
40;29,6
50;24,4
60;24,3
`;

/** The same scatter every time, with a standard deviation of 1. */
function noise() {
  let state = 20;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

const upTo = (length) => Array.from({ length }, (_, index) => index);

function table(name, headers, rowsOf) {
  const cell = (value) => (typeof value === "number" ? Number(value.toPrecision(4)) : value);
  const lines = [headers, ...rowsOf(noise())].map((row) => `${row.map(cell).join(",")}\n`);
  return new File(lines, name);
}

const doses = (scatter) =>
  [0, ...upTo(10).map((step) => 0.3 * 10 ** (step / 2))].flatMap((dose) =>
    upTo(3).map(() => [dose, 6 + 92 / (1 + (dose / 85) ** 1.1) + 3.5 * scatter()]),
  );

const ringing = (scatter) =>
  upTo(240).map((step) => [
    step * 2.5e-9,
    1.8 * Math.exp(-step / 80) * Math.sin(step / 5 + 0.6) + 0.09 * scatter(),
  ]);

const plate = (scatter) =>
  upTo(96).flatMap((index) => {
    const well = "ABCDEFGH"[Math.floor(index / 12)] + ((index % 12) + 1);
    const [vmax, km] = [(4 + 0.6 * (index % 12)) * (1 + 0.1 * scatter()), 5 * Math.exp(0.3 * scatter())];
    return [1, 2, 4, 7, 12, 18, 26, 40].map((s) => [well, s, (vmax * s) / (km + s) + 0.25 * scatter()]);
  });

export const FIT_EXAMPLES = {
  "Cooling tea": {
    problem: {
      model: "temperature_c ~ a*exp(-k*time_min) + c",
      report: { half_life: "log(2)/k" },
      dataset: new File([COOLING], "cooling.csv"),
    },
  },
  "An inhibitor": {
    problem: {
      model: "activity ~ bottom + (top - bottom)/(1 + (dose_nm/ec50)^hill)",
      dataset: table("inhibitor.csv", ["Dose (nM)", "Activity"], doses),
    },
  },
  "A ringing circuit": {
    problem: {
      model: "voltage_v ~ a*exp(-k*time_s)*sin(2*pi*time_s/period + phase) + c",
      dataset: table("ringing.csv", ["Time (s)", "Voltage (V)"], ringing),
    },
  },
  "A plate of 96 wells": {
    problem: {
      model: "rate ~ vmax*substrate_mm/(km + substrate_mm)",
      by: "well",
      dataset: table("plate.csv", ["Well", "Substrate (mM)", "Rate"], plate),
    },
  },
};
