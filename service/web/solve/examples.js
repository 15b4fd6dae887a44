// Specs for a first click.

// Made-up readings, saved as a European spreadsheet would.
const COOLING = `Minutes;Temperature (°C)
0;88,6
2;80,9
4;74,8
6;68,7
8;64,1
10;59,2
15;50,4
20;43,1
25;38,3
30;33,9
40;28,7
50;25,3
60;23,6
`;

export const JOB_EXAMPLES = {
  "Fit a cooling curve": {
    problem: {
      objective: "model = room + rise*exp(-k*minutes)\nsum((temperature_c - model)^2)",
      variables: { room: 20, rise: 50, k: 0.1 },
      bounds: { lower: { k: 0 } },
      dataset: new File([COOLING], "cooling.csv"),
    },
  },
  "Rosenbrock’s valley": {
    problem: { objective: "(1 - a)^2 + 100*(b - a^2)^2", variables: { a: -1.2, b: 1 } },
  },
  "A chain of 5,000": {
    problem: { objective: "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)", x0: [-1.2, 1], n: 5000 },
  },
  "Wood by Hager–Zhang": { problem: { name: "wood", n: 1000 }, method: { name: "hz" } },
};

export const STUDY_EXAMPLES = {
  "A new beta on CUTEst": {
    problems: [{ suite: "cutest", n: 100 }],
    methods: ["hz", "prp-plus", { name: "custom", label: "mine", beta: "max(0, dot(g, y)/dot(d, y))" }],
  },
  "Sweep a parameter": {
    problems: [{ suite: "papers", n: 100 }],
    methods: [
      { name: "custom", label: "mine", beta: "dot(g, y - t*s)/dot(d, y)", parameters: { t: [0, 0.1, 1] } },
    ],
  },
  "Rerun a paper": { preset: "metras-rasheed" },
};
