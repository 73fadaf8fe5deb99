"""What is known of the N2pc before a person is seen, and how their own data change that."""

from functools import lru_cache

import numpy as np

from sidelong import montage
from sidelong.arrays import Floats
from sidelong.decoders.whitening import whiten

_ROUNDS = 8
_PRIOR_COUNT = 1.0
"""How many components' worth of belief the prior shapes carry against the person's own."""


def _factor(covariance: Floats, most: int) -> Floats:
    """(size, at most `most`): F with F F' close to the covariance, scaled to a trace of 1."""
    variances, directions = np.linalg.eigh(covariance / np.trace(covariance))
    kept = np.flatnonzero(variances > variances[-1] * 1e-4)[-most:]
    return np.asarray(directions[:, kept] * np.sqrt(variances[kept]))


@lru_cache(maxsize=32)
def space_prior(channels: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The expected map of target left minus target right, and a factor of its covariance.

    It is negative around PO8, smooth, and nearly the mirror image of itself with the sign turned.
    """
    places = montage.positions(channels)
    mirrored = places * [-1, 1, 1]

    def near(first: Floats, second: Floats, width: float) -> Floats:
        return np.asarray(np.exp(-np.square(first[:, None] - second).sum(axis=2) / (2 * width**2)))

    focus = montage.positions(["PO8"])
    right, left = near(places, focus, 0.5)[:, 0], near(mirrored, focus, 0.5)[:, 0]
    reach = 0.3 + np.maximum(left, right)
    smooth = near(places, places, 0.45) - 0.95 * near(places, mirrored, 0.45)
    covariance = np.outer(reach, reach) * (smooth + 0.03 * np.eye(len(places)))
    return left - right, _factor(covariance + np.outer(left - right, left - right), 14)


def time_prior(times_s: Floats) -> tuple[Floats, Floats]:
    """The expected wave, which peaks near 260 ms, and a factor of its covariance."""
    reach = np.exp(-(((times_s - 0.28) / 0.11) ** 2) / 2) + 0.25 / (
        1 + np.exp((0.13 - times_s) / 0.02)
    )
    smooth = np.exp(-(((times_s[:, None] - times_s) / 0.035) ** 2) / 2)
    wave = np.exp(-(((times_s - 0.26) / 0.05) ** 2) / 2)
    return wave, _factor(np.outer(reach, reach) * smooth + 0.5 * np.outer(wave, wave), 14)


def estimate(
    mean: Floats, count: float, taps: Floats, channels: tuple[str, ...], times_s: Floats
) -> Floats:
    """The posterior mean of the template, from the `mean` of `count` signed epochs.

    Both are (lags + times, channels), and first differences as epochs are. The prior is a product
    of a covariance in time and one in space. Each is drawn toward what the data show, so a
    response with one map and one wave ends up estimated with few free parameters.
    """
    scalp, maps = space_prior(channels)
    wave, waves = time_prior(np.append(2 * times_s[0] - times_s[1], times_s))
    expected = np.outer(np.linalg.lstsq(waves, wave)[0], np.linalg.lstsq(maps, scalp)[0]).ravel()
    basis = np.einsum("ti,cj->ijtc", np.diff(waves, axis=0), maps).reshape(-1, *mean.shape)
    design = whiten(basis, taps).reshape(len(basis), -1)
    gram, moment = count * design @ design.T, count * design @ whiten(mean, taps).ravel()
    # The size that gives a d' of 0.4 a display, in whatever unit the signal has.
    size = 0.4**2 * count / np.trace(gram)
    centre = 0.5 * np.sqrt(size) * expected / max(float(np.linalg.norm(expected)), 1e-9)
    shape = (waves.shape[1], maps.shape[1])
    in_time: Floats = np.eye(shape[0])
    in_space: Floats = np.eye(shape[1])
    for _ in range(_ROUNDS):
        precision = np.kron(np.linalg.inv(in_time), np.linalg.inv(in_space)) / size
        weights = np.linalg.solve(gram + precision, moment + precision @ centre)
        left, values, right = np.linalg.svd(weights.reshape(shape) / np.sqrt(size))
        left, right = left[:, : len(values)], right[: len(values)].T
        in_time = _drawn_toward(left, values)
        in_space = _drawn_toward(right, values)
    return np.asarray(np.tensordot(weights, basis, 1))


def _drawn_toward(directions: Floats, values: Floats) -> Floats:
    shares = values**2 / max(float(np.sum(values**2)), 1e-300)
    own = len(directions) * (directions * shares) @ directions.T
    return np.asarray((own + _PRIOR_COUNT * np.eye(len(own))) / (1 + _PRIOR_COUNT))
