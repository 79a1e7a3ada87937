"""Mean energies as curves: one line for each scheme, which keeps its look in every figure."""

import re
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from vrlib.drawing.style import (
    BLUE,
    PINK,
    RED,
    SCHEME_COLOURS,
    PrintableFigure,
    fitted_legend,
    new_axes,
    themed,
)
from vrlib.errors import InputError, require_known
from vrlib.model.schemes import ALL

ENERGY = "Energy per frame (J)"
_UNITS = {
    "bandwidth": "Hz",
    "frame_duration": "s",
    "margin": "degrees",
    "max_efficiency": "bit/s/Hz",
    "max_power": "W",
    "noise_power": "W",
    "transcode_power": "W",
}
_NARROW = 4  # inches; a journal's column is 3.5
_REMARK = re.compile("(?<=^Unproven):.*|(?<=^Missing point):.*")
_MOST_TICKS = 10
_DECADES = 100  # an axis whose ends are this far apart is logarithmic

# A case often coincides with its transcoding twin, so one is wide and hollow, the other thin.
_HOLLOW = {"linewidth": 3, "markersize": 10, "markerfacecolor": "white", "zorder": 2}
_THIN = {"linewidth": 1.3, "markersize": 5, "linestyle": "--", "zorder": 4}
_BASELINE = {"linewidth": 1.4, "markersize": 6, "linestyle": ":", "zorder": 3}
_LINES: dict[str, dict[str, Any]] = {
    name: look | {"marker": marker, "color": SCHEME_COLOURS[name]}
    for name, marker, look in (
        ("wo-a", "s", _HOLLOW),
        ("wo-r", "o", _HOLLOW),
        ("w-a", "s", _THIN),
        ("w-r", "o", _THIN),
        ("unicast", "X", _BASELINE | {"linestyle": "-"}),
        ("baseline-w-a", "^", _BASELINE),
        ("baseline-w-r", "v", _BASELINE | {"markerfacecolor": "white"}),
    )
}
_BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
_SPARE = zip(cycle((PINK, BLUE, "#999933", "#882255")), cycle("DP*hd"))


def plain(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def line_of(name: str) -> dict[str, Any]:
    """Arguments for `plot`. A scheme of one's own takes the next spare look, and keeps it."""
    if name not in _LINES:
        colour, marker = next(_SPARE)
        _LINES[name] = _THIN | {"color": colour, "marker": marker, "linestyle": "-."}
    words = ALL[name].words if name in ALL else name
    # Matplotlib leaves out of a legend any label that begins with an underscore.
    return _LINES[name] | {"label": re.sub("^_", "\u200b_", plain(words))}


def with_short_bands(table: pd.DataFrame, y: str) -> tuple[pd.DataFrame, list[float]]:
    """`low` and `high` cut off a decade beyond all means, and the values at which any was cut.

    Three draws can give a band of many decades, which would flatten the curves. The axis should
    end where a band was cut, so that it is seen to leave the panel.
    """
    if "low" not in table or not table[y].min() > 0:
        return table, []
    floor, ceiling = table[y].min() / 10, table[y].max() * 10
    low = table.low.mask(table.low.between(0, floor, "neither"), floor)
    short = table.assign(low=low, high=table.high.clip(upper=ceiling))
    return short, [edge for edge in (floor, ceiling) if edge in {*short.low, *short.high}]


def draw_curves(ax: Axes, table: pd.DataFrame, x: str, y: str = "energy", size: float = 1) -> None:
    """One line for each scheme, from a table like `Sweep.means`.

    Where it has the columns, `low` and `high` give a band, `unproven` a star beside the point,
    and `served` the reason for a missing one. The last two add a line to the legend.
    `size` scales the lines and markers.
    """
    table, edges = with_short_bands(table, y)
    for scheme, rows in table.sort_values(x, kind="stable").groupby("scheme", sort=False):
        line = line_of(getattr(scheme, "name", scheme))
        ax.plot(rows[x], rows[y], **line | {k: size * line[k] for k in ("linewidth", "markersize")})
        if "low" in rows:
            band = ax.fill_between(rows[x], rows.low, rows.high, color=line["color"], **_BAND)
            band.sticky_edges.y[:] = edges
            if rows[y].count() == 1:  # a band needs two points
                ax.vlines(rows[x], rows.low, rows.high, color=line["color"])
    if "unproven" in table and len(marked := table[(table.unproven > 0) & table[y].notna()]):
        beside = offset_copy(ax.transData, ax.figure, x=7, y=7, units="points")
        label = "Unproven: mean and band are for the designs found"
        star = {"marker": (6, 2, 0), "linestyle": "none", "color": RED, "markersize": 5}
        ax.plot(marked[x], marked[y], transform=beside, label=label, zorder=5, **star)
    if "served" in table and (table.served < 1).any():
        ax.plot([], [], linestyle="none", label="Missing point: some audience is not served")
    if table[x].nunique() <= _MOST_TICKS:
        ax.set_xticks(sorted(table[x].unique()))


def plot_means(means: pd.DataFrame, varied: list[str], x: str | None, ax: Axes | None) -> Axes:
    """`Sweep.plot`: the curves against one of the `varied` parameters, with axes and a legend."""
    if not varied:
        raise InputError("this sweep varies nothing, so it has no curve; see its means")
    x = x or max(varied, key=lambda name: means[name].astype(str).nunique() > 1)
    require_known("parameter", x, varied)
    values = means[x]
    numeric = values.dtype.kind in "iuf" and values.notna().all()
    # Anything else, such as a grid, a channel or "no limit", takes its place in the order given.
    places, names = pd.factorize(values.astype(object).where(values.notna(), "none").map(plain))
    table = means if numeric else means.assign(**{x: places})
    if table.duplicated([x, "scheme"]).any():
        raise InputError(
            f"several points have the same {x}, since this sweep varies {' and '.join(varied)}; "
            "plot one sweep for each value of the rest, side by side with ax="
        )
    ax = ax or new_axes(4.6)
    is_narrow = ax.bbox.width < _NARROW * ax.figure.dpi
    with themed(ax):
        if numeric and 0 < _DECADES * values.min() <= values.max():
            ax.set_xscale("log")
        draw_curves(ax, table, x, size=0.6 if is_narrow else 1)
        if not numeric:
            ax.set_xticks(range(len(names)), names)
        ax.set(xlabel=f"{x} ({_UNITS[x]})" if x in _UNITS else x, ylabel=ENERGY)
        if table.energy.notna().any():
            ax.set_yscale("log")
        if is_narrow:
            _legend_over_the_curves(ax, table.sort_values(x, kind="stable"), x)
        elif isinstance(ax.figure, PrintableFigure):
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
        else:  # a reader's figure may have no room below the axes
            ax.legend()
    return ax


def _legend_over_the_curves(ax: Axes, table: pd.DataFrame, x: str) -> None:
    """The schemes' short names, inside axes that are stretched upwards to make room for them."""
    lines, labels = ax.get_legend_handles_labels()
    short = {scheme.words: name for name, scheme in ALL.items()}
    labels = [short.get(label, _REMARK.sub("", label)) for label in labels]
    share = min(fitted_legend(ax, handles=lines, labels=labels, loc="upper center") + 0.05, 0.6)
    top = ax.get_ylim()[1]
    ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, 1 / (1 - share)))[1])
    for scheme, rows in table.groupby("scheme"):  # a band cut at the old top must not end there
        colour = line_of(str(scheme))["color"]
        ax.fill_between(rows[x], rows.high.clip(upper=top), rows.high, color=colour, **_BAND)
