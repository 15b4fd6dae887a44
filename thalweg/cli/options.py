"""The options that the commands share, and how their text becomes parts of a spec."""

import json
import math
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from thalweg.errors import InputError

Json = dict[str, Any]
Texts = list[str] | None


def option(panel: str, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, show_default=False, **more)


Data = Annotated[
    list[str] | None,
    option("Data", "A table whose columns the formula may use, or numbers such as c=2.", metavar="FILE"),
]

SERVER_FLAGS = {"url": "--url"}
STOP_FLAGS = {
    f"stop.{name}": f"--{name.replace('_', '-')}"
    for name in ("gtol", "norm", "max_iterations", "max_evaluations", "max_seconds")
}
_STOP = "When to stop"
Gtol = Annotated[
    float | None,
    option(
        _STOP,
        "Stop at this gradient norm. Without it, auto stops at a local minimum, in any units. "
        "A named method takes 1e-6, as does all of a study that holds one; a preset takes its paper's.",
        metavar="G",
    ),
]
Norm = Annotated[str | None, option(_STOP, "l2 (the default) or inf.", "--norm", metavar="NAME")]
MaxIterations = Annotated[float | None, option(_STOP, "100000 by default.", metavar="COUNT")]
MaxEvaluations = Annotated[float | None, option(_STOP, "No limit by default.", metavar="COUNT")]
MaxSeconds = Annotated[float | None, option(_STOP, "For each run; 600 by default.", metavar="SECONDS")]

Url = Annotated[
    str | None,
    option("Server", "Run there, not in this process.", "--url", envvar="THALWEG_URL", metavar="URL"),
]
ApiKey = Annotated[
    str | None, option("Server", "The secret of a key.", envvar="THALWEG_API_KEY", metavar="KEY")
]
Report = Annotated[
    Texts, option("Output", 'Work this out at the answer: "half_life=log(2)/k".', metavar="NAME=FORMULA")
]
AsJson = Annotated[bool, option("Output", "Print the outcome as JSON.", "--json")]

_NAME = r"[^\W\d][\w.]*"
_BEFORE_ASSIGNMENT = re.compile(rf"[,;\s]+(?={_NAME}\s*=)")
_ASSIGNMENT = re.compile(rf"\s*({_NAME})\s*=(.*)", re.DOTALL)


def given(**values: Any) -> Json:
    return {name: value for name, value in values.items() if value is not None}


def overlay(spec: Json, field: str, values: Json) -> None:
    """Lay options over an object in a spec. Anything else there is left for the spec's check to refuse."""
    if values and isinstance(spec.get(field) or {}, dict):
        spec[field] = (spec.get(field) or {}) | values


def is_spec(target: str) -> bool:
    return (
        target == "-"
        or target.lstrip().startswith("{")
        or target.lower().endswith(".json")
        or is_file(target)
    )


def is_file(name: str) -> bool:
    try:
        return Path(name).exists() and not Path(name).is_dir()
    except (OSError, ValueError):  # a formula can be longer than any file name
        return False


def is_among(path: Path, inputs: list[str]) -> bool:
    """Whether writing to `path` would destroy one of the command's own inputs."""
    return path.exists() and any(is_file(name) and path.samefile(name) for name in inputs)


def read_file(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == "-" else Path(name).expanduser().read_bytes()


def read_spec(target: str) -> Json:
    """A spec from a file, from standard input, or from the argument itself."""
    from thalweg.specs.decoding import decode_json
    from thalweg.specs.limits import Limits

    if target.lower().endswith((".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")):
        raise InputError(f"{target} is a table, not a spec: give a formula, and the table with --data")
    typed = target.lstrip().startswith("{")
    try:
        spec = decode_json(target.encode(errors="replace") if typed else read_file(target), Limits())
    except InputError as error:
        raise error._in_context(before="" if typed else f"{target}: ") from None
    if not isinstance(spec, dict):
        raise InputError(f"{target}: a spec is a JSON object")
    return spec


def assignments(texts: list[str], flag: str) -> dict[str, str]:
    """Each text holds one name=value or several: "a=1", "a=1,k=0.1", "a=1 w=[1, 2]"."""
    found = {}
    for piece in (piece for text in texts for piece in _BEFORE_ASSIGNMENT.split(text.strip())):
        if not (match := _ASSIGNMENT.fullmatch(piece)):
            raise InputError(f"expected a name and a value, such as a=1, but got {piece!r}", flag)
        if match[1] in found:
            raise InputError(f"{match[1]} is given twice", flag)
        found[match[1]] = match[2].strip()
    return found


def has_names(texts: list[str]) -> bool:
    return any(_ASSIGNMENT.fullmatch(text) for text in texts)


def named_numbers(texts: list[str], flag: str, *, open_ends: bool = False) -> Json:
    named = {}
    for name, text in assignments(texts, flag).items():
        if "," in text and not text.startswith("["):
            advice = f"write a fraction with a point, or a list in brackets: {name}=[{text}]"
            raise InputError(f"{name}={text} is ambiguous: {advice}", flag)
        named[name] = numbers(text, flag, open_ends=open_ends)
    return named


def named_formulas(texts: list[str], flag: str) -> dict[str, str]:
    """One to a text, since a formula may hold commas and equals signs."""
    found = {}
    for text in texts:
        if not (match := _ASSIGNMENT.fullmatch(text)):
            raise InputError(f'expected a name and a formula, such as "life=1/k", but got {text!r}', flag)
        if match[1] in found:
            raise InputError(f"{match[1]} is given twice", flag)
        found[match[1]] = match[2].strip()
    return found


def number_or_formula(text: str) -> float | str:
    return float(text) if re.fullmatch(r"\s*-?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*", text) else text.strip()


def bounds(lower: Texts, upper: Texts) -> Json:
    return given(lower=_bound(lower, "--lower"), upper=_bound(upper, "--upper"))


def _bound(texts: Texts, flag: str) -> object:
    if not texts:
        return None
    if len(texts) > 1 or has_names(texts):
        return named_numbers(texts, flag, open_ends=True)
    return numbers(texts[0], flag, open_ends=True)


def numbers(text: str, flag: str, *, open_ends: bool = False) -> Any:
    """A number, or a list with commas or spaces between. With `open_ends`, inf and null mean no bound."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"\[\s*\[.*\]\s*\]", text, re.DOTALL):
        rows = re.split(r"(?<=\])[,\s]*(?=\[)", text[1:-1].strip())
        return [numbers(f"[{row.strip('[]')}]", flag, open_ends=open_ends) for row in rows]
    parts = re.split(r"\s*,\s*|\s+", text.removeprefix("[").removesuffix("]").strip())
    values = [_number(part, flag, open_ends) for part in parts]
    return values if len(values) > 1 or text.startswith("[") else values[0]


def _number(text: str, flag: str, open_ends: bool) -> float | None:
    if open_ends and text.lower() in ("null", "none", *(("-inf",) if flag == "--lower" else ("inf", "+inf"))):
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"expected a finite number, but got {text!r}", flag)
    return value


def method_from(text: str) -> Any:
    return read_spec(text) if text.lstrip().startswith("{") else text.strip()


def set_options(method: Json, texts: list[str]) -> None:
    """Apply --option texts. A dot reaches inside: line_search.sigma=0.1, parameters.mu=2."""
    for name, text in assignments(texts, "--option").items():
        *parents, last = name.split(".")
        place = method
        for parent in parents:
            inner = place.get(parent)
            place[parent] = inner if isinstance(inner, dict) else given(name=inner)
            place = place[parent]
        place[last] = _json_or_text(text)


def _json_or_text(text: str) -> Any:
    for read in (json.loads, float):
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text
