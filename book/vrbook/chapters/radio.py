"""The pictures of "The radio link": the room, one frame, and the curve of energy against load."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle

from vrbook.chapters.friends import energy_unit
from vrbook.chapters.sketches import VIEWERS, arrow, blank, viewer
from vrbook.figures import legend_below, panels
from vrbook.markup import number
from vrlib import Scenario, Solution
from vrlib.drawing.style import BLACK, MULTICAST, SCHEME_COLOURS

_ACCESS_POINT = (0, 4.55)
_SEATS = ((-3.6, 1.35), (0, 1.2), (3.6, 1.35))


def room_figure() -> Figure:
    """An access point, whose one signal reaches the three friends through a gain each."""
    figure, (ax,) = panels(height=3.7)
    room = Rectangle((-6.5, 0), 13, 5.6, color="#E6EBF1")
    ax.add_patch(room)
    ax.add_patch(Polygon([(-6.5, 0), (-5.2, 1.5), (5.2, 1.5), (6.5, 0)], color="#E4D9C8"))
    ax.add_patch(Rectangle((-5.2, 1.5), 10.4, 4.1, color="#F4F6F9"))
    for radius in np.arange(0.9, 7, 0.75):
        look = {"fill": False, "color": "#5B6B7F", "alpha": 0.5 / radius, "linewidth": 2}
        ax.add_patch(Circle(_ACCESS_POINT, radius, **look)).set_clip_path(room)
    x, y = _ACCESS_POINT
    ax.add_patch(FancyBboxPatch((x - 0.45, y - 0.08), 0.9, 0.12, "round,pad=0.1", color=BLACK))
    ax.vlines([x - 0.35, x + 0.35], y, y + 0.6, color=BLACK, linewidth=2, capstyle="round")
    ax.plot(x + np.array([-0.25, 0, 0.25]), [y - 0.02] * 3, "o", color="white", markersize=1.5)
    ax.text(x + 1.05, y + 0.25, "Access point", va="center")
    for user, ((across, up), colour) in enumerate(zip(_SEATS, VIEWERS, strict=False), 1):
        viewer(ax, (across, up), 0.45, colour)
        shirt = {"color": "white", "weight": "bold", "fontsize": 9, "zorder": 6}
        ax.text(across, up - 0.84, str(user), ha="center", va="center", **shirt)
        arrow(ax, (x + 0.1 * across, y - 0.35), (0.88 * across, up + 0.6), color=colour, lw=1.8)
        beside = 0.55 * across + (0.6 if across >= 0 else -0.6)
        ax.text(beside, 3.05, f"$h_{user}$", ha="center", va="center", fontsize=13)
    blank(ax, (-6.5, 6.5), (0, 5.6))
    return figure


def turns(solution: Solution) -> pd.DataFrame:
    """The one frame of a channel that does not fade: each transmission, and who receives it."""
    listeners = solution.levels.groupby(["group", "sent"]).user.agg(list)
    table = solution.allocation[["group", "level", "time", "power"]]
    return table.join(listeners.rename("receivers"), on=["group", "level"])


def frame_figure(table: pd.DataFrame) -> Figure:
    """Power against time through the frame of `turns`, with the receivers above each turn."""
    figure, (ax,) = panels(height=3.3)
    widths, powers = 1000 * table.time, 1e6 * table.power
    middles = widths.cumsum() - widths / 2
    top = powers.max()
    for turn, middle, width, power in zip(table.itertuples(), middles, widths, powers, strict=True):
        shared = len(turn.receivers) > 1
        colour, _ = MULTICAST["natural" if shared else "none"]
        label = "Shared by natural multicast" if shared else "For one user"
        ax.bar(middle, power, width, color=colour, alpha=0.7, ec="white", lw=2, label=label)
        text = f"{turn.group} at level {turn.level}"
        ax.text(middle, power / 2, text, ha="center", va="center", rotation=90, fontsize=9.5)
        for place, user in enumerate(turn.receivers):
            x = middle + 3.8 * (place - (len(turn.receivers) - 1) / 2)
            badge = {"boxstyle": "circle,pad=0.2", "fc": VIEWERS[user - 1], "lw": 0}
            look = {"color": "white", "weight": "bold", "fontsize": 9, "bbox": badge}
            ax.text(x, 1.1 * top, str(user), ha="center", va="center", **look)
    ax.set(xlim=(0, widths.sum()), ylim=(0, 1.2 * top))
    ax.locator_params(axis="y", nbins=4)
    ax.set(xlabel="Time within the frame (ms)", ylabel="Power (µW)")
    ax.grid(visible=False)
    legend_below(figure)
    return figure


def load_figure(bills: pd.DataFrame, scenario: Scenario) -> Figure:
    """Transmit energy without fading against the load, with the friends' `bills` on it."""
    figure, (ax,) = panels(height=3.9)
    loads = np.linspace(0, bills.load.max() + 0.3, 200)
    ax.plot(loads, 1e6 * energy_unit(scenario) * (2**loads - 1), color=BLACK, linewidth=2)
    names = {"unicast": "Unicast", "wo-a": "Natural multicast", "wo-r": "Smoothness"}
    for scheme, name in names.items():
        bill = bills.set_index("scheme").loc[scheme]
        load, energy, colour = bill.load, 1e6 * bill.transmit, SCHEME_COLOURS[scheme]
        ax.plot([0, load, load], [energy, energy, 0], color=colour, linewidth=1.5, linestyle="--")
        ax.plot(load, energy, "o", color=colour, markersize=12, markeredgecolor="white")
        words = f"{name}: {number(energy)} µJ"
        ax.annotate(words, (0, energy), (6, 5), textcoords="offset points")
    ax.set(xlim=(0, loads[-1] + 0.2), xlabel="Load $\\ell$ (bit/s/Hz)")
    ax.set(ylim=(0, None), ylabel="Transmit energy per frame (µJ)")
    ax.grid(visible=False)
    ax.spines[["top", "right"]].set_visible(False)
    return figure
