// Specs for a first click.

export const JOB_EXAMPLES = {
  "A Weibull likelihood": {
    problem: {
      objective: "z = hours/scale\nsum(z^shape - log(shape*z^(shape - 1)/scale))",
      variables: { shape: 1, scale: 100 },
      bounds: { lower: { shape: 0.01, scale: 0.01 } },
      likelihood: true,
      report: { median: "scale*log(2)^(1/shape)" },
      // Made-up times to failure.
      dataset: new File(["Hours\n41\n58\n66\n73\n85\n92\n97\n104\n118\n126\n139\n171\n"], "failures.csv"),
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
