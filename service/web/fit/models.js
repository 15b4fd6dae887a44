// Common models, and writing one in a table's own names.

const bell = (t, centre, width) => Math.exp(-(((t - centre) / width) ** 2));

// X stands for the column. U does too, but is counted from the data's start where that lies far from zero,
// as with years and Unix times, on which these models would overflow or lose their digits.
// `shape` draws the model's picture, for t from 0 to 1.
export const MODELS = {
  Line: { curve: "slope*U + intercept", shape: (t) => t },
  Quadratic: { curve: "a*U^2 + b*U + c", shape: (t) => (t - 0.45) ** 2 },
  Cubic: { curve: "a*U^3 + b*U^2 + c*U + d", shape: (t) => (t - 0.12) * (t - 0.5) * (t - 0.88) },
  Exponential: { curve: "a*exp(k*U)", shape: (t) => Math.exp(3 * t) },
  "Decay to a level": {
    curve: "a*exp(-k*U) + c",
    report: { half_life: "log(2)/k" },
    shape: (t) => Math.exp(-4.5 * t),
  },
  "Two decays": {
    curve: "a1*exp(-k1*U) + a2*exp(-k2*U) + c",
    shape: (t) => Math.exp(-22 * t) + 1.3 * Math.exp(-1.2 * t),
  },
  "Gaussian peak": {
    curve: "height*exp(-(X - centre)^2/(2*sd^2)) + base",
    report: { fwhm: "sqrt(8*log(2))*abs(sd)", area: "sqrt(2*pi)*height*abs(sd)" },
    shape: (t) => bell(t, 0.5, 0.2),
  },
  "Lorentzian peak": {
    curve: "height/(1 + (2*(X - centre)/fwhm)^2) + base",
    shape: (t) => 1 / (1 + ((t - 0.5) / 0.09) ** 2),
  },
  "Two peaks": {
    curve: "h1*exp(-(X - x1)^2/(2*sd1^2)) + h2*exp(-(X - x2)^2/(2*sd2^2)) + base",
    shape: (t) => bell(t, 0.28, 0.12) + 0.65 * bell(t, 0.72, 0.12),
  },
  Sigmoid: { curve: "height*sigmoid(k*(X - middle)) + base", shape: (t) => Math.tanh(6 * (t - 0.5)) },
  "Dose–response": {
    curve: "bottom + (top - bottom)/(1 + (X/ec50)^hill)",
    shape: (t) => -Math.tanh(6 * (t - 0.5)),
  },
  "Michaelis–Menten": { curve: "vmax*X/(km + X)", shape: (t) => t / (0.12 + t) },
  "Power law": { curve: "a*X^p", shape: (t) => t ** 0.55 },
  Sine: {
    curve: "a*sin(2*pi*U/period + phase) + c",
    shape: (t) => Math.sin(4 * Math.PI * t),
  },
  "Damped sine": {
    curve: "a*exp(-k*U)*sin(2*pi*U/period + phase) + c",
    shape: (t) => Math.exp(-2.6 * t) * Math.sin(6 * Math.PI * t),
  },
};

// A name that no bracket follows, so not a function's.
const NAME = /\b[A-Za-z]\w*\b(?!\()/g;
// Data that begin more than this many of their own spans from zero are counted from their start.
const FAR_SPANS = 5;

/** A round number at or just below the data's start, or 0 if they lie near zero. */
function originOf([low, high]) {
  if (!(high > low && low > FAR_SPANS * (high - low))) return 0;
  const unit = 10 ** (Math.floor(Math.log10(high - low)) - 1);
  return Number((Math.floor(low / unit) * unit).toPrecision(15));
}

/** `taken` says whether a name would be read as a column, and `range` has the least and the greatest x. */
export function written(title, { x, y, taken, range }) {
  const { curve, report = {} } = MODELS[title];
  const origin = originOf(range);
  const meanings = { X: x, U: origin ? `(${x} - ${origin})` : x, pi: taken("pi") ? String(Math.PI) : "pi" };
  const free = (name) => (taken(name) ? free(`fit_${name}`) : name);
  const spelled = (text) => text.replace(NAME, (name) => meanings[name] ?? free(name));
  return {
    model: `${y} ~ ${spelled(curve)}`,
    report: Object.fromEntries(Object.entries(report).map(([name, text]) => [free(name), spelled(text)])),
  };
}
