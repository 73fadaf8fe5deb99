"""Runs the timing task, and keeps its result for each set-up of amplifier and screen."""

from datetime import datetime
from pathlib import Path

from sidelong import timing
from sidelong.engine.script import Notice, Script
from sidelong_decoder.live.job import ActivityJob, Stage
from sidelong_decoder.store.records import now, read_record, write_record
from sidelong_proto.message import Message
from sidelong_proto.streams import Timing


class _SetUp(Message):
    stream: str
    timing: Timing
    first_measured: datetime


def _path(stage: Stage) -> Path:
    assert stage.engine.screen, "jobs run only with a display"
    name = timing.set_up_id(stage.journal.binding.stream, stage.engine.screen)
    return stage.services.folder.state / "set-ups" / f"{name}.json"


def stored_lag_s(stage: Stage, *, for_model: bool) -> float:
    """A model from before the first measurement has learned the lag, and must not get it twice."""
    if (set_up := read_record(_path(stage), _SetUp)) is None:
        return 0.0
    model = stage.journal.binding.model
    if for_model and model and stage.services.folder.model(model).created < set_up.first_measured:
        return 0.0
    return set_up.timing.lag_s


class MeasuringTiming(ActivityJob):
    needs_model = False

    @property
    def task(self) -> str:
        return timing.TASK

    def script(self) -> Script:
        assert self.stage.engine.buffer, "jobs start only with a signal"
        return timing.measure_timing(self.stage.engine.buffer.channels, self.stage.rng)

    def notice(self, notice: Notice) -> None:
        super().notice(notice)
        if isinstance(notice, timing.Measured):
            before = read_record(path := _path(self.stage), _SetUp)
            set_up = _SetUp(
                stream=self.stage.journal.binding.stream,
                timing=notice.timing,
                first_measured=before.first_measured if before else now(),
            )
            write_record(path, set_up)
            self.update(result=notice.timing.model_dump(mode="json"))
