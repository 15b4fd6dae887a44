"""Private: a problem's definition and bounds, and the one function that runs it."""

from thalweg.problem.definition import Problem, define_problem
from thalweg.problem.running import run

__all__ = ["Problem", "define_problem", "run"]
