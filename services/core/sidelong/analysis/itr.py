"""The information transfer rate (Wolpaw et al., 2002)."""

import math


def bits_per_selection(classes: int, accuracy: float) -> float:
    """0 at or below chance, where the formula would rise again."""
    if accuracy <= 1 / classes:
        return 0.0
    wrong = 1 - accuracy
    errors = wrong * math.log2(wrong / (classes - 1)) if wrong > 0 else 0.0
    return math.log2(classes) + accuracy * math.log2(accuracy) + errors


def bits_per_minute(classes: int, accuracy: float, selection_s: float) -> float:
    return 60 * bits_per_selection(classes, accuracy) / selection_s


def bits_per_minute_of_session(classes: int, right: int, wrong: int, total_s: float) -> float:
    """A trial with no answer adds to `total_s` and selects nothing (Kelly et al., 2005)."""
    if not right or total_s <= 0:
        return 0.0
    return bits_per_minute(classes, right / (right + wrong), total_s / (right + wrong))
