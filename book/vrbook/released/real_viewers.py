"""The finding that earlier notebooks on real audiences gave to the home page."""

import pandas as pd

from vrbook.chapters.real_viewers import full_room
from vrbook.markup import number


def headline(energies: pd.DataFrame, frame_duration: float) -> tuple[str, str]:
    """A title and a text."""
    natural, both = full_room(energies, frame_duration).power[["wo-a", "w-r"]]
    return "What does a real audience gain?", (
        f"For {energies.users.max()} recorded viewers, the median power is {number(natural, 2)} W "
        f"with natural multicast only, and {number(both, 2)} W with smoothness and transcoding."
    )
