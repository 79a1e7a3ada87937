"""All of Fig. 5 on one page: its four sweeps as one table, one figure and one set of verdicts."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from vrbook.chapters import fig5
from vrbook.claims.ledger import judge_panels
from vrbook.claims.paper import SAYS
from vrbook.fig5_panels import PAPER_NAMES, Panel
from vrbook.figures import ENERGY, draw_curves, panels
from vrbook.markup import verdict_grid_html
from vrbook.notebook import Run
from vrlib import DEFAULT_GAP, Sweep

_KEPT = ["energy", "low", "high", "lower_bound", "audiences", "exact", "unproven", "served"]


def means_of(layout: Sequence[Panel], sweeps: Sequence[Sweep]) -> pd.DataFrame:
    """The sweeps' own means and intervals, with a row for each panel, position `x` and scheme."""
    tables = []
    for panel, solved in zip(layout, sweeps, strict=True):
        places = [
            (panel.letter, float(x), scheme, PAPER_NAMES[scheme])
            for x in panel.positions
            for scheme in panel.schemes
        ]
        table = pd.DataFrame(places, columns=["panel", "x", "scheme", "paper_name"])
        tables.append(table.join(solved.means[_KEPT]))
    return pd.concat(tables, ignore_index=True)


def four_panels(layout: Sequence[Panel], means: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 2, height=7.6)
    for ax, panel in zip(axes, layout, strict=True):
        rows = means[means.panel == panel.letter]
        draw_curves(ax, rows, "x")
        ax.set(title=f"({panel.letter})", xlabel=panel.label, ylabel=ENERGY)
        if rows.energy.notna().any():
            ax.set_yscale("log")
    fig5.legend_with_paper_names(figure)
    return figure


def transcoding_saves_nothing(means: pd.DataFrame) -> bool:
    """Whether each case that may transcode is within the solver's gap of its twin that may not."""
    energy = means.pivot(index=["panel", "x"], columns="scheme", values="energy")
    ratios = energy[["w-a", "w-r"]].to_numpy() / energy[["wo-a", "wo-r"]].to_numpy()
    return bool((abs(ratios - 1) <= DEFAULT_GAP).all())


def show_verdicts(run: Run, sweeps: Sequence[Sweep]) -> None:
    """The ledger's rows on Section VI, judged on these sweeps."""
    if any((solved.means.served < 1).any() for solved in sweeps):
        run.say(fig5.NO_VERDICTS)
        return
    tests = {test.name: test for test in judge_panels(sweeps, run.experiment)}
    del tests["transcoding-no-worse"]  # the ledger has it under Theorem 3
    fig5.say_if_not_the_papers(run)
    run.html(verdict_grid_html({"We find": [tests[name] for name in SAYS if name in tests]}))
