"""What a result says about its answer, beside its status."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

Code = Literal[
    "undetermined",
    "at_bound",
    "unchecked",
    "other_minimum",
    "poor_fit",
    "rows_left_out",
    "unlabelled",
    "no_degrees_of_freedom",
]
# A warning lists so many variables, and its message so many. Both give the count of the rest.
_MOST_LISTED, _MOST_SPOKEN = 100, 8


class ResultWarning(TypedDict):
    """A reason to doubt an answer. An entry of a vector is named like `x[3]`."""

    code: Code
    message: str
    variables: list[str]


def about(
    code: Code, sentence: str, places: NDArray[np.intp], name_of: Callable[[int], str]
) -> ResultWarning:
    """A warning about the variables at `places`, whose names stand for {} in `sentence`."""
    names = [name_of(int(place)) for place in places[:_MOST_LISTED]]
    return {"code": code, "message": sentence.format(in_words(names, len(places))), "variables": names}


def in_words(names: Sequence[str], count: int | None = None) -> str:
    """Such as "a, b and c". `count` is how many there are, if `names` has only the first."""
    spoken = list(names[:_MOST_SPOKEN])
    if rest := (count or len(names)) - len(spoken):
        spoken.append(f"{rest:,} more")
    return " and ".join(filter(None, [", ".join(spoken[:-1]), *spoken[-1:]]))


def spoken(warnings: Sequence[ResultWarning]) -> str:
    """The warnings as a result's message ends with them."""
    return "".join(f". Warning: {warning['message']}" for warning in warnings)
