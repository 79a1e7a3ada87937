"""The structured solver `dual`: Problem 3 by a second-order method, then the check."""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.check import Allocation, certify, require_gap
from vrlib.allocation.fixed_shares import fixed_shares
from vrlib.allocation.kernels.interior import interior_point
from vrlib.allocation.kernels.patterns import list_patterns
from vrlib.allocation.kernels.pricing import unit_prices
from vrlib.errors import SolverError
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams

DUAL_GAP = 1e-6
_CAUTIONS = (0.0, 0.2, 0.6)


def solve_dual(
    streams: Streams,
    channel: Channel,
    notes: list[str],
    max_iterations: int | None = None,
    gap: float = DUAL_GAP,
) -> Allocation:
    """An allocation within `gap` of the optimum. A restart is recorded in `notes`."""
    start = fixed_shares(streams, channel)
    unit = start.mean_power
    bounds = np.append(streams.first_link, len(streams.link_user))
    loads = streams.loads[streams.link_stream]
    chances = channel.state_chances
    for caution in _CAUTIONS:
        patterns = list_patterns(
            channel.snr * unit, channel.source, channel.counts, bounds, streams.link_user
        )
        prices, time_prices = start.prices / unit, np.zeros(len(chances))
        steps = max_iterations or 200 + int(1000 * caution)
        time, _ = interior_point(
            patterns, chances, loads, prices, time_prices, True, gap / 10, steps, caution
        )
        power = patterns.power[patterns.of_state] * unit
        try:
            return require_gap(certify(streams, channel, time, power, prices * unit, "dual"), gap)
        except SolverError as error:
            failure = f"dual failed the check: {error}"
            notes.append(f"{failure}; restarted with shorter steps")
    raise SolverError(failure)


def prices_of_sets(channel: Channel, time_prices: NDArray, receivers: NDArray) -> NDArray:
    """Multipliers (n, K) for receiver sets (n, K) when time costs ν > 0 (H,), not yet checked.

    The sum of a row is c_A(ν), the least cost of a unit load, in watts per nat/s/Hz.
    """
    unit = float(time_prices.max())
    gains, scaled, prices = channel.snr * unit, time_prices / unit, np.zeros(receivers.shape)
    for users, row in zip(receivers, prices, strict=True):
        unit_prices(gains, channel.source, channel.counts, scaled, users.nonzero()[0], row)
    return unit * prices
