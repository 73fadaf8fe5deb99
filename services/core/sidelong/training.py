"""Training a decoder, judging what it has learned, and learning on without labels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from sidelong.arrays import Floats, Ints
from sidelong.decoders.base import REST, AnyDecoder
from sidelong.engine.judge import Outcome
from sidelong.evidence import Score, Strength
from sidelong.trial import Trial
from sidelong_proto.models import Assessment, DecoderKind

if TYPE_CHECKING:
    from sidelong.paradigms.base import Paradigm


def train(
    paradigm: "Paradigm",
    kind: DecoderKind,
    trials: Sequence[Trial],
    earlier: AnyDecoder | None = None,
) -> AnyDecoder:
    """`earlier` is the same person's last model, which a default decoder starts from."""
    decoder = paradigm.decoder(kind)
    if earlier is not None:
        decoder.start_from(earlier)
    return decoder.fit(trials)


def _attended(decoder: AnyDecoder) -> tuple[Floats, Ints]:
    attended = decoder.held_out_labels_ != REST
    return decoder.held_out_scores_[attended], decoder.held_out_labels_[attended]


def assess(paradigm: "Paradigm", decoder: AnyDecoder) -> Assessment:
    """Judge a model by its held-out trials."""
    scores, labels = _attended(decoder)
    count, chance = len(labels), 1 / len(decoder.options)
    picks = [decoder.weigh(Score(*score), 0).log_ratios.argmax() for score in scores]
    right = int(np.sum(picks == labels))
    low = float(special.betaincinv(right, count - right + 1, 0.025)) if right else 0.0
    high = float(special.betaincinv(right + 1, count - right, 0.975)) if right < count else 1.0
    strength = Strength(*decoder.strength_)
    control = low > chance and strength.mean > 3.5 * strength.error
    return Assessment(
        trials=count,
        accuracy=right / count,
        interval=(low, high),
        chance=chance,
        control=control,
        enough=control and count >= 16 and strength.mean > 7 * strength.error,
        seconds_per_answer=None,
        verdict=f"{right} of {count} held-out trials were right. "
        + ("The person shows control." if control else "The person shows no control so far."),
    )


def learn_unlabelled(decoder: AnyDecoder, trial: Trial, outcome: Outcome) -> AnyDecoder | None:
    """A copy that has learned from its own answer, or None where that would not be safe."""
    return None
