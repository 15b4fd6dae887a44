"""Instructions to a graph: names are looked up, shapes are checked, and mistakes get their place."""

import math
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

from thalweg.errors import look_for, unknown_name
from thalweg.formula.graph import costs
from thalweg.formula.graph.nodes import LARGE, Graph, Mistake, Node, ancestors, describe
from thalweg.formula.graph.scaling import Scaler
from thalweg.formula.labelled import Labelled
from thalweg.formula.text import conditions, remedies, special
from thalweg.formula.text.arguments import MAX_AXES, Several, Word
from thalweg.formula.text.conditions import Condition, Marked, like, unmarked
from thalweg.formula.text.functions import CONSTANTS, Functions, function_names, main_name
from thalweg.formula.text.habits import Habits
from thalweg.formula.text.labels import Text, with_text
from thalweg.formula.text.loops.clauses import Loops
from thalweg.formula.text.loops.scopes import Scopes
from thalweg.formula.text.loops.values import Looped
from thalweg.formula.text.syntax import Instruction, error_at, quoted

# No machine holds an array of this many entries (8 TB). Smaller ones count towards `peak_bytes`.
_LARGEST_ARRAY = 10**12
# Some functions are many operations, but a short text must not make a huge graph.
_SPARE_NODES = 20_000
_MOST_LARGE_NODES = 5000
_NONE = ("None", "newaxis")


def unassigned_names(code: list[Instruction]) -> list[str]:
    """The names that are read before any assignment to them, in order."""
    assigned: set[str] = set()
    found: dict[str, None] = {}
    counters = Scopes(code).counters
    for place, instruction in enumerate(code):
        if instruction.kind == "assign":
            assigned.update(instruction.detail)
        elif instruction.kind == "name" and instruction.detail not in assigned and place not in counters:
            found[instruction.detail] = None
    return list(found)


class Reader:
    """A stack machine. `look_up` gives the node for each of the `known` names when it is first used."""

    def __init__(
        self,
        graph: Graph,
        known: Collection[str],
        look_up: Callable[[str], Node],
        n: int,
        left_plain: Container[int] = (),
        texts: Mapping[str, Labelled] | None = None,
    ) -> None:
        self._texts = texts or {}
        self.graph = graph
        self.used: set[str] = set()
        self.scaler = Scaler(graph, left_plain)
        self._functions = Functions(graph, self.scaler)
        self._known = known
        self._look_up = look_up
        self._constants = {**CONSTANTS, "n": float(n)}
        self._scope: dict[str, Any] = {}
        self._most_nodes = _SPARE_NODES
        self._offsets: list[int] = []  # of the instruction that made each node, by the node's order

    def read(self, text: str, code: list[Instruction]) -> Node:
        stack: list[Any] = []
        self._most_nodes += len(text) // 2
        habits, loops = Habits(), Loops(self._functions, self._execute, code)
        for place, (kind, detail, arity, offset) in enumerate(code):
            args = stack[len(stack) - arity :]
            del stack[len(stack) - arity :]
            try:
                if self._texts and any(isinstance(arg, Text) for arg in args):
                    stack.append(with_text(self.graph, kind, detail, args, partial(loops.execute, place)))
                else:
                    stack.append(loops.execute(place, args))
                value = _within_limits(unmarked(stack[-1]))
                self._check_growth()
            except Mistake as mistake:
                raise error_at(text, offset, str(mistake))._because(mistake.cause) from None
            habits.watch(code, place, [unmarked(arg) for arg in args], value)
            self._offsets += [offset] * (self.graph.count - len(self._offsets))
        result: Node = stack[-1]
        found = chain(habits.mistakes(result), self._functions.mistakes(), self._dear_constants(result))
        if first := min(found, default=None):
            raise error_at(text, *first)
        return result

    def _dear_constants(self, result: Node) -> Iterator[tuple[int, str]]:
        constants = [node for node in ancestors([result]) if not node.varies]
        work, allowed = sum(map(costs.flops, constants)), costs.allowance(constants)
        if work > allowed:
            yield (
                self._offsets[max(constants, key=costs.flops).order],
                f"the formula's constant parts take too much work, {work:.2g} flops where {allowed:.2g} are "
                "allowed: work this part out beforehand, and pass it as data",
            )

    def _check_growth(self) -> None:
        if self.graph.count > self._most_nodes:
            raise Mistake(f"the formula expands to over {self._most_nodes:,} operations: use vectors")
        if self.graph.large_count > _MOST_LARGE_NODES:
            what = f"{_MOST_LARGE_NODES:,} operations on arrays of {LARGE:,} entries or more"
            raise Mistake(f"the formula expands to over {what}: join like terms in one sum")

    def _execute(self, kind: str, detail: Any, args: list[Any], offset: int) -> Any:
        functions, array = self._functions, self._array
        match kind:
            case "number":
                return self.graph.number(detail)
            case "name":
                return self._name(detail)
            case "builtin":
                return self._builtin(detail)
            case "word":
                return Word(detail)
            case "operator":
                result = self._operator(detail, [array(arg) for arg in args])
                return conditions.after_operator(detail[0], args, result)
            case "sign":
                return self._sign(detail, args[0])
            case "call":
                return self._call(detail[0], detail[1], args)
            case "attribute" if isinstance(args[0], Several) and detail in args[0].names:
                return args[0].parts[args[0].names.index(detail)]
            case "attribute":
                attribute = self._attribute(detail, array(args[0]))
                return like(attribute, args) if detail == "T" else attribute
            case "list":
                # Inner lists become arrays at once, so that nothing nests without bound.
                if all(isinstance(arg, _Parenthesised) for arg in args) and (len(args) > 1 or detail == "("):
                    args = [tuple(arg) for arg in args]  # pairs, as in ((1, 1), (0, 0))
                entries = tuple(like(array(arg), [arg]) for arg in args)
                return entries if detail == "[" else _Parenthesised(entries)
            case "slice":
                return self._slice(args)
            case "subscript" if isinstance(args[0], Several):
                return self._one_result(args[0], args[1:])
            case "subscript":
                if len(args) == 2 and isinstance(args[1], Several):
                    args = [args[0], *args[1].parts]
                args = [array(arg) if isinstance(arg, Several | Word) else arg for arg in args]
                items = [like(array(item), [item]) if isinstance(item, tuple) else item for item in args[1:]]
                return like(functions.subscript(array(args[0]), items, offset), args[:1])
            case "assign":
                self._scope.update(zip(detail, self._unpacked(args, len(detail), offset), strict=True))
                return None
        return array(args[0])

    def _unpacked(self, values: list[Any], count: int, offset: int) -> list[Any]:
        """One value for each of `count` names: a, b = x and a, b = x[0], x[1] both work."""
        if len(values) == count:
            return values
        if len(values) == 1 and isinstance(values[0], Several):
            values = [values[0].parts]
        if len(values) > 1 or isinstance(values[0], tuple):
            entries = values if len(values) > 1 else list(values[0])
            if len(entries) == count:
                return entries
            raise Mistake(f"there are {count} names for {len(entries)} values: give each value one name")
        whole = self._array(values[0])
        if whole.shape[:1] != (count,):
            raise Mistake(f"there are {count} names for {describe(whole.shape)}: give each entry one name")
        rows = (self._functions.subscript(whole, [self.graph.number(i)], offset) for i in range(count))
        return [like(row, values) for row in rows]

    def _one_result(self, results: Several, items: list[Any]) -> Node:
        count = len(results.parts)
        if len(items) > 1 or not isinstance(items[0], Node) or items[0].number not in range(-count, count):
            raise Mistake(f"there are {count} results to choose from: write {results.usage}")
        return results.parts[int(items[0].detail)]

    def _array(self, value: Any) -> Node:
        if isinstance(value, _Parenthesised):
            raise Mistake("a comma in ( ) is not arithmetic: write decimals as 0.5, and a vector as [1, 2]")
        node: Node = _within_limits(self._functions.f_array(unmarked(value)))
        return node

    def _name(self, name: str) -> Any:
        if name not in self._scope:
            if name not in self._known:
                return self._builtin(name)
            self.used.add(name)
            node = self._look_up(name)
            self._scope[name] = Condition(node) if node in self.graph.conditions else node
            if name in self._texts:
                self._scope[name] = Text(name, self._texts[name], node)
        return self._scope[name]

    def _builtin(self, name: str) -> Node | None:
        if name in _NONE:
            return None
        if name in self._constants:
            return self.graph.number(self._constants[name])
        if name in function_names() and name not in special.ALSO_VARIABLES:
            raise Mistake(f"{name} is a function: write {name}(...)")
        if name[0] in self._known and name[1:].lstrip("_").isdigit():
            raise Mistake(f"unknown name {quoted(name)}: entries are written {name[0]}[0], {name[0]}[1], ...")
        if name in remedies.FOR_NAME:
            raise Mistake(f"unknown name {quoted(name)}: {remedies.FOR_NAME[name]}")
        known = [*self._known, *self._scope, "n", "pi", "e"]
        raise Mistake(unknown_name("name", name, known), look_for(name, known))

    def _operator(self, symbols: tuple[str, ...], operands: list[Node]) -> Node:
        """One operator, or a chain of comparisons such as 0 < x < 1."""
        result = self._functions.operator(symbols[0], operands[0], operands[1])
        for i, symbol in enumerate(symbols[1:], 1):
            link = self._functions.operator(symbol, operands[i], operands[i + 1])
            result = self._functions.operator("&", result, link)
            self._check_growth()
        return result

    def _sign(self, symbol: str, value: Any) -> Node | Marked:
        a = self._array(value)
        if symbol == "+":
            return like(a, [value])
        if symbol == "-":
            return conditions.after_minus(value, self.graph.apply("negative", a))
        return Condition(self.graph.apply("equal", a, 0))

    def _call(self, name: str, keywords: tuple[str, ...], args: list[Any]) -> Node | Condition | Several:
        is_value = name in self._known or name in self._scope or name in self._constants
        if is_value and name not in function_names():
            raise Mistake(f"{quoted(name)} is not a function: write * to multiply, or [ ] to index")
        if len(set(keywords)) < len(keywords):
            raise Mistake(f"a named argument of {quoted(name)} is given twice: remove one")
        count = len(args) - len(keywords)
        positional, named = args[:count], dict(zip(keywords, args[count:], strict=True))
        result = self._functions.call(
            name, [unmarked(arg) for arg in positional], {key: unmarked(arg) for key, arg in named.items()}
        )
        if isinstance(result, Several):
            return result
        return conditions.after_call(main_name(name), positional, named, result)

    def _attribute(self, name: str, a: Node) -> Any:
        if name == "T":
            return self.graph.transpose(a)
        if name == "size":
            return self.graph.number(a.size)
        if name == "shape" and a.shape:
            return tuple(map(self.graph.number, a.shape))
        raise Mistake(f"{describe(a.shape)} has no {quoted('.' + name)}: use .T, .size, .shape or a function")

    def _slice(self, parts: list[Any]) -> slice:
        whole = self._functions.whole_number
        result = slice(*(p if p is None else whole(self._array(p), "a slice's bound") for p in parts))
        if result.step == 0:
            raise Mistake("a slice's step cannot be 0")
        return result


class _Parenthesised(tuple[Node | Condition, ...]):
    """(a, b): fit for reshape and concatenate, but in arithmetic more likely a decimal comma."""


def _within_limits(value: Any) -> Any:
    for part in (
        value.parts if isinstance(value, Several) else [value.node] if isinstance(value, Looped) else ()
    ):
        _within_limits(part)
    if isinstance(value, Node) and value.shape:
        if len(value.shape) > MAX_AXES:
            raise Mistake(f"an array may have at most {MAX_AXES} axes")
        if math.prod(max(length, 1) for length in value.shape) >= _LARGEST_ARRAY:
            raise Mistake(f"this is {describe(value.shape)}, past the memory of any machine: make it smaller")
    return value
