"""Problem 2 as an exponential-cone program, in units that keep every number near one."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError
from vrlib.exact.capacity import require_fit
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import fixed_shares
from vrlib.model.streams import Streams
from vrlib.paper.backends import require_small_enough, run_solver
from vrlib.proof.check import Allocation, certify, require_gap

CONIC_GAP = 5e-5  # what SCS reaches reliably, and half of the default gap of a solve
ACCURACY = 1e-8  # asked of the solver; the check's repair magnifies its errors by the load
# Under a radio's limits the check cannot always make up a shortfall, so the solver aims this high.
_MARGIN = 20 * ACCURACY
_LEAST_TIME = 1e-9  # energy over less of a frame is rounding noise, not a power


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
    """An allocation within `CONIC_GAP` of the optimum, from `mosek`, `scs` or `clarabel`.

        minimise    Σ q·e
        subject to  Σ_h q·min(t·ln(1 + g·e/t), c·t) ≥ ℓ   for each link
                    Σ_j t ≤ 1,  0 ≤ e ≤ P·t               in each state

    Each stream's energy e is measured in units of its power under fixed shares.

    Raises:
        Overload: The channel's radio cannot carry the streams.
        SolverError: The answer did not pass the check.
    """
    radio = channel.radio
    links = streams.link_stream
    require_small_enough(channel.state_count * len(links))
    fit = require_fit(streams, channel)
    unit = fixed_shares(streams, channel)
    chances = channel.state_chances
    time = cp.Variable((len(chances), len(streams.loads)), nonneg=True)
    energy = cp.Variable(time.shape, nonneg=True)

    snr = channel.state_snr[:, streams.link_user] * unit.power[links]
    nats = nats_delivered(time[:, links], energy[:, links], snr)
    # The solvers take no infinite numbers, so a limit that is not set is left out.
    if radio.max_nats < np.inf:
        nats = cp.minimum(nats, radio.max_nats * time[:, links])
    loads = fit.streams.loads[links]
    margin = np.minimum(fit.room, _MARGIN + ACCURACY / loads)  # its errors are absolute too
    delivery = chances @ nats >= loads * (1 + margin)
    constraints = [delivery, cp.sum(time, axis=1) <= 1]
    if radio.max_power < np.inf:
        constraints.append(energy @ np.diag(unit.power / radio.max_power) <= time)
    mean_power = chances @ energy @ (unit.power / unit.mean_power)
    problem = cp.Problem(cp.Minimize(mean_power), constraints)
    try:
        iterations = run_solver(problem, solver, ACCURACY, max_iterations)
        power = unit.power * energy.value / np.maximum(time.value, _LEAST_TIME)
        prices = np.asarray(delivery.dual_value, dtype=float) * unit.mean_power
        allocation = certify(streams, channel, time.value, power, prices, solver)
        return replace(require_gap(allocation, CONIC_GAP), iterations=iterations)
    except SolverError as error:
        raise SolverError(f"{solver} failed the check: {error}") from None
