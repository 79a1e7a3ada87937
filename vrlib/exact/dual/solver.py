"""The structured solver `dual`: Problem 3 by a second-order method, then the check."""

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError
from vrlib.exact.capacity import require_fit
from vrlib.exact.dual.pricing import unit_prices
from vrlib.exact.dual.structured import CAUTIONS, share_frames
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import fixed_shares
from vrlib.model.streams import Streams
from vrlib.proof.check import Allocation, certify, require_gap

DUAL_GAP = 1e-6
_AIM = 0.1  # of the gap: the method only estimates its own, and the check's repair adds to it


def solve_dual(
    streams: Streams,
    channel: Channel,
    notes: list[str],
    max_iterations: int | None = None,
    gap: float = DUAL_GAP,
) -> Allocation:
    """An allocation within `gap` of Problem 2's optimum. A restart is recorded in `notes`.

    Raises:
        Overload: The channel's radio cannot carry the streams.
        SolverError: No attempt passed the check.
    """
    fit = require_fit(streams, channel)
    start = fixed_shares(streams, channel)
    for caution in CAUTIONS:
        answer = share_frames(
            fit.streams,
            channel,
            start.prices,
            unit=start.mean_power,
            tolerance=_AIM * gap,
            caution=caution,
            room=fit.room,
            max_steps=max_iterations,
        )
        try:
            return require_gap(certify(streams, channel, *answer, "dual"), gap)
        except SolverError as error:
            failure = f"dual failed the check: {error}"
            notes.append(f"{failure}; restarted with shorter steps")
    raise SolverError(failure)


def prices_of_sets(channel: Channel, time_prices: NDArray, receivers: NDArray) -> NDArray:
    """Multipliers (n, K) for receiver sets (n, K) when time costs ν > 0 (H,), not yet checked.

    The sum of a row is c_A(ν), the least cost of a unit load, in watts per nat/s/Hz. It is finite
    under a radio's limits too, since time can be bought without end.
    """
    unit = float(time_prices.max())
    gains = channel.snr * unit
    nu = time_prices / unit
    limits = (channel.radio.max_power / unit, float(channel.radio.max_nats))
    prices = np.zeros(receivers.shape)
    for users, row in zip(receivers, prices, strict=True):
        unit_prices(gains, channel.source, channel.counts, users.nonzero()[0], *limits, nu, row)
    return unit * prices
