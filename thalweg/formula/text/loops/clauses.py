"""The clauses of generators, and what becomes of the values that they yield."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from thalweg.formula.graph.nodes import Mistake, Node, describe
from thalweg.formula.graph.turning import turned
from thalweg.formula.text.arguments import Several
from thalweg.formula.text.conditions import like, unmarked
from thalweg.formula.text.functions import Functions, main_name
from thalweg.formula.text.loops.body import NEUTRAL, Body
from thalweg.formula.text.loops.picking import MovingSlice
from thalweg.formula.text.loops.scopes import Scopes
from thalweg.formula.text.loops.values import Division, Looped, Plain
from thalweg.formula.text.syntax import Instruction

# A variable is carried through each clause after its own, so the graph grows as the square of this.
_MOST_CLAUSES = 16


@dataclass(frozen=True)
class _Zipped:
    """Arrays of one length, to loop over side by side."""

    arrays: tuple[Any, ...]


@dataclass
class _Clause:
    """It divides the rounds of the clause before it. Of `values`, those of earlier clauses come when read."""

    division: Division
    values: dict[str, Looped]


@dataclass
class _Generator:
    clauses: list[_Clause]  # with those of the outer generators, if it reads their variables
    first: int  # the place of its own first clause among them
    # The conditions that depend on the variables, each with the count of the clauses before it.
    conditions: list[tuple[int, Looped]] = field(default_factory=list)


@dataclass(frozen=True)
class _Reduced:
    """The result of the call that comes next, which is made along with the generator that it reduces."""

    value: Any


class Loops:
    """Does each instruction that a loop bears on, and leaves the others to `plain`."""

    def __init__(self, functions: Functions, plain: Plain, code: Sequence[Instruction]) -> None:
        self._graph, self._plain, self._code = functions.graph, plain, code
        self._body, self._scopes = Body(functions, plain), Scopes(code)
        self._open: list[_Generator] = []

    def execute(self, place: int, args: list[Any]) -> Any:
        kind, detail, _, offset = self._code[place]
        self._body.offset = offset
        if place in self._scopes.counters:
            return self._variable(detail, self._open[-1].clauses)
        if kind == "for":
            return self._for(place, detail, args[0])
        if kind == "if":
            return self._if(args[0])
        if kind == "collect":
            return self._collect(place, args[-1])
        if args and isinstance(args[0], _Reduced):
            return args[0].value
        if kind == "call" and detail[0] in ("range", "zip", "enumerate"):
            return self._iterable(detail[0], detail[1], args)
        if any(isinstance(arg, _Zipped) for arg in args):
            raise Mistake("zip and enumerate can only be looped over, as in for a, b in zip(x, y)")
        if any(isinstance(arg, Looped | MovingSlice) for arg in args):
            return self._body.execute(kind, detail, args)
        return self._plain(kind, detail, args, offset)

    def _variable(self, name: str, clauses: list[_Clause]) -> Looped:
        """Its value in just the rounds that remain, so that x[i + 1] may rest on a later `if`."""
        if name not in clauses[-1].values:
            clauses[-1].values[name] = self._body.inwards(
                self._variable(name, clauses[:-1]), clauses[-1].division
            )
        return clauses[-1].values[name]

    def _iterable(self, name: str, keywords: tuple[str, ...], args: list[Any]) -> Any:
        graph, body = self._graph, self._body
        if name == "range":
            if keywords or not 1 <= len(args) <= 3:
                raise Mistake("wrong arguments for range: write range(stop) or range(start, stop, [step])")
            return body.run(*(graph.zero, args[0], None) if len(args) == 1 else (*args, None)[:3])
        if not args or (keywords if name == "zip" else len(args) > 2 or keywords not in ((), ("start",))):
            raise Mistake(f"wrong arguments for {name}: write zip(a, b) or enumerate(a, [start])")
        arrays = [array for arg in (args if name == "zip" else args[:1]) for array in self._arrays(arg)]
        lengths = [self._length(array) for array in arrays]
        if name == "enumerate":
            start = args[1] if len(args) > 1 else graph.zero
            return _Zipped((body.run(start, self._operate("+", start, lengths[0]), None), *arrays))
        if not any(isinstance(length, Looped) for length in lengths):  # zip stops with the shortest
            shortest = slice(int(min(length.number for length in lengths)))
            arrays = [self._do("subscript", None, array, shortest) for array in arrays]
        return _Zipped(tuple(arrays))

    def _do(self, kind: str, detail: Any, *args: Any) -> Any:
        if any(isinstance(arg, Looped) for arg in args):
            return self._body.execute(kind, detail, list(args))
        return self._plain(kind, detail, list(args), self._body.offset)

    def _operate(self, symbol: str, a: Any, b: Any) -> Any:
        return self._do("operator", (symbol,), a, b)

    def _length(self, array: Any) -> Any:
        return self._do("call", ("len", ()), array)

    def _arrays(self, iterable: Any) -> tuple[Any, ...]:
        if isinstance(iterable, _Zipped):
            return iterable.arrays
        if isinstance(iterable, Several):
            raise Mistake(f"take these results apart before the loop: write {iterable.usage}")
        array = self._body.array(tuple(iterable) if isinstance(iterable, tuple) else iterable)
        if not (array.shape or array.division if isinstance(array, Looped) else unmarked(array).shape):
            raise Mistake("a loop cannot run over a single number: write range(...) to count up to it")
        return (array,)

    def _for(self, place: int, names: tuple[str, ...], iterable: Any) -> None:
        if place in self._scopes.first_clauses:
            outer = [] if place in self._scopes.independent else self._open[-1].clauses
            self._open.append(_Generator(list(outer), len(outer)))
        body, clauses = self._body, self._open[-1].clauses
        rounds = clauses[-1].division.size if clauses else 1
        values, divisions = [], []
        for array in self._arrays(iterable):
            if isinstance(array, Looped):
                rows, division = body.scattered(array)
            else:
                division = body.even(rounds, unmarked(array).shape[0])
                rows = like(body.tiled(unmarked(array), division), [array])
            values.append(Looped(rows))
            divisions.append(division)
            body.check_alike(divisions[0], division)
        if len(values) == 1 < len(names) and values[0].shape[:1] == (len(names),):
            values = [
                self._do("subscript", None, values[0], self._graph.number(i)) for i in range(len(names))
            ]
        if len(values) != len(names):
            given = describe(values[0].shape) if len(values) == 1 else f"{len(values)} values"
            raise Mistake(
                f"each round gives {given}, but the loop names {len(names)}: give each value one name"
            )
        self._add(_Clause(divisions[0], dict(zip(names, values, strict=True))))

    def _add(self, clause: _Clause) -> None:
        if len(self._open[-1].clauses) >= _MOST_CLAUSES:
            raise Mistake(f"at most {_MOST_CLAUSES} for and if clauses can lie within each other")
        self._open[-1].clauses.append(clause)

    def _in_each_round(self, value: Any, rounds: int) -> Looped:
        array = self._body.array(value)
        if isinstance(array, Looped):
            return array
        node = unmarked(array)
        return Looped(like(self._graph.broadcast(node, (rounds, *node.shape)), [array]))

    def _if(self, condition: Any) -> None:
        generator = self._open[-1]
        test = self._in_each_round(condition, generator.clauses[-1].division.size)
        if test.shape or test.division:
            raise Mistake("the condition of a loop must be a single true or false in each round")
        holds = self._graph.apply("not_equal", test.node, 0)
        if holds.varies:
            generator.conditions.append((len(generator.clauses), Looped(holds)))
        else:
            self._add(_Clause(self._body.divided(holds, "a condition"), {}))

    def _collect(self, place: int, body_value: Any) -> Any:
        body, generator, following = self._body, self._open.pop(), self._code[place + 1]
        clauses, is_bare = generator.clauses, self._code[place].detail == "("
        rows = self._in_each_round(body_value, clauses[-1].division.size)
        if rows.division:
            raise Mistake(
                "the length of this loop's value changes from round to round: reduce it, as with sum()"
            )
        division = None
        if generator.first:
            division = reduce(body.joined, (clause.division for clause in clauses[generator.first :]))

        def collected(values: Looped) -> Any:
            return body.gathered(values.marked, division) if division else values.marked

        is_sole_argument = following.kind == "call" and following.arity == 1 and not following.detail[1]
        name = main_name(following.detail[0]) if is_sole_argument else ""
        if name not in NEUTRAL:
            if generator.conditions:
                raise Mistake("a list's length cannot depend on the variables: use where(condition, a, 0)")
            if is_bare and rows.shape:
                raise Mistake("write [ ] around a loop that makes an array")
            return collected(rows)
        # Python's sum of a generator adds its arrays entry by entry, whereas NumPy's of a list adds all.
        axis = (self._graph.zero,) if is_bare and rows.shape else ()

        def reduced(reduction: str, values: Looped) -> Any:
            if axis and not division and len(rows.shape) == 1 and rows.shape[0] >= rows.node.shape[0]:
                # A few terms, each on all rows of the data. With the rows first, a model can predict others.
                terms = turned(self._graph, values.node)
                return self._do("call", (reduction, ("axis",)), terms, self._graph.one)
            return self._do("call", (reduction, ("axis",) * len(axis)), collected(values), *axis)

        if not generator.conditions:
            return _Reduced(reduced(name, rows))
        tests = [
            reduce(body.inwards, (c.division for c in clauses[at:]), test)
            for at, test in generator.conditions
        ]
        holds = reduce(lambda a, b: self._operate("&", a, b), tests)
        kept = self._where(holds, rows, NEUTRAL[name])
        if name != "mean":
            return _Reduced(reduced(name, kept))
        ones = Looped(self._graph.broadcast(self._graph.one, rows.node.shape))
        return _Reduced(self._operate("/", reduced("sum", kept), reduced("sum", self._where(holds, ones, 0))))

    def _where(self, holds: Looped, values: Looped, otherwise: float) -> Looped:
        filler: Node = self._graph.number(otherwise)
        return self._body.entrywise("call", ("where", ()), [holds, values, filler])
