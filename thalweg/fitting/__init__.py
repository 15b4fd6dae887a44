"""Private: models of data, the search for their starts, and the report of a fit."""

from thalweg.fitting.definition import define_model
from thalweg.fitting.likelihood import define_likelihood
from thalweg.fitting.losses import LOSSES
from thalweg.fitting.model import Model
from thalweg.fitting.naming import Columns
from thalweg.fitting.report.fitted import Curve, Fitted

__all__ = ["LOSSES", "Columns", "Curve", "Fitted", "Model", "define_likelihood", "define_model"]
