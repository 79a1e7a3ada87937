"""When transcoding cannot pay. The chapter `regimes` states and proves the rule."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from vrlib import InputError, Settings


def most_saved(settings: Settings, power: ArrayLike, relative: bool) -> NDArray:
    """The most (W) that one user's transcoding of one tile can save the transmitter.

    `power` is a mean transmit power (W) that serves the audience without transcoding. If the
    result is at most β·P, the optima with and without transcoding are equal. All users must have
    the gains of `settings`.
    """
    power, snr = np.asarray(power, dtype=float), _snr(settings)
    level = len(settings.rates) - 1 - settings.delta * relative  # the highest that can transcode
    if level < 1:
        return np.zeros_like(power)
    worst, best = snr.min(), snr.max()
    with np.errstate(divide="ignore"):
        per_nat = (power + 1 / best) * np.log1p(power * best) / np.log1p(power * worst)
    return np.asarray(per_nat * np.log(2) * settings.rates[level - 1] / settings.bandwidth)


def rules_out(settings: Settings, power: ArrayLike, relative: bool) -> NDArray[np.bool_]:
    return most_saved(settings, power, relative) <= settings.beta * settings.transcode_power


def threshold(settings: Settings, relative: bool) -> tuple[float, float]:
    """The mean transmit power (W) and the load (bit/s/Hz) up to which transcoding cannot pay.

    The load is what that power carries if it is held constant, so no solve is needed to use it.
    """
    snr = _snr(settings)
    low, high = 1e-12 / snr.max(), 1e100 / snr.max()
    if not rules_out(settings, low, relative):
        return 0.0, 0.0
    if rules_out(settings, high, relative):
        return np.inf, np.inf
    cost = settings.beta * settings.transcode_power
    root = brentq(lambda x: most_saved(settings, np.exp(x), relative) - cost, *np.log([low, high]))
    power = float(np.exp(root - 1e-9))  # on the safe side of the root
    return power, float(np.average(np.log2(1 + power * snr), weights=settings.probabilities))


def highest_useful_power(settings: Settings, load: float, relative: bool) -> float:
    """The `transcode_power` (W) from which transcoding cannot pay at this load (bit/s/Hz)."""
    snr = _snr(settings)
    if snr.min() == 0 or settings.beta == 0:
        return np.inf

    def spare_load(log_power: float) -> float:
        carried = np.log2(1 + np.exp(log_power) * snr)
        return float(np.average(carried, weights=settings.probabilities) - load)

    # A constant power that carries the load lies between those for the best and the worst gain.
    ends = np.log(2**load - 1) - np.log([2 * snr.max(), snr.min() / 2])
    return float(most_saved(settings, np.exp(brentq(spare_load, *ends)), relative) / settings.beta)


def _snr(settings: Settings) -> NDArray:
    if settings.channel or settings.tile_rates:
        raise InputError("the rule takes gains and rates, not a channel or tile_rates")
    return np.array(settings.gains) / settings.noise
