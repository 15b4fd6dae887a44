"""Scalable unconstrained problems of the CUTEst collection, as conjugate-gradient papers use them.

Each follows CUTEst's definition, even where that departs from its source. benchmarks/catalogue.py checks it.
"""

from thalweg.catalogue.entry import Entry, Sizes

_BUCKLEY = "Buckley, Test functions for unconstrained minimization (1989)"
_CONN = (
    "Conn, Gould, Lescrenier and Toint, "
    "Performance of a multifrontal scheme for partially separable optimization (1988)"
)
_CUTEST = "the CUTEst collection of Gould, Orban and Toint"
_DIXON_MAANY = "Dixon and Maany, A family of test problems with sparse Hessians (1988)"
_FLETCHER = "Fletcher, An optimal positive definite update for sparse Hessian matrices (1992)"
_LI = "Li, The secant/finite difference algorithm for solving sparse nonlinear systems of equations (1990)"
_LUKSAN = "Lukšan, Matonoha and Vlček, Modified CUTE problems for sparse unconstrained optimization"
_MORE = "Moré, Garbow and Hillstrom, Testing unconstrained optimization software (1981)"
_TOINT = "Toint, Test problems for partially separable optimization (1983)"

_POSITIONS = "i = arange(1, n + 1)\n"
_NEIGHBOURS = "a = x[:-1]\nb = x[1:]\n"
_TRIPLES = "a = x[:-2]\nb = x[1:-1]\nc = x[2:]\n"


def _dixmaan(letter: str) -> Entry:
    """Sixteen problems: four sets of coefficients under each of four weightings by position."""
    weighting, strength = divmod("abcdefghijklmnop".index(letter), 4)
    powers = ((0, 0, 0, 0), (1, 0, 0, 1), (2, 0, 0, 2), (2, 1, 1, 2))[weighting]
    coupling = (0.125, 0.0625, 0.125, 0.26)[strength]
    terms = (
        (1, "w", "x**2"),
        (coupling if strength else 0, "w[:-1]", "x[:-1]**2*(x[1:] + x[1:]**2)**2"),
        (coupling, "w[:2*m]", "x[:2*m]**2*x[m:]**4"),
        (coupling, "w[:m]", "x[:m]*x[2*m:]"),
    )
    sums = [
        f"{factor}*" * (factor != 1) + f"sum({('', f'{weight}*', f'{weight}**2*')[power]}{term})"
        for (factor, weight, term), power in zip(terms, powers, strict=True)
        if factor
    ]
    objective = "m = n//3\n" + "w = arange(1, n + 1)/n\n" * any(powers) + " + ".join(["1", *sums])
    return Entry(
        f"dixmaan{letter}", objective, Sizes(3, 3), (2,), 1, _LUKSAN if weighting == 3 else _DIXON_MAANY
    )


def _wrapped_sum(name: str, multipliers: tuple[int, ...]) -> str:
    """For each i, the sum of the entries at i and at these multiples of i, modulo n."""
    return " + ".join([name, *(f"{name}[({k}*i - 1) % n]" for k in multipliers)])


_OTHERS = (
    Entry(
        "arglina",
        "r = sum(x)/n + 1\nsum((x - r)**2) + n*r**2",
        Sizes(1),
        (1,),
        None,
        _MORE,
        "With 2n residuals, so the minimum is n.",
    ),
    Entry(
        "argtrigls",
        _POSITIONS + "sum((sum(cos(x)) - n + i*(cos(x) + sin(x) - 1))**2)",
        Sizes(1),
        "1/n",
        0,
        _MORE,
    ),
    Entry("arwhead", "sum((x[:-1]**2 + x[-1]**2)**2 - 4*x[:-1] + 3)", Sizes(2), (1,), 0, _CONN),
    Entry(
        "bdqrtic",
        "q = x[:-4]**2 + 2*x[1:-3]**2 + 3*x[2:-2]**2 + 4*x[3:-1]**2 + 5*x[-1]**2\n"
        "sum((3 - 4*x[:-4])**2 + q**2)",
        Sizes(5),
        (1,),
        None,
        _CONN,
    ),
    Entry(
        "broydn3dls",
        "first = (3 - 2*x[0])*x[0] - 2*x[1] + 1\n"
        "inner = (3 - 2*x[1:-1])*x[1:-1] - x[:-2] - 2*x[2:] + 1\n"
        "last = (3 - 2*x[-1])*x[-1] - x[-2] + 1\n"
        "first**2 + sum(inner**2) + last**2",
        Sizes(3),
        (-1,),
        0,
        _MORE,
        "It has other local minima.",
    ),
    Entry("cosine", "sum(cos(x[:-1]**2 - x[1:]/2))", Sizes(2), (1,), None, _CUTEST, "The minimum is 1 - n."),
    Entry(
        "cragglvy",
        "a = x[0:-2:2]\nb = x[1:-2:2]\nc = x[2::2]\nd = x[3::2]\n"
        "sum((exp(a) - b)**4 + 100*(b - c)**6 + (tan(c - d) + c - d)**4 + a**8 + (d - 1)**2)",
        Sizes(4, 2),
        "where(i == 1, 1, 2)",
        None,
        _TOINT,
    ),
    Entry(
        "curly10",
        "z = concatenate([x, zeros(10)])\nq = "
        + " + ".join(f"z[{k}:n + {k}]" for k in range(11))
        + "\nsum(q*(q*(q**2 - 20) - 0.1))",
        Sizes(11),
        "0.0001*i/(n + 1)",
        None,
        _CUTEST,
    ),
    Entry(
        "dixon3dq",
        "(x[0] - 1)**2 + sum((x[1:-1] - x[2:])**2) + (x[-1] - 1)**2",
        Sizes(3),
        (-1,),
        0,
        _BUCKLEY,
    ),
    Entry("dqrtic", _POSITIONS + "sum((x - i)**4)", Sizes(1), (2,), 0, _BUCKLEY),
    Entry(
        "edensch",
        _NEIGHBOURS + "16 + sum((a - 2)**4 + (a*b - 2*b)**2 + (b + 1)**2)",
        Sizes(2),
        (8,),
        None,
        _LI,
    ),
    Entry("engval1", _NEIGHBOURS + "sum((a**2 + b**2)**2 - 4*a + 3)", Sizes(2), (2,), None, _TOINT),
    Entry("extrosnb", "(x[0] - 1)**2 + 100*sum((x[1:] - x[:-1]**2)**2)", Sizes(2), (-1,), 0, _TOINT),
    Entry(
        "fletcbv2",
        "h = 1/(n + 1)\n(x[0]**2 + sum((x[:-1] - x[1:])**2) + x[-1]**2)/2 - h**2*sum(2*x + cos(x)) - x[-1]",
        Sizes(2),
        "i/(n + 1)",
        None,
        _FLETCHER,
    ),
    Entry("fletchcr", _NEIGHBOURS + "sum(100*(b - a**2)**2 + (1 - a)**2)", Sizes(2), (0,), 0, _FLETCHER),
    Entry(
        "freuroth",
        _NEIGHBOURS + "sum((a - 13 + ((5 - b)*b - 2)*b)**2 + (a - 29 + ((b + 1)*b - 14)*b)**2)",
        Sizes(2),
        "where(i == 1, 0.5, where(i == 2, -2, 0))",
        None,
        _MORE,
    ),
    Entry(
        "genhumps",
        _NEIGHBOURS + "s = sin(20*x)**2\nsum(s[:-1]*s[1:] + 0.05*(a**2 + b**2))",
        Sizes(2),
        "where(i == 1, -506, -506.2)",
        0,
        _CUTEST,
    ),
    Entry(
        "genrose",
        _NEIGHBOURS + "1 + sum(100*(b - a**2)**2 + (b - 1)**2)",
        Sizes(2),
        "i/(n + 1)",
        1,
        "Nash, Newton-type minimization via the Lanczos process (1984)",
    ),
    Entry("liarwhd", "sum(4*(x**2 - x[0])**2 + (x - 1)**2)", Sizes(2), (4,), 0, _LI),
    Entry(
        "morebv",
        _POSITIONS + "h = 1/(n + 1)\nz = concatenate([[0], x, [0]])\n"
        "sum((2*x - z[:-2] - z[2:] + h**2/2*(x + i*h + 1)**3)**2)",
        Sizes(2),
        "i/(n + 1)*(i/(n + 1) - 1)",
        0,
        _MORE,
    ),
    Entry(
        "noncvxu2",
        _POSITIONS + "q = x + x[(3*i - 2) % n] + x[(7*i - 3) % n]\nsum(q**2 + 4*cos(q))",
        Sizes(2),
        "i",
        None,
        _CUTEST,
    ),
    Entry(
        "nondia",
        "(x[0] - 1)**2 + 100*sum((x[0] - x[:-1]**2)**2)",
        Sizes(2),
        (-1,),
        0,
        "Shanno, On variable metric methods for sparse Hessians II (1978)",
        "It has other local minima.",
    ),
    Entry(
        "nondquar",
        "(x[0] - x[1])**2 + sum((x[:-2] + x[1:-1] + x[-1])**4) + (x[-2] - x[-1])**2",
        Sizes(4, 2),
        (1, -1),
        0,
        _CONN,
    ),
    Entry("penalty1", "1e-5*sum((x - 1)**2) + (sum(x**2) - 0.25)**2", Sizes(1), "i", None, _MORE),
    Entry(
        "power",
        _POSITIONS + "sum(i*x**2)**2",
        Sizes(1),
        (1,),
        0,
        "Oren, Self-scaling variable metric algorithms, part II (1974)",
    ),
    Entry("qing", _POSITIONS + "sum((x**2 - i)**2)", Sizes(1), (1,), 0, _CUTEST),
    Entry(
        "schmvett",
        _TRIPLES + "-sum(1/(1 + (a - b)**2) + sin((3.141593*b + c)/2) + exp(-((a + c)/b - 2)**2))",
        Sizes(3),
        (0.5,),
        None,
        _TOINT,
        "The minimum is 6 - 3n.",
    ),
    Entry(
        "sinquad",
        "(x[0] - 1)**4 + sum(sin(x[1:-1] - x[-1]) - x[0]**2 + x[1:-1]**2) + (x[-1]**2 - x[0]**2)**2",
        Sizes(3),
        (0.1,),
        None,
        _CUTEST,
    ),
    Entry(
        "sparsine",
        _POSITIONS + f"s = sin(x)\nq = {_wrapped_sum('s', (2, 3, 5, 7, 11))}\nsum(i*q**2)/2",
        Sizes(2),
        (0.5,),
        0,
        _CUTEST,
    ),
    Entry(
        "sparsqur",
        _POSITIONS + f"s = x**2/2\nq = {_wrapped_sum('s', (2, 3, 5, 7, 11))}\nsum(i*q**2)/2",
        Sizes(2),
        (0.5,),
        0,
        _CUTEST,
    ),
    Entry(
        "tointgss",
        _TRIPLES + "sum((10/(n - 2) + c**2)*(2 - exp(-(a - b)**2/(0.1 + c**2))))",
        Sizes(3),
        (3,),
        None,
        _TOINT,
    ),
    Entry("tquartic", "(x[0] - 1)**2 + sum((x[0]**2 - x[1:]**2)**2)", Sizes(2), (0.1,), 0, _CUTEST),
    Entry("tridia", "(x[0] - 1)**2 + sum(arange(2, n + 1)*(2*x[1:] - x[:-1])**2)", Sizes(2), (1,), 0, _TOINT),
    Entry(
        "vardim",
        _POSITIONS + "s = sum(i*(x - 1))\nsum((x - 1)**2) + s**2 + s**4",
        Sizes(1),
        "1 - i/n",
        0,
        _MORE,
    ),
)

CUTEST = tuple(sorted([*map(_dixmaan, "abcdefghijklmnop"), *_OTHERS], key=lambda entry: entry.name))
