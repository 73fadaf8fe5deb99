"""Small JSON files, each with a format version."""

import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel

from sidelong.errors import ConflictError, NotFoundError, UnavailableError
from sidelong.recordings.atomic import write_atomically
from sidelong.recordings.versions import FORMAT, check_format

Stored = TypeVar("Stored", bound=BaseModel)
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return secrets.token_hex(8)


def missing(noun: str, name: str) -> NotFoundError:
    return NotFoundError(f'There is no {noun} "{name[:80]}".')


def checked_id(noun: str, name: str) -> str:
    """Every id passes through here on its way into a path."""
    if not _ID.fullmatch(name):
        raise missing(noun, name)
    return name


def write_record(path: Path, record: BaseModel) -> None:
    content = {"format": FORMAT, "value": record.model_dump(mode="json")}
    write_atomically(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_record(path: Path, kind: type[Stored]) -> Stored | None:
    """None where there is no such file."""
    try:
        content = json.loads(path.read_bytes())
        check_format(content, path.name)
        return kind.model_validate(content["value"])
    except FileNotFoundError:
        return None
    except (ValueError, KeyError):
        raise ConflictError(
            f"{path.parent.name}/{path.name} is damaged. Restore it from a backup."
        ) from None


def read_records(paths: Iterator[Path], kind: type[Stored]) -> list[Stored]:
    """For a listing, which one unreadable file must not take away. Asking for it says why."""
    records = []
    for path in paths:
        try:
            record = read_record(path, kind)
        except ConflictError:
            continue
        if record:
            records.append(record)
    return records


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps other replicas out. Hold it briefly, and never across an `await`."""
    try:
        with FileLock(path.with_name(f".{path.name}.lock")).acquire(3, poll_interval=0.001):
            yield
    except Timeout:
        raise UnavailableError(f"Another replica is holding {path.name}. Try again.") from None
