"""Mean energy over random audiences as parameters vary: the experiment of Section VI."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from vrlib.errors import CheckError, InputError, SolverError
from vrlib.model.channel import Channel
from vrlib.model.schemes import SCHEMES, Scheme, scheme_named
from vrlib.solving import DEFAULT_GAP, Options, solve
from vrlib.sweeps.batch import Outcome, Recipe, solve_all
from vrlib.sweeps.experiment import Audiences, Experiment, scenario_of
from vrlib.sweeps.statistics import Energies, mean_interval

_AVERAGED = (
    "lower_bound",
    "transmit",
    "transcode",
    "spectral_efficiency",
    "mean_power",
    "peak_power",
)
_CROSS_CHECK_STATES = 256


def _is_unproven(outcome: Outcome) -> bool:
    return outcome["status"] != "optimal" or any("HiGHS alone" in n for n in outcome["notes"])


class Sweep:
    """The solved draws of a sweep. Made by :func:`vrlib.sweep`."""

    def __init__(
        self,
        varied: list[str],
        points: list[Experiment],
        audiences: list[Audiences],
        outcomes: dict[tuple[int, str], list[Outcome]],
        schemes: Mapping[str, Scheme] | None = None,
    ) -> None:
        self._varied, self._points, self._schemes = varied, points, schemes or {}
        self._audiences, self._outcomes = audiences, outcomes

    @cached_property
    def means(self) -> pd.DataFrame:
        """One row per point and scheme, in joules per frame.

        ``energy`` is the mean. ``low`` and ``high`` are its 95% bootstrap interval, or the mean
        itself where ``exact`` says that all audiences were listed. ``unproven`` counts the
        audiences whose status is not ``optimal``, which under a fading law is all of them, or
        whose bound rests partly on HiGHS.
        """
        rows = []
        for (point, scheme), outcomes in self._outcomes.items():
            energies = self._energies(point, scheme)
            low, high = (energies.mean,) * 2 if energies.exact else mean_interval(energies.energy)
            rows.append(
                self._coordinates(point)
                | {"scheme": scheme, "energy": energies.mean, "low": low, "high": high}
                | {name: energies.weight @ [o[name] for o in outcomes] for name in _AVERAGED}
                | {"audiences": len(outcomes), "exact": energies.exact}
                | {"unproven": sum(map(_is_unproven, outcomes))}
            )
        return pd.DataFrame(rows)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """One row per point, scheme and audience, with its weight in the mean."""
        return pd.DataFrame(
            self._coordinates(point)
            | {"scheme": scheme, "draw": draw + 1}
            | {"audience": self._audiences[point].members[draw]}
            | {"weight": self._audiences[point].weights[draw]}
            | {"exact": self._audiences[point].exact}
            | outcome
            for (point, scheme), outcomes in self._outcomes.items()
            for draw, outcome in enumerate(outcomes)
        )

    def cross_check(self, count: int = 4) -> pd.DataFrame:
        """Solve a seeded sample of the draws again with another solver.

        The other solver is Clarabel, or ``dual`` if the sweep used a conic one. Draws with more
        than 256 channel states are not sampled. Raises CheckError if two results disagree.
        """
        states = [
            Channel.of(scenario_of(point.settings, audiences.members[0])).state_count
            for point, audiences in zip(self._points, self._audiences, strict=True)
        ]
        small = [key for key in self._outcomes if states[key[0]] <= _CROSS_CHECK_STATES]
        rng, rows = np.random.default_rng(self._points[0].seed), []
        for _ in range(count if small else 0):
            point, scheme = small[rng.integers(len(small))]
            draw = int(rng.integers(len(self._outcomes[point, scheme])))
            first, audience = (
                self._outcomes[point, scheme][draw],
                self._audiences[point].members[draw],
            )
            scenario = scenario_of(self._points[point].settings, audience)
            other = "clarabel" if first["solver"] == "dual" else "dual"
            try:
                second = solve(scenario, self._schemes.get(scheme, scheme), solver=other)
            except SolverError:
                rows.append((scheme, len(audience), other, first["energy"], np.nan))
                continue
            highest_bound = max(first["lower_bound"], second.lower_bound)
            apart = highest_bound > min(first["energy"], second.energy) * (1 + 1e-9)
            both_optimal = first["status"] == second.status == "optimal"
            if apart or (
                both_optimal and abs(first["energy"] / second.energy - 1) > 2 * DEFAULT_GAP
            ):
                raise CheckError(
                    f"{scheme} on {scenario.to_dict()}: the sweep has {first['energy']:.6g} J and "
                    f"{other} has {second.energy:.6g} J"
                )
            rows.append((scheme, len(audience), other, first["energy"], second.energy))
        return pd.DataFrame(rows, columns=["scheme", "users", "solver", "energy", "second_energy"])

    def _coordinates(self, point: int) -> dict[str, Any]:
        values = {name: getattr(self._points[point], name) for name in self._varied}
        if "channel" in values:
            values["channel"] = str(values["channel"] or "independent gains")
        return values

    def _energies(self, point: int, scheme: str) -> Energies:
        outcomes, audiences = self._outcomes[point, scheme], self._audiences[point]
        energy, bound = np.array([(o["energy"], o["lower_bound"]) for o in outcomes]).T
        return Energies(energy, bound, audiences.weights, audiences.exact)


def sweep(
    over: Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]],
    schemes: Sequence[str | Scheme] = SCHEMES,
    **parameters: Any,
) -> Sweep:
    """Solve the same random audiences under each scheme, at each point.

    Args:
        over: Values to combine, such as ``{"users": [2, 3]}``, or a list of points, such as
            ``[{"level_min": 1, "level_max": 3}, {"level_min": 2, "level_max": 4}]``.
        schemes: Names from ``vrlib.SCHEMES``, or a :class:`Scheme` of your own.
        parameters: Any scenario key, and ``users`` (a count), ``directions``, ``gamma``,
            ``level_min``, ``level_max``, ``draws``, ``seed``, ``solver``, ``method``,
            ``workers`` and ``scheduler``. ``audience(rng, count)``, a function that returns a
            scenario's ``users``, replaces the directions, ``gamma`` and the levels.

    Raises:
        SolverError: A draw failed. The message holds its scenario.
    """
    if isinstance(over, Mapping):
        for name, values in over.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"{name} is {values!r}: a sweep needs a list of values")
        over = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    names: dict[str, Scheme] = {}
    for scheme in map(scheme_named, [schemes] if isinstance(schemes, str | Scheme) else schemes):
        if names.setdefault(scheme.name, scheme) != scheme:
            raise InputError(f"two schemes are named {scheme.name!r}; rename one")
    if not over or not names:
        raise InputError("a sweep needs at least one point and one scheme")
    points = [Experiment(**(parameters | dict(changes))) for changes in over]
    audiences = [point.audiences() for point in points]
    recipes = {
        (index, name): Recipe(
            point.settings, scheme, point.solver, Options(method=point.method, seed=point.seed)
        )
        for index, point in enumerate(points)
        for name, scheme in names.items()
    }
    tasks = [
        (r, member) for (index, _), r in recipes.items() for member in audiences[index].members
    ]
    solved = iter(solve_all(tasks, points[0].workers, points[0].scheduler))
    outcomes = {key: [next(solved) for _ in audiences[key[0]].members] for key in recipes}
    varied = list(dict.fromkeys(name for changes in over for name in changes))
    return Sweep(varied, points, audiences, outcomes, names)
