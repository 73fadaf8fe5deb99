"""Which job runs each kind of work."""

from typing import Any

from sidelong_decoder.conversation.jobs import KeepingOn, Spelling, Walking
from sidelong_decoder.live.asking import Asking
from sidelong_decoder.live.calibrating import Calibrating, Tasking
from sidelong_decoder.live.job import ActivityJob, Job, Stage
from sidelong_decoder.live.timing import MeasuringTiming
from sidelong_decoder.store.journal import Work
from sidelong_proto.questions import Question

ACTIVITIES: dict[str, type[ActivityJob]] = {
    "calibration": Calibrating,
    "task": Tasking,
    "timing": MeasuringTiming,
    "board": Walking,
    "speller": Spelling,
    "continuous": KeepingOn,
}


def job_for(stage: Stage, work: Work) -> Job[Any]:
    if isinstance(work, Question):
        return Asking(stage, work)
    return ACTIVITIES[work.kind](stage, work)


def gives_way(work: Work) -> bool:
    return not isinstance(work, Question) and ACTIVITIES[work.kind].gives_way
