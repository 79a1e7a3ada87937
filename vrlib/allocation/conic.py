"""Problem 2 as an exponential-cone program, in units that keep every number near one."""

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.backends import require_small_enough, run_solver
from vrlib.allocation.check import Allocation, certify, require_gap
from vrlib.allocation.fixed_shares import fixed_shares
from vrlib.errors import SolverError
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams

GAP = 5e-5
ACCURACY = 1e-8


def nats_delivered(time: cp.Expression, energy: cp.Expression, snr: NDArray) -> cp.Expression:
    """t·ln(1 + snr·e/t), elementwise.

    A large `snr` is taken out of the logarithm; left inside, it defeats the solvers from about
    8 bit/s/Hz.
    """
    scale = np.maximum(snr, 1)
    inside = cp.multiply(1 / scale, time) + cp.multiply(snr / scale, energy)
    return cp.multiply(np.log(scale), time) - cp.rel_entr(time, inside)


def solve_conic(
    streams: Streams,
    channel: Channel,
    solver: str,
    max_iterations: int | None = None,
) -> Allocation:
    """An allocation within `GAP` of the optimum, from `mosek`, `scs` or `clarabel`."""
    links = streams.link_stream
    require_small_enough(channel.state_count * len(links))
    unit = fixed_shares(streams, channel)
    chances = channel.state_chances
    time = cp.Variable((len(chances), len(streams.loads)), nonneg=True)
    energy = cp.Variable(time.shape, nonneg=True)

    snr = channel.state_snr[:, streams.link_user] * unit.power[links]
    rate = chances @ nats_delivered(time[:, links], energy[:, links], snr)
    delivery = rate >= streams.loads[links]
    airtime = cp.sum(time, axis=1) <= 1
    mean_power = chances @ energy @ (unit.power / unit.mean_power)
    problem = cp.Problem(cp.Minimize(mean_power), [delivery, airtime])
    try:
        run_solver(problem, solver, ACCURACY, max_iterations)
        # Energy over almost no time is rounding noise, not a power.
        power = unit.power * energy.value / np.maximum(time.value, 1e-9)
        prices = np.asarray(delivery.dual_value, dtype=float) * unit.mean_power
        return require_gap(certify(streams, channel, time.value, power, prices, solver), GAP)
    except SolverError as error:
        raise SolverError(f"{solver} failed the check: {error}") from None
