"""Microvolts from formats that may not state their unit."""

from collections.abc import Sequence

import numpy as np

from sidelong.arrays import Floats, Samples
from sidelong.recordings.hints import Hints
from sidelong.units import SMALLEST_EEG_UV

_PROBE = 2000


def in_microvolts(
    name: str, values: Floats, stated_uv: Sequence[float | None], hints: Hints
) -> tuple[Samples, list[str]]:
    """(channels, times), scaled in place where they are float32, and a warning of any guess."""
    unstated_uv, guess = 1.0, []
    probe = values[[unit is None for unit in stated_uv], :_PROBE].astype(float)
    steps = np.abs(np.diff(np.nan_to_num(probe, posinf=0, neginf=0)))
    tiny = steps.any() and np.median(steps[steps > 0]) < SMALLEST_EEG_UV / 10
    if tiny and not hints.microvolts_per_unit:
        unstated_uv = 1e6
        guess = [f"The values in {name} are so small that they are read as volts. See --unit."]
    factors = [hints.microvolts_per_unit or unit or unstated_uv for unit in stated_uv]
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.asarray(values, np.float32)
        samples *= np.array(factors, np.float32)[:, None]
    for row in samples:
        row[np.isinf(row)] = np.nan
    return samples, guess
