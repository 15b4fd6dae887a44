"""The service's replies, shared by its OpenAPI description and the Python client."""

from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from thalweg.estimates import Fit, Quantity
from thalweg.statuses import STATE_MEANINGS, DescribedState, ResultStatus, WarningCode

ENDED_STATES = ("finished", "cancelled", "failed")
# Above this many variables a result leaves the point out; /solution has it.
MAX_INLINE_VARIABLES = 10_000
# The parts of a result that a study's table keeps.
RUN_MEASURES = (
    "iterations",
    "evaluations",
    "seconds",
    "f",
    "gradient_norm",
    "step",
    "line_search",
    "restart",
)

Variables = dict[str, float | list[float | None] | list[list[float | None]] | None]
_COUNTS_BY_STATE = {
    "type": "object",
    "properties": {state: {"type": "integer"} for state in STATE_MEANINGS},
    "required": list(STATE_MEANINGS),
}


class View(BaseModel):
    # Unknown fields are kept, so that a client keeps working with a newer server.
    # Defaults are for an older server: this one sends every field.
    model_config = ConfigDict(extra="allow", json_schema_serialization_defaults_required=True)


class Progress(View):
    """The latest iterate. Non-finite numbers are null."""

    iteration: int
    f: float | None = None
    gradient_norm: float | None = None
    evaluations: int
    seconds: float


class ResultWarning(View):
    """A reason to doubt an answer."""

    code: WarningCode
    message: str
    variables: list[str] = Field(description="Up to 100 of the variables concerned, such as `k` or `x[3]`")


class JobResult(View):
    """How a run ended. Non-finite numbers are null."""

    status: ResultStatus
    message: str = Field(description="Why the run stopped, and then each warning, in words for a reader")
    warnings: list[ResultWarning] = Field(
        default_factory=list, description="Empty when nothing was found to doubt. Any status may have some"
    )
    f: float | None = None
    gradient_norm: float | None = None
    iterations: int
    evaluations: int = Field(description="Points at which value and gradient were computed, x0 included")
    seconds: float = Field(description="The solve alone, without queueing or compiling")
    step: float | None = Field(default=None, description="The last step length")
    method: str | None = Field(default=None, description="The method that ran: for `auto`, its choice")
    line_search: str | None = Field(default=None, description="The line search that it ran with")
    restart: str | None = Field(default=None, description="The restart rule that it ran with")
    backend: str | None = Field(default=None, description="How the formula was evaluated: numpy or fused")
    x: list[float | None] | None = Field(
        default=None, description="Null above 10,000 variables: use /solution"
    )
    variables: Variables | None = None
    fit: Fit | None = Field(
        default=None,
        description="Errors and goodness of fit, for a model or a likelihood. "
        "A list of jobs leaves the matrices empty, and the parameters too if they are very many",
    )
    report: dict[str, Quantity] = Field(
        default_factory=dict, description="The problem's `report`. A list of jobs leaves out a long one"
    )


class Job(View):
    id: str
    state: DescribedState
    spec: dict[str, Any] | None = Field(default=None, description="The spec, with every default filled in")
    spec_abridged: bool = Field(default=False, description="Long parts were left out: /spec has them")
    attempts: int = Field(default=0, description="How many times a worker has started the job")
    label: str | None = None
    dataset_label: str | None = Field(default=None, description="The label of its dataset")
    study: str | None = Field(default=None, description="The study that this job is a run of")
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    progress: Progress | None = None
    result: JobResult | None = None
    error: str | None = Field(default=None, description="Why the service could not run the job")


class Study(View):
    id: str
    state: DescribedState
    counts: Annotated[dict[str, int], WithJsonSchema(_COUNTS_BY_STATE)] = Field(
        description="The number of runs in each state"
    )
    runs: int | None = Field(default=None, description="The number of runs in all")
    spec: dict[str, Any] | None = None
    spec_abridged: bool = Field(default=False, description="Long parts were left out: /spec has them")
    label: str | None = None
    dataset_label: str | None = Field(default=None, description="The label of its first problem's dataset")
    baseline: str | None = None
    created_at: datetime | None = None


class TraceRow(View):
    iteration: int
    f: float | None
    gradient_norm: float | None
    step: float | None
    beta: float | None
    restart: bool
    evaluations: int
    seconds: float


class TracePage(View):
    items: list[TraceRow]
    next: int | None = Field(default=None, description="Pass as `after` for the following rows")
    attempt: int | None = Field(default=None, description="Rises when an interrupted job starts again")


class Column(View):
    name: str = Field(description="What formulas call the column, in any letter case")
    header: str = Field(description="The header as it stands in the file")
    numeric: bool = Field(default=True, description="Whether a formula can use the column")
    problem: str | None = Field(default=None, description="Why it cannot")
    kind: str = Field(
        default="number",
        description="`number`, `boolean` (1 and 0), `date` (days since `origin`), `duration` (seconds), "
        "or `text` for any other column",
    )
    origin: str | None = Field(default=None, description="The moment from which dates count, in ISO form")
    missing: int | None = Field(default=0, description="How many cells are missing, if that is known")
    levels: list[str] | None = Field(
        default=None,
        description="The different labels of a text column, in order of first appearance. "
        "Null if they are very many: /values gives them with `labels=true`",
    )


class FoundTable(View):
    table: int = Field(description="Pass as `table` to read this one")
    sheet: str | None = None
    header_row: int | None = Field(default=None, description="The line that has its names, counted from 1")
    first_row: int = Field(description="The line of its first row of data")
    last_row: int
    rows: int
    columns: list[str] = Field(description="Its first headers")
    read: bool = Field(description="Whether it is the one that the dataset holds")


class PreviewLine(View):
    row: int = Field(description="Its line in the file, or its row in the sheet")
    cells: list[str] = Field(description="The first ones, each cut short")
    role: str = Field(description="What it was taken for: `header`, `units`, `data` or `text`")


class Preview(View):
    sheet: str | None = None
    sheets: list[str] = Field(default_factory=list, description="All those of a workbook")
    lines: list[PreviewLine] = Field(
        description="Those around the top and the end of the table that was read"
    )


class Dataset(View):
    id: str
    label: str | None = Field(default=None, description="The file's name, unless another was given")
    rows: int
    columns: list[Column]
    warnings: list[str] = Field(default_factory=list)
    doubtful_options: list[str] = Field(
        default_factory=list,
        description="The upload's options, such as `decimal` or `table`, that the file left in doubt",
    )
    tables: list[FoundTable] = Field(default_factory=list, description="All that were found in the file")
    preview: Preview | None = None
    created_at: datetime | None = None


Item = TypeVar("Item")


class Page(View, Generic[Item]):
    items: list[Item]
    next: str | None = Field(default=None, description="Pass as `cursor` for the following page")
