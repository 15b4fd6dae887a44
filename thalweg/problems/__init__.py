"""Private: problems written as formulas, the catalogue of them, and running one."""

from .definition import Problem, define_problem
from .running import run

__all__ = ["Problem", "define_problem", "run"]
