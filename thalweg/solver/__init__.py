"""Private: one solver loop, and the direction rules, line searches and restart rules that it runs."""

from .box import Box
from .choice import MethodChoice, describe_methods, resolve_method
from .loop import solve
from .options import uniform_thetas
from .result import TRACE_COLUMNS, Result, TraceRow
from .stop import Status, Stop

__all__ = [
    "TRACE_COLUMNS",
    "Box",
    "MethodChoice",
    "Result",
    "Status",
    "Stop",
    "TraceRow",
    "describe_methods",
    "resolve_method",
    "solve",
    "uniform_thetas",
]
