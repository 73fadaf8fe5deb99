"""Intervals and tests for accuracies."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sidelong.arrays import Bools, Floats


def binomial_interval(right: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval."""
    low = special.betaincinv(right, count - right + 1, 0.025) if right else 0.0
    high = special.betaincinv(right + 1, count - right, 0.975) if right < count else 1.0
    return float(low), float(high)


def binomial_p(right: int, count: int, chance: float) -> float:
    """The probability of guessing at least this many."""
    return float(special.betainc(right, count - right + 1, chance)) if right else 1.0


def wilcoxon(first: Sequence[float] | Floats, second: Sequence[float] | Floats) -> float:
    """The two-sided p of the signed-rank test between paired values."""
    from scipy import stats

    # Rounding keeps equal differences tied, whatever their floating-point error.
    differences = np.round(np.subtract(first, second), 10)
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0
    # Mid-ranks doubled are whole numbers, so the exact distribution is a product of polynomials.
    ranks = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)
    shares = np.ones(1)
    for rank in ranks:
        shares = (np.pad(shares, (0, rank)) + np.pad(shares, (rank, 0))) / 2
    lesser = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(2 * math.fsum(shares[: lesser + 1]), 1.0)


def block_means(right: Bools, blocks: int) -> list[float]:
    """The accuracy in each stretch of consecutive trials, which pairs values within one person."""
    return [float(block.mean()) for block in np.array_split(right, blocks)]
