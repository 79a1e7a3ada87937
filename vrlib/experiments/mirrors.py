"""An audience and its mirror images pose the same problem, so only one of them is solved.

The book's five directions are symmetric from left to right and from top to bottom, which saves
about two in three of the solves when all audiences are listed.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from vrlib.experiments.audiences import Audience
from vrlib.model.partition import partition
from vrlib.model.scenario import Scenario, Settings

_GEOMETRY = ("grid", "fov", "margin", "projection", "background")
_MOST_USERS = 4  # a larger audience hardly ever meets its image in a sample

Looks = tuple[tuple[float, float], ...]


def mirror_twin(
    settings: Settings, audience: Audience, multicast: bool
) -> tuple[Audience, tuple[int, ...] | None]:
    """The image to solve and, if it is another, where its `sent` holds each entry of ours."""
    plain = len(audience) <= _MOST_USERS and all(isinstance(user, tuple) for user in audience)
    # A table of states tells the users apart, and uneven rates tell the tiles apart.
    if not plain or settings.channel or settings.tile_rates:
        return audience, None
    return _twin(tuple([(key, getattr(settings, key)) for key in _GEOMETRY]), audience, multicast)


@lru_cache(maxsize=2**15)
def _twin(
    geometry: tuple, users: tuple[tuple[float, float, int], ...], multicast: bool
) -> tuple[Audience, tuple[int, ...] | None]:
    images = []
    for across, down in product((1, -1), repeat=2):
        if all(_is_mirrored(geometry, yaw, pitch, across, down) for yaw, pitch, _ in users):
            # Adding 0.0 turns -0.0 into 0.0, which would otherwise be another key in the cache.
            images.append([(across * y + 0.0, down * p + 0.0, level) for y, p, level in users])
    image = min(images, key=sorted)
    twin = tuple(sorted(image))
    if twin == users:
        return users, None
    seat = np.argsort(sorted(range(len(image)), key=image.__getitem__)).tolist()
    theirs = _entries(geometry, tuple(user[:2] for user in twin), multicast)
    ours = _entries(geometry, tuple(user[:2] for user in users), multicast)
    return twin, tuple(
        theirs.index((background, frozenset(seat[k] for k in group), seat[user]))
        for background, group, user in ours
    )


@lru_cache(maxsize=1024)
def _is_mirrored(geometry: tuple, yaw: float, pitch: float, across: int, down: int) -> bool:
    """Whether the mirrored direction wants exactly the mirrored tiles. Rounding could deny it."""
    towards = Settings(**dict(geometry)).tiles_towards
    return np.array_equal(
        towards(yaw, pitch)[::down, ::across], towards(across * yaw, down * pitch)
    )


@lru_cache(maxsize=1024)
def _entries(geometry: tuple, looks: Looks, multicast: bool) -> list[tuple[bool, frozenset, int]]:
    """The group and the user of each row of `Solution.levels`."""
    users = [{"yaw": yaw, "pitch": pitch, "level": 1} for yaw, pitch in looks]
    scenario = Scenario(**dict(geometry), users=users, rates=[1])
    return [
        (group.background, frozenset(group.users), user)
        for group in partition(scenario, multicast)
        for user in group.users
    ]
