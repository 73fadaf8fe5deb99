"""The default decoder for one flicker frequency per option."""

from dataclasses import dataclass

import numpy as np

from sidelong.arrays import Floats
from sidelong.decoders.streaming import Epochs, Scan, StreamingDecoder, Sums, White
from sidelong.decoders.whitening import Grid
from sidelong.evidence import Score
from sidelong.trial import Trial, TrialEvent

_GRID = Grid(rate_hz=128.0, cutoff_hz=58.0, lags=10, length=32)


@dataclass(eq=False)
class WhitenedSsvep(StreamingDecoder):
    """Compares the whitened amplitude at each option's frequency and its second harmonic."""

    @property
    def grid(self) -> Grid:
        return _GRID

    def checkpoints_s(self, trial: Trial) -> list[float]:
        return [0.25 * (k + 1) for k in range(int(trial.event.duration_s / 0.25 + 1e-3))]

    def sums(self, epochs: Epochs, label: int, weights: Floats) -> Sums:
        return {}

    def solve(self) -> None:
        """The background is all that this learns."""

    def scan(self) -> Scan:
        totals = np.zeros((len(self.options), 2, len(self.channels_)), complex)

        def add(white: White, stop_s: float, number: int, event: TrialEvent) -> Score:
            hz = np.outer([event.shown_hz(float(option)) for option in self.options], [1, 2])
            times_s = stop_s + self.grid.times_s[self.grid.lags :]
            waves = np.exp(-2j * np.pi * hz[..., None] * times_s) * white.weights
            totals[..., : white.samples.shape[1]] += waves @ white.samples
            amplitudes = np.sqrt(np.square(np.abs(totals)).sum(axis=(1, 2))) / (number + 1)
            return Score.of_contrast(amplitudes, (number + 1) / 4)

        return add
