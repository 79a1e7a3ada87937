"""The table on which the explorer opens: every audience of a few viewers, at a few settings."""

from collections.abc import Sequence
from typing import Any

from vrbook.chapters.explorer.bridge import regions_of
from vrlib import InputError, Scenario, Scheme, Settings, Sweep, solve, sweep
from vrlib.experiments.audiences import Experiment, scenario_of
from vrlib.model.schemes import ALL, PROPOSED

_NUMBERS = ("energy", "transmit", "transcode", "lower_bound", "spectral_efficiency")
_DIGITS = 4  # as many as the page shows


def explorer_sweep(deltas: Sequence[int], costs: Sequence[float], **parameters: Any) -> Sweep:
    experiment = Experiment(**parameters)
    if not experiment.audiences().exact:
        raise InputError(
            f"users is {experiment.users} with {len(experiment.directions)} directions: the "
            "explorer lists every audience, which needs at most 3 users and 38 kinds of user"
        )
    return sweep({"delta": deltas, "transcode_power": costs}, [*PROPOSED, "unicast"], **parameters)


def explorer_data(solved: Sweep) -> dict[str, Any]:
    """The scenario's `settings`, and the `table` that scripts/table.js reads.

    Each audience is stored once, under its sorted users as "yaw,pitch,level". It has a list of
    distinct designs, and the position in that list of its design for each of the `columns`.
    A design is a status, the `numbers`, and for each region a position in `deliveries`.
    Unicast has no positions, since everyone is sent what they require.
    """
    experiment, means = solved._points[0], solved.means
    deliveries = _Deliveries(experiment.settings)
    partitions: dict[str, list] = {}
    audiences: dict[str, list] = {}
    by_audience: dict[Any, list] = {}
    for row in solved.draws.itertuples():
        by_audience.setdefault(row.audience, []).append(row)
    for audience, rows in by_audience.items():
        layout = " ".join(f"{yaw:g},{pitch:g}" for yaw, pitch, _ in audience)
        if layout not in partitions:
            partitions[layout] = _partition(scenario_of(experiment.settings, audience))
        required = [[audience[at][2] for at in members] for members, _ in partitions[layout]]
        designs: dict[tuple, int] = {}
        chosen = [
            designs.setdefault(_design(row, required, deliveries), len(designs)) for row in rows
        ]
        key = " ".join(f"{yaw:g},{pitch:g},{level}" for yaw, pitch, level in audience)
        audiences[key] = [list(designs), chosen]
    table = {
        "users": experiment.users,
        "directions": [
            [float(f"{angle:g}") for angle in direction]
            for direction in dict.fromkeys(experiment.directions)
        ],
        "levels": list(range(experiment.level_min, experiment.level_max + 1)),
        "columns": means[["scheme", "delta", "transcode_power"]].to_numpy().tolist(),
        "numbers": _NUMBERS,
        "partitions": partitions,
        "deliveries": deliveries.listed,
        "audiences": audiences,
    }
    settings = experiment.settings.model_dump(mode="json", exclude_none=True)
    return {"settings": settings, "table": table}


def _partition(scenario: Scenario) -> list[tuple[list[int], list[int]]]:
    """Each region's users, counted from 0, and its tiles. The radio does not affect them."""
    return [
        ([receiver["user"] - 1 for receiver in region["receivers"]], region["tiles"])
        for region in regions_of(solve(_with_an_easy_radio(scenario), "wo-a", solver="dual"))
    ]


def _with_an_easy_radio(scenario: Scenario) -> Scenario:
    """A scenario that is always carried and solved at once, for what depends on levels alone."""
    ample = scenario.rates[-1] * scenario.grid[0] * scenario.grid[1]
    radio = {"channel": None, "probabilities": None, "max_power": None, "max_efficiency": None}
    return scenario.replace(bandwidth=ample, gains=[1e-6], **radio)


class _Deliveries:
    """What a region's users are sent, what they play, and by which kind of multicast.

    A sweep keeps only the levels sent. The library says the rest, once for each distinct case.
    """

    def __init__(self, settings: Settings) -> None:
        self.listed: list[list[tuple[int, int, str]]] = []
        self._positions: dict[tuple, int] = {}
        one_tile = [{"tiles": [[1, 1]], "level": 1}]
        self._scenario = _with_an_easy_radio(
            Scenario(users=one_tile, grid=(1, 1), rates=settings.rates)
        )

    def position(self, required: list[int], sent: list[int], tolerance: int) -> int:
        # A tolerance beyond what is used changes nothing.
        used = min(tolerance, max(sent) - min(required))
        key = (*required, *sent, used)
        if key not in self._positions:
            self._positions[key] = len(self.listed)
            self.listed.append(self._delivery(required, sent, used))
        return self._positions[key]

    def _delivery(
        self, required: list[int], sent: list[int], tolerance: int
    ) -> list[tuple[int, int, str]]:
        users = [{"tiles": [[1, 1]], "level": level} for level in required]
        scenario = self._scenario.replace(users=users, delta=tolerance)
        scheme = Scheme("as sent", transcoding=True, relative=True, select=lambda *_: [sent])
        levels = solve(scenario, scheme, solver="dual").columns("levels")
        return list(zip(levels["sent"], levels["played"], levels["multicast"], strict=True))


def _design(row: Any, required: list[list[int]], deliveries: _Deliveries) -> tuple:
    """One row of `Sweep.draws`. A scheme that cannot be carried has only its status."""
    if not row.energy > 0:
        return (row.status,)
    numbers = tuple(float(f"{getattr(row, name):.{_DIGITS}g}") for name in _NUMBERS)
    if row.scheme == "unicast":
        return row.status, numbers, ()
    tolerance = row.delta if ALL[row.scheme].relative else 0
    sent = iter(row.sent)
    positions = tuple(
        deliveries.position(levels, [next(sent) for _ in levels], tolerance) for levels in required
    )
    return row.status, numbers, positions
