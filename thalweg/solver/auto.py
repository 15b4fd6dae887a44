"""How `auto` chooses a method. It looks at size, bounds and cost, never at a problem's name."""

from typing import Any

# Up to about this many flops for each variable, an evaluation costs less than a move of L-BFGS.
_CHEAP_WORK_PER_VARIABLE = 400
# So few variables are usually parameters, each in its own units. More are usually entries of one vector.
_FEW = 32
# Up to this size, a dense Hessian is cheap to measure and to factor.
_SMALL = 200
# From this size, the pairs of L-BFGS no longer fit the cache.
_LARGE = 5000


def choose(n: int, bounded: bool, work: float | None, examined: bool) -> dict[str, Any]:
    """`work` is the flops of one evaluation; None, for a Python function, counts as dear.

    `examined` says that the stop rule takes the Hessian, so that the method need not.
    """
    cheap = work is not None and work <= _CHEAP_WORK_PER_VARIABLE * n
    if n >= _LARGE and cheap and not bounded:
        # Passes over the vectors cost more than f here, and conjugate gradients make the fewest.
        return {"name": "dk"}
    memory = 60 if n <= _SMALL else 20 if n < _LARGE else 10
    return {
        "name": "lbfgs",
        "memory": memory,
        "use_values": True,
        "measure_hessian": n <= _SMALL and not examined,
        "relative": n <= _FEW and examined,
    }
