"""Means over audiences, and how sure they are.

Energy grows like 2^load, so a few rare audiences make most of a mean. A sample that has missed
them has a low mean *and* a low spread, and every method that only resamples it is then too sure.
An interval here therefore spans two others:

1. a studentised bootstrap, which assumes nothing but knows only the draws that it has seen;
2. the errors of a sample of this size from a lognormal law with the same upper half, which
   allows for the draws that it has not.

Both surround the sample's own mean and shrink as it grows. ``benchmarks/interval_coverage.py``
measures how often they hold the truth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vrlib.errors import require

CONFIDENCE = 0.95
_TAILS = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
_TRIALS = 2000  # simulated samples; 50 of them then lie beyond each end
_LONGEST = 2000  # a larger sample is simulated at this size, and its error scaled by 1/√n
_ROUNDING = 1e-12  # a relative spread below this is no spread


@dataclass(frozen=True)
class Energies:
    """One scheme at one point: energy, lower bound and weight of each audience."""

    energy: NDArray
    lower_bound: NDArray
    weight: NDArray
    exact: bool

    @property
    def mean(self) -> float:
        return float(self.weight @ self.energy)


def mean_interval(values: ArrayLike) -> tuple[float, float]:
    """A 95% interval for the mean of the law behind independent draws, shape (n,).

    Booleans get the exact binomial interval of a share. Values of both signs get the bootstrap
    alone, so compare two energies by `ratio_interval` and not by their difference. With fewer
    than two draws, or a NaN among them, both ends are NaN.
    """
    draws = np.asarray(values)
    if len(draws) < 2 or not np.isfinite(draws).all():
        return np.nan, np.nan
    if draws.dtype == bool:
        test = require("scipy.stats", "for intervals").binomtest(int(draws.sum()), len(draws))
        low, high = test.proportion_ci(CONFIDENCE)
        return float(low), float(high)
    ones = np.ones(len(draws))
    if (draws > 0).all():
        return ratio_interval(draws, ones)
    mean, reach = float(draws.mean()), _bootstrap_reach(draws, ones, logarithm=False)
    return mean - reach, mean + reach


def ratio_interval(top: ArrayLike, bottom: ArrayLike) -> tuple[float, float]:
    """A 95% interval for mean(top) ÷ mean(bottom), from positive values of the same n draws.

    If the ratio is the same in every draw, the interval is that one point: no sample can speak
    of a kind of audience that it has never met.
    """
    pair = np.array([top, bottom], dtype=float)
    if pair.shape[1] < 2 or not (np.isfinite(pair) & (pair > 0)).all():
        return np.nan, np.nan
    means = pair.mean(1)
    pair /= means[:, None]
    reach = _bootstrap_reach(pair[0], pair[1], logarithm=True)
    least_error, most_error = np.quantile(_lognormal_errors(np.log(pair)), _TAILS)
    with np.errstate(over="ignore"):
        factors = np.exp([-max(reach, most_error), max(reach, -least_error)])
    low, high = means[0] / means[1] * factors
    return float(low), float(high)


def _bootstrap_reach(top: NDArray, bottom: NDArray, logarithm: bool) -> float:
    """Half the width of the symmetric bootstrap-t interval of a ratio of means, or of its log."""

    def estimate_and_error(top: NDArray, bottom: NDArray) -> tuple[NDArray, NDArray]:
        """Along the last axis. The error is by the delta method, and lacks its factor 1/√n."""
        scale = bottom.mean(-1)
        ratio = top.mean(-1) / scale
        error = (top - ratio[..., None] * bottom).std(-1) / scale
        return (np.log(ratio), error / ratio) if logarithm else (ratio, error)

    estimate, error = estimate_and_error(top, bottom)
    if error <= _ROUNDING * (1 if logarithm else abs(estimate)):
        return 0.0
    count = len(top)
    size = min(count, _LONGEST)
    picks = np.random.default_rng(0).integers(count, size=(_TRIALS, size))
    estimates, errors = estimate_and_error(top[picks], bottom[picks])
    # A resample of equal values has no error of its own to be measured by.
    errors = np.where(errors > 1e-6 * error, errors, error)
    score = np.quantile(abs(estimates - estimate) / errors, CONFIDENCE) * np.sqrt(size / count)
    # A handful of draws has too few distinct resamples to reach Student's own quantile.
    student = require("scipy.special", "for intervals").stdtrit(count - 1, _TAILS[1])
    return float(error * max(score, student / np.sqrt(count - 1)))


def _lognormal_errors(logs: NDArray) -> NDArray:
    """log(sample's ratio of means ÷ true ratio) in many samples from a law fitted to `logs` (2, n).

    Each σ is measured above the median only: a few very cheap audiences spread the logarithms
    widely, but say nothing of the dear ones. σ is itself uncertain, so each trial draws its own.
    """
    count = logs.shape[1]
    above = np.maximum(logs - np.median(logs, axis=1, keepdims=True), 0)
    sigma = np.sqrt(2 * (above**2).sum(1) / (count - 1))
    varies = (logs.std(1) > _ROUNDING).all()
    correlation = np.corrcoef(logs)[0, 1] if varies else 0.0
    size, rng = min(count, _LONGEST), np.random.default_rng(0)
    doubt = np.sqrt((count - 1) / rng.chisquare(count - 1, (_TRIALS, 1)))
    normals = rng.standard_normal((_TRIALS, size))
    errors = _log_error(sigma[0] * doubt, normals)
    if sigma[1] > _ROUNDING:
        others = rng.standard_normal(normals.shape)
        normals = correlation * normals + np.sqrt(1 - correlation**2) * others
        errors -= _log_error(sigma[1] * doubt, normals)
    return errors * np.sqrt(size / count)


def _log_error(sigma: NDArray, normals: NDArray) -> NDArray:
    """log(sample mean ÷ true mean) of exp(σ·z), for σ (trials, 1) and z (trials, n)."""
    logs = sigma * normals - sigma**2 / 2
    largest = logs.max(1, keepdims=True)
    return largest[:, 0] + np.log(np.exp(logs - largest).mean(1))
