"""The default N2pc decoder: a matched filter in whitened space, for any number of options."""

from dataclasses import dataclass

import numpy as np

from sidelong.arrays import Floats
from sidelong.decoders import n2pc_prior
from sidelong.decoders.base import REST
from sidelong.decoders.streaming import Epochs, PerFilter, Scan, StreamingDecoder, Sums, White
from sidelong.decoders.whitening import Grid, whiten
from sidelong.evidence import Score
from sidelong.trial import Trial, TrialEvent

EPOCH_S = 0.66
"""From a display's onset to the last sample read."""
_GRID = Grid(rate_hz=50.0, cutoff_hz=20.0, lags=10, length=27)


@dataclass(eq=False)
class N2pcBayes(StreamingDecoder):
    """An epoch is a common response, plus the template times the target's side, plus noise."""

    @property
    def grid(self) -> Grid:
        return _GRID

    def checkpoints_s(self, trial: Trial) -> list[float]:
        return [display.onset_s + EPOCH_S for display in trial.event.displays]

    def sides(self, event: TrialEvent, number: int) -> Floats:
        """+1 for each option on the left in one display, -1 on the right."""
        return event.displays[number].sides(self.options)

    def sums(self, epochs: Epochs, label: int, weights: Floats) -> Sums:
        """For a regression on a constant and the target's side."""
        count = len(weights)
        sides = [0 if label == REST else self.sides(epochs.event, n)[label] for n in range(count)]
        regressors = np.column_stack([np.ones(count), sides])
        weighted = regressors.T * weights
        return {
            "design": weighted @ regressors,
            "epochs": np.tensordot(weighted, epochs.samples, 1),
        }

    def solve(self) -> None:
        inverse = np.linalg.inv(self.total("design") + 1e-3 * np.eye(2))
        common, lateral = np.tensordot(inverse, self.total("epochs"), 1)
        template = n2pc_prior.estimate(
            lateral,
            1 / inverse[1, 1],
            self.taps_,
            tuple(self.channels_.tolist()),
            self.grid.times_s + EPOCH_S,
        )
        # With unit energy, the strength that calibration finds is the d' of one display.
        template /= max(float(np.linalg.norm(whiten(template, self.taps_))), 1e-300)
        self.responses_ = np.array([common, template])

    def scan(self) -> Scan:
        responses = PerFilter(lambda taps: whiten(self.responses_, taps))
        total = Score(*np.zeros((2, len(self.options))))

        def add(white: White, stop_s: float, number: int, event: TrialEvent) -> Score:
            nonlocal total
            common, template = responses(white)
            weighted = template * white.weights[:, None]
            match, energy = np.vdot(weighted, white.samples - common), np.vdot(weighted, template)
            sides = self.sides(event, number)
            total = total.plus(Score(sides * match, sides * sides * energy))
            return total

        return add
