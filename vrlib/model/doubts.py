"""Numbers that are allowed, but are more likely to be misread than meant.

However a channel was given, it ends as gains, so those are what is judged. A doubt refuses nothing:
it is shown once as a warning, and stays in the `notes` of every result.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vrlib.model.laws import Fading, Table

if TYPE_CHECKING:
    from vrlib.model.scenario import Scenario, Settings, User

_STRONGEST_LINK = -25  # dB; one metre of free space already loses 32 dB at 900 MHz
_FAR_ABOVE = 35  # dB between neighbouring values; a body in the way costs up to about 30
_LONGEST_FRAME = 4  # s; a frame in milliseconds is 8 or more
_LEAST_VIDEO = 1e4  # bit/s for the whole picture; Table I in Mbit/s adds up to 2,600
_CAUSES = (
    "Look for a missing `unit: dB` or `quantity`, a 0 that stands for no reading, a header of "
    "numbers, or a decimal comma"
)


def doubts_about(settings: "Settings", users: Sequence["User"] = ()) -> list[str]:
    """Each doubt as a sentence. `users` matter only if some have gains of their own."""
    read = settings.channel._origin.doubts if isinstance(settings.channel, Table) else ()
    return [*read, *_about_gains(settings, users), *_about_units(settings)]


def channel_in_words(scenario: "Scenario") -> str:
    """One line by which a reader can tell whether their channel was read as they meant it."""
    law, columns = scenario.channel, _gains_of(scenario, scenario.users)
    if isinstance(law, Fading):
        states = f"{law.samples:,} states of {law.fading} fading"
    else:
        counts = "/".join(f"{count:,}" for count in sorted(set(map(len, columns))))
        states = f"{counts} joint states" if law else f"{counts} states for each"
    gains = np.concatenate(columns)
    low, high = 10 * np.log10([gains[gains > 0].min(), gains.max()])
    return (
        f"Channel: {len(columns):,} users, {states}, {'mean ' * isinstance(law, Fading)}gains "
        f"from {low:.1f} to {high:.1f} dB{'' if gains.all() else ', and outages'}."
    ).replace(" 1 users", " 1 user")


def _gains_of(settings: "Settings", users: Sequence["User"]) -> list[Sequence[float]]:
    """Each user's gains, or under a fading law their mean. Without users, the default."""
    law = settings.channel
    if isinstance(law, Table):
        return list(zip(*law.gains, strict=True))
    if isinstance(law, Fading):
        return [[user.mean_gain or law.mean_gain] for user in users] or [[law.mean_gain]]
    default = settings.gains or ()
    return [user.gains or default for user in users] or [default]


def _about_gains(settings: "Settings", users: Sequence["User"]) -> Iterator[str]:
    """The first gain that no link has, or that stands far above the rest of its column."""
    table = settings.channel if isinstance(settings.channel, Table) else None
    chances = np.array(table.probabilities or np.ones(len(table.gains))) if table else None
    for user, gains in enumerate(map(np.array, _gains_of(settings, users)), 1):
        state = int(gains.argmax())
        if not gains[state]:
            continue
        decibels = 10 * math.log10(gains[state])
        if decibels > _STRONGEST_LINK and not settings.noise_power:
            problem = f"which no radio link has. {_CAUSES}. For your own units, set noise_power"
        elif chances is not None and _has_outliers(gains, chances):
            problem = f"far above the rest of its column. {_CAUSES}"
        else:
            continue
        whose = f"{table._origin.place(state)}: user {user}'s gain" if table else "a gain"
        yield f"{whose} is {gains[state]:.3g} ({decibels:.0f} dB), {problem}"
        return


def _has_outliers(gains: NDArray, chances: NDArray) -> bool:
    """Whether a wide gap parts the highest gains from most. Fading leaves gaps only below most."""
    order = np.argsort(gains)[np.count_nonzero(gains == 0) :]  # an outage is no reading of a gain
    below = chances[order].cumsum()
    is_wide = np.diff(10 * np.log10(gains[order])) > _FAR_ABOVE
    # Of one low value and one high, either may be the odd one.
    return bool((is_wide & (below[:-1] > below[-1] / 2 * (1 + 1e-9)))[1:].any())


def _about_units(settings: "Settings") -> Iterator[str]:
    if settings.frame_duration > _LONGEST_FRAME:
        value = settings.frame_duration
        yield f"frame_duration is {value:g} seconds. Write {value:g} ms as {value / 1000:g}"
    if max(settings.fov) <= 2 * math.pi:
        degrees = [round(math.degrees(span)) for span in settings.fov]
        yield f"fov is {list(settings.fov)} degrees. If those are radians, write {degrees}"
    own_units = settings.noise_power and settings.bandwidth < _LEAST_VIDEO
    if (top := settings.rates[-1]) * math.prod(settings.grid) < _LEAST_VIDEO and not own_units:
        yield f"the top rate is {top:g} bit/s per tile. Write {top:g} Mbit/s as {top:g}e6"
