"""The kinds of JSON value that specs are made of, each with one plain message when it is wrong.

Pydantic's own unions report a failure for every member and copy long lists; these checks do neither.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from thalweg.errors import InputError, unknown_name
from thalweg.fitting import LOSSES
from thalweg.tabular.groups import number_label

_NUMBER_TYPES = {int, float}
_MISSING_RULES = ("drop", "refuse")
_MAX_LABEL_LENGTH = 1000
_LARGEST_BUDGET = 10**15


@contextmanager
def under(field: str) -> Iterator[None]:
    """Place the field of any InputError inside `field`."""
    try:
        yield
    except InputError as error:
        error._under(field)
        raise


def expected(kind: str, value: Any, field: str | None = None) -> InputError:
    return InputError(f"expected {kind}, but got {_describe(value)}", field)


def _describe(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"the text {value[:40]!r}"
    if isinstance(value, list):
        return "a list" if value else "an empty list"
    if isinstance(value, dict):
        return "an object"
    return repr(value)[:40] if isinstance(value, int | float) else f"a {type(value).__name__}"


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise expected("a number", value)
    if not abs(value) <= 1.7976931348623157e308:
        raise InputError("NaN and infinity are not allowed; an absent bound is null")
    return float(value)


def whole_number(value: Any) -> int:
    """JSON does not tell 1e6 from 1000000, so neither does this."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise expected("a whole number", value)
    return value


def _budget(value: Any) -> int:
    """People write 1e100 for no limit; a database cannot hold that as a whole number."""
    return min(whole_number(value), _LARGEST_BUDGET)


def size(value: Any) -> int:
    count = whole_number(value)
    if count < 1:
        raise expected("a whole number of at least 1", value)
    return count


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise expected("text", value)
    return value


def label(value: Any) -> str:
    if len(text(value)) > _MAX_LABEL_LENGTH:
        raise InputError(f"a label may have at most {_MAX_LABEL_LENGTH} characters")
    return text(value)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise expected("true or false", value)
    return value


def _one_of(kind: str, choices: tuple[str, ...]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        spelled = text(value).strip().lower().replace("_", "-")
        if spelled not in choices:
            raise InputError(unknown_name(kind, value, choices))
        return spelled

    return check


def _group(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return label(value)
    return str(value) if isinstance(value, int) else number_label(number(value))


def _numbers(value: Any, dimensions: int, *, nulls: bool = False) -> Any:
    """Check a number or nested lists of numbers, and return it as it is."""
    if value is None and nulls:
        return None
    if not isinstance(value, list) or dimensions == 0:
        number(value)
    elif not value:
        raise expected("at least one number", value)
    elif not (_all_finite(value) or (nulls and _all_finite([v for v in value if v is not None]))):
        for index, entry in enumerate(value):
            try:
                _numbers(entry, dimensions - 1, nulls=nulls)
                _same_shape(entry, value[0])
            except InputError as error:
                raise error._under(str(index)) from None
    return value


def _all_finite(values: list[Any]) -> bool:
    """The quick path for long lists. False means only that they need a closer look."""
    try:
        return set(map(type, values)) <= _NUMBER_TYPES and math.isfinite(sum(values))
    except OverflowError:
        return False


def _same_shape(row: Any, first: Any) -> None:
    if isinstance(row, list) != isinstance(first, list):
        raise expected("a list, like the first row" if isinstance(first, list) else "a number", row)
    if isinstance(row, list) and len(row) != len(first):
        raise InputError(f"this row has {len(row)} numbers, but the first has {len(first)}")


def _is_true_or_false(value: Any, dimensions: int) -> bool:
    """Whether it is true, false, or a list or matrix of nothing else."""
    if not isinstance(value, list) or not value or not dimensions:
        return isinstance(value, bool)
    if not isinstance(value[0], list):
        return isinstance(value[0], bool) and set(map(type, value)) == {bool}
    return all(
        isinstance(row, list) and len(row) == len(value[0]) and _is_true_or_false(row, dimensions - 1)
        for row in value
    )


def is_text_list(value: Any) -> bool:
    """Whether it is a list whose first entry, nulls aside, is text."""
    return isinstance(value, list) and isinstance(next((v for v in value if v is not None), None), str)


def _datum(value: Any) -> None:
    if is_text_list(value):
        for index, entry in enumerate(value):
            if not isinstance(entry, str | None):
                raise expected("text, like the entries before it", entry, str(index))
    elif not _is_true_or_false(value, 2):
        _numbers(value, 2, nulls=isinstance(value, list))


def _by_name(
    value: Any, check: Callable[[Any], Any], kind: str = 'an object of names and numbers, such as {"a": 1}'
) -> Any:
    if not isinstance(value, dict):
        raise expected(kind, value)
    for name, entry in value.items():
        with under(text(name)[:60]):
            check(entry)
    return value


def _bound(value: Any) -> Any:
    if isinstance(value, dict):
        return _by_name(value, lambda entry: _numbers(entry, 2, nulls=True))
    return _numbers(value, 1, nulls=True)


def _sigma(value: Any) -> Any:
    if not isinstance(value, str | list | int | float) or isinstance(value, bool):
        raise expected("a formula of the data, a number, or a list of numbers", value)
    return value if isinstance(value, str) else _numbers(value, 1, nulls=True)


def _report(value: Any) -> Any:
    return _by_name(value, text, 'an object of names and formulas, such as {"half_life": "log(2)/k"}')


def _one_size(value: Any) -> int:
    if isinstance(value, list):
        raise InputError("a job has one size; a list of sizes belongs in a study")
    return size(value)


def _sizes(value: Any) -> int | list[int]:
    if not isinstance(value, list):
        return size(value)
    if not value:
        raise expected("at least one size", value)
    sizes = []
    for index, entry in enumerate(value):
        try:
            sizes.append(size(entry))
        except InputError as error:
            raise error._under(str(index)) from None
    return sizes


def _row_numbers(value: Any) -> list[int]:
    if not isinstance(value, list) or not all(type(v) is int and 0 < v <= _LARGEST_BUDGET for v in value):
        raise expected("a list of whole numbers from 1", value)
    return value


def _method(value: Any) -> Any:
    """The solver knows each method's options, and checks them when the spec is planned."""
    if not isinstance(value, str | dict):
        raise expected('a name, or an object such as {"name": "hz"}', value)
    return value


def _list_of(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": item, "minItems": 1}


def _one_or_list(item: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [item, _list_of(item)]}


def _up_to_matrix(item: dict[str, Any]) -> list[dict[str, Any]]:
    return [item, _list_of(item), _list_of(_list_of(item))]


def _object_of(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": item}


_NUMBER = {"type": "number"}
_SIZE = {"type": "integer", "minimum": 1}
_TEXT = {"type": "string"}
_NUMBER_OR_NULL = {"type": ["number", "null"]}
_BOUND = {"anyOf": [_one_or_list(_NUMBER_OR_NULL), _object_of({"anyOf": _up_to_matrix(_NUMBER_OR_NULL)})]}
_, *_LISTS_OF_DATA = _up_to_matrix({"type": ["number", "boolean", "null"]})
_ARRAY = {"anyOf": [{"type": ["number", "boolean"]}, *_LISTS_OF_DATA, _list_of({"type": ["string", "null"]})]}
_METHOD = {"anyOf": [{"type": "string"}, {"type": "object", "additionalProperties": True}]}

Number = Annotated[float, PlainValidator(number), WithJsonSchema(_NUMBER)]
Count = Annotated[int, PlainValidator(_budget), WithJsonSchema({"type": "integer", "minimum": 0})]
Size = Annotated[int, PlainValidator(_one_size), WithJsonSchema(_SIZE)]
Sizes = Annotated[int | list[int], PlainValidator(_sizes), WithJsonSchema(_one_or_list(_SIZE))]
RowNumbers = Annotated[list[int], PlainValidator(_row_numbers), WithJsonSchema(_list_of(_SIZE))]
Text = Annotated[str, PlainValidator(text), WithJsonSchema(_TEXT)]
Label = Annotated[
    str, PlainValidator(label), WithJsonSchema({"type": "string", "maxLength": _MAX_LABEL_LENGTH})
]
Vector = Annotated[
    Any, PlainValidator(lambda value: _numbers(value, 1)), WithJsonSchema(_one_or_list(_NUMBER))
]
Variables = Annotated[
    dict[str, Any],
    PlainValidator(lambda value: _by_name(value, lambda entry: _numbers(entry, 2))),
    WithJsonSchema(_object_of({"anyOf": _up_to_matrix(_NUMBER)})),
]
Data = Annotated[
    dict[str, Any], PlainValidator(lambda value: _by_name(value, _datum)), WithJsonSchema(_object_of(_ARRAY))
]
Bound = Annotated[Any, PlainValidator(_bound), WithJsonSchema(_BOUND)]
Flag = Annotated[bool, PlainValidator(_flag), WithJsonSchema({"type": "boolean"})]
Loss = Annotated[str, PlainValidator(_one_of("loss", LOSSES)), WithJsonSchema(_TEXT | {"enum": [*LOSSES]})]
MissingRule = Annotated[
    str,
    PlainValidator(_one_of("rule for missing values", _MISSING_RULES)),
    WithJsonSchema(_TEXT | {"enum": [*_MISSING_RULES]}),
]
Sigma = Annotated[
    Any, PlainValidator(_sigma), WithJsonSchema({"anyOf": [_TEXT, _NUMBER, _list_of(_NUMBER_OR_NULL)]})
]
Report = Annotated[dict[str, str], PlainValidator(_report), WithJsonSchema(_object_of(_TEXT))]
Group = Annotated[str, PlainValidator(_group), WithJsonSchema({"type": ["string", "number"]})]
Method = Annotated[str | dict[str, Any], PlainValidator(_method), WithJsonSchema(_METHOD)]
