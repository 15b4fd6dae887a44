"""From a well-shaped spec to runs that are sure to start. Everything that can be refused is refused here."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

from thalweg.aliases import Array
from thalweg.catalogue.presets import preset_baseline, preset_cells
from thalweg.errors import InputError, unknown_name
from thalweg.problem.definition import Problem
from thalweg.solver import MethodChoice, Stop, resolve_method
from thalweg.specs import values
from thalweg.specs.limits import Limits, format_bytes, format_count
from thalweg.specs.problem_planning import ProblemBuilder, Sources, check_formula_length, name_depth_limit
from thalweg.specs.requests import JobSpec, StudyProblemSpec, StudySpec, parse
from thalweg.specs.study_problems import SizedProblem, count_problems, expand_problems, sized
from thalweg.specs.sweeps import SweptMethod, check_expanded_size, count_methods, expand_methods
from thalweg.specs.values import under

__all__ = ["PlannedRun", "Prepared", "Sources", "StudyPlan", "parse_study", "plan_study", "prepare_job"]


@dataclass(frozen=True)
class Prepared:
    spec: dict[str, Any]  # with every default filled in; it prepares to the same run again
    problem: Problem
    method: MethodChoice
    stop: Stop
    start: Array | None


@dataclass(frozen=True)
class PlannedRun:
    problem_label: str
    n: int
    method_label: str
    problem_index: int
    method: dict[str, Any]
    stop: dict[str, Any]
    published: dict[str, Any] | None


@dataclass(frozen=True)
class StudyPlan:
    spec: dict[str, Any]
    baseline: str | None
    problems: list[dict[str, Any]]
    runs: list[PlannedRun]

    def job_spec(self, run: PlannedRun) -> dict[str, Any]:
        return {"problem": self.problems[run.problem_index], "method": run.method, "stop": run.stop}


def prepare_job(spec: JobSpec, sources: Sources, limits: Limits) -> Prepared:
    with under("method"):
        _refuse_sweep(spec.method)
        _check_method_texts(spec.method, limits)
        method = resolve_method(spec.method)
    stop = _stop(spec.stop.given(), limits).for_methods([method.name])
    given = spec.problem.given() | ({} if spec.start_from is None else {"start_from": spec.start_from})
    with under("problem"):
        built = ProblemBuilder(given, sources, limits).build(spec.problem.n)
    with under("method"):
        _check_run(method, sized("", built), limits)
    filled = {"problem": built.spec, "method": method.as_spec(), "stop": asdict(stop), "label": spec.label}
    return Prepared(filled, built.problem, method, stop, built.start)


def parse_study(value: Any, limits: Limits) -> StudySpec:
    """`parse`, but a study whose lists alone pass the limit is refused before each entry is checked."""
    if isinstance(value, dict):
        runs = _length(value.get("methods")) * _length(problems := value.get("problems"))
        if isinstance(problems, list) and runs <= limits.max_study_runs:
            sizes = (_length(entry.get("n")) if isinstance(entry, dict) else 1 for entry in problems)
            runs = _length(value.get("methods")) * sum(sizes)
        _check_run_count(runs, limits, "at least ")
    return parse(StudySpec, value)


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) and value else 1


def plan_study(spec: StudySpec, sources: Sources, limits: Limits) -> StudyPlan:
    for index, method in enumerate(spec.methods or ()):
        with under(f"methods.{index}"):
            _check_method_texts(method, limits)
    if spec.preset is None:
        plan = _plan_grid(spec, sources, limits)
    else:
        plan = _plan_preset(spec, spec.preset, sources, limits)
    if spec.baseline is None:
        return plan
    baseline = _find_label(spec.baseline, dict.fromkeys(run.method_label for run in plan.runs))
    return replace(plan, baseline=baseline, spec=plan.spec | {"baseline": baseline})


def _find_label(wanted: str, labels: Collection[str]) -> str:
    alike = [wanted] if wanted in labels else [label for label in labels if label.lower() == wanted.lower()]
    if len(alike) != 1:
        raise InputError(unknown_name("method label", wanted, labels), "baseline")
    return alike[0]


def _plan_grid(spec: StudySpec, sources: Sources, limits: Limits) -> StudyPlan:
    entries, given_methods = spec.problems or [], spec.methods or ["auto"]
    _check_run_count(count_problems(entries) * count_methods(given_methods), limits)
    check_expanded_size(given_methods, limits)
    asked = _stop(spec.stop.given(), limits)
    methods = expand_methods(given_methods)
    # Costs can be compared only under one stop rule.
    stop = asdict(asked.for_methods(method.choice.name for method in methods))
    problems = expand_problems(entries, sources, limits)
    _check_run_count(len(problems) * len(methods), limits)  # Only now are the groups known.
    runs = _cross(problems, methods, [stop] * len(problems), limits)
    filled = spec.given() | {"problems": [e.given() for e in entries], "methods": given_methods, "stop": stop}
    return StudyPlan(filled, spec.baseline, [problem.spec for problem in problems], runs)


def _plan_preset(spec: StudySpec, preset: str, sources: Sources, limits: Limits) -> StudyPlan:
    """The paper's cells, with any methods of the user's run on each of its problems."""
    cells, added = preset_cells(preset), spec.methods or []
    # A paper has one stop rule for each problem and size.
    papers_stops = {(cell.problem, cell.n): cell.stop for cell in cells}
    places = {key: index for index, key in enumerate(papers_stops)}
    _check_run_count(len(cells) + len(places) * count_methods(added), limits)
    check_expanded_size(added, limits)
    stops = [asdict(_stop(stop | spec.stop.given(), limits)) for stop in papers_stops.values()]
    runs = []
    try:
        entries = [parse(StudyProblemSpec, {"name": name, "n": n}) for name, n in places]
        problems = expand_problems(entries, sources, limits)
        for cell in cells:
            index, method = places[cell.problem, cell.n], resolve_method(cell.method)
            _check_run(method, problems[index], limits)
            runs.append(
                PlannedRun(
                    cell.problem, cell.n, cell.label, index, method.as_spec(), stops[index], cell.published
                )
            )
    except InputError as error:
        error.field = "preset"
        raise
    if added:
        methods = expand_methods(added, taken=list(dict.fromkeys(cell.label for cell in cells)))
        runs = sorted(runs + _cross(problems, methods, stops, limits), key=lambda run: run.problem_index)
    baseline = spec.baseline or preset_baseline(preset)
    return StudyPlan(
        spec.given() | {"baseline": baseline}, baseline, [problem.spec for problem in problems], runs
    )


def _cross(
    problems: list[SizedProblem], methods: list[SweptMethod], stops: list[dict[str, Any]], limits: Limits
) -> list[PlannedRun]:
    # Of problems alike in size, bounds and kind, the one that needs most memory stands for all.
    hardest = {
        (p.n, p.bounded, p.is_model): p for p in sorted(problems, key=lambda problem: problem.memory_bytes)
    }
    for problem in hardest.values():
        _check_methods(methods, problem, limits)
    method_specs = [(method.label, method.choice.as_spec()) for method in methods]
    return [
        PlannedRun(problem.label, problem.n, label, index, method, stops[index], None)
        for index, problem in enumerate(problems)
        for label, method in method_specs
    ]


def _check_methods(methods: list[SweptMethod], problem: SizedProblem, limits: Limits) -> None:
    sound: dict[tuple[Any, ...], bool] = {}
    for method in methods:
        choice = method.choice
        if choice.name == "custom":
            formula = (choice.options["beta"], choice.options["direction"], *choice.options["parameters"])
            if formula not in sound:
                sound[formula] = _sound_for_any_parameters(choice, problem, limits)
            if sound[formula]:
                continue
        try:
            _check_run(choice, problem, limits)
        except InputError as error:
            # A mistake in a formula is seldom the problem's doing.
            if error.column is None or _depends_on_size(choice, problem, limits):
                error = error._in_context(after=f" (on {problem.label}, n = {problem.n})")
            raise error._under(method.field) from None


def _depends_on_size(method: MethodChoice, problem: SizedProblem, limits: Limits) -> bool:
    """Whether the method's formula fares differently with one more variable."""

    def refusal(n: int) -> dict[str, Any] | None:
        try:
            method.check(n, problem.bounded, model=problem.is_model, **limits.formula)
        except InputError as error:
            return vars(error)
        return None

    return refusal(problem.n) != refusal(problem.n + 1)


def _sound_for_any_parameters(custom: MethodChoice, problem: SizedProblem, limits: Limits) -> bool:
    """Compile a sweep's formula once. Only whole numbers can set a shape, so a fraction stands for all."""
    options = {**custom.options, "parameters": dict.fromkeys(custom.options["parameters"], 0.5)}
    try:
        _check_run(replace(custom, options=options), problem, limits)
    except InputError:
        return False
    return True


def _stop(given: dict[str, Any], limits: Limits) -> Stop:
    fields: dict[str, Any] = {"max_seconds": limits.default_seconds, **given}
    if "norm" in fields:
        fields["norm"] = fields["norm"].lower()
    with under("stop"):
        stop = Stop(**fields)
        seconds = fields["max_seconds"]
        limits.check("max_seconds", seconds, f"the run may take {seconds:g} seconds", "max_seconds")
    return stop


def _refuse_sweep(method: Any) -> None:
    if isinstance(method, dict):
        for key, value in method.items():
            if isinstance(value, list):
                raise InputError("a job takes one value; a list to sweep belongs in a study", key[:60])
            with under(key[:60]):
                _refuse_sweep(value)


def _check_method_texts(method: Any, limits: Limits) -> None:
    if not isinstance(method, dict):
        return
    if method.get("label") is not None:
        with under("label"):
            values.label(method["label"])
    for key in ("beta", "direction"):
        value = method.get(key)
        if value is not None and "name" not in method:
            raise InputError(f'a {key} of your own goes with "name": "custom"', key)
        for formula in value if isinstance(value, list) else [value]:
            if isinstance(formula, str):
                check_formula_length(formula, limits, key)


def _check_run_count(runs: int, limits: Limits, qualifier: str = "") -> None:
    what = f"the study has {qualifier}{format_count(runs)} runs"
    limits.check("max_study_runs", runs, what, remedy="split it")


def _check_run(method: MethodChoice, problem: SizedProblem, limits: Limits) -> None:
    n = problem.n
    try:
        method.check(n, problem.bounded, model=problem.is_model, **limits.formula)
    except InputError as error:
        raise name_depth_limit(error) from None
    need = method.memory_bytes(n) + problem.memory_bytes
    if need > limits.max_memory_bytes:
        what = f"{method.name} on {n:,} variables would need {format_bytes(need)}"
        limits.check("max_memory_bytes", need, what, remedy="hz and the other CG methods need the least")
