"""Private: one solver loop, and the direction rules, line searches and restart rules that it runs."""

from thalweg.solver.box import Box
from thalweg.solver.choice import MethodChoice, describe_methods, resolve_method
from thalweg.solver.loop import solve
from thalweg.solver.options import uniform_thetas
from thalweg.solver.result import TRACE_COLUMNS, Result, TraceRow
from thalweg.solver.stop import Status, Stop
from thalweg.solver.warnings import ResultWarning

__all__ = [
    "TRACE_COLUMNS",
    "Box",
    "MethodChoice",
    "Result",
    "ResultWarning",
    "Status",
    "Stop",
    "TraceRow",
    "describe_methods",
    "resolve_method",
    "solve",
    "uniform_thetas",
]
