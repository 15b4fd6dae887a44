"""How much one request may ask for. Each limit is set by the environment variable THALWEG_<NAME>."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from thalweg.errors import InputError

DEFAULT_SECONDS = 600.0


class LimitError(InputError):
    """Input that is past a limit. `limit` is the name of its field in Limits."""

    def __init__(
        self, what: str, limit: str, allowed: float, field: str | None = None, remedy: str = ""
    ) -> None:
        self.limit = limit
        self.variable = f"THALWEG_{limit.upper()}"
        shown = format_bytes(allowed) if limit.endswith("_bytes") else format_count(allowed)
        message = f"{what}, over the limit of {shown} ({self.variable})"
        super().__init__(f"{message}; {remedy}" if remedy else message, field)


class Limits(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="THALWEG_",
        env_ignore_empty=True,
        frozen=True,
        json_schema_serialization_defaults_required=True,
    )

    max_body_bytes: int = Field(default=128 * 2**20, gt=0, description="Size of a JSON request")
    max_dataset_bytes: int = Field(default=256 * 2**20, gt=0, description="Size of an uploaded table")
    max_json_depth: int = Field(default=32, gt=0, le=200, description="Nesting of a JSON request")
    max_json_lists: int = Field(default=2_000_000, gt=0, description="Lists and objects in a JSON request")
    max_formula_length: int = Field(default=50_000, gt=0, description="Characters in a formula")
    max_formula_depth: int = Field(default=100, gt=0, description="Nesting of a formula")
    max_n: int = Field(default=10_000_000, gt=0, description="Variables in a problem")
    max_memory_bytes: int = Field(default=4 * 2**30, gt=0, description="Estimated memory of one run")
    max_study_runs: int = Field(default=50_000, gt=0, description="Runs in a study")
    max_seconds: float = Field(default=86_400, gt=0, allow_inf_nan=False, description="Time of one run")
    max_queued_jobs: int = Field(default=200_000, gt=0, description="Jobs waiting to run")

    def check(self, limit: str, amount: float, what: str, field: str | None = None, remedy: str = "") -> None:
        """Raise LimitError if `amount` is past the limit of that name. `what` opens the message."""
        allowed = getattr(self, limit)
        if amount > allowed:
            raise LimitError(what, limit, allowed, field, remedy)

    @property
    def default_seconds(self) -> float:
        """The time that a run gets when its spec names none."""
        return min(DEFAULT_SECONDS, self.max_seconds)

    @property
    def formula(self) -> dict[str, int]:
        """The limits that the formula compiler takes, as its keyword arguments."""
        return {"max_length": self.max_formula_length, "max_depth": self.max_formula_depth}


def format_count(count: float) -> str:
    if count >= 10**18:
        return "more than 1e18"
    return f"{int(count):,}" if count == int(count) else f"{count:g}"


def format_bytes(size: float) -> str:
    for unit, scale in (("bytes", 1), ("KiB", 2**10), ("MiB", 2**20), ("GiB", 2**30), ("TiB", 2**40)):
        if size < 2048 * scale:
            return f"{size / scale:.4g} {unit}"
    return "more than 2048 TiB"
