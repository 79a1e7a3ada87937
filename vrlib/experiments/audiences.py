"""Random audiences, by the law of Section VI or a user's own, and an experiment's parameters."""

import math
from collections import Counter
from collections.abc import Callable, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from vrlib import limits
from vrlib.errors import InputError, LoadError
from vrlib.model.keys.fields import (
    Count,
    Listed,
    NonNegative,
    Paired,
    Pitch,
    Real,
    Seed,
    Whole,
    explained,
)
from vrlib.model.laws import Table
from vrlib.model.scenario import Scenario, Settings, User
from vrlib.solving import Options

DIRECTIONS = ((0.0, 0.0), (-40.0, 0.0), (40.0, 0.0), (0.0, 30.0), (0.0, -30.0))
PAPER_DRAWS = 200
_LISTED_USERS, _LISTED_AUDIENCES = 3, 10_000

Audience = tuple[tuple[float, float, int] | User, ...]
"""Each user's yaw, pitch and level, or the whole User where there is more to say."""
_ZIPF_KEYS = ("directions", "gamma", "level_min", "level_max")


def _auto_is_none(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() in ("auto", "none") else value


Directions = Annotated[
    tuple[Annotated[tuple[Real, Pitch], Listed], ...], Field(min_length=1), Paired
]
Draws = Annotated[Annotated[Count, Field(le=limits.DRAWS)] | None, BeforeValidator(_auto_is_none)]
Workers = Annotated[Annotated[Count, Field(le=1024)] | None, BeforeValidator(_auto_is_none)]


@dataclass(frozen=True)
class Audiences:
    """Audiences and their weights. `exact`: all possible ones, rather than a sample."""

    members: Sequence[Audience]
    weights: NDArray
    exact: bool


class Experiment(Settings):
    """Scenario settings, how audiences are drawn, and how they are solved."""

    users: Annotated[Count, Field(le=limits.USERS)] = 3
    audience: Callable[[np.random.Generator, int], Any] | None = None
    directions: Directions = DIRECTIONS
    gamma: Annotated[NonNegative, Field(le=100)] = 0.0
    level_min: Count = 1
    level_max: Whole = 5
    draws: Draws = None
    seed: Seed = 0
    solver: Literal["auto", "dual", "mosek", "scs", "clarabel"] = "dual"
    method: Literal["exact", "paper"] = "exact"
    workers: Workers = None
    scheduler: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _levels_reach_the_top_rate(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if fields.get("audience") and (unused := [key for key in _ZIPF_KEYS if key in fields]):
            raise ValueError(f"audience replaces {unused[0]}; keep one")
        if "level_max" in fields or "rates" not in fields:
            return fields
        return fields | {"level_max": len(Settings(rates=fields["rates"]).rates)}

    @model_validator(mode="after")
    def _audiences_are_scenarios(self) -> Self:
        if not self.level_min <= self.level_max <= len(self.rates):
            raise ValueError(
                f"level_min is {self.level_min} and level_max is {self.level_max}: they must be "
                f"in order, from 1 to {len(self.rates)} (the number of rates)"
            )
        if self.channel and (problem := self.channel.problem_with(self.users)):
            raise ValueError(f"channel {problem}")
        if self._drawn_by_zipf:
            one_user = ((*self.directions[0], self.level_max),)
            scenario_of(self.settings.replace(channel=None), one_user)
        return self

    @property
    def _drawn_by_zipf(self) -> bool:
        return not self.audience

    @property
    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    @property
    def popularity(self) -> NDArray:
        """Zipf probabilities of the directions."""
        weights = np.arange(1.0, len(self.directions) + 1) ** -self.gamma
        return weights / weights.sum()

    def audiences(self) -> Audiences:
        """Every audience if `draws` is unset and they are few; otherwise a seeded sample."""
        if self.audience:
            draws = self.draws or PAPER_DRAWS
            members = [self._own(self.audience, draw) for draw in range(draws)]
            return Audiences(members, np.full(draws, 1 / draws), exact=False)
        levels = range(self.level_min, self.level_max + 1)
        kinds = len(self.directions) * len(levels)
        count = math.comb(kinds + 2, 3) if self._alike else kinds ** min(self.users, 4)
        few = self.users <= _LISTED_USERS and count <= _LISTED_AUDIENCES
        return self._listed(levels) if self.draws is None and few else self._sampled(levels)

    @property
    def _alike(self) -> bool:
        """Whether users may be sorted. In a joint table each has a column of their own."""
        return not isinstance(self.channel, Table)

    def _own(self, audience: Callable[[np.random.Generator, int], Any], draw: int) -> Audience:
        users = audience(np.random.default_rng([self.seed, draw]), self.users)
        if not isinstance(users, list | tuple) or len(users) != self.users:
            raise InputError(f"audience must return a list of {self.users} users: {users!r:.80}")
        try:
            return _audience_of(Scenario(**dict(self.settings), users=users).users)
        except LoadError:  # valid users, whom the sweep will report as overloaded
            return _audience_of(tuple(map(User.model_validate, users)))
        except InputError as error:
            raise InputError(f"audience, draw {draw + 1}: {error}") from None

    def _listed(self, levels: range) -> Audiences:
        kinds = [
            ((*direction, level), chance / len(levels))
            for direction, chance in zip(self.directions, self.popularity, strict=True)
            for level in levels
        ]
        if not self._alike:
            rows = [tuple(zip(*row, strict=True)) for row in product(kinds, repeat=self.users)]
            return Audiences([row[0] for row in rows], np.prod([row[1] for row in rows], 1), True)
        members, weights = [], []
        for picks in combinations_with_replacement(range(len(kinds)), self.users):
            repeats = math.prod(map(math.factorial, Counter(picks).values()))
            members.append(tuple(sorted(kinds[pick][0] for pick in picks)))
            chance = math.prod(kinds[pick][1] for pick in picks)
            weights.append(chance * math.factorial(self.users) / repeats)
        return Audiences(members, np.array(weights), exact=True)

    def _sampled(self, levels: range) -> Audiences:
        # One stream of uniforms per user keeps draws the same as users, γ or the levels change.
        draws = self.draws or PAPER_DRAWS
        generators = (np.random.default_rng([self.seed, user]) for user in range(self.users))
        uniforms = np.stack([rng.random((draws, 2)) for rng in generators], axis=1)
        looks = np.searchsorted(np.cumsum(self.popularity)[:-1], uniforms[..., 0], side="right")
        wants = (uniforms[..., 1] * len(levels)).astype(int)
        drawn = (
            [(*self.directions[d], levels[r]) for d, r in zip(*draw, strict=True)]
            for draw in zip(looks, wants, strict=True)
        )
        members = [tuple(sorted(users) if self._alike else users) for users in drawn]
        return Audiences(members, np.full(draws, 1 / draws), exact=False)


class Point(Experiment):
    """One point of a sweep. It may have a `scenario`, whose users are then the only audience."""

    scenario: Scenario | None = None
    starts: Count = Options().starts
    penalty: Any = Options().penalty  # `options` checks it

    def __init__(self, /, **fields: Any) -> None:
        if isinstance(users := fields.get("users"), Sized) and not isinstance(users, str):
            raise InputError("users is a count here; for your own, pass scenario=Scenario(users)")
        if (scenario := fields.get("scenario")) is not None:
            for key in ("users", "audience", "draws", *_ZIPF_KEYS):
                if fields.get(key) is not None:
                    raise InputError(f"scenario is one fixed audience, so {key} has no meaning")
            if isinstance(scenario, str | Path):
                scenario = Scenario.load(scenario)
            if not isinstance(scenario, Scenario):
                raise InputError(f"scenario is {scenario!r:.60}: pass a Scenario or a file's name")
            keys = Settings.model_fields
            defaults = Settings(**{key: getattr(scenario, key) for key in keys})
            settings = defaults.replace(**{key: fields[key] for key in keys if key in fields})
            fields |= dict(settings) | {"scenario": scenario, "users": len(scenario.users)}
        super().__init__(**fields)

    @property
    def _drawn_by_zipf(self) -> bool:
        return not (self.audience or self.scenario)

    @property
    def options(self) -> Options:
        with explained():
            keys = ("method", "seed", "starts", "penalty")
            return Options(**{key: getattr(self, key) for key in keys})

    def audiences(self) -> Audiences:
        if self.scenario is None:
            return super().audiences()
        audience = _audience_of(self.scenario.users)
        with suppress(LoadError):  # any other misfit of users and keys is refused now
            scenario_of(self.settings, audience)
        return Audiences([audience], np.ones(1), exact=True)


def _audience_of(users: tuple[User, ...]) -> Audience:
    plain = [user.model_dump(exclude_none=True) for user in users]
    if any(set(user) != {"yaw", "pitch", "level"} for user in plain):
        return users
    return tuple((user["yaw"], user["pitch"], user["level"]) for user in plain)


def users_of(audience: Audience) -> list[dict[str, Any]]:
    return [
        user.model_dump(exclude_none=True)
        if isinstance(user, User)
        else dict(zip(("yaw", "pitch", "level"), user, strict=True))
        for user in audience
    ]


def scenario_of(settings: Settings, audience: Audience) -> Scenario:
    return Scenario(**dict(settings), users=users_of(audience))
