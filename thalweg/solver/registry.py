"""Every method: its rule, its default search and restart, its options and its source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from thalweg.solver.options import Option, flag, named_numbers, number, optional, text, theta, whole
from thalweg.solver.rules import betas, memoryless, models
from thalweg.solver.rules.base import Rule
from thalweg.solver.rules.conjugate import Conjugate
from thalweg.solver.rules.custom import Custom
from thalweg.solver.rules.dense import Broyden
from thalweg.solver.rules.measured import limited_memory
from thalweg.solver.rules.nonquadratic import AlBayatiTaqi, Extended, Sloboda
from thalweg.solver.rules.partan import Partan
from thalweg.solver.rules.theta import ThetaConjugate, ThetaGradient
from thalweg.solver.squares.marquardt import LevenbergMarquardt
from thalweg.solver.stop import FITTING_METHOD


@dataclass(frozen=True, kw_only=True)
class Method:
    """`rule` is called with the run's `Parts` and the options. `vectors` is its storage, in vectors of n."""

    name: str
    family: str
    formula: str
    source: str
    rule: Callable[..., Rule]
    search: Mapping[str, Any] = field(default_factory=lambda: {"name": "strong-wolfe"})
    restart: str = "powell"
    options: tuple[Option, ...] = ()
    aliases: tuple[str, ...] = ()
    bounds: bool = False
    needs_model: bool = False  # such a method has a trust region, and takes no search or restart
    vectors: Callable[[int, Mapping[str, Any]], int] = lambda n, options: 0


METHODS: dict[str, Method] = {}


def _register(name: str, rule: Callable[..., Rule], formula: str, source: str, **more: Any) -> None:
    METHODS[name] = Method(name=name, rule=rule, formula=formula, source=source, **more)


_MITRAS_HASSAN = "Mitras and Hassan, An Efficient Conjugate-Gradient Method With New Step-Size"
_METRAS_RASHEED = "Metras and Rasheed, Two New Approaches for PARTAN Method"
_AL_BAYATI_TAQI = "Al-Bayati and Taqi, Combined Non-Quadratic Models as a Basis for CG-Algorithms"
_EXACT = {"name": "cubic", "sigma": 1e-4}
_LOOSE = {"name": "cubic", "sigma": None}


def _beta(name: str, beta: Callable[..., float], source: str, **more: Any) -> None:
    rule = partial(Conjugate, formula=beta)
    _register(name, rule, f"beta = {beta.__doc__}", source, family="conjugate gradient", **more)


_beta("hs", betas.hestenes_stiefel, "Hestenes and Stiefel (1952)")
_beta("fr", betas.fletcher_reeves, "Fletcher and Reeves (1964)")
_beta("prp", betas.polak_ribiere, "Polak and Ribière (1969); Polyak (1969)")
_beta("prp-plus", betas.polak_ribiere_plus, "Gilbert and Nocedal (1992)")
_beta("cd", betas.conjugate_descent, f"Fletcher (1987); Dixon's in {_METRAS_RASHEED}", aliases=("dixon",))
_beta(
    "dy",
    betas.dai_yuan,
    f"Dai and Yuan (1999); our repair of Al-Assady and Al-Bayati's in {_METRAS_RASHEED}",
    aliases=("al-assady-al-bayati",),
)
_beta("ls", betas.liu_storey, "Liu and Storey (1991)")
_beta("hs-dy", betas.hybrid_hs_dy, "Dai and Yuan (2001)")
_beta(
    "dl",
    betas.dai_liao,
    "Dai and Liao (2001)",
    options=(Option("t", 0.1, "weight of g's; 0 gives hs", number(0, 1e300)),),
)
_beta(
    "hz",
    betas.hager_zhang,
    "Hager and Zhang (2005)",
    search={"name": "approximate-wolfe"},
    restart="dai-kou",
    options=(Option("eta", 0.01, "sets the lower limit on beta", number(1e-300, 1e300)),),
)
_beta(
    "dk",
    betas.dai_kou,
    "Dai and Kou (2013)",
    search={"name": "approximate-wolfe"},
    restart="dai-kou",
    options=(Option("eta", 0.5, "sets the lower limit on beta", number(0, 1)),),
)
_register(
    "custom",
    Custom,
    "your beta or direction, in g, g_prev, d, s, y, step, f, f_prev, k and parameters",
    "yours",
    family="conjugate gradient",
    options=(
        Option("beta", None, "a formula for beta in -g + beta d", optional(text)),
        Option("direction", None, "a formula for the whole direction", optional(text)),
        Option("parameters", {}, "numbers that the formula names; a study can sweep them", named_numbers),
    ),
    vectors=lambda n, options: 4,
)

_THETA = Option("theta", 0.5, "from 0 (s'y/y'y) to 1 (s's/s'y), or {\"uniform\": 1, \"seed\": 7}", theta)
_SAFEGUARDED = Option("safeguarded", True, "false takes every step as it is, with no line search", flag)
_THETA_STEP = "(theta s's + (1 - theta) s'y) / (theta s'y + (1 - theta) y'y)"
_gradient = partial(
    _register,
    family="gradient steps",
    search={"name": "nonmonotone"},
    restart="never",
    options=(_SAFEGUARDED,),
)
_gradient("steepest-descent", Rule, "d = -g", "Cauchy (1847)", search={"name": "strong-wolfe"}, options=())
_gradient("bb1", partial(ThetaGradient, theta=1.0), "step = s's / s'y", "Barzilai and Borwein (1988)")
_gradient("bb2", partial(ThetaGradient, theta=0.0), "step = s'y / y'y", "Barzilai and Borwein (1988)")
_gradient("bb-theta", ThetaGradient, f"step = {_THETA_STEP}", _MITRAS_HASSAN, options=(_THETA, _SAFEGUARDED))
_gradient(
    "mitras-hassan",
    ThetaConjugate,
    f"hs, with the trial step {_THETA_STEP}",
    _MITRAS_HASSAN,
    search=_LOOSE,
    restart="mitras-hassan",
    options=(_THETA, Option("literal", False, "true takes that step as it is, with no line search", flag)),
)

_tangents = partial(
    _register,
    source=_METRAS_RASHEED,
    family="memoryless, PARTAN",
    search=_EXACT,
    restart="metras-rasheed",
    vectors=lambda n, options: 6,
)
_DIRECTIONS = {"perry": memoryless.perry, "al-bayati-ahmed": memoryless.al_bayati_ahmed}
for _name, _direction in _DIRECTIONS.items():
    _tangents(_name, partial(memoryless.Memoryless, direction=_direction), f"d = {_direction.__doc__}")
_tangents("partan", Partan, "a gradient leg, then a leg away from the previous base point", restart="every-n")
for _name, _direction in _DIRECTIONS.items():
    _tangents(
        f"partan-{_name}", partial(Partan, third_leg=_direction), f"partan, with {_name} as a third leg"
    )

_modelled = partial(
    _register,
    source=_AL_BAYATI_TAQI,
    family="non-quadratic models",
    search=_LOOSE,
    restart="al-bayati-taqi",
    vectors=lambda n, options: 2,
)
_modelled(
    "sloboda",
    Sloboda,
    "hs on gbar = w g_mid - gbar_prev, with w = d'gbar_prev / d'g_mid",
    options=(Option("drift_restart", True, "restart when gbar strays from g; the paper does not", flag),),
)
_modelled(
    "al-bayati-taqi",
    AlBayatiTaqi,
    "beta = gbar'y / d'y, with gbar = (w g_mid - g_prev) / rho, y = rho gbar - g_prev and ecg-sine's rho",
)
for _name, _model in {
    "fried": models.fried,
    "boland-kowalik": models.boland_kowalik,
    "tassopoulos-storey": models.rational,
    "al-bayati-1993": models.rational,
    "al-assady": models.al_assady,
    "al-bayati-1995": models.al_bayati_1995,
    "al-assady-huda": models.al_assady_huda,
    "sine": models.sine,
}.items():
    _modelled(
        f"ecg-{_name}", partial(Extended, model=_model), f"hs with y = rho g - g_prev; {_model.__doc__}"
    )

_NEWTON_SEARCH = {"name": "approximate-wolfe", "c1": 1e-4, "c2": 0.9, "refine": None}
_newton = partial(
    _register, family="quasi-Newton", search=_EXACT, restart="never", vectors=lambda n, options: n
)
_newton("dfp", partial(Broyden, phi=0.0), "d = -Hg; H += ss'/s'y - Hyy'H/y'Hy", "Fletcher and Powell (1963)")
_newton(
    "bfgs",
    partial(Broyden, phi=1.0),
    "d = -Hg; H = (I - sy'/s'y) H (I - ys'/s'y) + ss'/s'y",
    "Broyden, Fletcher, Goldfarb and Shanno (1970)",
    search={"name": "strong-wolfe", "c2": 0.9},
)
_newton(
    "broyden",
    Broyden,
    "d = -Hg; H = (1 - phi) H_dfp + phi H_bfgs",
    "Broyden (1967)",
    options=(Option("phi", 0.5, "0 is dfp and 1 is bfgs", number(0, 1)),),
)
_newton(
    "lbfgs",
    limited_memory,
    "bfgs from the last few pairs (s, y), in compact form",
    "Liu and Nocedal (1989); Byrd, Nocedal and Schnabel (1994)",
    search=_NEWTON_SEARCH,
    options=(
        Option("memory", 10, "pairs kept; more saves evaluations and costs time", whole(1, 1000)),
        Option("use_values", False, "correct each pair's curvature by the values of f (Biggs)", flag),
        Option("measure_hessian", False, "when slow or stuck, spend n evaluations on the Hessian", flag),
        Option("relative", False, "measure each variable by its start, so that units do not matter", flag),
    ),
    bounds=True,
    vectors=lambda n, options: 2 * options["memory"] + 8 * n * options["measure_hessian"],
)

_register(
    FITTING_METHOD,
    LevenbergMarquardt,
    "Gauss-Newton steps in a scaled trust region, with the linear parameters solved for",
    "Moré (1978); Kaufman (1975)",
    family="least squares",
    restart="never",
    aliases=("lm",),
    options=(Option("projection", True, "solve for the linear parameters at every trial point", flag),),
    bounds=True,
    needs_model=True,
    vectors=lambda n, options: 16 * n,
)
