"""What `thalweg.fit` returns. Nothing is formatted, and no table or figure is made, until it is asked for."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import NDArray

from thalweg.errors import InputError
from thalweg.estimates import Prediction
from thalweg.fitting import Fitted, Model, define_model
from thalweg.library.dates import new_inputs
from thalweg.library.tables import Data, read_data
from thalweg.solver import Result
from thalweg.tabular import TableColumns
from thalweg.tabular.groups import cell_label, find_groups
from thalweg.tabular.names import keys_of

if TYPE_CHECKING:
    from thalweg.analysis.fits.answer import Answer
    from thalweg.analysis.parameters import ParameterRow


@dataclass(frozen=True, eq=False)
class Question:
    """All that was asked. Unlike a compiled model, it can be pickled."""

    text: str
    data: Data
    options: Mapping[str, Any]  # those of `define_model`
    by: str | None = None
    group: str | None = None

    def define(self) -> Model:
        (named, table), options = self.data, self.options
        if self.by is not None and self.group is not None:
            from thalweg.library.groups import define_group

            return define_group(
                self.text, find_groups(self.by, named, table), self.group, named, table, options
            )
        columns = None if table is None else TableColumns(table, None, options.get("missing") != "refuse")
        return define_model(self.text, data=named, columns=columns, **options)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitResult(Result):
    """A `Result` with the residual sum as `f` and the parameters as `variables`. Print it to read it."""

    _question: Question
    _model: Model | None = field(default=None)

    @classmethod
    def _of(cls, result: Result, question: Question, model: Model) -> Self:
        own = {item.name: getattr(result, item.name) for item in fields(result)}
        return cls(**own, _question=question, _model=model)

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"_model": None}

    def _summary(self) -> dict[str, Any]:
        return {name: value for name, value in super()._summary().items() if not name.startswith("_")}

    @cached_property
    def _answer(self) -> "Answer":
        from thalweg.analysis.fits.answer import Answer

        if self.fit is None:
            raise InputError(f"the run ended with no fit: {self.message}")
        model, table = self._model or self._question.define(), self._question.data.table
        return Answer.at(self.x, self._question.text, model, self._summary(), table)

    def predict(self, data: Any) -> Prediction:
        """The model's `value` at new inputs, with its 95% `confidence` and `prediction` bands.

        `data` is of any kind that `fit` takes. A table's other columns are ignored.
        """
        fitted = self._answer.fitted
        old = self._question.data.table
        spellings = [name for c in (old.columns if old else ()) for name in (c.name, *keys_of(c.header))]
        named, table = read_data(data, [*fitted.readable, *spellings], None, {})
        if table is None:
            return self._answer.predict(named)
        found = [name for name in fitted.readable if table.find(name)]
        others = [name for name in table.names if _name_for(fitted, name) not in (None, *found)]
        return self._answer.predict(named | new_inputs(table, [*found, *others]))

    def residuals(self) -> dict[str, NDArray[Any]]:
        """Over the rows that were used: `row` (from 1), each input, `observed`, `fitted`, `residual`."""
        return {name: values.copy() for name, values in self._answer.residuals().columns().items()}

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the data, the curve with its bands, and the residuals, to a .svg, .png or .pdf file."""
        _save(path, self._answer.plot)

    def __str__(self) -> str:
        from thalweg.analysis.fits.report import report_lines

        return "\n".join([f"{self.status}: {self.message}", "", *report_lines(self._summary())])

    __repr__ = __str__


class GroupFits(Mapping[str, FitResult]):
    """The fit of each group, by its label as text. Print it to read the table of parameters.

    `parameters` has a row for every group. One that could not be fitted at all is not among the keys, and
    `failed` says why it did not converge, as for every other such group.
    """

    def __init__(self, question: Question, fits: dict[str, FitResult], rows: list[Any]) -> None:
        self._question, self._fits = question, fits
        self.parameters: list[ParameterRow] = rows

    @property
    def failed(self) -> dict[str, str]:
        """Why each group that did not converge ended."""
        unfit = (row for row in self.parameters if row["status"] != "converged")
        return {str(row["group"]): str(row["message"]) for row in unfit}

    def __getitem__(self, label: object) -> FitResult:
        group = cell_label(label)
        if group not in self._fits and group in self.failed:
            raise KeyError(f"group {group} could not be fitted: {self.failed[group]}")
        return self._fits[group]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save the table of parameters, with a row for each group."""
        from thalweg.analysis.parameters import parameters_csv

        Path(path).write_bytes(parameters_csv(self.parameters).encode())

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw a small figure for each group, to a .svg, .png or .pdf file."""
        from thalweg.analysis.fits.answer import plot_of_runs

        groups, asked = [str(row["group"]) for row in self.parameters], self._question

        def answer_of(index: int) -> "Answer | None":
            fit = self._fits.get(groups[index])
            return fit._answer if fit is not None and fit.fit else None

        def define(index: int, text: str) -> Model:
            return Question(text, asked.data, {}, asked.by, groups[index]).define()

        _save(path, lambda format: plot_of_runs(self.parameters, answer_of, define, format))

    def __repr__(self) -> str:
        from thalweg.analysis.fits.report import group_lines

        return "\n".join(group_lines(self.parameters, str(self._question.by)))


def _name_for(fitted: Fitted, column: str) -> str | None:
    """A column that could be several of the old ones is none of them."""
    with suppress(InputError):
        return fitted.name_for(column)
    return None


def _save(path: str | os.PathLike[str], draw: Callable[[str], bytes]) -> None:
    file = Path(path)
    if file.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError("the file's name must end in .svg, .png or .pdf", "path")
    file.write_bytes(draw(file.suffix[1:]))
