"""A recording, whatever its format. Samples are read only when asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from sidelong.arrays import Floats, Samples
from sidelong.errors import SidelongError
from sidelong.recordings.events import Events, with_options
from sidelong.trial import Trial, TrialEvent, cut_trial


class Mark(NamedTuple):
    """A marker as the file has it: a trigger's code, an annotation or an XDF marker."""

    sample: float
    code: str


@dataclass(frozen=True)
class Recording:
    name: str
    channels: tuple[str, ...]
    rate_hz: float
    length: int
    """In samples."""
    read: Callable[[int, int], Samples]
    """Takes the first sample's number and the one after the last."""
    events: Events = field(default_factory=Events)
    marks: Sequence[Mark] = ()
    triggers: tuple[str, ...] = ()
    """The file's channels that hold codes, and so are not among `channels`."""
    gaps: tuple[int, ...] = ()
    """The first sample after each break in the recording."""
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @classmethod
    def of(
        cls, name: str, samples: Floats, channels: Sequence[str], rate_hz: float, events: Events
    ) -> Self:
        """From (channels, times) in memory."""
        held = np.asarray(samples, np.float32)
        return cls(name, tuple(channels), rate_hz, held.shape[1], lambda a, b: held[:, a:b], events)

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    def keeping(self, rows: list[int]) -> Self:
        """Only these channels, without a copy of the samples."""
        if len(rows) == len(self.channels):
            return self
        channels = tuple(self.channels[row] for row in rows)
        return replace(self, channels=channels, read=lambda a, b: self.read(a, b)[rows])

    def doubting(self, warning: str) -> Self:
        return replace(self, warnings=(*self.warnings, warning))

    def trial(self, event: TrialEvent) -> Trial:
        if event.onset_s >= self.duration_s:
            raise SidelongError(
                f"Trial {event.number} starts at {event.onset_s:g} s, but {self.name} ends at "
                f"{self.duration_s:g} s. Onsets are seconds from the first sample; if they are "
                "right, the recording is cut short."
            )
        return cut_trial(
            event, self.read, range(self.length), self.channels, self.rate_hz, self.name
        )

    def trials(self, options: Sequence[str]) -> list[Trial]:
        return [self.trial(with_options(event, options)) for event in self.events.trials]
