"""What a result says about its answer, beside its status."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

Code = Literal["undetermined", "at_bound", "unchecked"]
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
    spoken = names[:_MOST_SPOKEN]
    if len(places) > len(spoken):
        spoken.append(f"{len(places) - len(spoken):,} more")
    listed = " and ".join(filter(None, [", ".join(spoken[:-1]), *spoken[-1:]]))
    return {"code": code, "message": sentence.format(listed), "variables": names}
