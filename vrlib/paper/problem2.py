"""Problem 2, the convex problem of time and energy for fixed levels, for a conic solver.

With e = t·p in place of the power, the paper's problem is

    minimise    E[Σ_{S,l} e_{H,S,l}]
    subject to  t ≥ 0,  e ≥ 0                                                  (8), (14)
                Σ_{S,l} t_{h,S,l} ≤ T                        in each state h   (9)
                |P_S|·D_l ≤ B/T·E[t·log₂(1 + e·H_k/(t·n₀))]  for each k in S   (15)

The paper writes it for l = r_k. The baselines, and any other fixed levels, only change which (S, l)
serves a user. Here all (S, l) with the same receivers are merged into one *stream*, which keeps the
optimum (`vrlib.model.streams`). Time is in frames, so that T = 1, and (15) is multiplied by ln 2/B,
so that its left side is the stream's load in nats/s/Hz.

A radio's limits add e ≤ P·t, and count no rate above c·t. The paper has neither.
"""

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import fixed_shares
from vrlib.model.streams import Streams
from vrlib.paper.backends import run_solver
from vrlib.proof.check import Allocation, certify, require_gap

CONIC_GAP = 5e-5  # what SCS reaches reliably, and half of the default gap of a solve
ACCURACY = 1e-8  # asked of the solver; the check's repair magnifies its errors by the load
# Under a radio's limits the check cannot always make up a shortfall, so the solver aims this high.
_MARGIN = 20 * ACCURACY
_LEAST_TIME = 1e-9  # energy over less of a frame is rounding noise, not a power


def nats_delivered(t: cp.Expression, e: cp.Expression, snr: NDArray) -> cp.Expression:
    """t·ln(1 + snr·e/t), elementwise: what stands under the expectation in (15) and (21).

    A large `snr` is taken out of the logarithm; left inside, it defeats the solvers from about
    8 bit/s/Hz.
    """
    scale = np.maximum(snr, 1)
    inside = cp.multiply(1 / scale, t) + cp.multiply(snr / scale, e)
    return cp.multiply(np.log(scale), t) - cp.rel_entr(t, inside)


def solve_conic(
    streams: Streams,
    channel: Channel,
    solver: str,
    max_iterations: int | None,
    fit: tuple[Streams, float],
) -> Allocation:
    """An allocation within `CONIC_GAP` of the optimum, checked.

    Args:
        streams: J streams, with their receivers and loads.
        channel: H states, with their chances q(h) and gains h_k/n₀.
        solver: `mosek`, `scs` or `clarabel`.
        max_iterations: In place of that solver's usual cap.
        fit: The streams to aim at, and the share by which their loads could rise and still fit the
            radio's limits. Without limits that is `(streams, 0)`.

    Raises:
        SolverError: The answer did not pass the check.
    """
    radio = channel.radio
    q = channel.state_chances
    stream, user = streams.link_stream, streams.link_user  # of each constraint (15)
    # Each stream's e is in units of its power under fixed shares, which keeps numbers near one.
    unit = fixed_shares(streams, channel)
    t = cp.Variable((len(q), len(streams.loads)), nonneg=True)  # (8)
    e = cp.Variable(t.shape, nonneg=True)  # (14)

    mean_energy = q @ e @ (unit.power / unit.mean_power)
    within_the_frame = cp.sum(t, axis=1) <= 1  # (9)
    snr = channel.state_snr[:, user] * unit.power[stream]
    rates = nats_delivered(t[:, stream], e[:, stream], snr)
    # The solvers take no infinite numbers, so a limit that is not set is left out.
    if radio.max_nats < np.inf:
        rates = cp.minimum(rates, radio.max_nats * t[:, stream])
    aimed_at, room = fit
    loads = aimed_at.loads[stream]
    margin = np.minimum(room, _MARGIN + ACCURACY / loads)  # its errors are absolute too
    delivered = q @ rates >= loads * (1 + margin)  # (15)
    constraints = [delivered, within_the_frame]
    if radio.max_power < np.inf:
        constraints.append(e @ np.diag(unit.power / radio.max_power) <= t)

    problem = cp.Problem(cp.Minimize(mean_energy), constraints)
    try:
        run_solver(problem, solver, ACCURACY, max_iterations)
        power = unit.power * e.value / np.maximum(t.value, _LEAST_TIME)  # p = e/t
        prices = np.asarray(delivered.dual_value, dtype=float) * unit.mean_power  # Problem 3's λ
        return require_gap(certify(streams, channel, t.value, power, prices, solver), CONIC_GAP)
    except SolverError as error:
        raise SolverError(f"{solver} failed the check: {error}") from None
