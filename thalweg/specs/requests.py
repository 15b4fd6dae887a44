"""The shape of job and study specs. Whether a well-shaped spec can run is settled in planning."""

import re
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, ValidationError, model_validator

from thalweg.errors import InputError, unknown_name
from thalweg.formula.text.syntax import error_at
from thalweg.specs import values

JOB_EXAMPLES: dict[str, dict[str, Any]] = {
    "A catalogue problem": {"problem": {"name": "wood", "n": 1000}},
    "A model, with no starting values": {
        "problem": {
            "model": "y ~ a*exp(-k*t) + c",
            "data": {"t": [0, 1, 2, 3, 4, 6], "y": [5.1, 3.4, 2.5, None, 1.5, 1.2]},
            "report": {"half_life": "log(2)/k"},
        }
    },
    "A fit with named variables": {
        "problem": {
            "objective": "sum((y - a*exp(-k*t))**2)",
            "variables": {"a": 1, "k": 0.1},
            "data": {"t": [0, 1, 2], "y": [5, 3.1, 1.8]},
            "bounds": {"lower": {"k": 0}},
        }
    },
    "A formula and a chosen method": {
        "problem": {
            "objective": "sum(100*(x[1::2] - x[::2]**2)**2 + (1 - x[::2])**2)",
            "x0": [-1.2, 1],
            "n": 1000,
        },
        "method": {"name": "hz", "line_search": "strong-wolfe"},
        "stop": {"gtol": 1e-8},
    },
}
STUDY_EXAMPLES: dict[str, dict[str, Any]] = {
    "Your own beta beside two others": {
        "problems": [{"name": "wood", "n": [100, 1000]}, {"name": "rosenbrock", "n": [100, 1000]}],
        "methods": [
            "hz",
            "prp-plus",
            {"name": "custom", "label": "mine", "beta": "max(0, dot(g, y)/dot(d, y))"},
        ],
        "stop": {"gtol": 1e-5},
    },
    "A sweep": {"problems": [{"name": "wood", "n": 100}], "methods": [{"name": "dl", "t": [0.1, 0.5, 1]}]},
    "A fit for each group": {
        "problems": [
            {
                "model": "y ~ a*exp(-k*t)",
                "data": {
                    "well": ["A1", "A1", "A1", "A2", "A2", "A2"],
                    "t": [0, 1, 2, 0, 1, 2],
                    "y": [5, 3.1, 1.8, 8.1, 3.9, 2.1],
                },
                "by": "well",
            }
        ]
    },
    "A paper's experiment": {"preset": "metras-rasheed"},
}


class Spec(BaseModel):
    """An object in a spec: it refuses unknown fields, and takes null for an absent one."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    # Fields that people put here by mistake, and where they belong.
    misplaced: ClassVar[dict[str, str]] = {}
    # What other tools call our fields, where the spelling is too far off to suggest ours.
    synonyms: ClassVar[dict[str, str]] = {}
    shape: ClassVar[str] = "an object"

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            raise values.expected(cls.shape, value)
        fields = cls.model_fields
        for key in value:
            if key in cls.misplaced:
                raise InputError(f"unknown field {key!r} here: it belongs {cls.misplaced[key]}", key)
            if key in cls.synonyms:
                raise InputError(f"unknown field {key!r}: did you mean {cls.synonyms[key]!r}?", key)
            if key not in fields:
                raise InputError(unknown_name("field", str(key), fields), str(key)[:60])
        return {key: entry for key, entry in value.items() if entry is not None}

    def given(self) -> dict[str, Any]:
        """The fields that have a value, as JSON values. Unlike model_dump, this does not copy inline data."""
        return {name: _as_json(value) for name, value in self if value is not None}


def _as_json(value: Any) -> Any:
    return value.given() if isinstance(value, Spec) else value


class BoundsSpec(Spec):
    """A box for the variables. Each side is a number, a list, or an object by variable name; null is none."""

    shape: ClassVar[str] = 'an object such as {"lower": 0, "upper": [1, null]}'
    synonyms: ClassVar[dict[str, str]] = {"lb": "lower", "min": "lower", "ub": "upper", "max": "upper"}

    lower: values.Bound = None
    upper: values.Bound = None


class StopSpec(Spec):
    """When a run ends."""

    synonyms: ClassVar[dict[str, str]] = {
        "tolerance": "gtol",
        "maxfun": "max_evaluations",
        "maxfev": "max_evaluations",
        "timeout": "max_seconds",
    }

    gtol: values.Number | None = Field(
        None,
        description="Stop at this gradient norm. Without it, `auto` stops at a local minimum, in any units. "
        "A named method takes 1e-6, as does every run of a study that holds one; a preset takes its paper's",
    )
    norm: values.Text | None = Field(None, description="The gradient's norm: `l2` (the default) or `inf`")
    max_iterations: values.Count | None = Field(None, description="100,000 by default")
    max_evaluations: values.Count | None = Field(None, description="No limit by default")
    max_seconds: values.Number | None = Field(None, description="600 by default")


class _ProblemFields(Spec):
    misplaced: ClassVar[dict[str, str]] = {
        "method": "beside the problem, not inside it",
        "stop": "beside the problem, not inside it",
        "lower": 'inside "bounds"',
        "upper": 'inside "bounds"',
    }
    synonyms: ClassVar[dict[str, str]] = (
        dict.fromkeys(("formula", "function", "fun", "f", "expression"), "objective")
        | dict.fromkeys(("start", "initial", "guess"), "x0")
        | dict.fromkeys(("parameters", "params"), "variables")
        | dict.fromkeys(("size", "dimension", "dim"), "n")
        | dict.fromkeys(("weights", "errors", "yerr"), "sigma")
        | dict.fromkeys(("group_by", "groupby", "groups"), "by")
        | {"p0": "variables", "f_scale": "loss_scale", "nan_policy": "missing"}
    )
    shape: ClassVar[str] = 'an object such as {"name": "wood"} or {"objective": "sum(x**2)", "x0": [1, 2]}'

    name: values.Text | None = Field(None, description="A problem of the catalogue: see /v1/problems")
    objective: values.Text | None = Field(None, description="The formula to minimise")
    model: values.Text | None = Field(
        None,
        description="A model to fit, such as `y ~ a*exp(-k*t)`. Each name that is not data is a parameter",
    )
    x0: values.Vector = Field(None, description="The start, for a formula in the vector `x`")
    variables: values.Variables | None = Field(
        None, description="Named variables and their starts. A model needs none, and takes any"
    )
    data: values.Data | None = Field(
        None,
        description="Named numbers, lists and matrices, with null where missing. A list of text is for `by`",
    )
    dataset: values.Text | None = Field(None, description="The id of an uploaded table, for its columns")
    bounds: BoundsSpec | None = None
    start_from: values.Text | None = Field(None, description="The id of a job whose best point is the start")
    label: values.Label | None = Field(None, description="What a study's tables call this problem")
    fixed: values.Variables | None = Field(None, description="Parameters of a model that keep these values")
    sigma: values.Sigma = Field(
        None, description="The error bar of each row: a formula of the data, a number, or a list"
    )
    absolute_sigma: values.Flag | None = Field(
        None,
        description="Take `sigma` as the true standard deviations. "
        "By default, standard errors are rescaled by the reduced chi-square",
    )
    loss: values.Loss | None = Field(
        None, description="`squares` by default. The others give less weight to outliers"
    )
    loss_scale: values.Number | None = Field(
        None,
        description="The residual at which a robust loss sets in. "
        "By default it comes from `sigma` if that is absolute, and is estimated if not",
    )
    search: values.Flag | None = Field(
        None,
        description="True searches for the start of every parameter, and false for none. "
        "By default, those with no start are searched for, and all if the given starts lead nowhere",
    )
    missing: values.MissingRule | None = Field(
        None,
        description="What becomes of rows with a missing value. "
        "The default is `drop` for a model, and `refuse` for an objective",
    )
    report: values.Report | None = Field(
        None, description="Named formulas to evaluate at the answer. In a fit they get standard errors"
    )
    maximize: values.Flag | None = Field(
        None, description="Find a maximum of the objective. `f` keeps its sign"
    )
    likelihood: values.Flag | None = Field(
        None, description="The objective is a negative log-likelihood, so the result has standard errors"
    )
    by: values.Text | None = Field(
        None, description="A column whose values split the rows into groups. A study runs a job for each"
    )
    group: values.Group | None = Field(None, description="Use only the rows whose `by` has this value")
    row_numbers: values.RowNumbers | None = Field(
        None, description="Beside `group`, what to call each row. A study sets it when it splits inline data"
    )

    def _check_kind(self, kinds: dict[str, tuple[str, ...]]) -> None:
        """Require exactly one of the fields in `kinds`, and none of those that it rules out."""
        chosen = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(chosen) != 1:
            raise InputError(f"a problem needs exactly one of {', '.join(map(repr, kinds))}")
        kind = chosen[0]
        if self.objective is not None and (sign := _MODEL_SIGN.search(self.objective)):
            message = 'a formula with ~ between two sides is a model: give it as "model"'
            raise error_at(self.objective, sign.end() - 1, message)._under("objective")
        for field in kinds[kind]:
            if getattr(self, field) is not None:
                remedy = _REMEDIES.get((kind, field), "")
                raise InputError(f"a problem given by {kind!r} takes no {field!r}{remedy}", field)
        if self.group is not None and self.by is None:
            raise InputError("'group' needs 'by', the column that holds it", "group")
        if self.row_numbers is not None and self.group is None:
            raise InputError("'row_numbers' numbers the rows of a group, so it needs 'group'", "row_numbers")


# After an operand on the same line, outside a comment, ~ cannot mean "not".
_MODEL_SIGN = re.compile(
    r"^[^#\n]*[\w)\]](?<!\bif)(?<!\bor)(?<!\band)(?<!\bnot)(?<!\belse)[ \t]*~", re.MULTILINE
)
MODEL_OPTIONS = ("fixed", "sigma", "absolute_sigma", "loss", "loss_scale", "search")
_OBJECTIVE_OPTIONS = ("maximize", "likelihood")
_KINDS = {
    "name": ("variables", "data", "dataset", "missing", "report", "by", *MODEL_OPTIONS, *_OBJECTIVE_OPTIONS),
    "objective": MODEL_OPTIONS,
    "model": ("x0", "n", *_OBJECTIVE_OPTIONS),
}
_REMEDIES = {
    ("objective", field): ': that needs a "model", such as "y ~ a*t + b"' for field in MODEL_OPTIONS
} | {
    ("objective", "fixed"): ': put a number that does not vary in "data"',
    ("model", "x0"): ': give any starts by name, as in "variables": {"k": 0.1}',
    ("model", "n"): ": each name in it that is not data is a parameter",
    ("model", "likelihood"): ': write the negative log-likelihood as an "objective"',
}


class ProblemSpec(_ProblemFields):
    """A problem of the catalogue by `name`, an `objective` with `x0` or `variables`, or a `model` to fit."""

    n: values.Size | None = Field(
        None, description="The number of variables; `x0` is repeated to this length"
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._check_kind(_KINDS)
        if self.by is not None and self.group is None:
            raise InputError(
                "'by' makes a job for each group, so it belongs in a study: POST /v1/studies with "
                '{"problems": [...]}, or choose one group with "group"',
                "by",
            )
        return self


class StudyProblemSpec(_ProblemFields):
    """Any problem of a job, or a whole `suite`, at one size or several."""

    suite: values.Text | None = Field(None, description="`cutest` or `papers`")
    n: values.Sizes | None = Field(None, description="A size, or a list of sizes")

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._check_kind(_KINDS | {"suite": (*_KINDS["name"], "start_from", "label")})
        return self


_OR_A_NAME = GetPydanticSchema(
    get_pydantic_json_schema=lambda schema, handler: {"anyOf": [{"type": "string"}, handler(schema)]}
)


def _inside(parent: str, *fields: str) -> dict[str, str]:
    return dict.fromkeys(fields, f'inside "{parent}"')


class JobSpec(Spec):
    """One run of one method on one problem."""

    model_config = ConfigDict(json_schema_extra={"examples": list(JOB_EXAMPLES.values())})
    misplaced: ClassVar[dict[str, str]] = (
        _inside("problem", "objective", "x0", "n", "variables", "data", "dataset", "bounds")
        | _inside("problem", "model", "missing", "report", "by", *MODEL_OPTIONS, *_OBJECTIVE_OPTIONS)
        | _inside("stop", *StopSpec.model_fields)
        | _inside("method", "line_search", "restart")
        | dict.fromkeys(("problems", "preset"), "in a study (POST /v1/studies, or `thalweg study`)")
    )

    problem: ProblemSpec
    method: values.Method = Field("auto", description="A name, or a name with options: see /v1/methods")
    stop: StopSpec = Field(default_factory=lambda: StopSpec.model_validate({}))
    start_from: values.Text | None = Field(None, description="The same as `problem.start_from`")
    label: values.Label | None = Field(None, description="Free text")

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start_from is not None and self.problem.start_from not in (None, self.start_from):
            raise InputError("start_from names two different jobs; give it once", "start_from")
        return self


class StudySpec(Spec):
    """Every method on every problem, or a paper's experiment. A list in place of an option sweeps it."""

    model_config = ConfigDict(json_schema_extra={"examples": list(STUDY_EXAMPLES.values())})
    misplaced: ClassVar[dict[str, str]] = (
        _inside("stop", *StopSpec.model_fields)
        | _inside("problems", "suite", "n", "model", "by")
        | _inside("methods", "line_search", "restart")
        | {"problem": 'in a job (POST /v1/jobs, or `thalweg solve`); a study takes a list, "problems"'}
    )

    problems: list[Annotated[StudyProblemSpec, _OR_A_NAME]] | None = Field(None, min_length=1, fail_fast=True)
    methods: list[values.Method] | None = Field(
        None, min_length=1, fail_fast=True, description="`auto` by default. With a preset: methods to add"
    )
    preset: values.Text | None = Field(
        None, description="`mitras-hassan`, `metras-rasheed` or `al-bayati-taqi`"
    )
    stop: StopSpec = Field(default_factory=lambda: StopSpec.model_validate({}))
    baseline: values.Text | None = Field(None, description="The method that tables give percentages against")
    label: values.Label | None = Field(None, description="Free text")

    @model_validator(mode="after")
    def _problems_or_preset(self) -> Self:
        if self.preset is not None and self.problems is not None:
            raise InputError("a preset brings its own problems; give one or the other", "problems")
        if self.preset is None and self.problems is None:
            raise InputError("a study needs 'problems' or a 'preset'", "problems")
        return self


Model = TypeVar("Model", bound=BaseModel)


def parse(model: type[Model], value: Any) -> Model:
    """Build `model` from JSON values, or raise InputError for the first thing that is wrong."""
    try:
        return model.model_validate(value)
    except ValidationError as errors:
        first = errors.errors(include_url=False)[0]
    path = [str(part)[:60] for part in first["loc"]]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise cause._under(".".join(path)) if path else cause
    if first["type"] == "missing":
        message = f"the field {path[-1]!r} is required"
    elif first["type"] == "extra_forbidden":
        message = unknown_name("field", path[-1], model.model_fields if len(path) == 1 else ())
    elif first["type"] == "list_type":
        message = values.expected("a list", first["input"]).message
    elif first["type"] == "too_short" and not first["input"]:
        message = values.expected("at least one entry", first["input"]).message
    elif first["type"] in ("dict_type", "model_type"):
        message = values.expected("an object", first["input"]).message
    else:
        message = first["msg"][:1].lower() + first["msg"][1:]
    raise InputError(message, ".".join(path) or None)
