"""Text as a formula's data."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from thalweg.errors import InputError, unknown_name

# Fewer than among numbers: "none", "-" and "Na" are good names for a treatment.
MISSING_LABELS = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL")


def label_of(text: str) -> str:
    """White space counts only as a gap between words."""
    return " ".join(text.split())


class Labelled(np.ndarray[Any, np.dtype[np.float64]]):
    """Each row's place in `levels`, or NaN. Some of its rows are labelled alike, but sums are plain numbers.

    `fault` says where the text is, in a column that is otherwise numbers.
    """

    levels: Sequence[str]
    fault: str | None

    @classmethod
    def of_codes(cls, codes: NDArray[Any], levels: Sequence[str], fault: str | None = None) -> Self:
        """A negative code is a missing label."""
        labelled = np.where(codes < 0, np.nan, codes).view(cls)
        labelled.levels, labelled.fault = levels, fault
        return labelled

    @classmethod
    def of_texts(cls, texts: Iterable[str | None]) -> Self:
        places: dict[str, int] = {}
        labels = (label_of(text or "") for text in texts)
        codes = [-1 if label in MISSING_LABELS else places.setdefault(label, len(places)) for label in labels]
        return cls.of_codes(np.array(codes), list(places))

    def __array_finalize__(self, source: Any) -> None:
        self.levels, self.fault = getattr(source, "levels", ()), getattr(source, "fault", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def texts(self) -> list[str | None]:
        return [None if code != code else self.levels[int(code)] for code in self.tolist()]

    def codes_of(self, labels: Iterable[Any], field: str) -> list[int]:
        """A number stands for the label that spells it, and never for a place."""
        places: dict[str | float, list[int]] = {}
        for place, level in enumerate(self.levels):
            places[level] = [place]
            with suppress(ValueError):
                places.setdefault(float(level), []).append(place)
        codes = []
        for label in labels:
            is_number = isinstance(label, int | float | np.number) and not isinstance(label, bool)
            text = label_of("" if label is None else str(label))
            found = places.get(label if is_number else text)
            if not found:
                raise InputError(unknown_name("label", text, self.levels), field)
            if len(found) > 1:
                one, other = (self.levels[place][:60] for place in found[:2])
                raise InputError(f"{text} could be the label {one!r} or {other!r}: give it as text", field)
            codes.append(found[0])
        return codes


def as_labelled(value: Any) -> Labelled | None:
    """None unless it is a list or array of text, in which None or NaN is a missing label."""
    if isinstance(value, Labelled):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "OUT":
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return None
    present = (entry for entry in value if not _is_gap(entry))
    if not isinstance(next(present, None), str) or not all(isinstance(entry, str) for entry in present):
        return None
    return Labelled.of_texts(entry if isinstance(entry, str) else None for entry in value)


def _is_gap(entry: Any) -> bool:
    return entry is None or (isinstance(entry, float) and entry != entry)
