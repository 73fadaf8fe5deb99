"""Structured logs: one JSON object a line, with ids but never a person's words or a token."""

import json
import logging
import traceback
from datetime import UTC, datetime

_FIELDS = ("session", "work", "status", "method", "route", "seconds")


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.getMessage().strip(),
        }
        line |= {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's message may quote what someone typed, so only its place is kept.
            frames = traceback.extract_tb(error.__traceback__)
            line["error"] = type(error).__name__
            line["stack"] = [f"{frame.filename}:{frame.lineno}" for frame in frames[-8:]]
        return json.dumps(line)


def log_as_json(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    # The library's warnings quote the names of files, which may be people's.
    logging.getLogger("sidelong").setLevel(logging.ERROR)
    logging.getLogger("sidelong_decoder").setLevel(level.upper())
