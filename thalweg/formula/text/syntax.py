"""Text to a flat list of instructions in postfix order.

Python's own parser does not fit: it gives `^` the precedence of xor, refuses names such as `lambda`, and
builds a long sum as a tree too deep to walk. Here only brackets, signs and powers recurse.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from thalweg.errors import InputError, TooDeep
from thalweg.formula.text import remedies
from thalweg.formula.text.tokens import Token, error_at, quoted, tokenize

__all__ = ["MAX_DEPTH", "MAX_LENGTH", "Instruction", "error_at", "parse", "quoted"]

MAX_LENGTH = 200_000
MAX_DEPTH = 100
# What is worked out from a text is kept for the next use only up to this length.
SHORT_TEXT = 2000

_COMPARISON, _SIGN, _POWER = 3, 6, 7
# `&` and `|` bind more loosely than comparisons, so that `x > 0 & x < 1` means what it seems to.
_PRECEDENCE = {
    **dict.fromkeys(("|", "or"), 1),
    **dict.fromkeys(("&", "and"), 2),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys(("+", "-"), 4),
    **dict.fromkeys(("*", "/", "//", "%", "@"), 5),
    "**": _POWER,
}
_MODULES = ("np", "numpy", "math", "scipy", "linalg", "special")


class Instruction(NamedTuple):
    """One step of a stack machine: take `arity` values and leave one. `offset` is its place in the text."""

    kind: str
    detail: Any
    arity: int
    offset: int


def parse(text: str, max_length: int = MAX_LENGTH, max_depth: int = MAX_DEPTH) -> list[Instruction]:
    """The instructions of `text`, which leave its value on the stack."""
    if not isinstance(text, str):
        raise InputError(f"a formula is text, not {type(text).__name__}")
    if len(text) > max_length:
        message = f"the formula has {len(text):,} characters, past the formula length limit of {max_length:,}"
        raise error_at(text, max_length, message + ": use vectors and sum(), and pass numbers as data")
    return list((_parsed if len(text) > SHORT_TEXT else _parsed_once)(text, max_depth))


def _parsed(text: str, max_depth: int) -> list[Instruction]:
    parser = _Parser(text, max_depth)
    try:
        return parser.statements()
    except RecursionError:  # max_depth was set beyond what Python's stack holds
        raise parser.too_deep(parser.depth) from None


# A text is read for its names and again for its graph, and a model again for every group.
_parsed_once = lru_cache(maxsize=128)(_parsed)


def _as_numpy_means(function: Token) -> Token:
    """In np.max(A, 0) and A.max(0) the 0 is an axis; in max(A, 0) it is a value."""
    return function._replace(text=f"a{function.text}") if function.text in ("max", "min") else function


class _Parser:
    """Precedence climbing over the tokens."""

    def __init__(self, text: str, max_depth: int) -> None:
        self.text = text
        self.max_depth = max_depth
        self.tokens = tokenize(text)
        self.position = 0
        self.depth = 0
        self.assigning = False
        self.code: list[Instruction] = []

    def statements(self) -> list[Instruction]:
        self._skip_separators()
        if self._peek().kind == "end":
            raise error_at(self.text, 0, "the formula is empty: write one such as sum((x - 1)**2)")
        while True:
            first, start = self._peek(), len(self.code)
            self._check_loop_statement()
            arrow = self._arrow()
            if arrow and self.text[arrow.offset + 2 : arrow.offset + 3].isspace():
                raise error_at(self.text, arrow.offset, remedies.ARROW)
            targets, count = self._targets(), 1
            self.assigning = bool(targets)
            self._expression(0)
            while len(targets) > 1 and self._accept(","):
                self._expression(0)
                count += 1
            if self._peek().kind not in ("newline", "end") and self._peek().text != ";":
                raise self._unexpected("an operator")
            self._skip_separators()
            if self._peek().kind == "end":
                if len(targets) > 1:
                    raise error_at(self.text, first.offset, "end with the objective, after this assignment")
                self._check_leading_minus(first, start)
                self._emit("result", None, 1, first)
                return self.code
            if arrow:
                raise error_at(self.text, arrow.offset, remedies.ARROW)
            if not self.assigning:
                message = "this line's value is never used: give it a name, as in r = ..., or join the lines"
                raise error_at(self.text, first.offset, message)
            self._emit("assign", targets, count, first)

    def _check_loop_statement(self) -> None:
        first, second = self._peek(), self._peek(1)
        if first.text in ("for", "while") and (second.kind in ("name", "number") or second.text == "("):
            raise error_at(self.text, first.offset, remedies.LOOP_STATEMENT)

    def _arrow(self) -> Token | None:
        """The start of R's `<-`, if this statement opens with a name and that. a<-1 may still compare."""
        token = self._peek(1)
        return token if self._peek().kind == "name" and self.text.startswith("<-", token.offset) else None

    def _targets(self) -> tuple[str, ...]:
        """Take the names before `=`, if this statement is an assignment."""
        ahead = 0
        while self._peek(ahead).kind == "name" and self._peek(ahead + 1).text == ",":
            ahead += 2
        if self._peek(ahead).kind != "name" or self._peek(ahead + 1).text != "=":
            return ()
        names = tuple(self._peek(k).text for k in range(0, ahead + 1, 2))
        self.position += ahead + 2
        return names

    def _check_leading_minus(self, first: Token, start: int) -> None:
        """A last line that starts with a minus and ignores the line above was meant to continue it."""
        if first.text == "-" and start:
            names = self.code[start - 1].detail
            if not {step.detail for step in self.code[start:] if step.kind == "name"}.intersection(names):
                message = (
                    f"{quoted(names[-1])} is never used: to continue its line, end that line with the minus"
                )
                raise error_at(self.text, first.offset, message)

    def too_deep(self, limit: int) -> InputError:
        message = f"the formula passes the formula depth limit of {limit} nested levels"
        error = error_at(self.text, self._peek().offset, message + ": name inner parts with assignments")
        return error._because(TooDeep())

    def _peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.position + ahead]

    def _next(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _accept(self, text: str) -> bool:
        found = self._peek().text == text
        self.position += found
        return found

    def _emit(self, kind: str, detail: object, arity: int, token: Token) -> None:
        self.code.append(Instruction(kind, detail, arity, token.offset))

    def _skip_separators(self) -> None:
        while self._peek().kind == "newline" or self._peek().text == ";":
            self.position += 1

    def _skip_newlines(self) -> None:
        while self._peek().kind == "newline":
            self.position += 1

    def _unexpected(self, wanted: str) -> InputError:
        token, before = self._peek(), self._peek(-1)
        found = "the end of the formula" if token.kind == "end" else quoted(token.text)
        if token.text == "=" and before.text in remedies.BEFORE_EQUALS:
            remedy = remedies.BEFORE_EQUALS[before.text]
        elif token.text in remedies.FOR_TOKEN:
            remedy = remedies.FOR_TOKEN[token.text]
        elif token.kind in ("name", "number") or token.text == "(":
            to_call = ", or ( ) to call a function, as in sin(x)" if before.kind == "name" else ""
            remedy = remedies.AFTER_WORD.get(before.text, remedies.MULTIPLY + to_call)
        else:
            remedy = "add what is missing, or remove the stray symbol"
        return error_at(self.text, token.offset, f"expected {wanted} but found {found}: {remedy}")

    def _operator_precedence(self) -> int:
        """Of the operator that comes next, or 0. A line that starts with one continues the last."""
        if self._peek().kind == "newline":
            before = self.position
            self._skip_newlines()
            symbol = self._peek().text
            starts_statement = symbol.isalpha() or (symbol == "-" and self.assigning)
            if symbol not in _PRECEDENCE or starts_statement:
                self.position = before
        return _PRECEDENCE.get(self._peek().text, 0)

    def _expression(self, floor: int) -> None:
        """An operand, and every operator after it that binds more tightly than `floor`."""
        self._operand()
        while (precedence := self._operator_precedence()) > floor:
            self._check_per_cent()
            token = self._next()
            if precedence == _POWER:
                self._nested(_SIGN)
            else:
                self._expression(precedence)
            symbols = [token.text]
            while precedence == _COMPARISON == self._operator_precedence():
                symbols.append(self._next().text)
                self._expression(precedence)
            self._emit("operator", tuple(symbols), len(symbols) + 1, token)

    def _is_spaced(self, token: Token) -> tuple[bool, bool]:
        """Whether there is space before it, and after it. It is one character long."""
        return self.text[token.offset - 1].isspace(), self.text[token.offset + 1 : token.offset + 2].isspace()

    def _check_per_cent(self) -> None:
        """In a*5% + 1 the % clings to what is before it, and no divisor follows. i % -3 and i%-3 are fine."""
        before, token, after = self._peek(-1), self._peek(), self._peek(1)
        if token.text != "%" or self._is_spaced(token)[0]:
            return
        if after.text == "-":
            is_per_cent = before.kind == "number" or self._is_spaced(after)[1]
        elif after.kind == "newline":
            is_per_cent = before.kind == "number"
        else:
            is_per_cent = after.kind == "end" or after.text in ("+", "*", "/", "**", ")", "]", ",", ";")
        if is_per_cent:
            raise error_at(self.text, token.offset, remedies.PER_CENT)

    def _check_spaced_list(self, start: int) -> None:
        """MATLAB's [1 -2]: in the list from `start` on, which has no comma, a sign starts an entry."""
        depth = 0
        for before, token in pairwise(self.tokens[start : self.position]):
            depth += (before.text in ("(", "[")) - (before.text in (")", "]"))
            follows_value = before.kind in ("name", "number") or before.text in (")", "]")
            if (
                not depth
                and follows_value
                and token.text in ("+", "-")
                and self._is_spaced(token) == (True, False)
            ):
                raise error_at(self.text, token.offset, remedies.SPACED_LIST)

    def _nested(self, floor: int = 0) -> None:
        if self.depth >= self.max_depth:
            raise self.too_deep(self.max_depth)
        self.depth += 1
        self._expression(floor)
        self.depth -= 1

    def _operand(self) -> None:
        self._skip_newlines()
        token = self._peek()
        if token.text in ("-", "+", "~"):
            self.position += 1
            self._nested(_SIGN)
            self._emit("sign", token.text, 1, token)
            return
        if token.kind == "number":
            self._number(self._next())
        elif token.kind == "name":
            self._name()
        elif token.kind == "word":
            self._emit("word", self._next().text[1:-1], 0, token)
        elif token.text in ("(", "["):
            self._group(self._next())
        else:
            raise self._unexpected("a number, a name or '('")
        while self._peek().text in ("[", "."):
            if self._next().text == "[":
                self._subscript()
            else:
                self._attribute()

    def _number(self, token: Token) -> None:
        value = float(token.text.replace("−", "-"))
        if math.isinf(value):
            message = f"{quoted(token.text)} is too large: numbers go up to 1.8e308"
            raise error_at(self.text, token.offset, message)
        self._emit("number", value, 0, token)

    def _check_distribution(self) -> None:
        """In stats.norm.cdf(z) the last name says what is wanted, and the first would only be unknown."""
        ahead = 0
        while self._peek(ahead).kind == "name" and self._peek(ahead + 1).text == ".":
            ahead += 2
        if ahead and (remedy := remedies.FOR_DISTRIBUTION.get(self._peek(ahead).text)):
            raise error_at(self.text, self._peek().offset, f"distributions are written out: {remedy}")

    def _name(self) -> None:
        self._check_distribution()
        token, qualified = self._next(), False
        while token.text in _MODULES and self._peek().text == "." and self._peek(1).kind == "name":
            self.position += 1
            token, qualified = self._next(), True
        if self._accept("("):
            self._call(_as_numpy_means(token) if qualified else token, 0)
        else:
            self._emit("builtin" if qualified else "name", token.text, 0, token)

    def _group(self, opening: Token) -> None:
        closing = ")" if opening.text == "(" else "]"
        start, count, more = self.position, 0, True
        while more and not (count and self._peek().text == closing):
            if self._entry(opening, is_first=not count):
                self._close(closing)
                return
            count, more = count + 1, self._accept(",")
        if closing == "]" and count == 1 and not more:
            self._check_spaced_list(start)
        self._close(closing)
        if count > 1 or more or closing == "]":
            self._emit("list", opening.text, count, opening)

    def _entry(self, opening: Token, *, is_first: bool) -> bool:
        """An expression in brackets. Whether it was a generator, whose clauses then go before its body."""
        start = len(self.code)
        self._nested()
        if self._peek().text != "for":
            return False
        body, clauses = self.code[start:], 0
        del self.code[start:]
        while (keyword := self._peek()).text in ("for", "if"):
            self.position += 1
            names = self._loop_names() if keyword.text == "for" else ()
            self._nested()
            self._emit(keyword.text, names, 1, keyword)
            clauses += 1
        if not is_first or self._peek().text == ",":
            raise error_at(self.text, opening.offset, "a loop needs brackets of its own: write [... for ...]")
        self.code += body
        self._emit("collect", opening.text, clauses + 1, opening)
        return True

    def _loop_names(self) -> tuple[str, ...]:
        """The names between `for` and `in`. Brackets may group them, as in for i, (a, b) in."""
        names: list[str] = []
        while self._peek().text != "in" or not names:
            if self._peek().kind != "name" and self._peek().text not in ("(", ")", ","):
                raise error_at(self.text, self._peek().offset, "a loop is written as for i in range(n)")
            if (token := self._next()).kind == "name":
                names.append(token.text)
        self.position += 1
        return tuple(names)

    def _close(self, closing: str) -> None:
        if not self._accept(closing):
            raise self._unexpected(f"an operator, ',' or {closing!r}")

    def _call(self, function: Token, count: int) -> None:
        """The arguments after `(`. For a method, `count` is 1: its owner is on the stack already."""
        keywords: list[str] = []
        while self._peek().text != ")":
            if self._peek().kind == "name" and self._peek(1).text == "=":
                keywords.append(self._next().text)
                self.position += 1
            elif keywords:
                raise error_at(self.text, self._peek().offset, "put named arguments after the others")
            if keywords[-1:] == ["keepdims"] and self._peek().text in ("True", "False"):
                self._emit("number", float(self._next().text == "True"), 0, function)
            else:
                self._entry(function._replace(text="("), is_first=not count)
            count += 1
            if not self._accept(","):
                break
        self._close(")")
        self._emit("call", (function.text, tuple(keywords)), count, function)

    def _attribute(self) -> None:
        if self._peek().kind != "name":
            message = "a name must follow '.', as in A.T; * / and ** already work element by element"
            raise error_at(self.text, self._peek(-1).offset, message)
        token = self._next()
        if self._accept("("):
            self._call(_as_numpy_means(token), 1)
        else:
            self._emit("attribute", token.text, 1, token)

    def _subscript(self) -> None:
        first, count = self._peek(), 0
        while not count or (self._accept(",") and self._peek().text != "]"):
            self._index_or_slice()
            count += 1
        self._close("]")
        self._emit("subscript", None, count + 1, first)

    def _index_or_slice(self) -> None:
        first, parts = self._peek(), 0
        while not parts or (parts < 3 and self._accept(":")):
            if self._peek().text == ":" or (parts and self._peek().text in (",", "]")):
                self._emit("builtin", "None", 0, first)
            else:
                self._nested()
            parts += 1
        if parts > 1:
            self._emit("slice", None, parts, first)
