"""The shapes of the analysis's results. They are plain dictionaries, and also the service's schemas."""

from typing import NotRequired

# Before Python 3.12, Pydantic can describe only this TypedDict.
from typing_extensions import TypedDict

from thalweg.statuses import RunStatus, WarningCode


class PublishedRun(TypedDict):
    """A paper's figures for one run. Both counts are null where it reports a failure."""

    iterations: int | None
    evaluations: int | None
    f: NotRequired[float | None]
    step: NotRequired[float | None]
    note: NotRequired[str]


class RunWarning(TypedDict):
    """One of the `warnings` of the run's result."""

    code: WarningCode
    message: str
    variables: list[str]


class TableRow(TypedDict):
    """One method's run on one problem.

    A run with no result has null for its numbers. Only a run whose result has `warnings` has them here.
    """

    problem: str
    n: int
    method: str
    job: str | None
    status: RunStatus
    iterations: int | None
    evaluations: int | None
    seconds: float | None
    f: float | None
    gradient_norm: float | None
    step: float | None
    published: PublishedRun | None
    line_search: str | None
    restart: str | None
    warnings: NotRequired[list[RunWarning]]


class CountTotals(TypedDict):
    """Sums over the counted problems, and each as a percentage of the baseline's."""

    iterations: int | None
    iterations_percent: float | None
    evaluations: int | None
    evaluations_percent: float | None


class MethodTotals(CountTotals):
    """How a method's runs ended, and its costs over the `problems` that count."""

    method: str
    runs: int
    solved: int
    failed: int
    unfinished: int
    problems: int
    seconds: float | None
    seconds_percent: float | None
    published: CountTotals | None


class HigherMinimum(TypedDict):
    method: str
    f: float | None


class DifferentMinima(TypedDict):
    """A problem on which some methods converged to an f clearly above the `best`."""

    problem: str
    n: int
    best: float
    higher: list[HigherMinimum]


class TableSummary(TypedDict):
    totals: list[MethodTotals]
    baseline: str | None
    different_minima: list[DifferentMinima]
    notes: list[str]


class Table(TableSummary):
    """Every run as `rows`, each method's `totals`, and `notes` on how failures were counted."""

    rows: list[TableRow]


class ProfileCurve(TypedDict):
    """The corners of a step function: the method solved the fraction `y` of problems at a cost up to `x`."""

    method: str
    solved: int
    x: list[float]
    y: list[float]


class Profile(TypedDict):
    """A `performance` or `data` profile, with a curve for each method."""

    kind: str
    metric: str
    problems: int
    curves: list[ProfileCurve]
    notes: list[str]


class GroupFigures(TypedDict):
    mean: float | None
    std: float | None
    min: float | None
    median: float | None
    max: float | None


class GroupSummary(GroupFigures):
    name: str
    count: int


class Summary(TypedDict):
    groups: list[GroupSummary]
    reading: str


class Anova(TypedDict):
    """One-way analysis of variance. `statistic` is F, and `df` is between and within the groups."""

    statistic: float | None
    p: float | None
    df: list[int] | None
    mse: float | None
    reading: str


class DuncanSubset(TypedDict):
    """Groups whose means are not shown to differ."""

    members: list[str]
    significance: float


class Duncan(TypedDict):
    """Duncan's multiple range test. The subsets run from the lowest means up."""

    subsets: list[DuncanSubset]
    df: int | None
    mse: float | None
    reading: str


class Finding(TypedDict):
    """A test that could not be made has null for its numbers, and its `reading` says why."""

    statistic: float | None
    p: float | None
    df: int | None
    reading: str


class Friedman(Finding):
    """Friedman's test in its chi-square form, corrected for ties."""

    mean_ranks: dict[str, float]


class SignedRank(TypedDict):
    groups: list[str]
    lower: str | None
    differences: int
    statistic: float
    p: float


class WilcoxonPair(SignedRank):
    """Two `groups`, and which ranks `lower`. `differences` counts those that are not zero."""

    p_holm: float
    significant: bool


class Wilcoxon(TypedDict):
    """Two-sided signed-rank tests, with Holm's correction."""

    pairs: list[WilcoxonPair]
    reading: str


class UnpairedTests(TypedDict):
    anova: Anova
    duncan: Duncan


class PairedTests(TypedDict):
    duncan_blocked: Duncan
    friedman: Friedman
    wilcoxon: Wilcoxon


class Comparison(UnpairedTests, PairedTests):
    """Tests of whether groups differ. One that could not be made has null numbers; its `reading` says why."""

    summary: Summary
    alpha: float
    notes: list[str]


class BinnedTest(Finding):
    """A chi-square test on equal bins. It has `counts` only if it could be made."""

    counts: NotRequired[list[int]]


class UniformityTests(TypedDict):
    binned: BinnedTest
    distinct: Finding
    ks: Finding


class Uniformity(UniformityTests):
    """Tests of whether `count` values are spread evenly over their `range`."""

    count: int
    range: list[float] | None
    notes: list[str]


class StepUniformity(Uniformity):
    """The uniformity of the last step lengths of the converged runs on one problem."""

    problem: str | None
    n: int | None


class StudyStatistics(Comparison):
    """A comparison of the methods' costs, paired by problem. `uniformity` needs five methods or more."""

    uniformity: StepUniformity | None
    metric: str
    problems: int
