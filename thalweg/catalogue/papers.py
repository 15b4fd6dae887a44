"""The test problems of the three papers. docs/papers.md lists the misprints that these forms repair."""

from thalweg.catalogue.entry import Entry, Sizes

_MITRAS_HASSAN = "Mitras and Hassan, An Efficient Conjugate-Gradient Method With New Step-Size"
_METRAS_RASHEED = "Metras and Rasheed, Two New Approaches for PARTAN Method"
_AL_BAYATI_TAQI = "Al-Bayati and Taqi, Combined Non-Quadratic Models as a Basis for CG-Algorithms"
_ALL_THREE = f"{_MITRAS_HASSAN}; {_METRAS_RASHEED}; {_AL_BAYATI_TAQI}"

_PAIRS = "a = x[0::2]\nb = x[1::2]\n"
_QUADRUPLES = "a = x[0::4]\nb = x[1::4]\nc = x[2::4]\nd = x[3::4]\n"

_DIXON_LINKS = " + ".join(f"(x[{j}::10]**2 - x[{j + 1}::10])**2" for j in range(9))

PAPERS = (
    Entry(
        "powell",
        _QUADRUPLES + "sum((a + 10*b)**2 + 5*(c - d)**2 + (b - 2*c)**4 + 10*(a - d)**4)",
        Sizes(4, 4),
        start=(3, -1, 0, 1),
        minimum=0,
        source=_ALL_THREE,
        note="The Hessian is singular at the minimiser, x = 0.",
    ),
    Entry(
        "wood",
        _QUADRUPLES + "sum(100*(b - a**2)**2 + (1 - a)**2 + 90*(d - c**2)**2 + (1 - c)**2"
        " + 10.1*((b - 1)**2 + (d - 1)**2) + 19.8*(b - 1)*(d - 1))",
        Sizes(4, 4),
        start=(-3, -1),
        minimum=0,
        source=_ALL_THREE,
        note="Least at x = 1. Most paths pass close to a saddle point.",
    ),
    Entry(
        "shallow",
        _PAIRS + "sum((a**2 - b)**2 + (1 - a)**2)",
        Sizes(2, 2),
        start=(-2,),
        minimum=0,
        source=_ALL_THREE,
        note="Least at x = 1.",
    ),
    Entry(
        "wolfe",
        "first = -x[0]*(3 - x[0]/2) + 2*x[1] - 1\n"
        "inner = x[:-2] - x[1:-1]*(3 - x[1:-1]/2) + 2*x[2:] - 1\n"
        "last = x[-2] - x[-1]*(3 - x[-1]/2) - 1\n"
        "first**2 + sum(inner**2) + last**2",
        Sizes(2),
        start=(-1,),
        minimum=0,
        source=f"{_MITRAS_HASSAN}; {_AL_BAYATI_TAQI}",
        note="The minimiser has no closed form; its inner entries are near -sqrt(2).",
    ),
    Entry(
        "recip",
        "a = x[0:-2:3]\nb = x[1:-1:3]\nc = x[2::3]\nsum((a - 5)**2 + b**2 + c**2/(b - a)**2)",
        Sizes(3),
        start=(2, 5, 1),
        minimum=0,
        source=_MITRAS_HASSAN,
        note="A pole lies between start and minimiser. Variables after the last block of 3 are unused.",
    ),
    Entry(
        "edgar-himmel",
        _PAIRS + "sum((a - 2)**4 + (a - 2)**2*b**2 + (b + 1)**2)",
        Sizes(2, 2),
        start=(1, 0),
        minimum=0,
        source=_METRAS_RASHEED,
        note="Least at (2, -1), repeated.",
    ),
    Entry(
        "tridiagonal",
        "sum(arange(2, n + 1)*(2*x[1:] - x[:-1])**2)",
        Sizes(2),
        start=(1,),
        minimum=0,
        source=_METRAS_RASHEED,
        note="A convex quadratic, least wherever each entry is half the one before.",
    ),
    Entry(
        "dixon",
        "(1 - x[0])**2 + (1 - x[-1])**2 + sum((x[:-1]**2 - x[1:])**2)",
        Sizes(2),
        start=(-1,),
        minimum=0,
        source=_AL_BAYATI_TAQI,
        note="One chain, least at x = 1. From n = 50 or so, runs may stop at a stationary f = 0.5.",
        preferred_n=10,
    ),
    Entry(
        "dixon-blocks",
        f"sum((1 - x[0::10])**2 + (1 - x[9::10])**2 + {_DIXON_LINKS})",
        Sizes(10, 10),
        start=(-1,),
        minimum=0,
        source=_METRAS_RASHEED,
        note="Dixon's function on separate blocks of 10. Least at x = 1.",
    ),
    Entry(
        "rosenbrock",
        _PAIRS + "sum(100*(b - a**2)**2 + (1 - a)**2)",
        Sizes(2, 2),
        start=(-1.2, 1),
        minimum=0,
        source=_METRAS_RASHEED,
        note="The extended form, on separate pairs. Least at x = 1.",
    ),
    Entry(
        "sum-quartics",
        "sum((x - arange(1, n + 1))**4)",
        Sizes(1),
        start=(1,),
        minimum=0,
        source=_METRAS_RASHEED,
        note="Least at (1, 2, ..., n), where the Hessian vanishes.",
    ),
    Entry(
        "cantrell",
        _QUADRUPLES + "sum((exp(a) - b)**4 + 100*(b - c)**6 + atan(c - d)**4 + a**8)",
        Sizes(4, 4),
        start=(1, 2, 2, 2),
        minimum=0,
        source=_AL_BAYATI_TAQI,
        note="The Hessian is singular at the minimiser, (0, 1, 1, 1) repeated.",
    ),
    Entry(
        "non-diagonal",
        "sum(100*(x[0] - x[1:]**2)**2 + (1 - x[1:])**2)",
        Sizes(2),
        start=(-1,),
        minimum=0,
        source=_AL_BAYATI_TAQI,
        note="Least at x = 1; it has other local minima. It differs from CUTEst's NONDIA.",
    ),
)
