"""A session's append-only journal: its queue, its answers, and who may run it."""

import asyncio
import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from sidelong.errors import ConflictError
from sidelong.recordings.versions import FORMAT, check_format
from sidelong_decoder.store.records import locked, missing, read_record, write_record
from sidelong_proto.message import Message
from sidelong_proto.questions import Question
from sidelong_proto.sessions import Activity, Binding

Work = Question | Activity
Kept = TypeVar("Kept", Question, Activity)


class Fence(Message):
    """Each new owner of the session raises this, which shuts out the owners before it."""

    number: int


class Idempotent(Message):
    key: str
    question: str


class Decided(Message):
    """The trials behind a question, and in each the paradigm's option for every label."""

    question: str
    trials: dict[int, dict[str, str]]


class FencedError(ConflictError):
    """Another replica has taken the session."""


Entry = Question | Activity | Fence | Idempotent | Decided
_KINDS: dict[str, type[Entry]] = {
    "question": Question,
    "activity": Activity,
    "fence": Fence,
    "idempotent": Idempotent,
    "decided": Decided,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


class Journal:
    """Every replica folds the same file. One line is one commit, whole or not at all."""

    def __init__(self, folder: Path, reserve: Path) -> None:
        self.folder = folder
        self.id = folder.name
        self._path = folder / "journal.jsonl"
        self._reserve = reserve
        self._flushing = asyncio.Lock()
        self._forget()

    def _forget(self) -> None:
        self.questions: dict[str, Question] = {}
        self.activities: dict[str, Activity] = {}
        self.open: dict[str, Work] = {}
        self.ended: list[str] = []
        """Ids of the questions that are over, in the order in which they ended."""
        self.keys: dict[str, str] = {}
        self.trials: dict[str, dict[int, dict[str, str]]] = {}
        self.fence = 0
        self._offset = self._flushed = 0
        self._first_line = b""

    @property
    def binding(self) -> Binding:
        if binding := read_record(self.folder / "session.json", Binding):
            return binding
        raise missing("session", self.id)

    def rebind(self, **changes: object) -> Binding:
        """Call it within `editing`."""
        binding = self.binding.model_copy(update=changes)
        write_record(self.folder / "session.json", binding)
        return binding

    def refresh(self) -> None:
        """Take in what any replica has added."""
        try:
            with self._path.open("rb") as file:
                # An erased session's id may be in use again.
                if file.read(len(self._first_line)) != self._first_line:
                    self._forget()
                file.seek(self._offset)
                lines = file.readlines()
        except FileNotFoundError:
            return self._forget()
        for line in lines:
            if line.endswith(b"\n"):
                self._fold(line)
                self._first_line = self._first_line or line
                self._offset += len(line)
        return None

    def _fold(self, line: bytes) -> None:
        name = f"The journal of session {self.id}"
        try:
            commit = json.loads(line)
            check_format(commit, name)
            entries = [_KINDS[kind].model_validate(value) for kind, value in commit["entries"]]
        except (ValueError, KeyError):
            raise ConflictError(
                f"{name} is damaged at byte {self._offset}. Restore it from a backup."
            ) from None
        for entry in entries:
            self._apply(entry)

    def _apply(self, entry: Entry) -> None:
        match entry:
            case Fence():
                self.fence = entry.number
            case Idempotent():
                self.keys[entry.key] = entry.question
            case Decided():
                self.trials[entry.question] = entry.trials
            case Activity():
                self.activities[entry.id] = entry
            case Question():
                if not entry.open and (entry.id in self.open or entry.id not in self.questions):
                    self.ended.append(entry.id)
                self.questions[entry.id] = entry
        if isinstance(entry, Work):
            if entry.open:
                self.open[entry.id] = entry
            else:
                self.open.pop(entry.id, None)

    @contextmanager
    def editing(self, fence: int | None = None) -> Iterator[None]:
        """Read, decide and `append` with no other replica in between."""
        if not self.folder.is_dir():
            raise missing("session", self.id)
        with locked(self._path):
            self.refresh()
            if fence is not None and fence != self.fence:
                raise FencedError("Another replica has taken over this session.")
            yield

    def append(self, *entries: Entry) -> None:
        values = [(_NAMES[type(entry)], entry.model_dump(mode="json")) for entry in entries]
        commit = {"format": FORMAT, "commit": os.urandom(4).hex(), "entries": values}
        line = json.dumps(commit).encode() + b"\n"
        try:
            self._write(line)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            # The reserve was set aside so that answers can go on when the disk is full.
            self._reserve.unlink(missing_ok=True)
            self._write(line)
        self.refresh()

    def _write(self, line: bytes) -> None:
        with self._path.open("ab") as file:
            file.truncate(self._offset)  # Drops a line that a crash left unfinished.
            file.write(line)

    async def durable(self) -> None:
        """Returns once all that has been read so far is on the disk."""
        async with self._flushing:
            if self._flushed < (offset := self._offset):
                await asyncio.to_thread(self._flush)
                self._flushed = offset

    async def settled(self, records: Mapping[str, Kept], name: str) -> Kept:
        """A record as it is now, given once that is on the disk."""
        if (record := records.get(name)) is None:
            raise missing("session", self.id)
        await self.durable()
        return record

    def _flush(self) -> None:
        try:
            with self._path.open("r+b") as file:
                os.fsync(file.fileno())
        except FileNotFoundError:
            raise missing("session", self.id) from None
