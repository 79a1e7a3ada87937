"""Mean energy over random audiences as parameters vary: the experiment of Section VI."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from vrlib.errors import (
    CheckError,
    InputError,
    LoadError,
    SolverError,
    Undecided,
    require,
    require_known,
    warn_of,
)
from vrlib.experiments.audiences import Audiences, Point, scenario_of
from vrlib.experiments.batch import UNSERVED, Outcome, Recipe, solve_all
from vrlib.experiments.intervals import mean_interval, ratio_interval
from vrlib.lazy import axes, pd
from vrlib.model.channel import Channel
from vrlib.model.doubts import doubts_about
from vrlib.model.scenario import Scenario, Settings, User
from vrlib.model.schemes import SCHEMES, Scheme, scheme_named
from vrlib.model.tables import as_table
from vrlib.solving import DEFAULT_GAP, solve

_AVERAGED = (
    "lower_bound",
    "transmit",
    "transcode",
    "spectral_efficiency",
    "mean_power",
    "peak_power",
)
_LABELLED = ("scenario", "audience")  # which have no short text of their own
_CROSS_CHECK_STATES, _CROSS_CHECK_USERS = 256, 12  # past these a conic solver takes minutes


class Sweep:
    """The solved draws of a sweep. Made by :func:`vrlib.sweep`."""

    def __init__(
        self,
        coordinates: list[dict[str, Any]],
        points: list[Point],
        audiences: list[Audiences],
        outcomes: dict[tuple[int, str], list[Outcome]],
        schemes: Mapping[str, Scheme] | None = None,
    ) -> None:
        self._coordinates, self._points, self._schemes = coordinates, points, schemes or {}
        self._audiences, self._outcomes = audiences, outcomes

    @cached_property
    def means(self) -> pd.DataFrame:
        """One row per point and scheme, in joules per frame.

        - ``energy`` is the mean. ``low`` and ``high`` are its 95% interval, or the mean itself
          where ``exact`` says that all audiences were listed.
        - ``unproven`` counts the audiences whose result is not proven (under a fading law, all of
          them). If there are any, ``interval_for`` is ``designs found`` and not ``optima``: it
          allows for the luck of the draw, but not for better designs or a sampled table's error.
        - ``served`` is the share of the audiences that the scheme can carry. Below 1 the means are
          NaN, since a mean over the easy audiences would flatter it. ``undecided`` is the share
          that is neither served nor proven to be overloaded.
        - ``peak_power`` is the mean of the audiences' peaks, and ``highest_power`` the largest
          peak of any that is served, in watts.
        """
        return _energy_table(self._mean_rows())

    def _mean_rows(self) -> list[dict[str, Any]]:
        """`means` as plain data, for a browser, which has no pandas."""
        return [
            self._coordinates[point] | {"scheme": scheme} | _means(outcomes, self._audiences[point])
            for (point, scheme), outcomes in self._outcomes.items()
        ]

    @cached_property
    def draws(self) -> pd.DataFrame:
        """One row per point, scheme and audience, with its weight in the mean.

        An audience that is not served has the ``status`` ``overloaded`` or ``undecided``, NaN for
        its numbers, and the reason in its ``notes``. The column ``audience`` has the users, unless
        it has an axis's labels. Then they are in ``members``.
        """
        is_labelled = self._coordinates[0].get("audience") not in (None, self._points[0].audience)
        members = "members" if is_labelled else "audience"
        return _energy_table(
            self._coordinates[point]
            | {"scheme": scheme, "draw": draw + 1}
            | {members: self._audiences[point].members[draw]}
            | {"weight": self._audiences[point].weights[draw]}
            | {"exact": self._audiences[point].exact}
            | outcome
            for (point, scheme), outcomes in self._outcomes.items()
            for draw, outcome in enumerate(outcomes)
        )

    def ratio(self, top: str | Scheme, bottom: str | Scheme) -> pd.DataFrame:
        """One row per point: ``ratio``, the mean energy of one scheme over that of another.

        ``low`` and ``high`` are its 95% interval. Both schemes met the same audiences, so it is
        far narrower than their own intervals suggest. All are NaN if an audience is not served.
        """
        names = [scheme.name if isinstance(scheme, Scheme) else scheme for scheme in (top, bottom)]
        for name in names:
            require_known("scheme of this sweep", name, dict.fromkeys(n for _, n in self._outcomes))
        rows = []
        for point, audiences in enumerate(self._audiences):
            over, under = ([o["energy"] for o in self._outcomes[point, name]] for name in names)
            ratio = (audiences.weights @ over) / (audiences.weights @ under)
            low, high = (ratio, ratio) if audiences.exact else ratio_interval(over, under)
            rows.append(self._coordinates[point] | {"ratio": ratio, "low": low, "high": high})
        return _energy_table(rows)

    def plot(self, x: str | None = None, *, ax: axes.Axes | None = None) -> axes.Axes:
        """Draw each scheme's mean energy with its band, and mark the points that are unproven.

        Args:
            x: The parameter along the axis; by default the first that was varied.
            ax: Where to draw, in your own style; by default a new figure in the book's.
        """
        from vrlib.drawing.curves import plot_means

        return plot_means(as_table(self._mean_rows()), list(self._coordinates[0]), x, ax)

    def cross_check(self, count: int = 4) -> pd.DataFrame:
        """Solve a seeded sample of the served draws again with another solver.

        The other solver is Clarabel, or ``dual`` if the sweep used a conic one. Draws with more
        than 256 channel states or 12 users are not sampled, and ``second_energy`` is NaN where it
        has no answer. Raises CheckError if two results disagree.
        """
        candidates = {}
        for (point, scheme), outcomes in self._outcomes.items():
            served = [draw for draw, o in enumerate(outcomes) if o["status"] not in UNSERVED]
            if served and _suits_a_conic_solver(self._scenario(point, served[0])):
                candidates[point, scheme] = served
        rng, rows = np.random.default_rng(self._points[0].seed), []
        for _ in range(count if candidates else 0):
            point, scheme = list(candidates)[rng.integers(len(candidates))]
            draw = rng.choice(candidates[point, scheme])
            first, scenario = self._outcomes[point, scheme][draw], self._scenario(point, draw)
            other = "clarabel" if first["solver"] == "dual" else "dual"
            second = _second_energy(first, scenario, self._schemes.get(scheme, scheme), other)
            rows.append((scheme, len(scenario.users), other, first["energy"], second))
        return as_table(rows, columns=["scheme", "users", "solver", "energy", "second_energy"])

    def __repr__(self) -> str:
        shown = [*self._coordinates[0], "scheme", "energy", "low", "high", "unproven", "served"]
        table = _energy_table(self._mean_rows())[shown]
        return f"Sweep: mean energy in joules per frame, with its 95% interval\n{table!r}"

    def _scenario(self, point: int, draw: int) -> Scenario:
        return scenario_of(self._points[point].settings, self._audiences[point].members[draw])


def _energy_table(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    return require("vrlib.experiments.energy_table", "for tables").EnergyTable(rows)


def _coordinates(over: Sequence[Mapping[str, Any]], points: list[Point]) -> list[dict[str, Any]]:
    """The varied parameters of each point, as the tables show them."""
    varied = dict.fromkeys(name for changes in over for name in changes)
    numbers: dict[int, int] = {}
    rows = []
    for changes, point in zip(over, points, strict=True):
        row = {name: getattr(point, name) for name in varied}
        if "channel" in row:
            row["channel"] = str(point.channel or "independent gains")
        if isinstance(given := changes.get("scenario"), Scenario):  # numbered in the order given
            row["scenario"] = numbers.setdefault(id(given), len(numbers) + 1)
        elif "scenario" in row:
            row["scenario"] = str(given)
        rows.append(row)
    return rows


def _means(outcomes: list[Outcome], audiences: Audiences) -> dict[str, Any]:
    """One row of `Sweep.means`. The NaN of an audience that is not served carries through."""
    names = ("status", "energy", *_AVERAGED)
    columns = {name: np.array([o[name] for o in outcomes]) for name in names}
    weights = audiences.weights
    energy = float(weights @ columns["energy"])
    low, high = (energy, energy) if audiences.exact else mean_interval(columns["energy"])
    unproven = int((~np.isin(columns["status"], ("optimal", "overloaded"))).sum())
    served = ~np.isin(columns["status"], UNSERVED)
    return {
        "energy": energy,
        "low": low,
        "high": high,
        **{name: weights @ columns[name] for name in _AVERAGED},
        "audiences": len(outcomes),
        "exact": audiences.exact,
        "unproven": unproven,
        "interval_for": "designs found" if unproven else "optima",
        "served": weights[served].sum() / weights.sum(),
        "undecided": weights[columns["status"] == "undecided"].sum(),
        "highest_power": max(columns["peak_power"][served], default=np.nan),
    }


def _suits_a_conic_solver(scenario: Scenario) -> bool:
    few_users = len(scenario.users) <= _CROSS_CHECK_USERS
    return few_users and Channel.of(scenario).state_count <= _CROSS_CHECK_STATES


def _second_energy(first: Outcome, scenario: Scenario, scheme: str | Scheme, solver: str) -> float:
    """What `solver` finds, or NaN if it has no answer. Raises if that contradicts `first`."""
    ours = f"{scheme_named(scheme).name} on {scenario.to_dict()}: the sweep has "
    ours += f"{first['energy']:.6g} J"
    try:
        second = solve(scenario, scheme, solver=solver)
    except (InputError, SolverError) as error:
        if isinstance(error, LoadError) and not isinstance(error, Undecided):
            raise CheckError(f"{ours} and {solver} has none: {error}") from None
        return np.nan
    highest_bound = max(first["lower_bound"], second.lower_bound)
    apart = highest_bound > min(first["energy"], second.energy) * (1 + 1e-9)
    both_optimal = first["status"] == second.status == "optimal"
    if apart or (both_optimal and abs(first["energy"] / second.energy - 1) > 2 * DEFAULT_GAP):
        raise CheckError(f"{ours} and {solver} has {second.energy:.6g} J")
    return second.energy


def _warn_of_unscaled_tiles(points: list[Point]) -> None:
    """Rates are per tile, so the same rates on another grid describe another video."""
    paper = Settings()
    first_grid = {} if points[0].scenario else {paper.rates: paper.grid}
    for point in points:
        rows, columns = first_grid.setdefault(point.rates, point.grid)
        if (factor := rows * columns / math.prod(point.grid)) != 1:
            doubt = (
                "rates and transcode_power are per tile, and Table I is for a grid of 18 × 36. "
                f"With the same rates, grid {list(point.grid)} holds {1 / factor:.3g} times the "
                f"video of grid {[rows, columns]}. To compare grids, multiply rates and "
                f"transcode_power by {factor:.3g} at that point"
            )
            warn_of([doubt])


def _warn_of_overridden_keys(over: Sequence[Mapping[str, Any]], audiences: list[Audiences]) -> None:
    for key in {key for changes in over for key in changes} & set(User.model_fields):
        users = (user for drawn in audiences for member in drawn.members for user in member)
        if all(getattr(user, key, None) is not None for user in users):
            warn_of([f"varying {key} has no effect, since every user overrides it"])


def _doubts_by_draw(point: Point, audiences: Audiences) -> list[list[str]]:
    """The doubts about each audience's scenario. Only those of the first that has any are shown."""
    shared = doubts_about(point)
    own = ([user for user in member if isinstance(user, User)] for member in audiences.members)
    doubts = [doubts_about(point, users) if users else shared for users in own]
    warn_of(next(filter(None, doubts), ()))
    return doubts


def _noting(doubts: list[str], outcome: Outcome) -> Outcome:
    return outcome | {"notes": outcome["notes"] + doubts} if doubts else outcome


def _combined(over: Mapping[str, Iterable[Any]]) -> tuple[list[dict], list[dict]]:
    """Every combination of the values, and for each the labels that stand for some of them."""
    for name, values in over.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} is {values!r}: a sweep needs a list of values")
    rows = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    named = {n: v for n, v in over.items() if n in _LABELLED and isinstance(v, Mapping)}
    labels = [{name: row[name] for name in named} for row in rows]
    return [row | {name: named[name][row[name]] for name in named} for row in rows], labels


def sweep(
    over: Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]],
    schemes: Sequence[str | Scheme] = SCHEMES,
    **parameters: Any,
) -> Sweep:
    """Solve the same random audiences under each scheme, at each point.

    Args:
        over: Values to combine, such as ``{"users": [2, 3]}``, or a list of points, such as
            ``[{"level_min": 1, "level_max": 3}, {"level_min": 2, "level_max": 4}]``. To label an
            axis, give ``scenario`` or ``audience`` as a mapping, such as ``{5: near, 10: far}``.
        schemes: Names from ``vrlib.SCHEMES``, or a :class:`Scheme` of your own.
        parameters: Any scenario key, and ``users`` (a count), ``directions``, ``gamma``,
            ``level_min``, ``level_max``, ``draws``, ``seed``, ``solver``, ``method``,
            ``starts``, ``penalty``, ``workers`` and ``scheduler``. ``audience(rng, count)``, a
            function that returns a scenario's ``users``, replaces the directions, ``gamma`` and
            the levels. ``scenario``, a :class:`Scenario` or its file, is one fixed audience
            instead, and its keys are the defaults.

    Raises:
        SolverError: A solver failed on a draw. The message holds its scenario. A draw that a
            scheme cannot carry is no failure: see ``served`` in :attr:`Sweep.means`.
    """
    over, labels = _combined(over) if isinstance(over, Mapping) else (over, [{}] * len(over))
    names: dict[str, Scheme] = {}
    for scheme in map(scheme_named, [schemes] if isinstance(schemes, str | Scheme) else schemes):
        if names.setdefault(scheme.name, scheme) != scheme:
            raise InputError(f"two schemes are named {scheme.name!r}; rename one")
    if not over or not names:
        raise InputError("a sweep needs at least one point and one scheme")
    points = [Point(**(parameters | dict(changes))) for changes in over]
    _warn_of_unscaled_tiles(points)
    audiences = [point.audiences() for point in points]
    doubts = list(map(_doubts_by_draw, points, audiences))
    _warn_of_overridden_keys(over, audiences)
    settings = [point.settings for point in points]
    recipes = {
        (index, name): Recipe(settings[index], scheme, point.solver, point.options)
        for index, point in enumerate(points)
        for name, scheme in names.items()
    }
    tasks = [
        (r, member) for (index, _), r in recipes.items() for member in audiences[index].members
    ]
    solved = iter(solve_all(tasks, points[0].workers, points[0].scheduler))
    # A doubt names a file's line, so it joins an outcome only after the cache.
    outcomes = {key: [_noting(draw, next(solved)) for draw in doubts[key[0]]] for key in recipes}
    coordinates = [row | own for row, own in zip(_coordinates(over, points), labels, strict=True)]
    return Sweep(coordinates, points, audiences, outcomes, names)
