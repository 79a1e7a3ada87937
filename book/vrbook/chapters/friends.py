"""The running example of the first part: three friends, in steps that a calculator can follow."""

from collections.abc import Mapping

import pandas as pd

from vrbook.markup import label, number, table_html
from vrlib import Scenario, Solution


def windows_html(scenario: Scenario) -> str:
    """Each user's tiles and bit rate."""
    wanted = scenario.wanted_tiles()
    rates = [scenario.rates[user.level - 1] / 1e6 for user in scenario.users]
    totals = wanted.sum((1, 2)) * rates
    table = {
        "user": range(1, len(rates) + 1),
        "tiles": [f"{w.any(1).sum()} × {w.any(0).sum()} = {w.sum()}" for w in wanted],
        "Mbit/s per tile": [f"{rate:g}" for rate in rates],
        "Mbit/s": [f"{total:.3f}" for total in totals],
    }
    # The theme styles a table only inside a cell's output, and this one is glued into a page.
    return (
        f'<div class="cell_output">{table_html(pd.DataFrame(table))}</div>'
        f"<p>Together that is {totals.sum():.3f} Mbit/s.</p>"
    )


def transmissions(solution: Solution) -> pd.DataFrame:
    """A table of group, tiles, level, receivers and rate (bit/s), with a row per transmission."""
    keys = ["group", "tiles", "sent"] + ["user"] * (solution.scheme == "unicast")
    users = solution.levels.groupby(keys, sort=False).user
    table = users.agg(receivers=lambda k: ", ".join(map(str, k))).reset_index()
    rate = table.tiles * [solution.scenario.rates[level - 1] for level in table.sent]
    table = table.rename(columns={"sent": "level"})
    return table[["group", "tiles", "level", "receivers"]].assign(rate=rate)


def bills(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    """Each scheme's load and energies by the closed forms, for the weakest gain in every frame.

    Only the levels are taken from the solutions. `steps` counts tiles times levels lowered.
    """
    rows = []
    for scheme, solution in solutions.items():
        scenario, levels, sent = solution.scenario, solution.levels, transmissions(solution)
        load = sent.rate.sum() / scenario.bandwidth
        steps = (levels.tiles * (levels.sent - levels.played)).sum()
        transmit = energy_unit(scenario) * (2**load - 1)
        rows.append((scheme, len(sent), sent.rate.sum(), load, steps, transmit))
    columns = ["scheme", "transmissions", "rate", "load", "steps", "transmit"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(transcode=table.steps * _step(scenario))


def bills_html(table: pd.DataFrame, scenario: Scenario) -> str:
    """The sums behind `bills`, written out in microjoules."""
    unit, step = energy_unit(scenario) * 1e6, _step(scenario) * 1e6
    items = []
    for row in table.itertuples():
        text = f"{unit:.5f} × (2<sup>{row.load:.3f}</sup> − 1) = {number(row.transmit * 1e6)} µJ"
        if row.steps:
            text += (
                f" to transmit. Lowering {row.steps} tiles by one level adds "
                f"{row.steps} × {step:g} = {number(row.transcode * 1e6)} µJ"
            )
        items.append(f"<li><b>{label(row.scheme)}:</b> {text}.</li>")
    return (
        f"<p>A frame lasts <i>T</i> = {scenario.frame_duration:g} s. The noise is "
        f"<i>n</i><sub>0</sub> = {number(scenario.noise)} W and the gain is <i>h</i> = "
        f"{number(_gain(scenario))}, so <i>T n</i><sub>0</sub> / <i>h</i> = {unit:.5f} µJ. "
        f"Lowering one tile by one level costs <i>β T P<sub>k</sub></i> = {step:g} µJ.</p>"
        f"<ul>{''.join(items)}</ul>"
    )


def energy_unit(scenario: Scenario) -> float:
    """T n₀ / h at the weakest gain: the joules that multiply 2^load − 1."""
    return scenario.frame_duration * scenario.noise / _gain(scenario)


def _step(scenario: Scenario) -> float:
    return scenario.beta * scenario.frame_duration * scenario.transcode_power


def _gain(scenario: Scenario) -> float:
    assert scenario.gains, "the friends fade by `gains`"
    return min(scenario.gains)
