"""The figure of "Real audiences" against a table that can be worked by hand."""

import pandas as pd
from support import close

from vrbook.chapters.real_viewers import sharing_figure


def test_the_figure_shows_median_watts_and_only_the_saving_that_is_proven():
    rows = [
        ("clip", time, users, scheme, scale * energy, 0.8 * scale * energy)
        for time, scale in enumerate((1, 2, 9))
        for users, energies in ((2, (4, 2, 4, 2)), (5, (10, 5, 2, 2)))
        for scheme, energy in zip(("wo-a", "wo-r", "w-a", "w-r"), energies, strict=True)
    ]
    table = pd.DataFrame(
        rows, columns=["video", "time", "users", "scheme", "energy", "lower_bound"]
    )
    powers, savings = sharing_figure(table, frame_duration=0.05).axes
    assert list(powers.lines[0].get_ydata()) == close([160, 400], 1e-9)
    assert [line.get_ydata().tolist() for line in savings.lines] == [[0, 75], [0, 50]]
