"""What the default decoders share: they read a trial epoch by epoch, each whitened only once."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sidelong import montage
from sidelong.arrays import Floats, Ints
from sidelong.decoders.base import Decoder
from sidelong.decoders.whitening import Background, Grid, resampler, sound_channels, whiten
from sidelong.evidence import Evidence, Score
from sidelong.trial import Trial, TrialEvent

_MOST_CHANNELS = 24
_TAIL = 12.0
"""Degrees of freedom of the Student's t that stands for the noise."""


class Epochs(NamedTuple):
    """One trial, cut at its checkpoints."""

    samples: Floats
    """(epochs, lags + times, channels), zero where a channel was flat or had a gap."""
    stops_s: Floats
    """(epochs,): where each one's raw signal ends, from the trial's onset."""
    event: TrialEvent


class White(NamedTuple):
    """One whitened epoch."""

    samples: Floats
    """(times, outputs)"""
    weights: Floats
    """(times,): the inverse of the noise's variance, which is low during an artefact."""
    taps: Floats
    """The filter used. It is the same object for as long as the same channels are sound."""


Scan = Callable[[White, float, int, TrialEvent], Score]
"""Takes an epoch, its stop, its number and its trial; gives the score of the trial so far."""


class Whitener:
    """Whitens the epochs of one trial, with a smaller model wherever channels go bad."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._taps = {np.isfinite(background.power).tobytes(): background.taps}

    def __call__(self, epoch: Floats) -> White | None:
        ratios = np.einsum("tc,tc->c", epoch, epoch) / self._background.power
        good, raw_level = sound_channels(ratios)
        if not raw_level:
            return None
        if (taps := self._taps.get(key := good.tobytes())) is None:
            taps = self._taps[key] = self._background.taps_on(good)
        samples = whiten(epoch, taps)
        squares = np.einsum("to,to->t", samples, samples)
        level = squares.sum() / samples.size
        if not 0.15 < level < 12 and 0.4 < level / raw_level < 2.5:
            # The usual background at another size is a change of gain or unit, not of noise.
            samples, squares, level = samples / np.sqrt(level), squares / level, 1.0
        weights = (_TAIL + taps.shape[1]) / (_TAIL * max(level, 0.5) + squares)
        return White(samples, weights, taps)


class PerFilter:
    """Remembers what was worked out for each whitening filter."""

    def __init__(self, work: Callable[[Floats], Floats]) -> None:
        self._work = work
        self._done: dict[int, Floats] = {}

    def __call__(self, white: White) -> Floats:
        if (key := id(white.taps)) not in self._done:
            self._done[key] = self._work(white.taps)
        return self._done[key]


def spread_out(channels: tuple[str, ...], count: int) -> tuple[str, ...]:
    """Thin a dense cap, starting from the channel nearest to Oz."""
    if len(channels) <= count:
        return channels
    places = montage.positions(channels)
    chosen = [int(np.argmin(places[:, 1]))]
    while len(chosen) < count:
        gaps = np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1)
        chosen.append(int(np.argmax(gaps)))
    return tuple(channels[k] for k in sorted(chosen))


@dataclass(eq=False)
class StreamingDecoder(Decoder[Epochs]):
    """Learns a background and sums over responses. Neither grows with the number of trials."""

    learns_online: ClassVar[bool] = True
    memory_trials: ClassVar[int] = 200
    """Trials after which the old ones begin to be forgotten."""

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @abstractmethod
    def sums(self, epochs: Epochs, label: int, weights: Floats) -> Floats:
        """What one trial adds to the statistics of the response, in the channels' own space."""

    @abstractmethod
    def solve(self) -> None:
        """Set the model of the response from `sums_` and the background."""

    @abstractmethod
    def scan(self) -> Scan:
        """A fresh reader for one trial."""

    def without_response(self, epochs: Epochs) -> Floats:
        """The samples that the background is learned from."""
        return epochs.samples

    def choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return spread_out(montage.posterior(available), _MOST_CHANNELS)

    @property
    def background(self) -> Background:
        return Background(self.products_, self.samples_, self.power_, self.taps_)

    def _keep(self, background: Background, sums: Floats, trials: float) -> None:
        self.products_, self.samples_, self.power_, self.taps_ = background
        kept = min(1.0, self.memory_trials / trials)
        self.sums_: Floats = sums * kept
        self.trials_: Floats = np.array(trials * kept)
        self.solve()

    def _cut(self, trial: Trial, rows: list[int], stop_s: float) -> tuple[Floats, float]:
        matrix, stop = resampler(self.grid, trial.rate_hz), trial.index(stop_s)
        if (start := stop - matrix.shape[1]) < 0:
            return np.zeros((len(matrix), len(rows))), stop_s
        raw = trial.samples[:, start:stop].take(rows, axis=0).astype(float)
        if not np.isfinite(raw).all():
            raw[~np.isfinite(raw).all(axis=1)] = 0
        # Taking off the first sample leaves a flat channel at exactly zero.
        return matrix @ (raw - raw[:, :1]).T, trial.start_s + stop / trial.rate_hz

    def _rows(self, trial: Trial) -> list[int]:
        return montage.rows(trial.channels, tuple(self.channels_.tolist()))

    def describe(self, trial: Trial) -> Epochs | None:
        rows = self._rows(trial)
        cuts = [self._cut(trial, rows, stop_s) for stop_s in self.reached_s(trial)]
        samples = np.array([epoch for epoch, _ in cuts])
        stops_s = np.array([stop_s for _, stop_s in cuts])
        return Epochs(samples, stops_s, trial.event) if samples.any() else None

    def learn(self, features: Sequence[Epochs], labels: Ints) -> None:
        noises = [self.without_response(epochs) for epochs in features]
        background = Background.fit(np.concatenate(noises), self.grid.lags)
        sums = [
            self.sums(epochs, int(label), background.weights(noise))
            for epochs, label, noise in zip(features, labels, noises, strict=True)
        ]
        self._keep(background, np.sum(sums, axis=0), len(sums))

    def learn_more(self, features: Epochs, label: int) -> None:
        noise = self.without_response(features)
        sums = self.sums(features, label, self.background.weights(noise))
        self._keep(self.background.updated(noise), self.sums_ + sums, float(self.trials_) + 1)

    def score(self, features: Epochs) -> Score:
        whitener, scan = Whitener(self.background), self.scan()
        score = Score(*np.zeros((2, len(self.options))))
        for number, epoch in enumerate(features.samples):
            if white := whitener(epoch):
                score = scan(white, features.stops_s[number], number, features.event)
        return score

    def follow(self) -> Callable[[Trial, float], Evidence]:
        # Learning during the trial must not change the model under its reader.
        model = self.copy()
        whitener, scan = Whitener(model.background), model.scan()
        done, score = 0, None

        def read(trial: Trial, time_s: float) -> Evidence:
            nonlocal done, score
            rows = model._rows(trial)
            for checkpoint_s in model.checkpoints_s(trial)[done:]:
                if checkpoint_s > time_s + 1e-6:
                    break
                epoch, stop_s = model._cut(trial, rows, checkpoint_s)
                if white := whitener(epoch):
                    score = scan(white, stop_s, done, trial.event)
                done += 1
            return model.weigh(score, time_s)

        return read
