"""A method as a user names it, checked and with every default filled in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from thalweg.errors import InputError, unknown_name
from thalweg.solver import auto
from thalweg.solver.options import read_options
from thalweg.solver.ray import Ray
from thalweg.solver.registry import METHODS
from thalweg.solver.rules.base import Parts, Rule
from thalweg.solver.rules.custom import INPUT_NAMES, compile_custom
from thalweg.solver.rules.restarts import RESTARTS
from thalweg.solver.searches.registry import SEARCH_OPTIONS, SEARCHES
from thalweg.solver.squares.residuals import Residuals
from thalweg.solver.stop import FITTING_METHOD

_AUTO = "auto"
_ALIASES = {alias: method.name for method in METHODS.values() for alias in method.aliases}
_METHOD_NAMES = dict.fromkeys([_AUTO, *METHODS, *_ALIASES])
_LOOP_VECTORS = 10


@dataclass(frozen=True)
class MethodChoice:
    """For `auto`, a search or restart of None is left to the method that it picks."""

    name: str
    options: Mapping[str, Any]
    line_search: Mapping[str, Any] | None
    restart: str | None
    label: str | None = None

    def as_spec(self) -> dict[str, Any]:
        spec = {"name": self.name, **self.options, "line_search": self.line_search, "restart": self.restart}
        return spec if self.label is None else {**spec, "label": self.label}

    def names(self) -> dict[str, Any]:
        """Of a settled choice, as a result gives them."""
        search = "trust-region" if self.line_search is None else self.line_search["name"]
        return {"method": self.name, "line_search": search, "restart": self.restart or "never"}

    @property
    def needs_model(self) -> bool:
        return self.name != _AUTO and METHODS[self.name].needs_model

    def check(self, n: int, bounded: bool, *, model: bool = False, **formula_limits: int) -> None:
        """Refuse a problem that this method cannot run."""
        if self.needs_model and not model:
            example = "such as y ~ a*exp(-k*t), in place of an objective"
            raise InputError(f"{self.name} fits a model: give one, {example}, or use auto", "name")
        if bounded and self.name != _AUTO and not METHODS[self.name].bounds:
            raise InputError(
                f"{self.name} does not take bounds: use auto or lbfgs, or drop the bounds", "name"
            )
        if self.name == "custom":
            compile_custom(n, **{**self.options, **formula_limits})

    def memory_bytes(self, n: int) -> int:
        """The most that the solver allocates, apart from the objective."""
        choice = self.settle(n, bounded=False, work=None)
        total = 8 * n * (_LOOP_VECTORS + METHODS[choice.name].vectors(n, choice.options))
        return total + (compile_custom(n, **self.options).peak_bytes if self.name == "custom" else 0)

    def for_model(self) -> "MethodChoice":
        """`auto` fits a model by least squares, unless it was given a search or a restart to use."""
        is_plain_auto = self.name == _AUTO and self.line_search is None and self.restart is None
        return _FITTING if is_plain_auto else self

    def settle(self, n: int, bounded: bool, work: float | None, examined: bool = False) -> "MethodChoice":
        """The method that will run: this one, or the pick of `auto`. See `auto.choose`."""
        if self.name != _AUTO:
            return self
        picked = resolve_method(auto.choose(n, bounded, work, examined))
        return replace(
            picked, line_search=self.line_search or picked.line_search, restart=self.restart or picked.restart
        )

    def build(self, n: int, ray: Ray, residuals: Residuals | None = None) -> Rule:
        """A fresh rule for one run of a settled choice."""
        method = METHODS[self.name]
        # A trust region's run keeps a search for the steps that the stop rule proposes.
        options = dict(self.line_search or method.search)
        search = SEARCHES[options.pop("name")](**options)
        parts = Parts(n, search, RESTARTS[self.restart or method.restart], ray, residuals)
        return method.rule(parts, **self.options)


def resolve_method(spec: str | Mapping[str, Any]) -> MethodChoice:
    given = _as_mapping(spec, "method")
    name = _known("method", given.get("name", _AUTO), _METHOD_NAMES, "name")
    method = METHODS.get(_ALIASES.get(name, name))
    common = ("name", "line_search", "restart", "label")
    options = read_options(name, method.options if method else (), given, *common)
    if name == "custom":
        _check_custom(options)
    search, restart, label = given.get("line_search"), given.get("restart"), given.get("label")
    if method is not None and method.needs_model:
        for field in ("line_search", "restart"):
            if given.get(field) is not None:
                raise InputError(f"{method.name} has a trust region, and takes no {field}", field)
    elif method is not None:
        search = method.search if search is None else search
        restart = method.restart if restart is None else restart
    if not isinstance(label, str | None):
        raise InputError("label must be text", "label")
    try:
        search = None if search is None else _resolve_search(search, method.search if method else {})
    except InputError as error:
        raise error._under("line_search") from None
    restart = None if restart is None else _known("restart rule", restart, RESTARTS, "restart")
    return MethodChoice(method.name if method else _AUTO, options, search, restart, label)


def _resolve_search(spec: Any, usual: Mapping[str, Any]) -> dict[str, Any]:
    """Naming the method's usual search keeps the settings that the method gives it."""
    given = _as_mapping(spec, "line search")
    name = _known("line search", given.get("name", usual.get("name")), SEARCHES, "name")
    given = {**usual, **given} if name == usual.get("name") else given
    options = read_options(name, SEARCH_OPTIONS[name], given, "name")
    if "c2" in options and options["c1"] >= options["c2"]:
        raise InputError(f"c1 ({options['c1']:g}) must be below c2 ({options['c2']:g})", "c1")
    return {"name": name, **options}


def _check_custom(options: Mapping[str, Any]) -> None:
    if (options["beta"] is None) == (options["direction"] is None):
        raise InputError(
            'custom takes either beta or direction, such as "beta": "dot(g, y)/dot(d, y)"', "beta"
        )
    for name in options["parameters"]:
        if name in INPUT_NAMES:
            raise InputError(f"the solver gives {name!r} its value: rename this parameter", "parameters")


def _as_mapping(spec: Any, kind: str) -> Mapping[str, Any]:
    if isinstance(spec, str):
        return {"name": spec}
    if not isinstance(spec, Mapping):
        raise InputError(f"a {kind} is a name, or an object with a name and options")
    return spec


def _known(kind: str, name: Any, known: Iterable[str], field: str) -> str:
    if not isinstance(name, str):
        raise InputError(f"name the {kind}: one of {', '.join(known)}", field)
    spelled = name.strip().lower().replace("_", "-").replace("+", "-plus")
    if spelled not in known:
        raise InputError(unknown_name(kind, name, known), field)
    return spelled


_FITTING = resolve_method(FITTING_METHOD)


def describe_methods() -> list[dict[str, Any]]:
    default = {
        "name": _AUTO,
        "aliases": [],
        "family": "default",
        "formula": "chosen by the problem's size, bounds and cost; the result names the choice",
        "source": "Thalweg",
        "bounds": True,
        "needs_model": False,
        "line_search": None,
        "restart": None,
        "options": [],
    }
    return [default] + [
        {
            "name": method.name,
            "aliases": list(method.aliases),
            "family": method.family,
            "formula": method.formula,
            "source": method.source,
            "bounds": method.bounds,
            "needs_model": method.needs_model,
            "line_search": None if method.needs_model else _resolve_search(method.search, {}),
            "restart": None if method.needs_model else method.restart,
            "options": [
                {"name": option.name, "default": option.default, "description": option.description}
                for option in method.options
            ],
        }
        for method in METHODS.values()
    ]
