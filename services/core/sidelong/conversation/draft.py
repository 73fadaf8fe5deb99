"""The speller's text, of which the newest part may still be taken back."""

from dataclasses import dataclass

from sidelong.engine.script import Notice

_SETTLED = 1e-3
_SUSPECT = 0.25


@dataclass(frozen=True)
class Drafted(Notice):
    text: str
    """What the person typed while they surely attended."""
    tentative: str
    """The text as they see it. It is taken back if their attention turns out to have gone."""


class Draft:
    """Proving attention anew for each letter would take longer than choosing it.

    So each change keeps its doubt: the probability that the person has not attended since before
    it was made. Later rounds either dispel that doubt or confirm it.
    """

    def __init__(self, saved: Drafted) -> None:
        self._settled = saved.text
        self._kept = saved.tentative
        self._changes: list[tuple[str, float]] = []

    @property
    def text(self) -> str:
        return self._changes[-1][0] if self._changes else self._kept

    @property
    def notice(self) -> Drafted:
        return Drafted(self._settled, self.text)

    def change(self, text: str, doubt: float) -> None:
        self._changes.append((text, doubt))

    def reweigh(self, factor: float) -> None:
        """Take in how much likelier further rounds have made an unbroken lapse."""
        self._changes = [(text, doubt * factor) for text, doubt in self._changes]
        while self._changes and self._changes[0][1] < _SETTLED:
            self._kept, _ = self._changes.pop(0)
            if self.text.startswith(self._kept):  # Or else it has been deleted since.
                self._settled = self._kept

    def retract(self) -> None:
        """Attention has gone: undo what was probably typed without it, and settle none of it."""
        while self._changes and self._changes[-1][1] > _SUSPECT:
            self._changes.pop()
        self._kept, self._changes = self.text, []
