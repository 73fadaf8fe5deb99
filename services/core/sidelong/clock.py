"""Offset and drift between two clocks, from round trips."""

from collections import deque

import numpy as np

_STEP_S = 0.05
_DRIFT_NEEDS_S = 20.0


class ClockFit:
    """Maps a local clock onto a remote one.

    A round trip bounds the offset to within half its length, so the fastest trips are the most
    exact. A line goes through the fastest of each stretch of time.
    """

    def __init__(self, memory: int = 600) -> None:
        self._trips: deque[tuple[float, float, float]] = deque(maxlen=memory)
        self._line: tuple[float, float, float] | None = None

    def add(self, sent_s: float, remote_s: float, received_s: float) -> None:
        local_s, length_s = (sent_s + received_s) / 2, received_s - sent_s
        if self._line and abs(self.to_remote(local_s) - remote_s) > length_s / 2 + _STEP_S:
            self._trips.clear()  # One of the clocks was set, or its machine slept.
        self._trips.append((local_s, remote_s - local_s, length_s))
        trips = np.array(self._trips)
        if local_s - trips[0, 0] < _DRIFT_NEEDS_S or len(trips) < 16:
            self._line = (local_s, trips[trips[:, 2].argmin(), 1], 0.0)
            return
        fastest = np.array([part[part[:, 2].argmin()] for part in np.array_split(trips, 8)])
        base_s = fastest[-1, 1]
        drift, offset_s = np.polyfit(
            fastest[:, 0] - local_s, fastest[:, 1] - base_s, 1, w=1 / (fastest[:, 2] + 1e-4)
        )
        self._line = (local_s, base_s + offset_s, drift)

    def offset_s(self, local_s: float) -> float:
        if self._line is None:
            raise RuntimeError("The clock has not been measured yet.")
        at_s, offset_s, drift = self._line
        return float(offset_s + drift * (local_s - at_s))

    def to_remote(self, local_s: float) -> float:
        return local_s + self.offset_s(local_s)
