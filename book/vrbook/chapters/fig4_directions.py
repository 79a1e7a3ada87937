"""Fig. 4 and Table I: the viewing directions, and the flat window against a real viewport."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vrbook.chapters.sketches import lit
from vrbook.figures import legend_below, panels
from vrlib import Scenario, Settings
from vrlib.drawing.style import BLACK, BLUE, PINK, RED
from vrlib.drawing.tiles import draw_frame, outline
from vrlib.experiments.audiences import Experiment

QUANTISATION = (42, 35, 28, 21, 14)  # Table I's parameter for each level


def rate_table(scenario: Scenario) -> pd.DataFrame:
    """Table I, with what each level asks for the whole sphere and for the first viewer."""
    rates, wanted = np.array(scenario.rates), scenario.wanted_tiles()[0]
    table = pd.DataFrame({"level": range(1, len(rates) + 1)})
    if scenario.rates == Settings().rates:
        table["quantisation"] = QUANTISATION
    table["Mbit/s per tile"] = rates / 1e6
    table["Gbit/s for the sphere"] = rates * wanted.size / 1e9
    table["bit/s/Hz for one viewer"] = rates * wanted.sum() / scenario.bandwidth
    return table


def popularity(directions: tuple[tuple[float, float], ...], gamma: float) -> NDArray:
    return Experiment(directions=directions, gamma=gamma).popularity


def window_errors(settings: Settings) -> pd.DataFrame:
    """Tile counts against pitch, at yaw 0.

    `missed` counts tiles in the headset's view itself, without margin, that the flat window with
    its margin leaves out.
    """
    flat, sphere = (settings.replace(projection=name) for name in ("flat", "sphere"))
    in_view = sphere.replace(
        margin=0, fov=sphere.window if min(sphere.window) >= 360 else sphere.fov
    )
    rows = []
    for pitch in np.arange(0, 91, 5):
        sent, needed, seen = (s.tiles_towards(0, float(pitch)) for s in (flat, sphere, in_view))
        rows.append((pitch, sent.sum(), needed.sum(), (seen & ~sent).sum()))
    return pd.DataFrame(rows, columns=["pitch", "flat", "sphere", "missed"])


def direction_map(directions: Sequence[tuple[float, float]], wanted: NDArray) -> Figure:
    """The directions, over a shade for how many of their windows cover each tile."""
    figure, (ax,) = panels(height=4.7)
    counts = wanted.sum(0)
    shades = colormaps["Blues"](np.linspace(0.2, 0.9, len(wanted)))[:, :3]
    draw_frame(ax, np.vstack([[1, 1, 1], shades])[counts])
    outline(ax, wanted[0], color=BLACK, linewidth=1.5, capstyle="projecting")
    for count in np.unique(counts[counts > 0]):
        label = f"In {count} windows" if count > 1 else "In 1 window"
        ax.plot([], [], "s", color=shades[count - 1], markersize=10, label=label)
    badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": BLACK}
    for number, (yaw, pitch) in enumerate(directions, 1):
        place = (yaw + 180) % 360 - 180, pitch
        ax.text(*place, str(number), ha="center", va="center", weight="bold", bbox=badge)
    legend_below(figure, 5)
    return figure


def window_comparison(errors: pd.DataFrame, flat: NDArray, sphere: NDArray, pitch: float) -> Figure:
    figure, (left, right) = panels(2, height=3.3, width_ratios=[3, 2])
    draw_frame(left, lit(np.where(sphere, 1, 0.25)), grid=sphere.shape)
    outline(left, sphere, color=PINK, linewidth=2, capstyle="projecting")
    outline(left, flat, color=BLUE, linewidth=2, capstyle="projecting")
    left.set_title(f"Looking up by {pitch:g}°")
    series = {
        "flat": ("Flat window", BLUE, "s"),
        "sphere": ("Real viewport", PINK, "o"),
        "missed": ("On the screen, but not sent", RED, "^"),
    }
    for column, (label, colour, marker) in series.items():
        right.plot(
            errors.pitch, errors[column], marker=marker, markersize=3, color=colour, label=label
        )
    right.set(xlabel="Pitch (°)", ylabel="Tiles", xticks=range(0, 91, 30))
    legend_below(figure, 3)
    return figure
