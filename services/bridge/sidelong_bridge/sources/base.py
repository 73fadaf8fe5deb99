"""The interface of a source."""

from collections.abc import Generator
from dataclasses import dataclass
from threading import Event
from typing import Protocol

from sidelong.arrays import Floats
from sidelong_proto.streams import Marker, SourceKind


@dataclass(frozen=True)
class Start:
    """What follows does not continue what came before."""

    channels: tuple[str, ...]
    rate_hz: float


@dataclass(frozen=True)
class Chunk:
    times_s: Floats
    """On the shared clock, smooth and rising."""
    samples: Floats
    """(channels, times), in microvolts by the time that a source gives them out."""


Items = Generator[Start | Chunk | Marker, None, None]


class Clock(Protocol):
    def to_shared(self, local_s: float) -> float:
        """A reading of `time.perf_counter` on the clock that all parts share."""


class Source(Protocol):
    name: str
    kind: SourceKind

    def read(self, clock: Clock, stop: Event) -> Items:
        """A `Start`, then chunks and markers as they come, until the end or until `stop`."""
