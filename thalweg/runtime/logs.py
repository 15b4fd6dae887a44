"""Logs on standard error: one JSON object a line, or plain text on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from thalweg.runtime.settings import Settings

_logger = logging.getLogger("thalweg")


def log(event: str, level: int = logging.INFO, *, traceback: bool = False, **fields: Any) -> None:
    _logger.log(level, event, extra={"fields": fields}, exc_info=traceback)


class Outage:
    """Logs that something went down and that it came back, but not each retry in between."""

    def __init__(self, what: str) -> None:
        self._what = what
        self.down = False

    def failed(self, error: BaseException) -> None:
        if not self.down:
            log(f"{self._what} unavailable", logging.WARNING, cause=str(error.__cause__ or error)[:300])
        self.down = True

    def worked(self) -> None:
        if self.down:
            log(f"{self._what} available again")
        self.down = False


class _Formatter(logging.Formatter):
    def __init__(self, part: str, as_json: bool) -> None:
        super().__init__()
        self._part = part
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        level, event = record.levelname.lower(), record.getMessage().strip()
        fields = {key: value for key, value in getattr(record, "fields", {}).items() if value is not None}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            time = moment.isoformat(timespec="milliseconds")
            entry = {"time": time, "level": level, "part": self._part, "pid": record.process, "event": event}
            return json.dumps(entry | fields | ({"traceback": trace} if trace else {}), default=str)
        pairs = "".join(f" {key}={json.dumps(value, default=str)}" for key, value in fields.items())
        return f"{moment.astimezone():%H:%M:%S} {level:7} {self._part}: {event}{pairs}\n{trace}".rstrip()


def configure_logging(part: str, settings: Settings) -> None:
    style = settings.log_format or ("text" if sys.stderr.isatty() else "json")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(part, style == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # A full disk or a closed terminal must not turn each line into a traceback.
    logging.raiseExceptions = False
    _logger.setLevel(settings.log_level.upper())
