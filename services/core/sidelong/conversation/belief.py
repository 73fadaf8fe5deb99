"""What the rounds so far say about which label is meant, and whether anything is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sidelong.arrays import Floats, Ints

SLIP = 0.015
"""Chance that the person attends to a wrong colour for a round. It caps what one round proves."""
_MISS = 0.02
"""Chance that they sit a round out, for want of finding their group."""
_LAPSE = 0.01
"""Chance that attention ends between two rounds, and likewise that it comes back."""


@dataclass(frozen=True)
class Belief:
    """A hidden Markov model: the label stays the same, while attention may end and come back."""

    attending: Floats
    """(labels,): probability that the person means the label and is attending."""
    lapsed: Floats
    """(labels,): the same for not attending. Both arrays together sum to 1."""
    absent: float
    """The part of `lapsed` in which the person has not attended to any of these rounds."""

    @classmethod
    def of(cls, weights: Floats, lapse: float) -> Self:
        shares = weights / weights.sum()
        return cls(shares * (1 - lapse), shares * lapse, lapse)

    @property
    def lapse(self) -> float:
        return float(self.lapsed.sum())

    @property
    def shares(self) -> Floats:
        """(labels,): the posterior for a person who attends."""
        return self.attending / float(self.attending.sum())

    def after(self, log_ratios: Floats, holders: Ints) -> Self:
        """Take in a round, in which the option `holders[k]` held label `k`."""
        top = max(float(log_ratios.max()), 0.0)
        ratios, nothing = np.exp(log_ratios - top), float(np.exp(-top))
        others = (ratios.sum() - ratios) / (len(ratios) - 1)
        likelihoods = (1 - SLIP - _MISS) * ratios + SLIP * others + _MISS * nothing
        attending = self.attending * likelihoods[holders]
        total = float(attending.sum()) + self.lapse * nothing
        return type(self)(
            attending / total, self.lapsed * nothing / total, self.absent * nothing / total
        )

    def later(self) -> Self:
        """At the start of the next round."""
        flow = _LAPSE * (self.attending - self.lapsed)
        return type(self)(self.attending - flow, self.lapsed + flow, self.absent * (1 - _LAPSE))
