"""A model at the point that its run reached. The library, the terminal and the service all show this."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.analysis.fits.figure import fit_plot
from thalweg.analysis.fits.multiples import MOST_PANELS, POINTS_IN_A_PANEL, Panel, groups_plot
from thalweg.analysis.fits.picture import MOST_POINTS, Picture, picture_of, thinned
from thalweg.analysis.fits.scales import XScale
from thalweg.analysis.text import csv_lines, numbers_as_csv
from thalweg.errors import InputError
from thalweg.estimates import Prediction
from thalweg.fitting import Fitted, Model

_ROWS_PER_BLOCK = 1 << 13


class Headers(Protocol):
    """What a table knows of a formula's names."""

    def header_of(self, name: str) -> str: ...

    def origin_of(self, name: str) -> str | None: ...


@dataclass(frozen=True, eq=False)
class Answer:
    text: str
    model: Model
    fitted: Fitted
    result: Mapping[str, Any]  # as the API gives it
    header_of: Callable[[str], str]  # the words for a name, such as `Time (s)` for `time_s`
    origin_of: Callable[[str], str | None]  # the moment from which a column of dates counts its days

    @classmethod
    def at(
        cls, x: Array, text: str, model: Model, result: Mapping[str, Any], table: Headers | None
    ) -> "Answer":
        fitted = model.fitted(x, result["fit"])
        if table is None:
            return cls(text, model, fitted, result, str, lambda name: None)
        return cls(text, model, fitted, result, table.header_of, table.origin_of)

    def predict(self, data: Mapping[str, Any]) -> Prediction:
        """An input that was fitted as dates may be given as dates, in ISO form."""
        return self.fitted.predict({name: self._in_days(name, value) for name, value in data.items()})

    def _in_days(self, name: str, value: Any) -> Any:
        entries = value if isinstance(value, list) else [value]
        is_text = entries and isinstance(entries[0], str)
        if not is_text or (origin := self.origin_of(self.fitted.name_for(str(name)) or "")) is None:
            return value
        start = datetime.fromisoformat(origin)
        try:
            return [(datetime.fromisoformat(entry) - start) / timedelta(days=1) for entry in entries]
        except (TypeError, ValueError):
            zone = "a" if start.tzinfo else "no"
            message = f"give {name} as dates such as {origin}, with {zone} time zone, or as days since then"
            raise InputError(message, f"data.{name}") from None

    def predictions(self, data: Mapping[str, Any]) -> dict[str, Any]:
        parts = self.predict(data)._asdict()
        return {
            name: np.where(np.isfinite(part), part, np.array(None)).tolist() for name, part in parts.items()
        }

    def picture(self, most_points: int = MOST_POINTS) -> Picture:
        return picture_of(self.fitted, self.model.response, self.header_of, most_points)

    def plot(self, format: str, x_scale: XScale = "auto") -> bytes:
        return fit_plot(self.picture(), self.result, self.text, format, x_scale)

    def residuals(self) -> "Residuals":
        fitted = self.fitted
        own = {name: getattr(fitted, name) for name in ("row", "observed", "fitted", "residual", "sigma")}
        inputs = {name: values for name, values in fitted.inputs.items() if values.shape == fitted.row.shape}
        return Residuals({name: values for name, values in own.items() if values is not None}, inputs)


def plot_of_runs(
    rows: Sequence[Mapping[str, Any]],
    answer_of: Callable[[int], Answer | None],
    define: Callable[[int, str], Model],
    format: str,
) -> bytes:
    """Small multiples for the rows of a table of parameters. `define` poses a model on one run's data."""
    panels, title = panels_of_runs(rows, answer_of, define)
    return groups_plot(panels, len(rows), title, format)


def panels_of_runs(
    rows: Sequence[Mapping[str, Any]],
    answer_of: Callable[[int], Answer | None],
    define: Callable[[int, str], Model],
) -> tuple[list[Panel], str]:
    """A panel for each of the first rows, and a title for them all."""
    shown = rows[:MOST_PANELS]
    pictures: dict[int, Picture] = {}
    texts, example = set(), None
    for index in range(len(shown)):
        if answer := answer_of(index):
            pictures[index] = answer.picture(POINTS_IN_A_PANEL)
            texts.add(answer.text)
            example = answer.model.response, pictures[index]
    several_methods = len({row["method"] for row in shown}) > 1
    panels = []
    for index, row in enumerate(shown):
        picture = pictures.get(index)
        if picture is None and example and len(texts) == 1:
            picture = _points_alone(partial(define, index), *example)
        name = row["problem"] + f" ({row['method']})" * several_methods
        panels.append(Panel(name, row["status"], [warning["code"] for warning in row["warnings"]], picture))
    return panels, texts.pop() if len(texts) == 1 else "Fits"


def _points_alone(define: Callable[[str], Model], response: str, like: Picture) -> Picture | None:
    """A run that has no fit still has rows, and the simplest model of the same columns gathers them."""
    if like.curve is None:
        return None
    name = like.curve.name
    try:
        observations = define(f"{response} ~ _*{name}").observations
    except InputError:
        return None
    x, observed = observations.data[name], observations.observed
    kept = thinned(x, [observed], POINTS_IN_A_PANEL)
    return Picture(like.x_label, like.y_label, len(x), x[kept], observed[kept], np.full(len(kept), np.nan))


@dataclass(frozen=True, eq=False)
class Residuals:
    """A row for each row of data that was used."""

    own: dict[str, NDArray[Any]]
    inputs: dict[str, Array]

    def columns(self) -> dict[str, NDArray[Any]]:
        """An input that is called `row` or `sigma` becomes `input.row` or `input.sigma`."""
        named = {f"input.{name}" if name in self.own else name: self.inputs[name] for name in self.inputs}
        return {"row": self.own["row"]} | named | self.own

    def as_json(self, limit: int | None = None) -> Iterator[bytes]:
        yield b'{"rows":['
        for place in self._blocks(limit):
            rows = [dict(zip(self.own, cells, strict=True)) for cells in _rows(self.own, place)]
            inputs = {name: values[place].tolist() for name, values in self.inputs.items()}
            for index, row in enumerate(rows):
                row.setdefault("sigma", None)
                row["inputs"] = {name: values[index] for name, values in inputs.items()}
            yield b"," * bool(place.start) + orjson.dumps(rows)[1:-1]
        yield b"]}\n"

    def as_csv(self, limit: int | None = None) -> Iterator[bytes]:
        columns = self.columns()
        yield csv_lines([columns]).replace("\r\n", "\n").encode()
        for place in self._blocks(limit):
            yield numbers_as_csv(_rows(columns, place))

    def _blocks(self, limit: int | None) -> Iterator[slice]:
        count = min(len(self.own["row"]), limit or np.inf)
        for start in range(0, int(count), _ROWS_PER_BLOCK):
            yield slice(start, min(start + _ROWS_PER_BLOCK, int(count)))


def _rows(columns: Mapping[str, NDArray[Any]], place: slice) -> Iterator[tuple[Any, ...]]:
    return zip(*(values[place].tolist() for values in columns.values()), strict=True)
