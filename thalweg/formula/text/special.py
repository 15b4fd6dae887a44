"""The special functions of the language. A builder's first argument is the reader's `Functions`."""

import math
from collections.abc import Callable
from typing import Protocol

from thalweg.formula.graph import tails
from thalweg.formula.graph.nodes import Graph, Node


class _Functions(Protocol):
    graph: Graph

    def f_array(self, a: Node) -> Node: ...


def _unary(op: str) -> Callable[..., Node]:
    def build(self: _Functions, a: Node) -> Node:
        array = self.f_array(a)
        if op in tails.STEEP:  # not folded, since log(gamma(200)) must still see the 200
            return self.graph.node(op, (array,), array.shape)
        return self.graph.apply(op, array)

    return build


def _voigt_profile(self: _Functions, x: Node, sigma: Node, gamma: Node) -> Node:
    return self.graph.apply("voigt_profile", *map(self.f_array, (x, sigma, gamma)))


def _logarithm(op: str, base: float) -> Callable[..., Node]:
    def build(self: _Functions, a: Node) -> Node:
        graph, array = self.graph, self.f_array(a)
        natural = tails.log(graph, array, lambda rest: graph.apply("log", rest))
        return graph.apply("divide", natural, math.log(base)) if natural else graph.apply(op, array)

    return build


_ONE_ARGUMENT = "erf erfc erfcx ndtr log_ndtr gamma gammaln digamma i0 i0e i1 i1e j0 j1 cbrt"
BUILDERS: dict[str, Callable[..., Node]] = {
    **{op: _unary(op) for op in _ONE_ARGUMENT.split()},
    "betaln": lambda self, a, b: self.graph.apply("betaln", self.f_array(a), self.f_array(b)),
    "voigt_profile": _voigt_profile,
    "lambertw": lambda self, a: tails.lambertw(self.graph, self.f_array(a)),
    "wrightomega": lambda self, a: self.graph.apply("lambertw_of_exp", 1, self.f_array(a)),
    "log2": _logarithm("log2", 2),
    "log10": _logarithm("log10", 10),
}
ALIASES = {"lgamma": "gammaln", "lbeta": "betaln", "psi": "digamma"}
# Without brackets, one of these is more likely a variable that was not given than a function.
ALSO_VARIABLES = frozenset({"gamma", "psi", "i0", "i1", "j0", "j1"})
