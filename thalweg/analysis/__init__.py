"""Tables, profiles, statistics and plots, as plain functions over runs or over your own numbers.

Every function returns text, bytes or values that JSON can hold, raises `thalweg.InputError` on input that it
cannot use, and may be called from any thread. Results are plain dictionaries, typed by the TypedDicts here.
"""

from thalweg.analysis.comparison import compare, study_statistics
from thalweg.analysis.evenness import step_uniformity, uniformity
from thalweg.analysis.plots import convergence_plot
from thalweg.analysis.profiles import format_profile, profile
from thalweg.analysis.results import Comparison, Profile, StepUniformity, StudyStatistics, Table, Uniformity
from thalweg.analysis.runs import Run
from thalweg.analysis.tables import format_table, table

__all__ = [
    "Comparison",
    "Profile",
    "Run",
    "StepUniformity",
    "StudyStatistics",
    "Table",
    "Uniformity",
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
