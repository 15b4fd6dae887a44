"""How a deployment is set up, read from THALWEG_* variables. The limits on input are in limits.py."""

import os
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from thalweg.runtime.errors import SetupError

# BLAS reads these once, when it loads. More threads would slow a full pool and change the iterates.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

SomeSettings = TypeVar("SomeSettings", bound=BaseSettings)


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # At least two, so that one long job does not hold up every other.
    return max(2, min(cores, 8))


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="THALWEG_", env_ignore_empty=True, allow_inf_nan=False)

    data_dir: Path = Path(".thalweg")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    api_keys: SecretStr | None = None
    allow_unauthenticated: bool = False
    allowed_hosts: str = ""
    workers: int = Field(default_factory=_default_workers, ge=1, le=1024)
    lease_seconds: float = Field(default=15, ge=1, le=3600)
    max_attempts: int = Field(default=5, ge=1)
    retention_days: float | None = Field(default=None, gt=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] | None = None

    @property
    def heartbeat_seconds(self) -> float:
        return min(1.0, self.lease_seconds / 5)

    def broker(self) -> str:
        url = self.broker_url.get_secret_value() if self.broker_url else ""
        if not url.startswith(("redis://", "rediss://")):
            raise SetupError(
                "set THALWEG_BROKER_URL to a Redis or Valkey server, as redis://:password@host:6379/0, "
                "or use `thalweg serve`, which starts its own"
            )
        return url

    def owners_by_key(self) -> dict[str, str]:
        """Each secret's owner. A name may have several secrets, which is how a key is rotated."""
        if self.api_keys is None:
            return {}
        owners: dict[str, str] = {}
        entries = [entry for entry in self.api_keys.get_secret_value().split(",") if entry.strip()]
        for position, entry in enumerate(entries or [""], start=1):
            name, _, secret = (part.strip() for part in entry.partition(":"))
            if not name or not secret or not secret.isascii():
                raise SetupError(f"entry {position} of THALWEG_API_KEYS is not name:secret in ASCII")
            if owners.setdefault(secret, name) != name:
                raise SetupError(f"THALWEG_API_KEYS gives {owners[secret]} and {name} the same secret")
        return owners

    def check_exposure(self, host: str, loopback: bool) -> None:
        if not (self.owners_by_key() or loopback or self.allow_unauthenticated):
            raise SetupError(
                f"listening on {host} would let anyone who can reach this machine run and read jobs: "
                "set THALWEG_API_KEYS=name:secret, or pass --allow-unauthenticated"
            )


def from_environment(kind: type[SomeSettings]) -> SomeSettings:
    """Read settings, naming the variable that is wrong without repeating its value."""
    try:
        return kind()
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0]).upper().removeprefix("THALWEG_") if first["loc"] else "*"
        raise SetupError(f"THALWEG_{name}: {first['msg']}") from None
