"""Statistical limits on Problem 2's optimum, from the solver on sampled tables of states.

The optimum on a sampled table is, on average, at least the law's. The dual function at any
multipliers, averaged over fresh states, is on average at most the law's. Independent scramblings
give each mean a confidence limit. Neither is a proof.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from vrlib import limits
from vrlib.errors import InputError, LoadError, SolverError, logger, require
from vrlib.exact.allocator import can_list_states
from vrlib.exact.dual.solver import DUAL_GAP, solve_dual
from vrlib.exact.pools import pooled_schedule
from vrlib.model.channel import Channel
from vrlib.model.keys.fields import Seed, Whole, explained
from vrlib.model.laws import Fading
from vrlib.model.scenario import Scenario
from vrlib.model.streams import Streams
from vrlib.progress import progress
from vrlib.proof.response import highest_profits

_SOLVED_TABLES = 4  # for the upper limit; each takes a solve
_PRICED_TABLES = 8  # for the lower limit; these are cheap, and their values vary more
_FINITE_SAMPLES = 512  # the default where no fading law names one
# A table's error comes mostly from its best state, whose profit has an exponential tail.
_SKEWNESS = 2.0
# States that n draws all miss have a chance below this over n, at 97.5% confidence.
_UNSEEN = -float(np.log(0.025))
_MOST_ASKED = 50_000_000  # samples × users
_LINKS_FOR_THREADS = 50  # with fewer, starting threads costs more than it saves
# With many multipliers, sampling costs far more accuracy than the last steps of a solve would win.
_MANY_LINKS = 200
_COARSE_GAP = 5e-3


@dataclass(frozen=True)
class Estimate:
    """Statistical limits in joules per frame, each at a nominal 97.5% confidence. No proof.

    Attributes:
        low: The solution's levels cannot be sent for less. Other levels might be.
        high: The best scheduler for the solution's levels needs no more.
    """

    low: float
    high: float
    scope: ClassVar[str] = "for the chosen levels only"


class _Request(BaseModel):
    samples: Annotated[Whole, Field(ge=64)]
    seed: Seed


def power_limits(
    scenario: Scenario, streams: Streams, channel: Channel, samples: int | None, seed: int
) -> tuple[float, float]:
    """Limits in watts on the least mean transmit power of `streams`, under the scenario's law.

    They are 0 and infinity if a sampled table has no design, as when the radio cannot carry it.
    """
    law = scenario.channel
    usual, own_seed = (law.samples, law.seed) if isinstance(law, Fading) else (_FINITE_SAMPLES, 0)
    with explained():
        request = _Request(samples=usual if samples is None else samples, seed=seed)
    users = len(scenario.users)
    if request.samples * users > _MOST_ASKED:
        raise InputError(f"samples is {samples}: far more than fit in memory for this scenario")
    count = min(request.samples, limits.LISTED_STATES, limits.TABLE_GAINS // users)
    if count < request.samples:
        logger.warning("The estimate uses %d states a table, the most that can be listed.", count)

    def table(number: int) -> Channel:
        rng = np.random.default_rng([request.seed, own_seed, number + 1])
        if isinstance(law, Fading):
            mean_gains = [user.mean_gain for user in scenario.users]
            snr = law.sampled(count, mean_gains, rng) / scenario.noise
            return Channel.joint(snr, radio=channel.radio)
        return channel.sampled(count, rng)

    if isinstance(law, Fading) or not can_list_states(streams, channel):
        tables = [table(number) for number in range(_SOLVED_TABLES + _PRICED_TABLES)]
        extremes = None if isinstance(law, Fading) else channel.extremes
        return _limits(streams, tables[:_SOLVED_TABLES], tables[_SOLVED_TABLES:], extremes)
    exact = solve_dual(streams, channel, [])
    return exact.lower_bound, exact.mean_power


def _limits(
    streams: Streams, solved: list[Channel], priced: list[Channel], extremes: NDArray | None
) -> tuple[float, float]:
    """Confidence limits on the least mean power, in watts. `extremes` are a finite law's."""
    joblib = require("joblib", "for estimates")
    threadpool_limits = require("threadpoolctl", "for estimates").threadpool_limits
    delayed = joblib.delayed

    # Two tables at a time bound the memory. NumPy releases the interpreter.
    jobs = 2 if len(streams.link_user) > _LINKS_FOR_THREADS else 1
    run = joblib.Parallel(jobs, require="sharedmem", return_as="generator")
    with progress("Estimating", len(solved) + len(priced), "table") as bar, threadpool_limits(1):
        fits = []
        values = []
        for fit in run(delayed(_solve)(streams, table) for table in solved):
            if fit is not None:
                fits.append(fit)
            bar.update()
        if len(fits) < len(solved):
            return 0.0, np.inf
        powers, prices = map(np.array, zip(*fits, strict=True))
        for value in run(delayed(_dual_value)(streams, t, prices.mean(0)) for t in priced):
            values.append(value)
            bar.update()
    value = float(np.mean(values))
    below = _margin(values, _SKEWNESS)
    above = _margin(powers)
    if extremes is not None:
        # Tables of a few gains can all come out alike, and then their spread hides rare states.
        alone = [Channel.joint(row[None], radio=solved[0].radio) for row in extremes]
        worst, best = (_dual_value(streams, state, prices.mean(0)) for state in alone)
        unseen = _UNSEEN / solved[0].state_count
        below = max(below, (value - best) * unseen / len(priced))
        above = max(above, (worst - value) * unseen / len(solved))
    return value - below, powers.mean() + above


def _solve(streams: Streams, table: Channel) -> tuple[float, NDArray] | None:
    """The mean power of a design that is feasible on the table, and its multipliers."""
    gap = DUAL_GAP if len(streams.link_user) < _MANY_LINKS else _COARSE_GAP
    try:
        if not table.reachable.all():
            raise SolverError("a user's gain is zero in every sampled state")
        if can_list_states(streams, table):
            allocation = solve_dual(streams, table, [], gap=gap)
            return allocation.mean_power, allocation.prices
        schedule, prices = pooled_schedule(streams, table, [], gap=_COARSE_GAP)
        return schedule.mean_power, prices
    except (SolverError, LoadError) as error:
        logger.warning("A sampled table gave no estimate: %s", error)
        return None


def _dual_value(streams: Streams, table: Channel, prices: NDArray) -> float:
    """D(λ) of Problem 3 in watts, on equally likely states."""
    profits = highest_profits(table, streams.by_user(prices))
    return float(streams.loads[streams.link_stream] @ prices - profits.mean())


def _margin(values: NDArray | list[float], skewness: float = 0.0) -> float:
    """Student's 97.5% margin on a mean, with Edgeworth's first correction for skewed values."""
    root = np.sqrt(len(values))
    student = require("scipy.special", "for estimates").stdtrit(len(values) - 1, 0.975)
    quantile = student + skewness * (2 * 1.96**2 + 1) / (6 * root)
    return float(quantile * np.std(values, ddof=1) / root)
