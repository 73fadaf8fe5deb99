"""Errors whose message is written for the user: it names the cause and the way out."""

from collections.abc import Iterable, Mapping
from typing import Any


class SidelongError(Exception):
    """The input cannot be used."""


class NotFoundError(SidelongError):
    """The thing named does not exist."""


class ConflictError(SidelongError):
    """The request is sound, but not in the present state."""


class UnavailableError(SidelongError):
    """A part that this depends on cannot be reached."""


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's list of errors as one line."""
    lines = []
    for error in errors:
        place = ".".join(str(part) for part in error["loc"] if part != "body")
        message = error["msg"].removeprefix("Value error, ")
        lines.append(f"{place}: {message}" if place else message)
    return "; ".join(lines[:5])
