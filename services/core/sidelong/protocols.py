"""The scripts that every paradigm can run: calibration and a question."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.random import Generator

from sidelong.engine.judge import Outcome
from sidelong.engine.script import Notice, Part, Script, Step, TrialPlan

if TYPE_CHECKING:  # The paradigms build their own tasks from these scripts.
    from sidelong.paradigms.base import Paradigm, Request

_ATTEMPTS = 5


@dataclass(frozen=True)
class Progress(Notice):
    done: int
    total: int


@dataclass(frozen=True)
class Answered(Notice):
    outcome: Outcome


@dataclass(frozen=True)
class GaveUp(Notice):
    reason: str


def _trials(step: Step) -> int:
    return sum(isinstance(part, TrialPlan) for part in step)


def calibrate(steps: Sequence[Step]) -> Script:
    """Show each step, and show it again where it was interrupted."""
    done, total = 0, sum(map(_trials, steps))
    yield Progress(done, total)
    for step in steps:
        for _ in range(_ATTEMPTS):
            if (interruption := (yield step).interruption) is None:
                break
        else:
            yield GaveUp(f"{interruption} That happened {_ATTEMPTS} times in a row.")
            return
        done += _trials(step)
        yield Progress(done, total)


def run_trial(paradigm: Paradigm, request: Request, rng: Generator) -> Part[Outcome]:
    """One decoded trial and its feedback. The answer is announced before the feedback shows."""
    (outcome,) = (yield paradigm.step(request, rng)).outcomes
    yield Answered(outcome)
    yield list(paradigm.feedback(request, outcome))
    return outcome


def ask(paradigm: Paradigm, request: Request, rng: Generator) -> Script:
    yield from run_trial(paradigm, request, rng)
