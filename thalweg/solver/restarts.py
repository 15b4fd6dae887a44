"""When a method drops what it has learnt and goes down the gradient again."""

from collections.abc import Callable
from dataclasses import dataclass

from thalweg.solver.step import Step


@dataclass(frozen=True)
class Restart:
    """Restart when `due`, and whenever g'd is not below -cosine |g| |d|."""

    description: str
    due: Callable[[Step], bool]
    cosine: float = 1e-8


def _every_n(step: Step) -> bool:
    return step.k >= step.n


def _powell(step: Step) -> bool:
    return _every_n(step) or abs(step.overlap) >= 0.2 * step.here.gg


def _mitras_hassan(step: Step) -> bool:
    return _every_n(step) or abs(step.overlap) > 0.2 * step.before.gg


def _dai_kou(step: Step) -> bool:
    # Directions built before f turned quadratic would slow every move after.
    return step.k >= 6 * step.n or (step.parabolas == 3 and step.k > 3)


RESTARTS = {
    "powell": Restart("after n moves, or when |g'g_prev| >= 0.2 g'g", _powell),
    "every-n": Restart("after n moves", _every_n),
    "every-6n": Restart("after 6n moves", lambda step: step.k >= 6 * step.n, cosine=0),
    "dai-kou": Restart("after 6n moves, or when f has just turned quadratic for 3 moves", _dai_kou, cosine=0),
    "never": Restart("only when the direction is not downhill", lambda step: False, cosine=0),
    "mitras-hassan": Restart("after n moves, or when |g'g_prev| > 0.2 g_prev'g_prev", _mitras_hassan),
    "metras-rasheed": Restart("as powell, or when s'y <= 0", lambda step: _powell(step) or step.sy <= 0),
    "al-bayati-taqi": Restart("after n moves, or unless g'd < -0.001 |g| |d|", _every_n, cosine=1e-3),
}
