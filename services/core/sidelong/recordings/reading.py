"""Opens a recording by its file name, with the events that lie beside it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from sidelong import montage
from sidelong.arrays import Samples
from sidelong.errors import NotFoundError, SidelongError
from sidelong.recordings.events import events_path, read_events
from sidelong.recordings.hints import NO_HINTS, Hints
from sidelong.recordings.recording import Recording
from sidelong.trial import Trial

MNE_SUFFIXES = (".vhdr", ".fif", ".edf", ".bdf", ".set")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileNotFoundError as error:
        missing = Path(error.filename).name if error.filename else error
        raise NotFoundError(
            f"{path.name} needs a file beside it that is missing: {missing}"
        ) from None
    except Exception as error:  # MNE's readers raise every kind for a damaged file.
        raise SidelongError(f"{path.name} is damaged or cut short ({error}).") from None


def _read_with_mne(path: Path) -> Recording:
    import mne

    with _explained(path):
        raw = mne.io.read_raw(path, verbose="error")
    picks = [row for row, kind in enumerate(raw.get_channel_types()) if kind != "stim"]

    def read(start: int, stop: int) -> Samples:
        with _explained(path):
            volts = raw.get_data(picks, start, stop, verbose="error")
        return np.asarray(volts * 1e6, np.float32)

    channels = tuple(raw.ch_names[row] for row in picks)
    return Recording(path.name, channels, float(raw.info["sfreq"]), int(raw.n_times), read)


def read_recording(path: Path, hints: Hints = NO_HINTS) -> Recording:
    """`channels` renames as `montage.rename` does."""
    if not path.is_file():
        raise NotFoundError(f"There is no file {path}.")
    if path.suffix.lower() not in MNE_SUFFIXES:
        raise SidelongError(
            f"{path.name} is not a recording that can be read. Give one of {', '.join(MNE_SUFFIXES)}."
        )
    recording = _read_with_mne(path)
    if (table := events_path(path)).exists():
        recording = replace(recording, events=read_events(table))
    return replace(recording, channels=montage.rename(recording.channels, hints.channels))


def read_trials(
    paths: Sequence[Path], options: Sequence[str], hints: Hints = NO_HINTS
) -> list[Trial]:
    """The trials of several recordings, in order, each file being a run."""
    trials = []
    for path in paths:
        recording = read_recording(path, hints)
        montage.posterior(recording.channels, path.name)
        if not recording.events.trials:
            table = events_path(path)
            problem = 'has no row of trial_type "trial"' if table.exists() else "is not beside it"
            raise SidelongError(f"{path.name} has no trials: {table.name} {problem}.")
        trials += [replace(trial, run=str(path)) for trial in recording.trials(options)]
    return trials
