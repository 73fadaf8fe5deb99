"""Does this person have control? The answer, in words for a clinician."""

from dataclasses import dataclass
from typing import Literal

from sidelong.analysis.catalogue import Analyses
from sidelong.analysis.evaluation import Evaluation
from sidelong.analysis.statistics import binomial_p

USABLE_ACCURACY = 0.7
"""The customary least accuracy for communication."""
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Control:
    level: Literal["control", "gaze", "weak", "none"]
    headline: str
    sentences: tuple[str, ...]


def judge_control(evaluation: Evaluation, chance: float, analyses: Analyses) -> Control:
    """Control needs the binomial test, the permutation test and a usable accuracy."""
    facts = {name: findings[0].facts for name, findings in analyses.findings.items()}
    p = max(
        binomial_p(evaluation.right, evaluation.scored, chance),
        facts.get("permutation", {}).get("p", 0),
    )
    low, high = evaluation.interval or (0, 1)
    measured = (
        f"{evaluation.right} of {evaluation.scored} trials that the decoder had not seen were "
        f"right: {evaluation.accuracy or 0:.0%}, with a 95% interval of {low:.0%} to {high:.0%}. "
        f"Guessing gives {chance:.0%}, and does this well with a probability of "
        + (f"{p:.2f}." if p > _SIGNIFICANCE else f"{_SIGNIFICANCE} or less.")
    )
    gaze = facts.get("gaze", {})
    eyes = (gaze["sentence"],) if gaze else ()
    if p > _SIGNIFICANCE:
        advice = (
            "Do not rely on their answers. This does not show that the person is unaware: "
            "tiredness, poor contact, poor sight or too few trials give the same result."
        )
        return Control("none", "These recordings do not show control.", (measured, advice))
    if (evaluation.accuracy or 0) < USABLE_ACCURACY:
        advice = "Check the electrodes, calibrate for longer or try another paradigm."
        headline = "This person shows some control, but too little to rely on."
        return Control("weak", headline, (measured, advice, *eyes))
    advice = "Single answers can still be wrong, so confirm those that matter."
    if gaze.get("verdict") == "possible":
        headline = "This person has control, but perhaps through eye movements."
        return Control("gaze", headline, (measured, *eyes, advice))
    return Control("control", "This person has control.", (measured, *eyes, advice))
