"""The schedule's picture says what the allocation does."""

from matplotlib.figure import Figure
from support import close

import vrlib


def test_widths_are_times_and_the_legend_and_the_powers_are_the_allocations():
    users = [{"yaw": yaw, "pitch": 0, "level": 2} for yaw in (0, 40)]
    solution = vrlib.solve(vrlib.Scenario(users=users, gains=[1e-7, 2e-6]), "wo-a", solver="dual")
    turns = solution.allocation.query("time > 1e-4 * 0.05").sort_values("state", kind="stable")
    turns = turns[turns.state > 1]  # nothing is sent while both users are weak
    ax = solution.plot_schedule(Figure().subplots())
    assert [bar.get_width() for bar in ax.patches] == close(list(1000 * turns.time), 1e-9)
    names = {key.get_facecolor(): key.get_label() for key in ax.get_legend().legend_handles}
    assert [names[bar.get_facecolor()] for bar in ax.patches] == list(turns.group + "@2")
    peaks = [f"{1e6 * peak:.1f} µW" for peak in turns.groupby("state").power.max()]
    assert [text.get_text() for text in ax.child_axes[0].get_yticklabels()] == ["0.0 W", *peaks]
