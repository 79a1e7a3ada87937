"""Means over audiences, and how sure they are.

Energy grows like 2^load, so a few rare audiences make most of a mean. A sample that has missed
them has a low mean *and* a low spread, and every method that only resamples it is then too sure.
An interval here therefore spans two others:

1. a studentised bootstrap, which assumes nothing but knows only the draws that it has seen;
2. the errors of lognormal samples that are as large and as uneven as this one, which allows for
   the draws that it has not.

Both surround the sample's own mean and shrink as it grows. ``benchmarks/interval_coverage.py``
measures how often they hold the truth.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vrlib.errors import require

CONFIDENCE = 0.95
_TAILS = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
_TRIALS = 1000  # simulated samples; 25 of them then lie beyond each end
_LONGEST = 2000  # a larger sample is simulated at this size, and its error scaled by 1/√n
_ROUNDING = 1e-12  # a relative spread below this is no spread
# A resample that misses the only outliers has almost no spread, and would have a boundless score.
# This floor on its share of the sample's spread gives one outlier about a Poisson count's interval.
_LEAST_SPREAD = 0.25
_WIDEST_SIGMA = 4.0  # of a lognormal's logarithm; unicast has 2.2 at eight users
_NEWTON_STEPS = 4  # each at most halves σ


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
    least, most = _bootstrap_errors(draws, ones, logarithm=False)
    return float(draws.mean() - most), float(draws.mean() - least)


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
    errors = [*_bootstrap_errors(pair[0], pair[1], logarithm=True), *_lognormal_errors(pair)]
    low, high = means[0] / means[1] / np.exp([max(errors), min(errors)])
    return float(low), float(high)


@cache
def student_quantile(freedom: int) -> float:
    """The t that |T| stays below with probability `CONFIDENCE`, for ν degrees of freedom.

    A browser has no SciPy. With T = √ν·tan θ, the density of θ is proportional to cos(θ)^(ν−1),
    which the midpoint rule sums to about eight digits. Past θ = 10/√ν nothing is left of it.
    """
    edges = np.linspace(0, min(np.pi / 2, 10 / np.sqrt(freedom)), 100_001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return float(np.sqrt(freedom) * np.tan(np.interp(CONFIDENCE * mass[-1], mass, edges[1:])))


def _bootstrap_errors(top: NDArray, bottom: NDArray, logarithm: bool) -> NDArray:
    """The least and the most by which a ratio of means, or its logarithm, may exceed the truth."""

    def estimate_and_spread(top: NDArray, bottom: NDArray) -> tuple[NDArray, NDArray]:
        """Along the last axis. The spread is √n times the delta method's standard error."""
        scale = bottom.mean(-1)
        ratio = top.mean(-1) / scale
        spread = (top - ratio[..., None] * bottom).std(-1) / scale
        return (np.log(ratio), spread / ratio) if logarithm else (ratio, spread)

    estimate, spread = estimate_and_spread(top, bottom)
    if spread <= _ROUNDING * (1 if logarithm else abs(estimate)):
        return np.zeros(2)
    count = len(top)
    size = min(count, _LONGEST)
    picks = np.random.default_rng(0).integers(count, size=(_TRIALS, size))
    estimates, spreads = estimate_and_spread(top[picks], bottom[picks])
    scores = (estimates - estimate) / np.maximum(spreads, _LEAST_SPREAD * spread)
    least, most = np.quantile(scores, _TAILS) * np.sqrt(size / count)
    # A handful of draws has too few distinct resamples to reach Student's own quantile.
    student = student_quantile(count - 1) / np.sqrt(count - 1)
    return spread * np.array([min(least, -student), max(most, student)])


def _lognormal_errors(pair: NDArray) -> NDArray:
    """The same two ends for the logarithm, if `pair` (2, n), with means of 1, were lognormal."""
    count = pair.shape[1]
    size, rng = min(count, _LONGEST), np.random.default_rng(0)
    normals = rng.standard_normal((_TRIALS, size))
    errors = _log_errors(normals, pair[0])
    top_varies, bottom_varies = pair.std(1) > _ROUNDING
    if bottom_varies:
        correlation = np.corrcoef(np.log(pair))[0, 1] if top_varies else 0.0
        others = rng.standard_normal(normals.shape)
        normals = correlation * normals + np.sqrt(1 - correlation**2) * others
        errors -= _log_errors(normals, pair[1])
    return np.quantile(errors, _TAILS) * np.sqrt(size / count)


def _log_errors(normals: NDArray, sample: NDArray) -> NDArray:
    """log(mean of exp(σ·z) ÷ its expectation), for each row z of `normals` (trials, n).

    Each row gets the σ that makes it as uneven as `sample`, whose mean is 1. A row that lacks
    large values needs a larger σ, and is then far below its expectation, as our sample may be.

    Unevenness is measured twice, and the smaller σ is kept. The spread of the logarithms is the
    surer measure, but very cheap audiences inflate it. Theil's index, the mean of x·log(x), heeds
    only the dear ones.
    """
    logs = np.log(sample)
    sigma = by_spread = np.minimum(logs.std() / normals.std(1), _WIDEST_SIGMA)
    theil = np.mean(sample * logs)
    for _ in range(_NEWTON_STEPS):
        values = np.exp(sigma[:, None] * normals)
        mean = values.mean(1)
        # With z weighted by the values, the index is σ·E[z] − log(mean), and its slope σ·Var[z].
        values *= normals
        centre = values.mean(1) / mean
        variance = (values * normals).mean(1) / mean - centre**2
        step = (theil - sigma * centre + np.log(mean)) / np.maximum(sigma * variance, _ROUNDING)
        sigma = np.clip(sigma + step, sigma / 2, by_spread)
    return np.log(np.exp(sigma[:, None] * normals).mean(1)) - sigma**2 / 2
