"""The half of `benchmarks.release` that runs inside each installation, and so uses public names only.

It reads a line of JSON with the arguments of `thalweg.minimize`, and answers with a line of JSON.
"""

import hashlib
import json
import sys
from time import process_time
from typing import Any

import numpy as np

import thalweg

TRACE_COLUMNS = ("iteration", "f", "gradient_norm", "step", "beta", "restart", "evaluations")
SCALARS = ("status", "iterations", "evaluations", "method", "line_search", "restart", "backend")
WEIGHTS = np.logspace(0, 6, 20)


def bowl(x: np.ndarray) -> tuple[float, np.ndarray]:
    """So cheap that a run's time is the solver's, and so narrow that the run is long."""
    gradient = WEIGHTS * x
    return 0.5 * (gradient @ x), gradient


FUNCTIONS = {"bowl": bowl, "bowl's value": lambda x: bowl(x)[0]}


def digest(values: Any) -> str:
    numbers = np.asarray(values, dtype=float)
    # A NaN's sign and payload mean nothing.
    return hashlib.sha256(np.where(np.isnan(numbers), np.nan, numbers).tobytes()).hexdigest()[:12]


def answer(arguments: dict[str, Any]) -> dict[str, Any]:
    fun = arguments.pop("fun")
    started = process_time()
    try:
        result = thalweg.minimize(FUNCTIONS.get(fun, fun), **arguments)
    except Exception as error:  # One broken method must not hide the others.
        return {"outcome": {"status": "raised", "message": repr(error)}}
    seconds = process_time() - started
    outcome = {name: getattr(result, name) for name in SCALARS}
    outcome |= {name: float(getattr(result, name)).hex() for name in ("f", "gradient_norm", "step")}
    outcome |= {name: digest(getattr(result, name)) for name in ("x", "gradient")}
    outcome |= {f"trace.{name}": digest(result.trace[name]) for name in TRACE_COLUMNS}
    return {"outcome": outcome, "seconds": seconds}


if __name__ == "__main__":
    print(json.dumps(thalweg.__path__[0]), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
