"""A recording, whatever its format. Samples are read only when asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from sidelong.arrays import Floats, Samples
from sidelong.errors import SidelongError
from sidelong.recordings.events import Events, with_options
from sidelong.trial import Trial, TrialEvent, cut_trial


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
