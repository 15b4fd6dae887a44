"""When a method drops what it has learnt and goes down the gradient again."""

from collections.abc import Callable
from dataclasses import dataclass

from thalweg.solver.step import Step

# A direction this near to a right angle with the gradient gains less than rounding loses.
_SCARCELY_DOWNHILL = 1e-8
# Powell's (1977) limit. On a quadratic, successive gradients would be orthogonal.
_POWELL_OVERLAP = 0.2
# So many moves in a row along a parabola are unlikely to be chance.
_PARABOLAS = 3


@dataclass(frozen=True)
class Restart:
    """Restart when `due`, and whenever g'd is not below -cosine |g| |d|."""

    description: str
    due: Callable[[Step], bool]
    cosine: float = _SCARCELY_DOWNHILL


def _every_n(step: Step) -> bool:
    return step.k >= step.n


def _powell(step: Step) -> bool:
    return _every_n(step) or abs(step.overlap) >= _POWELL_OVERLAP * step.here.gg


def _mitras_hassan(step: Step) -> bool:
    return _every_n(step) or abs(step.overlap) > _POWELL_OVERLAP * step.before.gg


def _dai_kou(step: Step) -> bool:
    # Directions built before f turned quadratic would slow every move after.
    return step.k >= 6 * step.n or (step.parabolas == _PARABOLAS and step.k > _PARABOLAS)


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
