"""The explorer: a page fragment that redraws precomputed optima, with no server."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vrbook.chapters.regimes import PAPER_POWER
from vrlib import InputError, Sweep, sweep
from vrlib.drawing.style import MULTICAST
from vrlib.model.partition import partition
from vrlib.model.schemes import ALL, PROPOSED
from vrlib.sweeps.experiment import Experiment, scenario_of


def explorer_sweep(deltas: Sequence[int], costs: Sequence[float], **parameters: Any) -> Sweep:
    experiment = Experiment(**parameters)
    if not experiment.audiences().exact:
        raise InputError(
            f"users is {experiment.users} with {len(experiment.directions)} directions: the "
            "explorer lists every audience, which needs at most 3 users and 38 kinds of user"
        )
    return sweep({"delta": deltas, "transcode_power": costs}, PROPOSED, **parameters)


def explorer_data(solved: Sweep) -> dict[str, Any]:
    """Audiences are keyed by their sorted users, each as "direction:level".

    An audience holds a list of distinct designs [transmit, transcode, sent levels] and, for each
    entry of "settings" in turn, the position of its design in that list.
    """
    experiment, means, draws = solved._points[0], solved.means, solved.draws
    directions = sorted(set(experiment.directions))
    settings = [f"{row.scheme} {row.delta} {row.transcode_power:g}" for row in means.itertuples()]
    audiences, partitions = {}, {}
    for _, rows in draws[["audience", "transmit", "transcode", "sent"]].groupby(draws.draw):
        audience = rows.audience.iloc[0]
        looks = [directions.index(user[:2]) for user in audience]
        designs: dict[tuple, int] = {}
        chosen = [
            designs.setdefault((float(f"{a:.5g}"), float(f"{b:.5g}"), tuple(sent)), len(designs))
            for _, a, b, sent in rows.to_numpy()
        ]
        key = " ".join(f"{look}:{user[2]}" for look, user in zip(looks, audience, strict=True))
        audiences[key] = [list(designs), chosen]
        if (layout := " ".join(map(str, looks))) not in partitions:
            groups = partition(scenario_of(experiment.settings, audience))
            partitions[layout] = [[group.users, group.tiles.tolist()] for group in groups]
    return {
        "grid": experiment.grid,
        "users": experiment.users,
        "directions": [[directions.index(d), *d] for d in dict.fromkeys(experiment.directions)],
        "levels": list(range(experiment.level_min, experiment.level_max + 1)),
        "deltas": means.delta.unique().tolist(),
        "costs": list(dict.fromkeys(f"{cost:g}" for cost in means.transcode_power)),
        "schemes": [[name, ALL[name].label, ALL[name].relative] for name in PROPOSED],
        "paperCost": PAPER_POWER,
        "settings": settings,
        "partitions": partitions,
        "audiences": audiences,
    }


def explorer_html(data: dict[str, Any]) -> str:
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    payload = json.dumps(data | {"kinds": MULTICAST}, separators=(",", ":"))
    return template.replace("EXPLORER_DATA", payload.replace("<", "\\u003c"))
