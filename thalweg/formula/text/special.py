"""The special functions of the language. A builder's first argument is the reader's `Functions`."""

from collections.abc import Callable

from thalweg.formula.graph.nodes import Node

BUILDERS: dict[str, Callable[..., Node]] = {"erf": lambda self, a: self.graph.apply("erf", self.f_array(a))}
ALIASES: dict[str, str] = {}
