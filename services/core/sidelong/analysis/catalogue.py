"""The analyses, by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from sidelong.analysis import comparisons, curves, gaze, permutation, searches, spectra, waves
from sidelong.analysis.finding import Finding, NotApplicableError, Progress, portion, quiet
from sidelong.analysis.study import Study
from sidelong.errors import SidelongError

Analysis = Callable[[Study, Progress], list[Finding]]
ANALYSES: dict[str, Analysis] = {
    "permutation": permutation.permutation_test,
    "gaze": gaze.gaze_audit,
    "reliability": curves.reliability,
    "speed": curves.speed_and_accuracy,
    "length": curves.by_length,
    "two-classes": curves.two_classes,
    "training-size": curves.by_training_size,
    "layout": comparisons.by_layout,
    "conditions": comparisons.by_condition,
    "decoders": comparisons.by_decoder,
    "subsets": searches.target_subsets,
    "channel-sets": searches.channel_sets,
    "triples": searches.channel_triples,
    "elimination": searches.backward_elimination,
    "waves": waves.lateral_waves,
    "components": waves.canonical_components,
    "confident": waves.confident_displays,
    "spectra": spectra.spectra,
    "envelopes": spectra.envelopes,
}


@dataclass(frozen=True)
class Analyses:
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    """Why each of the others does not apply."""


def choose_analyses(asked: Sequence[str]) -> list[str]:
    """Each entry is a name, several with commas, or `all`."""
    names = [name.strip() for entry in asked for name in entry.split(",")]
    if unknown := [name for name in names if name not in (*ANALYSES, "all")]:
        raise SidelongError(
            f'There is no analysis "{unknown[0]}". Choose from all, {", ".join(ANALYSES)}.'
        )
    return [name for name in ANALYSES if name in names or "all" in names]


def analyse(
    study: Study,
    names: Sequence[str],
    progress: Progress = quiet,
    permutations: int = permutation.PERMUTATIONS,
) -> Analyses:
    results = Analyses()
    shuffling = partial(permutation.permutation_test, permutations=permutations)
    for part, name in enumerate(names):
        analysis = shuffling if name == "permutation" else ANALYSES[name]
        try:
            if not study.scored:
                raise NotApplicableError("No test trial has an option as its target.")
            results.findings[name] = analysis(study, portion(progress, part, len(names)))
        except NotApplicableError as error:
            results.skipped[name] = str(error)
        progress((part + 1) / len(names))
    return results
