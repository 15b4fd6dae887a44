"""What to write in place of habits from other languages, spreadsheets and print."""

_NO_HEADING = "write the objective alone, as in sum(x**2)"
_USE_WHERE = "write where(condition, a, b)"
_JOIN = "write concatenate([a, b])"
_RECURRENCE = (
    "recurrences are not supported: use a closed form, cumsum, or solve on the whole system; "
    "or give thalweg.minimize a Python function"
)

LOOP_STATEMENT = (
    f"a loop cannot be a statement: write sum(... for i in range(n)) to add up terms; {_RECURRENCE}"
)
COMPLEX = "complex numbers are not supported: write the real and imaginary parts as two real expressions"
ODE_SOLVERS = ("odeint", "solve_ivp", "solve_bvp", "ode45", "lsoda")
ODE = (
    "differential equations are not supported: write the solution in closed form, "
    "or give thalweg.minimize a Python function that integrates them"
)
MULTIPLY = "write * to multiply, as in 2*x"
PER_CENT = "% gives a remainder, not a per cent: write 0.05 or 5/100 for 5%, or a % (-b) for a remainder"
SPACED_LIST = "spaces do not separate entries: write [1, -2] for two entries, or [1 - 2] for a difference"
ARROW = "<- does not assign: write =, as in r = x - 1, or < -1 with a space to compare"
AFTER_SUPERSCRIPT = "this would apply to the raised exponent alone: add brackets, as in (x³)^2 or x^(3^2)"

_QUOTES = 'quoted text is only compared, as in state == "treated", or is an option such as that of pad'
FOR_CHARACTER = {
    **dict.fromkeys("{}", "group with ( )"),
    **dict.fromkeys("'’′", f"write A.T for a transpose; {_QUOTES}"),
    **dict.fromkeys('"“”‘', _QUOTES),
    "\\": "write plain text and not LaTeX, as in sum(x**2)/2",
    "!": "write ~ for 'not', as in y[~keep], and != for 'not equal'; a factorial is gamma(k + 1)",
    "√": "write sqrt(a)",
    "∑": "write sum(a)",
    "∏": "write prod(a)",
    "‖": "write norm(a)",
    "∞": "write inf",
    "°": "angles are in radians: multiply degrees by pi/180",
}

FOR_TOKEN = {
    "if": _USE_WHERE,
    "for": "a loop stands in brackets, as in sum(x[i]**2 for i in range(n))",
    "=": "write == to compare; only a plain name can be assigned, as in r = x - 1, and f(x) = is left out",
    "|": "write abs(a) for an absolute value, norm(a) for a length, and one | for 'or'",
    "&": "write one & for 'and'",
    "~": "write the misfit to minimise and not the model: for y ~ a*t, write sum((y - a*t)^2)",
    **dict.fromkeys(("~=", "<>"), "write != for 'not equal'"),
    **dict.fromkeys(("=<", "=>"), "write <= or >=, with the = last"),
    ",": "write decimals with a point, as in 0.5, and thousands without commas",
    ".": "write : for each whole axis, as in A[:, 0]",
}

# For the token before an = that makes no sense.
BEFORE_EQUALS = {
    "]": "write == to compare; an entry cannot be assigned, so build the whole array with concatenate, "
    f"where, diag or [... for i in range(n)]; {_RECURRENCE}",
    **{symbol: f"write f = f {symbol} ... in place of f {symbol}= ..." for symbol in "+-*/"},
}

# For the word before a token that makes no sense.
AFTER_WORD = {
    **dict.fromkeys(("minimize", "minimise", "return", "def"), _NO_HEADING),
    **dict.fromkeys(("maximize", "maximise"), "write the objective alone, with a minus before it"),
    **dict.fromkeys(("import", "from"), "nothing needs importing: np.exp and exp both work"),
    "min": f"{_NO_HEADING}, or min(a) for the least entry",
    "lambda": f"{MULTIPLY}, and leave out any 'lambda x:'",
    "not": "write ~(condition)",
}

FOR_NAME = {
    "end": "the last entry is x[-1], and x[1:] runs to the end",
    **dict.fromkeys(("True", "False"), "write 1 or 0"),
    **dict.fromkeys(("jnp", "torch", "tf", "sp", "la"), "leave out this prefix"),
}

_NORMAL = "for the normal distribution, with z = (x - mu)/sigma, write "
FOR_DISTRIBUTION = {
    "cdf": _NORMAL + "ndtr(z)",
    "logcdf": _NORMAL + "log_ndtr(z)",
    "sf": _NORMAL + "ndtr(-z)",
    "logsf": _NORMAL + "log_ndtr(-z)",
    "pdf": _NORMAL + "exp(-z**2/2)/(sigma*sqrt(2*pi))",
    "logpdf": _NORMAL + "-z**2/2 - log(sigma*sqrt(2*pi))",
    "pmf": "for Poisson's, write exp(k*log(mu) - mu - gammaln(k + 1))",
    "logpmf": "for Poisson's, write k*log(mu) - mu - gammaln(k + 1)",
}
_LOG_CHOOSE = "gammaln(m + 1) - gammaln(k + 1) - gammaln(m - k + 1)"
_FOR_SPECIAL_FUNCTION = {
    **dict.fromkeys(("pnorm", "normcdf", "Phi", "Φ"), FOR_DISTRIBUTION["cdf"]),
    **dict.fromkeys(("dnorm", "normpdf"), FOR_DISTRIBUTION["pdf"]),
    **dict.fromkeys(("factorial", "fact"), "write gamma(k + 1), or gammaln(k + 1) for its logarithm"),
    **dict.fromkeys(("comb", "binom", "choose", "nchoosek"), f"write exp({_LOG_CHOOSE})"),
    **dict.fromkeys(("jv", "jn", "besselj", "besselJ"), "only orders 0 and 1 exist: write j0(x) or j1(x)"),
    **dict.fromkeys(("iv", "besseli", "besselI"), "only orders 0 and 1 exist: write i0(x) or i1(x)"),
    **dict.fromkeys(("voigt", "wofz"), "for a Voigt peak, write voigt_profile(x - centre, sigma, gamma)"),
    **dict.fromkeys(("gammainc", "gammaincc", "betainc"), "there are no incomplete gamma or beta functions"),
    **dict.fromkeys(
        ("ndtri", "qnorm", "erfinv", "erfcinv"), "work quantiles out first, and pass them as data"
    ),
    "beta": "write exp(betaln(a, b))",
    "ive": "only orders 0 and 1 exist: write i0e(x) or i1e(x)",
    "lchoose": f"write {_LOG_CHOOSE}",
    "lfactorial": "write gammaln(k + 1)",
    "loggamma": "write gammaln(a)",
    "polygamma": "only order 0 exists: write digamma(a)",
    "Γ": "write gamma(a)",
}

FOR_FUNCTION = {
    **_FOR_SPECIAL_FUNCTION,
    **dict.fromkeys(("if", "IF", "ifelse"), _USE_WHERE),
    **dict.fromkeys(("real", "imag", "conj", "conjugate", "complex", "angle", "fft", "rfft"), COMPLEX),
    **dict.fromkeys(("cho_solve", "cho_factor", "solve_triangular"), "write solve(A, b)"),
    **dict.fromkeys(("lstsq", "pinv"), "write solve(A.T @ A, A.T @ b), or make the coefficients variables"),
    **dict.fromkeys(("lfilter", "scan", "accumulate"), _RECURRENCE),
    **dict.fromkeys(
        ("cdist", "pdist"), "write i, j = triu_indices(len(P), 1), then norm(P[i] - P[j], axis=1)"
    ),
    "append": _JOIN,
    "interp1d": "write interp(points, grid, values)",
    "logdet": "write slogdet(A)[1]",
    "average": "write mean(a)",
    "cot": "write 1/tan(a)",
    "csc": "write 1/sin(a)",
    "inner": "write dot(a, b)",
    "int": "write floor(a), or a//b",
    "pmax": "write maximum(a, b)",
    "pmin": "write minimum(a, b)",
    "relu": "write maximum(a, 0)",
    "round": "write floor(a + 0.5)",
    "sec": "write 1/cos(a)",
    "sech": "write 1/cosh(a)",
    "softmax": "write exp(a - logsumexp(a))",
    "softplus": "write logaddexp(0, a)",
}
