"""A model at the point that its run reached. The library, the terminal and the service all show this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.analysis.fits.figure import fit_plot
from thalweg.analysis.fits.multiples import POINTS_IN_A_PANEL, Panel
from thalweg.analysis.fits.picture import MOST_POINTS, Picture, picture_of
from thalweg.analysis.text import csv_lines, numbers_as_csv
from thalweg.fitting import Fitted, Model, Prediction

_ROWS_PER_BLOCK = 1 << 13


@dataclass(frozen=True, eq=False)
class Answer:
    text: str
    model: Model
    x: Array
    result: Mapping[str, Any]  # as the API gives it
    header_of: Callable[[str], str]  # the words for a name, such as `Time (s)` for `time_s`

    @cached_property
    def fitted(self) -> Fitted:
        return self.model.fitted(self.x, (self.result.get("fit") or {}).get("loss_scale"))

    def predict(self, data: Mapping[str, Any]) -> Prediction:
        return self.fitted.predict(data)

    def picture(self, most_points: int = MOST_POINTS) -> Picture:
        return picture_of(self.fitted, self.model.response, self.header_of, most_points)

    def plot(self, format: str) -> bytes:
        return fit_plot(self.picture(), self.result, self.text, format)

    def panel(self, group: str) -> Panel:
        codes = [warning["code"] for warning in self.result["warnings"]]
        return Panel(group, self.result["status"], codes, self.picture(POINTS_IN_A_PANEL))

    def residuals(self) -> "Residuals":
        fitted = self.fitted
        own = {name: getattr(fitted, name) for name in ("row", "observed", "fitted", "residual", "sigma")}
        inputs = {name: values for name, values in fitted.inputs.items() if values.ndim == 1}
        return Residuals({name: values for name, values in own.items() if values is not None}, inputs)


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
