"""The structured solver `dual`: Problem 3 by a second-order method, then the check."""

from vrlib.errors import SolverError
from vrlib.exact.capacity import require_fit
from vrlib.exact.dual.interior import CAUTIONS, interior_point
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
        answer = interior_point(
            fit.streams,
            channel,
            start.prices,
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
