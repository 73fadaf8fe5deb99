"""The job that measures a set-up's lag with a photodiode."""

from sidelong.engine.script import Notice, Script
from sidelong.timing import TASK, Measured, measure_timing, set_up_id
from sidelong_decoder.live.job import ActivityJob
from sidelong_decoder.store.records import write_record


class Measuring(ActivityJob):
    needs_model = False

    @property
    def task(self) -> str:
        return TASK

    def script(self) -> Script:
        assert self.stage.engine.buffer
        return measure_timing(self.stage.engine.buffer.channels, self.stage.rng)

    def notice(self, notice: Notice) -> None:
        super().notice(notice)
        stage = self.stage
        if isinstance(notice, Measured) and (screen := stage.engine.screen):
            set_up = set_up_id(stage.journal.binding.stream, screen)
            write_record(stage.services.folder.timing_path(set_up), notice.timing)
            stage.engine.lag_s = notice.timing.lag_s
            self.update(status="done", result=notice.timing.model_dump(mode="json"))
