"""The default decoders beside the published ones and their peers, as Markdown tables."""

import argparse
import sys
from pathlib import Path

import numpy as np
from benchmarks.decoding import measures
from benchmarks.decoding.backgrounds import read_people
from benchmarks.decoding.four_colour import simulated_four_colour
from benchmarks.decoding.speed import speed
from benchmarks.decoding.table import ROWS, line

from sidelong.errors import SidelongError

_TUNED_ON = ("subject01", "subject05", "subject09")
_SIMULATED_PEOPLE = 6
_TITLES = {
    "ssvep": "Real SSVEP",
    "n2pc": "Planted N2pc",
    "four-colour": "Simulated `four-colour`",
    "hybrid": "Planted `hybrid`",
    "dial": "Planted `dial`",
    "speed": "Speed, on planted N2pc",
}
# Each measure, and how many responses are drawn for each person's background.
_ON_REAL_EEG = {
    "ssvep": (measures.real_ssvep, 1),
    "n2pc": (measures.planted_n2pc, 2),
    "hybrid": (measures.planted_hybrid, 1),
    "dial": (measures.planted_dial, 1),
    "speed": (speed, 1),
}


def _section(name: str, data: Path, seed: int) -> str:
    if name in _ON_REAL_EEG:
        (measure, draws), people = _ON_REAL_EEG[name], read_people(data)
        cases = [(person, runs) for person, runs in people.items() for _ in range(draws)]
        found = [measure(runs, 1000 * seed + case) for case, (_, runs) in enumerate(cases)]
        unseen = [k for k, person in enumerate(people) if person not in _TUNED_ON]
    else:
        found = [simulated_four_colour(1000 * seed + k) for k in range(_SIMULATED_PEOPLE)]
        draws, unseen = 1, []
    figures = {
        key: np.reshape([each[key] for each in found], (-1, draws)).mean(axis=1) for key in found[0]
    }
    header = f"| {_TITLES[name]} | All | 95% interval | Unseen | Target |\n|---|---|---|---|---|"
    return "\n".join([header, *(line(row, figures, unseen) for row in ROWS[name]), ""])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.decoding", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data/ssvep-exoskeleton"))
    parser.add_argument("--only", choices=ROWS, action="append", help="May repeat.")
    parser.add_argument("--seed", type=int, default=1, help="Picks the responses and the trials.")
    arguments = parser.parse_args()
    try:
        for name in arguments.only or ROWS:
            print(_section(name, arguments.data, arguments.seed), flush=True)
    except SidelongError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
