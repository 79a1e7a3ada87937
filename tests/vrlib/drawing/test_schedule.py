"""The schedule's picture says what the allocation does."""

from matplotlib.figure import Figure
from support import close

import vrlib


def test_area_is_energy_and_a_stream_keeps_its_colour():
    users = [{"yaw": yaw, "pitch": 0, "level": 2} for yaw in (0, 40)]
    solution = vrlib.solve(vrlib.Scenario(users=users, gains=[1e-7, 2e-6]), "wo-a", solver="dual")
    turns = solution.allocation.query("time > 1e-4 * 0.05").sort_values("state", kind="stable")
    bars = solution.plot_schedule(Figure().subplots()).patches
    areas = [bar.get_width() * bar.get_height() for bar in bars]
    energies = turns.time * turns.power
    assert [area / sum(areas) for area in areas] == close(list(energies / energies.sum()), 1e-9)
    colours = [bar.get_facecolor() for bar in bars]
    assert len(set(zip(turns.group, colours, strict=True))) == len(set(colours)) == 3
