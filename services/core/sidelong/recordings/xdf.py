"""XDF, as LabRecorder writes it: one EEG stream, with the markers of all the others."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sidelong.arrays import Floats
from sidelong.errors import SidelongError
from sidelong.recordings import damage
from sidelong.recordings.events import Events
from sidelong.recordings.hints import Hints
from sidelong.recordings.markers import names_trigger, trigger_marks, trigger_row
from sidelong.recordings.mne_formats import explained
from sidelong.recordings.recording import Mark, Recording
from sidelong.recordings.timestamps import timing_of
from sidelong.recordings.voltages import in_microvolts
from sidelong.units import microvolts

Stream = dict[str, Any]
_SLOWEST_UNTYPED_HZ = 100


def _child(element: Any, name: str) -> Any:
    """pyxdf gives each XML element as a dictionary of lists, and an empty one as None."""
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "").strip()


def _rate_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_signal(stream: Stream) -> bool:
    numeric = _text(stream["info"], "channel_format") != "string"
    return numeric and _rate_hz(stream) > 0 and len(stream["time_stamps"]) > 0


def _listed(streams: Sequence[Stream]) -> str:
    described = (
        f'"{_text(s["info"], "name")}" (type {_text(s["info"], "type")}, {_rate_hz(s):g} Hz, '
        f"{len(s['time_stamps'])} samples)"
        for s in streams
    )
    return ", ".join(described) or "none"


def _choose(name: str, streams: Sequence[Stream], wanted: str | None) -> Stream:
    signals = list(filter(_is_signal, streams))
    if wanted:
        found = [s for s in signals if wanted in (_text(s["info"], "name"), _number(s))]
    else:
        found = [s for s in signals if _text(s["info"], "type").upper() in ("EEG", "EXG")]
        found = found or [s for s in signals if _rate_hz(s) >= _SLOWEST_UNTYPED_HZ]
    if not found:
        what = f'stream "{wanted}" with samples' if wanted else "EEG"
        raise SidelongError(f"{name} holds no {what}. Its streams are {_listed(streams)}.")
    if len(found) > 1:
        choices = ", ".join(f"{_number(stream)} is {_listed([stream])}" for stream in found)
        raise SidelongError(
            f"{name} holds several EEG streams: {choices}. "
            "Choose one by name or number with --xdf-stream."
        )
    return found[0]


def _number(stream: Stream) -> str:
    return str(stream["info"]["stream_id"])


def _channel_fields(stream: Stream, field: str) -> list[str]:
    count = stream["time_series"].shape[1]
    channels = _child(_child(stream["info"], "desc"), "channels")
    described = channels.get("channel", []) if isinstance(channels, dict) else []
    return ([_text(channel, field) for channel in described] + [""] * count)[:count]


def _stream_marks(stream: Stream, times_s: Floats, rate_hz: float) -> list[Mark]:
    """Placed among the EEG's timestamps, so that neither drift nor a gap shifts them."""
    onsets_s = stream["time_stamps"]
    beyond_s = onsets_s - np.clip(onsets_s, times_s[0], times_s[-1])
    samples = np.interp(onsets_s, times_s, np.arange(len(times_s))) + beyond_s * rate_hz
    codes = (
        "/".join(value if isinstance(value, str) else f"{value:.10g}" for value in row)
        for row in stream["time_series"]
    )
    return list(map(Mark, samples.tolist(), codes))


def _is_marker_stream(stream: Stream) -> bool:
    info = stream["info"]
    typed = "marker" in _text(info, "type").lower()
    return _text(info, "channel_format") == "string" or (
        not _rate_hz(stream) and (typed or _text(info, "channel_count") == "1")
    )


def read_xdf(path: Path, hints: Hints) -> Recording:
    import pyxdf

    doubts = damage.check_xdf(path)
    # It logs tracebacks for the damage that the check above has put in words.
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with explained(path):
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
        try:
            eeg = _choose(path.name, streams, hints.source)
        except SidelongError as error:
            raise SidelongError(" ".join([str(error), *doubts])) from None
        rate_hz, values = hints.rate_hz or _rate_hz(eeg), eeg["time_series"].T
        timing = timing_of(eeg["time_stamps"])
        times_s = _smoothed(eeg["time_stamps"], timing.gaps)
        marks = [
            mark
            for stream in filter(_is_marker_stream, streams)
            for mark in _stream_marks(stream, times_s, rate_hz)
        ]
    labels = [label or f"Ch{k}" for k, label in enumerate(_channel_fields(eeg, "label"), 1)]
    triggers = [row for row, label in enumerate(labels) if names_trigger(label)]
    if hints.trigger:
        triggers = [trigger_row(labels, hints.trigger, path.name)]
    for row in triggers:
        marks += trigger_marks(values[row].astype(float), before=values[row, 0])
    picks = [row for row in range(len(labels)) if row not in triggers]
    units_uv = [
        1.0 if row in triggers else microvolts(unit)
        for row, unit in enumerate(_channel_fields(eeg, "unit"))
    ]
    samples, guess = in_microvolts(path.name, values, units_uv, hints)
    return replace(
        Recording.of(path.name, samples, labels, rate_hz, Events()).keeping(picks),
        marks=sorted(marks),
        triggers=tuple(labels[row] for row in triggers),
        gaps=timing.gaps,
        warnings=(*doubts, *timing.doubts(path.name, rate_hz), *guess),
    )


def _smoothed(times_s: Floats, gaps: Sequence[int]) -> Floats:
    """A line through each unbroken stretch. pyxdf's own would run through gaps of up to 1 s."""
    stretches = []
    for stretch in np.split(times_s, gaps):
        numbers = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        slope = numbers @ (stretch - stretch[0]) / (numbers @ numbers or 1)
        stretches.append(stretch.mean() + slope * numbers)
    return np.maximum.accumulate(np.concatenate(stretches))
