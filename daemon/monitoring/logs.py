"""Writes the log as one line of text or JSON for each entry. A sender's text is escaped, so it cannot forge a line."""

import json
import logging
import re
import sys
from datetime import UTC, datetime
from typing import Any

from ..settings.values import LogSettings

_PLAIN = re.compile(r"[\w./:+@-]+")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_logger = logging.getLogger("retakt.daemon")


def info(message: str, **fields: Any) -> None:
    """Log a message with named fields. Fields that are None are left out."""
    _logger.info(message, extra={"fields": fields})


def warning(message: str, **fields: Any) -> None:
    """Log something that does not stop the daemon, but that someone should look at."""
    _logger.warning(message, extra={"fields": fields})


def error(message: str, cause: BaseException | None = None, **fields: Any) -> None:
    """Log an error. Pass `cause` only for a bug in retakt, whose traceback belongs in a bug report."""
    _logger.error(message, exc_info=cause, extra={"fields": fields})


def log_to_stderr(settings: LogSettings) -> None:
    """Send all logging to standard error, in the format and from the level that the settings give."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines() if settings.format == "json" else _TextLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("retakt").setLevel(settings.level.upper())
    logging.captureWarnings(True)


class _Lines(logging.Formatter):
    def parts(self, record: logging.LogRecord) -> dict[str, Any]:
        parts = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        parts |= {name: value for name, value in getattr(record, "fields", {}).items() if value is not None}
        if record.exc_info:
            parts["traceback"] = self.formatException(record.exc_info)
        return parts


class _JsonLines(_Lines):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.parts(record), default=str)


class _TextLines(_Lines):
    def format(self, record: logging.LogRecord) -> str:
        time, level, message, *_ = (parts := self.parts(record)).values()
        fields = "".join(f" {name}={_quoted(str(value))}" for name, value in list(parts.items())[3:])
        return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], f"{time} {level:7} {message}{fields}")


def _quoted(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)
