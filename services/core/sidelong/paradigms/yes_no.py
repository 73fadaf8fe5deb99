"""Yes or no by attending to a green + or a red × (Reichert et al., 2020, Front. Neurosci.)."""

import itertools
import math
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from sidelong.decoders.base import AnyDecoder
from sidelong.decoders.n2pc_bayes import N2pcBayes
from sidelong.decoders.n2pc_cca import N2pcCca
from sidelong.engine.script import DISPLAY, Step, TrialPlan
from sidelong.paradigms.base import DecoderKind, Degrees, Listed, Paradigm, Request, Seconds
from sidelong_proto.scenes import Colour, Scene, Shape

_BLOCK = 24


def balanced_sides(count: int, stretch: int, longest_run: int, rng: Generator) -> list[int]:
    """+1 or -1, equally often within each stretch, and never too often in a row."""
    sides: list[int] = []
    while len(sides) < count:
        candidate = sides + rng.permutation(np.resize([1, -1], stretch)).tolist()
        if max(len(list(run)) for _, run in itertools.groupby(candidate)) <= longest_run:
            sides = candidate
    return sides[:count]


class YesNo(Paradigm):
    name: ClassVar[str] = "yes-no"
    title: ClassVar[str] = "Yes or no"

    displays: int = Field(10, ge=2, le=40, multiple_of=2)
    max_displays: int = Field(30, ge=2, le=200, description="When stopping at `max_error`.")
    longest_run: int = Field(3, ge=3, description="Of displays with green on the same side.")
    display_s: Seconds = 0.25
    interval_s: Seconds = Field(0.85, description="The least time from one onset to the next.")
    jitter_s: float = Field(0.25, ge=0, le=5)
    sizes_deg: Listed[Degrees] = Field(
        (0.45, 0.45, 0.9, 0.9, 1.36, 1.36, 1.81, 1.81),
        min_length=1,
        description="Paired one by one with the eccentricities.",
    )
    eccentricities_deg: Listed[Degrees] = (4, 5.5, 5.5, 7, 7, 8.5, 8.5, 10)
    yes_colour: Colour = "#00c000"
    no_colour: Colour = "#ff2020"
    cue_s: Seconds = 1.5
    ready_s: Seconds = Field(1.0, description="Stands in for the button that starts a sequence.")
    band_hz: Listed[float] = Field((1.0, 12.5), min_length=2, max_length=2)
    epoch_s: float = Field(0.75, ge=0.1, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.sizes_deg) != len(self.eccentricities_deg):
            raise ValueError("sizes_deg and eccentricities_deg need the same number of values")
        if self.interval_s <= self.display_s:
            raise ValueError("interval_s must be longer than display_s")
        if not 0 < self.band_hz[0] < self.band_hz[1]:
            raise ValueError("band_hz must rise from above 0")
        return self

    @property
    def options(self) -> tuple[str, ...]:
        return ("yes", "no")

    @property
    def pause_s(self) -> float:
        return self.reading_s + self.ready_s + self.feedback_s

    def colour(self, option: str) -> str:
        return self.yes_colour if option == "yes" else self.no_colour

    def decoder(self, kind: DecoderKind) -> AnyDecoder:
        if kind == "default":
            return N2pcBayes(self.options, self.channels)
        band_hz = (self.band_hz[0], self.band_hz[1])
        return N2pcCca(self.options, self.channels, band_hz, epoch_s=self.epoch_s)

    def calibration(self, trials: int, kind: DecoderKind, rng: Generator) -> list[Step]:
        if kind == "default":
            return super().calibration(trials, kind, rng)
        cues = ["yes" if number < trials / 2 else "no" for number in range(trials)]
        return [self.step(Request(number, cue), rng) for number, cue in enumerate(cues)]

    def _layout(self, number: int) -> tuple[float, float]:
        """Each pair of size and eccentricity comes equally often in a block."""
        order = np.random.default_rng(number // _BLOCK).permutation(_BLOCK)
        pair = order[number % _BLOCK] % len(self.sizes_deg)
        return self.sizes_deg[pair], self.eccentricities_deg[pair]

    def _cross(self, option: str, size_deg: float, x_deg: float = 0, y_deg: float = 0) -> Shape:
        return Shape(
            kind="cross",
            x_deg=x_deg,
            y_deg=y_deg,
            size_deg=size_deg,
            rotation_deg=0 if option == "yes" else 45,
            colour=self.colour(option),
            option=option if x_deg else None,
        )

    def _frame(self, size_deg: float, eccentricity_deg: float) -> tuple[Shape, ...]:
        """The two fixation crosses, and eight dots around each place where a symbol appears."""
        radius_deg = size_deg / 2 + 0.35
        dots = [
            Shape(
                kind="disc",
                x_deg=round(side * eccentricity_deg + radius_deg * math.cos(k * math.pi / 4), 3),
                y_deg=round(radius_deg * math.sin(k * math.pi / 4), 3),
                size_deg=0.1,
                colour="#808080",
            )
            for side in (-1, 1)
            for k in range(8)
        ]
        return (self._cross("yes", 0.4, y_deg=0.3), self._cross("no", 0.4, y_deg=-0.3), *dots)

    def step(self, request: Request, rng: Generator) -> Step:
        size_deg, eccentricity_deg = self._layout(request.number)
        frame = self._frame(size_deg, eccentricity_deg)
        count = self.max_displays if request.open_ended else self.displays
        scenes = []
        for side in balanced_sides(count, self.displays, self.longest_run, rng):
            symbols = (
                self._cross("yes", size_deg, -side * eccentricity_deg),
                self._cross("no", size_deg, side * eccentricity_deg),
            )
            gap_s = self.interval_s - self.display_s + rng.uniform(0, self.jitter_s)
            scenes += [
                Scene(duration_s=self.display_s, shapes=frame + symbols, event=DISPLAY),
                Scene(duration_s=gap_s, shapes=frame),
            ]
        details = {"size": f"{size_deg:g}", "eccentricity": f"{eccentricity_deg:g}"}
        return [
            *(self.question(request) if request.cue is None else [self._cue(request.cue)]),
            Scene(duration_s=self.ready_s, shapes=frame, instruction=self.instruction(request)),
            TrialPlan(scenes, request.cue, request.rule, details),
        ]

    def _cue(self, cue: str) -> Scene:
        if cue not in self.options:
            return self.message(self.word("Attend to nothing"), self.cue_s)
        symbol = "+" if cue == "yes" else "×"
        scene = self.message(f"{symbol} {self.word(cue)}", self.cue_s, self.colour(cue))
        colour = self.word("green" if cue == "yes" else "red")
        return scene.model_copy(update={"say": f"{self.word('Attend to')} {colour}"})
