"""Means that are far surer than a sweep's own, from the same solves.

A sweep's error is mostly the luck of which loads it drew. So its draws are regressed on the
stand-in of `vrbook.constant_channel`, and the line is read at the stand-in's true mean, which needs
no solve. Only the scatter about the line is left to chance. This is a control variate.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from vrbook import constant_channel
from vrbook.digits import sampled
from vrlib import DEFAULT_GAP, InputError, Sweep
from vrlib.experiments.audiences import Experiment
from vrlib.experiments.intervals import CONFIDENCE, mean_interval

FEWEST_DRAWS = 10  # to fit a line and measure its scatter
# The scatter is heavy-tailed too, so Student's 95% holds the truth too rarely. We take his 99%.
_CAUTIOUS_TAIL = 0.995


@dataclass(frozen=True)
class Mean:
    """A number and its 95% interval. It prints only the digits that the interval supports.

    Arithmetic combines the worst ends, so its result is on the safe side.
    """

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return sampled(self.value, self.low, self.high)

    def __sub__(self, other: "Mean") -> "Mean":
        return Mean(self.value - other.value, self.low - other.high, self.high - other.low)

    def __truediv__(self, other: "Mean | float") -> "Mean":
        by = other if isinstance(other, Mean) else Mean(other, other, other)
        with np.errstate(divide="ignore", invalid="ignore"):
            value = float(np.divide(self.value, by.value))
            ends = np.divide.outer([self.low, self.high], [by.low, by.high])
        if by.low <= 0 <= by.high:
            return Mean(value, -np.inf, np.inf)
        return Mean(value, float(ends.min()), float(ends.max()))


def better_means(solved: Sweep, quantity: str = "energy") -> pd.DataFrame:
    """The rows of `solved.means`: their coordinates, scheme, `quantity`, low, high and basis.

    `quantity` is energy, transmit, transcode, spectral_efficiency, mean_power or peak_power.
    `basis` is "all audiences", "regression", or "draws" where there is no stand-in.
    """
    rows = [
        solved._coordinates[point] | {"scheme": scheme} | _row(solved, point, scheme, quantity)
        for point, scheme in solved._outcomes
    ]
    return pd.DataFrame(rows)


def better_mean(solved: Sweep, scheme: str, quantity: str = "energy", **where: Any) -> Mean:
    """One of `better_means`, at the first point with the values `where`, such as ``users=8``."""
    for point, experiment in enumerate(solved._points):
        if all(getattr(experiment, key) == value for key, value in where.items()):
            row = _row(solved, point, scheme, quantity)
            return Mean(row[quantity], row["low"], row["high"])
    raise InputError(f"the sweep has no point with {where}")


def _row(solved: Sweep, point: int, scheme: str, quantity: str) -> dict[str, Any]:
    experiment, audiences = solved._points[point], solved._audiences[point]
    draws = pd.DataFrame(solved._outcomes[point, scheme]).assign(audience=audiences.members)
    values = draws[quantity].to_numpy(float)
    mean = float(audiences.weights @ values)
    if audiences.exact:
        return {quantity: mean, "low": mean, "high": mean, "basis": "all audiences"}
    enough = len(values) >= FEWEST_DRAWS and np.isfinite(values).all()
    found = None
    if enough and constant_channel.applies_to(experiment, scheme):
        found = regressed(values, *controls(experiment, scheme, draws, quantity))
    if found and found.low >= 0:
        return {quantity: found.value, "low": found.low, "high": found.high, "basis": "regression"}
    low, high = mean_interval(values)
    return {quantity: mean, "low": low, "high": high, "basis": "draws"}


def controls(
    experiment: Experiment, scheme: str, draws: pd.DataFrame, quantity: str
) -> tuple[NDArray, float, float]:
    """The stand-in for `quantity` in each draw; its true mean; and that mean's standard error."""
    scale = float(np.median(draws.transmit / (2**draws.spectral_efficiency - 1)))

    def control(demand: constant_channel.Demand) -> NDArray:
        load, transcode = constant_channel.needs(experiment, scheme, demand, scale)
        transmit = scale * 2**load
        others = {"energy": transmit + transcode, "transcode": transcode}
        return (others | {"spectral_efficiency": load}).get(quantity, transmit)

    looks = [[experiment.directions.index(user[:2]) for user in users] for users in draws.audience]
    levels = [[user[2] for user in users] for users in draws.audience]
    own = control(constant_channel.demand_of(experiment, np.array(looks), np.array(levels)))
    if scheme == "unicast" and quantity not in ("spectral_efficiency", "transcode"):
        return own, scale * constant_channel.unicast_growth(experiment), 0.0
    many = control(constant_channel.demand_of_many(experiment))
    return own, float(many.mean()), float(many.std() / np.sqrt(len(many)))


def regressed(values: NDArray, control: NDArray, at: float, at_error: float) -> Mean | None:
    """The least-squares line of `values` on `control`, read at `at`. None if there is no line.

    The scatter grows with the control and a few draws hold the line, so its error is measured
    by leaving out each draw in turn (the jackknife, or HC3).
    """
    count, centred = len(values), control - control.mean()
    if len(np.unique(control)) < 3:
        return None
    slope = centred @ values / (centred @ centred)
    residuals = values - values.mean() - slope * centred
    weights = 1 / count + (at - control.mean()) * centred / (centred @ centred)
    leverage = 1 / count + centred**2 / (centred @ centred)
    shifts = weights * residuals / np.maximum(1 - leverage, 1e-12)
    value = float(weights @ values)
    # Satterthwaite's degrees of freedom: few, if a few draws make most of the error.
    freedom = (shifts @ shifts) ** 2 / (shifts**4).sum() if shifts.any() else count
    student = stdtrit(max(freedom, 2), _CAUTIOUS_TAIL)
    reach = np.hypot(
        student * np.linalg.norm(shifts), ndtri((1 + CONFIDENCE) / 2) * slope * at_error
    )
    reach = float(max(reach, DEFAULT_GAP * abs(value)))  # no mean is surer than its solves
    return Mean(value, value - reach, value + reach)
