"""The sentence that says why a run stopped, with the numbers and what to try."""

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.stop import Halt, Status, Stop

ROUNDING = "float64 rounding hides any further decrease"
KINK = "the slope jumps here, as at a kink of abs, max or where, or in a valley too narrow for float64"
EDGE = "f or its gradient is not finite just beyond this point"
MISMATCH = "f rises where its gradient says that it falls"
NOISY = "f is noisy, or has steps, so its slopes cannot be trusted this near a minimum"
NO_DECREASE = "no step lowers f any further"
FAR_OUT = "the variables have grown huge, so f may only level off out here: try another start, or add bounds"
SMALL_UNITS = (
    "it is not small beside f and x in these units, so f may still fall: use auto with no gtol to go on"
)
RUNS_OFF = "f has levelled off, but at no minimum"
UNDETERMINED = "the problem does not fix {}: other values give the same f"
RUNNING_OFF = "the problem does not fix {}: f only levels off as the values run away, so they mean nothing"
UNCHECKED = (
    "the problem is too large for its curvature to be checked in full, so a saddle or a flat direction may "
    "have gone unseen"
)
SETTLED = "the run has settled, and spot checks found no lower point"
CREEPING = "; f has all but vanished, yet still creeps down, so the variables may be far from their best"
LOST_VALLEY = "f is almost level along a curved valley in {}, which could not be followed to its end"
AT_BOUND = "{} ended on a bound"
NUDGED_START = ". f has no finite value or slope on the bound, so the start was moved just inside it"

_REMEDIES = {
    ROUNDING: "The point is probably as good as float64 allows: raise gtol, or rescale the variables",
    KINK: "The minimum may lie here: smooth the formula, rescale the variables, or accept this point",
    EDGE: "Add bounds that keep the variables where f is defined",
    MISMATCH: "Check the gradient, and that f is continuous and not noisy",
    NO_DECREASE: "Raise gtol, rescale the variables, or try another method or start",
}
_REMEDIES_WITHOUT_GTOL = {
    ROUNDING: "It could not be shown to be a minimum: check that f is smooth, or try another start",
    NO_DECREASE: "Try another start, or rescale the variables",
    NOISY: "Compute f to full precision, or give a gtol that suits the noise",
    RUNS_OFF: "Try another start, add bounds, or simplify the model",
}


def explain(
    halt: Halt, stop: Stop, f: float, norm: float, iterations: int, bounded: bool, is_fit: bool
) -> str:
    gradient = f"{'projected ' * bounded}gradient norm {norm:.3g}"
    short = f"f = {f:.10g} and {gradient}" + ("" if stop.gtol is None else f", above gtol {stop.gtol:g}")
    if is_fit and stop.gtol is None:
        short = f"f = {f:.10g}"  # In a fit's own units, the gradient's norm only misleads.
    match halt.status:
        case Status.CONVERGED:
            if stop.gtol is None:
                return f"{halt.cause or 'reached a local minimum'}, with {short}"
            held = f"{gradient} is {'below' if norm < stop.gtol else 'at'} {stop.gtol:g}"
            if iterations:
                return f"{held}, but {halt.cause}" if halt.cause else held
            return f"{held} at the start, which may be any stationary point or a plateau: try another start"
        case Status.STALLED if stop.gtol == 0 and halt.cause == ROUNDING:
            return f"went as far as float64 allows, as gtol 0 asks: f = {f:.10g} and {gradient}"
        case Status.STALLED:
            remedies = _REMEDIES | (_REMEDIES_WITHOUT_GTOL if stop.gtol is None else {})
            return f"stopped at {short}: {halt.cause}. {remedies[halt.cause]}"
        case Status.UNBOUNDED:
            return (
                f"f fell to {f:.3g} with no sign of a floor: check the signs in the objective, or add bounds"
            )
        case Status.NON_FINITE if iterations:
            return f"{halt.cause}; the best point has {short}. Try the method's safeguarded form"
        case Status.NON_FINITE:
            return f"{halt.cause}: choose a start where every log, root, power and quotient is defined"
        case Status.CANCELLED:
            return f"stopped after {iterations} iterations; the best point has {short}"
        case _:
            limit = f"{halt.status} ({getattr(stop, halt.status):g})"
            return f"reached {limit} with {short}: raise the limit, or start again from this point"


def not_finite_at_start(f: float, g: Array) -> str:
    if not np.isfinite(f):
        return f"f is {f} at the start"
    index = int(np.flatnonzero(~np.isfinite(g))[0])
    return f"entry {index} of the gradient is {g[index]} at the start"


def moved_start(count: int) -> str:
    if not count:
        return ""
    return f". The start was outside the bounds in {count} variable{'s' * (count > 1)} and was moved inside"
