"""Tables, profiles, statistics and plots, as plain functions over runs or over your own numbers.

Every function returns text, bytes or values that JSON can hold, raises `thalweg.InputError` on input that it
cannot use, and may be called from any thread.
"""

from ._compare import compare, study_statistics
from ._plots import convergence_plot
from ._profiles import format_profile, profile
from ._runs import Run
from ._tables import format_table, table
from ._uniformity import step_uniformity, uniformity

__all__ = [
    "Run",
    "compare",
    "convergence_plot",
    "format_profile",
    "format_table",
    "profile",
    "step_uniformity",
    "study_statistics",
    "table",
    "uniformity",
]
