"""A study's methods: lists in place of options become one method for each combination."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from thalweg.errors import InputError, unknown_name
from thalweg.solver import MethodChoice, resolve_method, uniform_thetas
from thalweg.specs import values
from thalweg.specs.limits import Limits, format_bytes

# An option's path and the value that a sweep gave it.
Setting = tuple[tuple[str, ...], Any]


@dataclass(frozen=True)
class SweptMethod:
    label: str
    choice: MethodChoice
    field: str  # where it stands in the study's spec


def count_methods(methods: Sequence[Any]) -> int:
    """How many methods a study's list stands for, without building them."""
    return sum(_count(method, ("methods", str(index))) for index, method in enumerate(methods))


def check_expanded_size(methods: Sequence[Any], limits: Limits) -> None:
    """A long formula or many parameters, swept over many values, must fit where a request would."""
    size = sum(_count(method, ("methods",)) * _bytes_of_one(method) for method in methods)
    limits.check("max_body_bytes", size, f"swept out, the methods would take {format_bytes(size)}", "methods")


def _bytes_of_one(value: Any) -> int:
    if isinstance(value, dict):
        return sum(len(key) + 100 + _bytes_of_one(entry) for key, entry in value.items())
    if isinstance(value, list):
        return max(map(_bytes_of_one, value))
    return len(value) if isinstance(value, str) else 0


def expand_methods(methods: Sequence[Any], taken: Sequence[str] = ()) -> list[SweptMethod]:
    """Every combination, checked, each with a label that differs from the others and from `taken`."""
    choices, fields, candidates = [], [], []
    for index, method in enumerate(methods):
        spec = {"name": method} if isinstance(method, str) else method
        with values.under(f"methods.{index}"):
            for option, swept in _expand(spec, ()):
                choices.append(resolve_method(option))
                fields.append(f"methods.{index}")
                candidates.append(_labels(option, choices[-1].name, swept))
    labels = _distinct(candidates, taken)
    return [SweptMethod(*parts) for parts in zip(labels, choices, fields, strict=True)]


def _is_draw(value: Any, path: tuple[str, ...]) -> bool:
    return path[-1:] == ("theta",) and isinstance(value, dict)


def _draw(value: dict[str, Any]) -> tuple[int, int]:
    """The count and seed of {"uniform": count, "seed": seed}."""
    for key in value:
        if key not in ("uniform", "seed"):
            raise InputError(unknown_name("field", key, ("uniform", "seed")), key[:60])
    with values.under("uniform"):
        count = values.size(value.get("uniform"))
    with values.under("seed"):
        seed = values.whole_number(value.get("seed", 0))
        if seed < 0:
            raise values.expected("a whole number of at least 0", seed)
    return count, seed


def _count(value: Any, path: tuple[str, ...]) -> int:
    if _is_draw(value, path):
        with values.under(".".join(path)):
            return _draw(value)[0]
    if isinstance(value, dict):
        counts = (_count(entry, (*path, key[:60])) for key, entry in value.items())
        # Capped, since thousands of lists would otherwise make a number with thousands of digits.
        return max(itertools.accumulate(counts, lambda a, b: min(a * b, 10**18)), default=1)
    if not isinstance(value, list):
        return 1
    if not value or list in map(type, value) or path[-1] == "label":
        kind = "one label, to which swept values are added" if path[-1] == "label" else "values to sweep"
        raise values.expected(kind, value, ".".join(path))
    return sum(_count(entry, path) if isinstance(entry, dict) else 1 for entry in value)


def _expand(value: Any, path: tuple[str, ...]) -> list[tuple[Any, list[Setting]]]:
    """Each value that `value` stands for, with the settings that set it apart."""
    if _is_draw(value, path):
        return [(theta, [(path, theta)]) for theta in uniform_thetas(*_draw(value))]
    if isinstance(value, list):
        return [(one, _settings(one, path)) for entry in value for one, _ in _expand(entry, path)]
    if not isinstance(value, dict):
        return [(value, [])]
    combinations = itertools.product(*(_expand(entry, (*path, key)) for key, entry in value.items()))
    return [
        (
            dict(zip(value, (one for one, _ in parts), strict=True)),
            [setting for _, settings in parts for setting in settings],
        )
        for parts in combinations
    ]


def _settings(value: Any, path: tuple[str, ...]) -> list[Setting]:
    if not isinstance(value, dict):
        return [(path, value)]
    return [setting for key, entry in value.items() for setting in _settings(entry, (*path, key))]


def _labels(method: dict[str, Any], name: str, swept: list[Setting]) -> Callable[[int], str]:
    """The method's label at a level of detail: swept options; all given options; the same with all digits."""
    typed = str(method.get("name") or name).strip().lower().replace("_", "-")
    base = str(method.get("label") or "").strip() or typed

    def label(detail: int) -> str:
        settings = _settings(method, ()) if detail else swept
        shown = [
            _show(path, value, exact=detail == 2)
            for path, value in settings
            if path != ("label",) and (path != ("name",) or base != typed)
        ]
        return f"{base} ({', '.join(shown)})" if shown else base

    return label


def _show(path: tuple[str, ...], value: Any, *, exact: bool) -> str:
    if path[-1] == "name" or path == ("line_search",):
        return str(value)
    if isinstance(value, float) and math.isfinite(value) and not exact:
        return f"{path[-1]}={value:.6g}"
    shown = " ".join(value.split()) if isinstance(value, str) else json.dumps(value)
    return f"{path[-1]}={shown if len(shown) <= 40 else shown[:37] + '...'}"


def _distinct(candidates: list[Callable[[int], str]], taken: Sequence[str]) -> list[str]:
    labels = [label(0) for label in candidates]
    for detail in (1, 2):
        uses = Counter([*labels, *taken])
        labels = [new(detail) if uses[old] > 1 else old for old, new in zip(labels, candidates, strict=True)]
    return number_repeats([*taken, *labels])[len(taken) :]


def number_repeats(labels: Sequence[str]) -> list[str]:
    """Turn a, a, a into a, a #2, a #3."""
    used, seen, distinct = set(labels), Counter[str](), []
    for label in labels:
        seen[label] += 1
        if seen[label] > 1:
            while f"{label} #{seen[label]}" in used:
                seen[label] += 1
            label = f"{label} #{seen[label]}"
            used.add(label)
        distinct.append(label)
    return distinct
