"""Which of a model's names are data, and which are parameters."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from numpy.typing import NDArray

from thalweg.aliases import Array, Shape
from thalweg.errors import InputError, NotAnArray, UnknownName, look_for
from thalweg.formula.text.syntax import error_at
from thalweg.problem.arrays import as_data

_MOST_LISTED = 30
# Shorter names are letters, which all resemble each other.
_SHORTEST_WORD, _SHORTEST_ABBREVIATION = 3, 4


class Columns(Protocol):
    """A table as a model sees it."""

    @property
    def names(self) -> list[str]: ...

    def find(self, name: str) -> str | None:
        """The name of the column that a formula's name means, if any."""

    def values(self, column: str) -> Array:
        """NaN where a value is missing. Raises InputError if the column cannot be used."""

    def values_or_labels(self, column: str) -> Array:
        """Likewise, but text is `Labelled`."""


class Names:
    """Gathers the data that formulas read. Inline data hide columns, and declared parameters hide both."""

    def __init__(
        self,
        inline: Mapping[str, Any],
        table: Columns | None,
        declared: Collection[str],
        texts: Collection[str] = (),
    ) -> None:
        self._texts = texts  # the names that may stand for text
        self.data: dict[str, NDArray[Any]] = {}
        self._inline, self._table, self._declared = inline, table, declared
        self._spelling: dict[str, str] = {}  # of each column that is used
        for name in inline.keys() & declared:
            raise InputError(f"{name!r} is both a parameter and data: rename one", f"data.{name}")

    def take(self, names: Iterable[str], *, respelled: bool = False) -> list[str]:
        """Fetch those that are data, and return the rest.

        A column answers to any letter case, but in V*s/(K + S) only one spelling can be meant for it.
        """
        rest = []
        for name in sorted(names, key=lambda name: self._column(name) != name):
            column = self._column(name)
            if name in self._inline:
                self.data[name] = as_data(
                    self._inline[name], f"data.{name}", gaps=True, text=name in self._texts
                )
            elif column is not None and (self._spelling.setdefault(column, name) == name or respelled):
                assert self._table is not None
                self.data[name] = (
                    self._table.values_or_labels if name in self._texts else self._table.values
                )(column)
            else:
                rest.append(name)
        return rest

    def _column(self, name: str) -> str | None:
        hidden = self._table is None or name in self._inline or name in self._declared
        return None if hidden or self._table is None else self._table.find(name)

    def spelling_of(self) -> Callable[[str], str | None]:
        """From any name of a column that is used to the formula's own. It does not keep the data alive."""
        table, spelling = self._table, self._spelling
        return lambda name: None if table is None else spelling.get(table.find(name) or "")

    @property
    def known(self) -> list[str]:
        return [*self._inline, *(self._table.names if self._table else ())]

    @property
    def listing(self) -> str:
        known = self.known
        return ", ".join(map(str, known[:_MOST_LISTED])) + ", ..." * (len(known) > _MOST_LISTED)

    def not_data(self, text: str, name: str, rule: str) -> InputError:
        cause = look_for(name, map(str, self.known))
        hint = f"did you mean {cause.nearest!r}? " if cause.nearest else ""
        message = f"{rule}, but there is no column {cause.name!r}: {hint}The columns are {self.listing}"
        return _error_at_name(text, name, message.replace(": The", ": the"))._because(cause)

    def refuse_doubtful_letter(self, text: str, inputs: Sequence[str]) -> None:
        """In a*exp(-k*time) + c, a column `C (uF)` would take the parameter's place without a word."""
        letters = [name for name in self.data if len(name) < _SHORTEST_WORD]
        if len(inputs) > 1 and len(letters) == 1 and letters[0] in inputs:
            name, column = letters[0], self._column(letters[0])
            if column not in (None, name):
                remedy = f"write {column} for the column, or give the parameter a start or another name"
                raise _error_at_name(text, name, f"{name!r} could be a parameter or a column: {remedy}")

    def refuse_mistyped(self, text: str, parameters: Sequence[str]) -> None:
        """A mistyped column would become a parameter, and the fit would quietly be of something else."""
        used = {*self.data, *self._spelling}
        for name in parameters:
            if name in self._declared:
                continue
            for column in map(str, self.known):
                if _resembles(name, column, column in used):
                    message = (
                        f"{name!r} is not a column, so it would be fitted as a parameter: did you mean "
                        f"{column!r}? If it is a parameter, give it a start or another name"
                    )
                    raise _error_at_name(text, name, message)._because(UnknownName(name, column))


@contextmanager
def asking_for_vectors(text: str, shapes: Mapping[str, Shape]) -> Iterator[None]:
    """A parameter is one number unless its start is a list, so it is the start that an index calls for."""
    try:
        yield
    except InputError as error:
        if not (isinstance(error._cause, NotAnArray) and error.line and error.column):
            raise
        before = re.split(r"\r\n|\r|\n", text)[error.line - 1][: error.column - 1]
        name = re.split(r"\W", before.rpartition("[")[0].rstrip())[-1]
        if shapes.get(name) != ():
            raise
        message = (
            f"{name} is indexed, but a parameter is a single number unless its start is a list: "
            f'give it a start for each entry in variables, as in {{"{name}": [0, 0, 0]}}'
        )
        raise InputError(message, None, error.line, error.column) from None


def _error_at_name(text: str, name: str, message: str) -> InputError:
    found = re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", text)
    return error_at(text, found.start() if found else 0, message)


def _resembles(name: str, column: str, is_used: bool) -> bool:
    name, column = name.lower(), column.lower()
    # Parameters such as t0, time0, ec50 and time_half are named after their columns on purpose.
    if len(name) < _SHORTEST_WORD or (name.rstrip("0123456789") != name and not column[-1:].isdigit()):
        return False
    if name.rstrip("0123456789") == column.rstrip("0123456789"):
        return name == column and not is_used
    shorter, longer = sorted((name, column), key=len)
    if longer.startswith(shorter):
        return not is_used and len(shorter) >= _SHORTEST_ABBREVIATION
    stem = column.partition("_")[0]
    return name[0] == column[:1] and any(_one_slip_apart(name, word) for word in (column, stem))


def _one_slip_apart(a: str, b: str) -> bool:
    """One letter added, dropped or changed, or two swapped, in a word long enough to be known by the rest."""
    if max(len(a), len(b)) < _SHORTEST_ABBREVIATION or a == b:
        return False
    same = next((i for i, (p, q) in enumerate(zip(a, b, strict=False)) if p != q), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
