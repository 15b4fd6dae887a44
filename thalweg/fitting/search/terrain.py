"""What the search is given."""

from dataclasses import dataclass

from thalweg.aliases import Array
from thalweg.formula.derivatives.copying import Source


@dataclass(frozen=True, eq=False)
class Terrain:
    """The sum of squares of `weights` * (model - `observed`), within bounds.

    `model.result` has one entry for each row. `start` is NaN for each parameter that is to be found, and
    equal bounds fix a parameter.
    """

    model: Source
    observed: Array
    weights: Array | None
    start: Array
    lower: Array
    upper: Array
