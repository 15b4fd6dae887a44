"""A model at its answer: its rows with their residuals, and predictions with their bands."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thalweg.aliases import Array
from thalweg.errors import InputError, unknown_name
from thalweg.estimates import Prediction
from thalweg.fitting.misfit import Rows
from thalweg.fitting.report.scatter import Scatter
from thalweg.formula import VectorFormula, compile_vector, free_names
from thalweg.formula.derivatives.copying import Source
from thalweg.formula.graph.nodes import ancestors
from thalweg.formula.graph.operations import evaluate
from thalweg.formula.labelled import Labelled, as_labelled
from thalweg.formula.rows import on_other_rows
from thalweg.problem.arrays import as_array
from thalweg.solver.blas import one_thread
from thalweg.solver.warnings import in_words

# Inputs that span this factor are also sampled evenly on a logarithmic axis.
_WIDE_RANGE = 50
# The curve gets more points while a chord misses it by this share of its height, up to so many times more.
_VISIBLE, _MOST_REFINING = 0.01, 25
# Two uneven shares of a chord, so that no wave can be in step with both.
_PROBES = np.array([[0.31], [0.64]])
# A single row that is given beside many is repeated, up to so many numbers.
_MOST_REPEATED = 5_000_000


class Curve(NamedTuple):
    name: str
    x: Array
    value: Array
    confidence: Array
    prediction: Array


class Fitted:
    """Its arrays cover the rows that were used. Without `has_errors`, predictions get no bands."""

    def __init__(self, scatter: Scatter, has_errors: bool) -> None:
        self._scatter, self._has_errors = scatter, has_errors
        self._observations = observations = scatter.observations
        self.observed, self.sigma = observations.observed, observations.sigma
        self.inputs = {name: np.asarray(observations.data[name]) for name in observations.inputs}

    @property
    def row(self) -> NDArray[np.intp]:
        return self._observations.row_numbers

    @cached_property
    def fitted(self) -> Array:
        return self._observations.curve.values(self._scatter.x)

    @cached_property
    def residual(self) -> Array:
        return self.observed - self.fitted

    @property
    def readable(self) -> list[str]:
        """The names that new rows may have."""
        return [*self.inputs, *self._sigma_names, *["sigma"] * (self.sigma is not None)]

    def name_for(self, key: str) -> str | None:
        """Which of the readable names is meant, in any letter case or by any name of its column."""
        known = self.readable
        by_case = {name.casefold(): name for name in known}
        name = key if key in known else by_case.get(key.casefold()) or self._observations.spelling_of(key)
        return name if name in known else None

    def predict(self, data: Mapping[str, Any]) -> Prediction:
        """`data` has each input, and may have the columns that sigma reads, or `sigma` itself."""
        nodes = self._observations.row_nodes
        if nodes is None:
            raise InputError(
                "the model's rows depend on each other, so it cannot be carried to new ones", "data"
            )
        given = self._new_rows(data)
        count = len(given[next(iter(self.inputs))])
        source = on_other_rows(
            self._observations.curve.source, count, {n: given[name] for n, name in nodes.items()}
        )
        _check_indices(source, {id(values): name for name, values in given.items()})
        values, errors = [], []
        with np.errstate(all="ignore"), one_thread():
            uncertainty = self._scatter.uncertainty if self._has_errors else None
            for block in Rows(source).blocks(self._scatter.x):
                values.append(block[:, -1].copy())
                errors.append(
                    uncertainty.errors(block[:, :-1]) if uncertainty else np.full(len(block), math.nan)
                )
            value, error = np.concatenate(values), np.concatenate(errors)
            noise = self._scatter.deviation * self._sigma_at(given, value)
            ends = np.array([-1.0, 1.0]) * (uncertainty.reach if uncertainty else math.nan)
            confidence, prediction = (
                value[:, None] + e[:, None] * ends for e in (error, np.hypot(error, noise))
            )
        return Prediction(value, confidence, prediction)

    def _new_rows(self, data: Mapping[str, Any]) -> dict[str, Array]:
        if not isinstance(data, Mapping):
            raise InputError(
                f"give the new values by name: the model needs {in_words(list(self.inputs))}", "data"
            )
        given = {}
        for key, value in data.items():
            if (name := self.name_for(str(key))) is None:
                raise InputError(unknown_name("input", str(key), self.readable), f"data.{key}")
            if name in given:
                raise InputError(f"{name} is given twice, under different names: keep one", f"data.{key}")
            shape = self._observations.data[name].shape[1:] if name in self._observations.data else ()
            column, texts = (
                self._observations.data.get(name),
                as_labelled([value] if isinstance(value, str) else value),
            )
            if isinstance(column, Labelled):
                labels = texts.texts() if texts is not None else np.atleast_1d(np.array(value, object))
                value = column.codes_of(labels, f"data.{key}")
            elif texts is not None:
                raise InputError(f"{key} was fitted as numbers, but these are text or dates", f"data.{key}")
            array = as_array(value, f"data.{key}", 1 + len(shape))
            given[name] = array if array.ndim > len(shape) else array[None]
            if given[name].shape[1:] != shape:
                raise InputError(f"each row of {key} must have {shape[0]} numbers", f"data.{key}")
        for name in {"sigma", self._observations.sigma_text}.intersection(given).difference(self.inputs):
            if name is not None and given[name].min() <= 0:
                raise InputError(f"{name} is an error bar, and must be above 0", f"data.{name}")
        if lacking := [name for name in self.inputs if name not in given]:
            raise InputError(f"the model also needs {in_words(lacking)}", "data")
        count = max(map(len, given.values()))
        for name, array in given.items():
            if len(array) not in (1, count):
                raise InputError(
                    f"{name} has {len(array):,} values, and another has {count:,}", f"data.{name}"
                )
        repeated = sum(count * array[0].size for array in given.values() if len(array) < count)
        if repeated > _MOST_REPEATED:
            raise InputError(f"these rows would hold {repeated:,} numbers: ask for fewer at a time", "data")
        return {name: np.repeat(array, count // len(array), axis=0) for name, array in given.items()}

    @cached_property
    def _sigma_names(self) -> list[str]:
        text, data = self._observations.sigma_text, self._observations.data
        return [name for name in free_names(text) if name in data and data[name].ndim] if text else []

    def _sigma_at(self, given: Mapping[str, Array], value: Array) -> Array | float:
        """A new row's error bar. The prediction stands in for the response, if sigma is a formula of that."""
        observations = self._observations
        if self.sigma is None:
            return 1.0
        if "sigma" in given and "sigma" not in (*self.inputs, *self._sigma_names):
            return given["sigma"]
        # The response may be spelled in more than one way.
        measured = [n for n in self._sigma_names if np.array_equal(observations.data[n], self.observed)]
        columns = {**dict.fromkeys(measured, value), **given}
        if observations.sigma_text and self._sigma_names and set(self._sigma_names) <= set(columns):
            formula = compile_vector(observations.sigma_text, {}, observations.data)
            if nodes := observations.nodes_by_row(formula):
                source = on_other_rows(
                    formula.source, len(value), {n: columns[name] for n, name in nodes.items()}
                )
                return np.abs(VectorFormula(source).values(np.empty(0)))
        return float(self.sigma[0]) if self.sigma.min() == self.sigma.max() else math.nan

    def curve(self, points: int = 400) -> Curve | None:
        """Across the data, if there is one input. It passes through some of their own places too."""
        along = self._observations.abscissa
        if along is None or self._observations.row_nodes is None or self._is_categorical(along):
            return None
        low, high = float(along.min()), float(along.max())
        # Where the rows crowd or the fit peaks, an even grid could step over the detail.
        own = np.sort(along)[:: max(1, len(along) // points)]
        parts = [np.linspace(low, high, points), own, along[[self.fitted.argmin(), self.fitted.argmax()]]]
        least = float(along[along > 0].min(initial=high))
        if low >= 0 and high > _WIDE_RANGE * least:
            parts.append(np.geomspace(least, high, points))
        x, name = np.unique(np.concatenate(parts)), self._observations.inputs[0]
        while len(x) < _MOST_REFINING * points and (middles := self._bends(x)).size:
            x = np.union1d(x, middles)
        return Curve(name, x, *self.predict({name: x}))

    def _bends(self, x: Array) -> Array:
        """Places between those of `x` where a straight line would visibly miss the curve."""
        between = x[:-1] + _PROBES * np.diff(x)
        values = self.predict({self._observations.inputs[0]: np.append(x, between)}).value
        line = values[: len(x) - 1] + _PROBES * np.diff(values[: len(x)])
        missed = np.abs(values[len(x) :].reshape(line.shape) - line) > _VISIBLE * np.ptp(self.fitted)
        # A pole would otherwise be closed in on for ever.
        bent = missed.any(axis=0) & (np.diff(x) > _VISIBLE**3 * (x[-1] - x[0]))
        places: Array = between[:, bent].ravel()
        return places

    def _is_categorical(self, along: Array) -> bool:
        """As an index or a condition, it has no values between its own."""
        nodes = ancestors([self._observations.curve.source.result])
        is_index = any(node.op == "integers" and node.shape == along.shape for node in nodes)
        column = self._observations.data[self._observations.inputs[0]]
        return column.dtype == bool or isinstance(column, Labelled) or is_index


def _check_indices(source: Source, names: Mapping[int, str]) -> None:
    """Reading the model checked only those of the fitted rows. `names` go by the id of an array."""
    for node in ancestors([source.result]):
        if node.op != "integers" or node.varies:
            continue
        indices, length = np.asarray(evaluate(node.args[0], {})), node.detail
        wrong = ~((indices >= 0) & (indices < length) & (indices == np.floor(indices)))
        if wrong.any():
            place = tuple(np.argwhere(wrong)[0])
            read = {names[id(n.detail)]: n.detail for n in ancestors([node]) if id(n.detail) in names}
            levels = [f"{name} = {values[place[0]]:g}" for name, values in read.items() if values.ndim == 1]
            raise InputError(
                f"the model has no level for {in_words(levels) or 'these inputs'}: the index would be "
                f"{indices[place]:g}, but it must be a whole number from 0 to {length - 1:,}",
                f"data.{next(iter(read))}" if len(read) == 1 else "data",
            )
