"""All that a user's program may rely on, as entries that can be compared between releases.

An entry's key is its path, such as "python > minimize > gtol", and its value says what is promised of it.
This runs under old releases too, so it finds private tables by their names and not by their modules.
"""

import dataclasses
import inspect
import math
import re
import typing
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import typer.main
from pydantic import BaseModel
from pydantic_settings import BaseSettings
from typing_extensions import is_typeddict

import thalweg
import thalweg.analysis

# With no gtol, `auto` may choose its own stop rule. No other default may change.
MAY_BECOME_NONE = ("python > minimize > gtol", "filled spec > auto > stop > gtol")
CALLS = (
    *("x", "x, x/2", "x, 2", "x, 0.3, 0.6", "x > 0.3, x, 2", "x, 3, 1", "[x, x]", "3", "1, 7, 2"),
    *("x + 1", "x, axis=0", "x, ord=1", "x, base=3", "x, n=2", "x, shift=1", "0, 1, num=4", "1, 7, step=2"),
)
OPERATORS = ("+", "-", "*", "/", "//", "%", "**", "^", "@", "<", "<=", ">", ">=", "==", "!=", "&", "|")
CONSTANTS = ("pi", "π", "e", "n", "exp(-inf)")


def describe_surface(api):
    """Of the Thalweg that is imported here, and of its server behind `api`."""
    parts = (
        routes(api.json("/openapi.json")),
        filled_specs(api),
        commands(typer.main.get_command(import_module("thalweg.cli").app), "command"),
        settings(),
        choices(api),
        formulas(),
        python_names(thalweg, "python"),
        python_names(thalweg.analysis, "python analysis"),
    )
    return {key: entry for part in parts for key, entry in part}


def broken_promises(old, new):
    broken = [f"{key} is gone" for key in old if key not in new]
    for key, entry in new.items():
        if key in old:
            broken += [
                f"{key}: {aspect} was {was!r}, is {entry.get(aspect)!r}"
                for aspect, was in old[key].items()
                if not _is_kept(key, aspect, was, entry)
            ]
        elif entry.get("optional") is False and key.rpartition(" > ")[0] in old:
            broken.append(f"{key} is new and required")
    return broken


def _is_kept(key, aspect, was, entry):
    now = entry.get(aspect)
    match aspect:
        case "optional" | "by name":
            return now or not was
        case "spellings":
            return set(was) <= set(now or ())
        case "values" | "types":  # None is no restriction.
            return now is None or (was is not None and set(was) <= set(now))
        case "minimum":
            return now is None or (was is not None and now <= was)
        case "maximum":
            return now is None or (was is not None and now >= was)
        case "value":
            return math.isclose(now, was, rel_tol=1e-12, abs_tol=1e-12)
        case "default" if key in MAY_BECOME_NONE and now is None:
            return aspect in entry
    return aspect in entry and now == was


def routes(description):
    """Fields are listed under their routes, since the names of schemas are no promise."""
    schemas = description["components"]["schemas"]
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            body = operation.get("requestBody", {})
            yield route, {"optional": True}
            yield f"{route} > body", {"optional": not body.get("required")}
            for parameter in operation.get("parameters", ()):
                entry = _accepted(parameter["schema"], schemas) | {"optional": not parameter["required"]}
                default = {"default": parameter["schema"].get("default")}
                yield f"{route} > {parameter['in']} {parameter['name']}", entry | default
            for media, content in body.get("content", {}).items():
                key = f"{route} > body > {media}"
                yield key, {}
                yield from _fields(content.get("schema", {}), schemas, key, request=True)
            for status, reply in operation["responses"].items():
                yield f"{route} > {status}", {}
                for media, content in reply.get("content", {}).items():
                    key = f"{route} > {status} > {media}"
                    yield key, {}
                    yield from _fields(content.get("schema", {}), schemas, key, request=False)


def _alternatives(schema, schemas):
    if "$ref" in schema:
        return _alternatives(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if isinstance(schema.get("type"), list):
        return [schema | {"type": name} for name in schema["type"]]
    members = [member for kind in ("anyOf", "oneOf", "allOf") for member in schema.get(kind, ())]
    return [found for member in members for found in _alternatives(member, schemas)] or [schema]


def _accepted(schema, schemas):
    kinds = [kind for kind in _alternatives(schema, schemas) if kind.get("type") != "null"]

    def of_all(keyword, join):
        return join([kind[keyword] for kind in kinds]) if all(keyword in kind for kind in kinds) else None

    return {
        "types": of_all("type", lambda types: sorted({*types, *["integer"] * ("number" in types)})),
        "values": of_all("enum", lambda lists: [value for values in lists for value in values]),
        "minimum": of_all("minimum", min),
        "maximum": of_all("maximum", max),
    }


def _fields(schema, schemas, key, request, within=()):
    for kind in _alternatives(schema, schemas):
        if kind in within:
            continue
        if isinstance(kind.get("items"), dict):
            yield from _fields(kind["items"], schemas, key, request, (*within, kind))
        for name, field in kind.get("properties", {}).items():
            optional = {"optional": name not in kind.get("required", ())}
            yield f"{key} > {name}", _accepted(field, schemas) | optional if request else {}
            yield from _fields(field, schemas, f"{key} > {name}", request, (*within, kind))


def filled_specs(api):
    """A body's defaults, as the server applies them."""
    problem = {"objective": "sum(x**2)", "x0": [1]}
    for name, method in {"auto": {}, "hz": {"method": "hz"}}.items():
        spec = api.solve({"problem": problem} | method)["spec"]
        yield from _defaults(f"filled spec > {name} > method", spec["method"])
        yield from _defaults(f"filled spec > {name} > stop", {"gtol": None} | spec["stop"])


def _defaults(key, value):
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _defaults(f"{key} > {name}", member)
    else:
        yield key, {"default": value}


def commands(command, key):
    yield key, {}
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        entry = {"optional": not parameter.required, "default": _plain(parameter.default)}
        if parameter in arguments:
            yield f"{key} > argument {arguments.index(parameter)}", entry | {"count": parameter.nargs}
            continue
        entry |= {"flag": parameter.is_flag, "repeats": parameter.multiple}
        entry |= {"variable": parameter.envvar} if parameter.envvar else {}
        for spelling in (*parameter.opts, *parameter.secondary_opts):
            yield f"{key} > {spelling}", entry
    for name, member in getattr(command, "commands", {}).items():
        yield from commands(member, f"{key} > {name}")


def _modules_with(pattern):
    root = Path(thalweg.__file__).parent
    for path in sorted(root.rglob("*.py")):
        if re.search(pattern, path.read_text(encoding="utf-8"), re.MULTILINE):
            yield import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))


def _private(name):
    modules = list(_modules_with(rf"^(def )?{name}\b"))
    assert len(modules) == 1, f"{len(modules)} modules define {name}: tell {__name__} where it went"
    return getattr(modules[0], name)


def settings():
    yield "setting", {}
    for module in _modules_with(r"^class .*\(BaseSettings\)"):
        for kind in vars(module).values():
            if inspect.isclass(kind) and BaseSettings in kind.__bases__:
                for name, field in kind.model_fields.items():
                    # A factory's default depends on the machine.
                    default = {} if field.default_factory else {"default": _plain(field.default)}
                    variable = f"{kind.model_config['env_prefix']}{name}".upper()
                    yield f"setting > {variable}", {"optional": not field.is_required()} | default


def choices(api):
    for method in api.json("/v1/methods")["items"]:
        key = f"method > {method['name']}"
        yield key, {"spellings": method["aliases"]} | ({"bounds": True} if method["bounds"] else {})
        yield from _defaults(key, {name: method[name] for name in ("line_search", "restart")})
        yield from _defaults(key, {option["name"]: _plain(option["default"]) for option in method["options"]})
        yield from ((f"GET /v1/methods > item > {field}", {}) for field in method)
    for name, options in _private("SEARCH_OPTIONS").items():
        yield from _defaults(f"line search > {name}", {option.name: option.default for option in options})
    yield from ((f"restart > {name}", {}) for name in _private("RESTARTS"))
    for problem in api.json("/v1/problems")["items"]:
        entry = {name: problem[name] for name in ("formula", "start", "default_n", "suite")}
        yield f"problem > {problem['name']}", entry | {"sizes": problem["sizes"]["rule"]}
        yield from ((f"GET /v1/problems > item > {field}", {}) for field in problem)
    for name, entries in _private("SUITES").items():
        yield f"suite > {name}", {"spellings": [entry.name for entry in entries]}
    yield from ((f"preset > {preset['name']}", {}) for preset in api.json("/v1/presets")["items"])
    for path in ("/v1/limits", "/healthz", "/readyz"):
        yield from ((f"GET {path} > reply > {field}", {}) for field in api.json(path))


def formulas():
    """Every call that the language takes, of those that we try, with its value."""
    names = _private("function_names")()
    yield from ((f"function > {name}", {}) for name in names)
    calls = [f"{name}({arguments})" for name in names for arguments in CALLS]
    for text in (*calls, *(f"x {operator} (1 - x)" for operator in OPERATORS), *CONSTANTS):
        with suppress(thalweg.InputError):
            f = thalweg.minimize(f"sum(x) + sum({text})", [0.2, 0.7, 0.4], method="fr", max_iterations=0).f
            if math.isfinite(f):
                yield f"formula > {text}", {"value": f}


def python_names(module, key):
    for name in module.__all__:
        thing = getattr(module, name)
        if is_typeddict(thing):  # It has keys, and no signature.
            yield from ((f"{key} > {name} > {field}", {}) for field in thing.__annotations__)
            continue
        yield from signature(thing, f"{key} > {name}")
        if inspect.isclass(thing):
            yield from _attributes(thing, f"{key} > {name}")
    if module is thalweg:
        columns = thalweg.minimize("sum(x**2)", [1]).trace.dtype.names
        yield from ((f"{key} > Result.trace > {name}", {"position": i}) for i, name in enumerate(columns))


def signature(function, key):
    yield key, {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{key} > {parameter.kind.description}", {}
            continue
        optional = parameter.default is not parameter.empty
        entry = {"optional": optional, "by name": parameter.kind != parameter.POSITIONAL_ONLY}
        entry |= {"default": _plain(parameter.default)} if optional else {}
        entry |= {} if parameter.kind == parameter.KEYWORD_ONLY else {"position": position}
        yield f"{key} > {parameter.name}", entry


def _attributes(kind, key):
    bases = [base.__name__ for base in kind.__mro__ if base.__module__ == "builtins"]
    yield f"{key} bases", {"spellings": bases}
    names = {*dir(kind("a message") if issubclass(kind, Exception) else kind)} - {*dir(Exception)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for name in sorted(names):
        if name.startswith("_") and name not in ("__enter__", "__exit__"):
            continue
        member = getattr(kind, name, None)
        if inspect.isfunction(member) and not name.startswith("_"):
            yield from signature(member, f"{key}.{name}")
            yield from _returned(typing.get_type_hints(member).get("return"), f"{key}.{name}()")
        else:
            yield f"{key}.{name}", {}


def _returned(annotation, key, within=()):
    """The attributes of the objects that the client hands back."""
    for argument in typing.get_args(annotation):
        yield from _returned(argument, key, within)
    if inspect.isclass(annotation) and BaseModel in annotation.__mro__ and annotation not in within:
        for name, field in annotation.model_fields.items():
            yield f"{key}.{name}", {}
            yield from _returned(field.annotation, f"{key}.{name}", (*within, annotation))


def _plain(value):
    return value if isinstance(value, str | int | float | None) else str(value)
