"""A scenario: who watches what, over which channel. Defaults are those of Section VI."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from vrlib import limits
from vrlib.errors import InputError, LoadError
from vrlib.files import naming, write_atomically
from vrlib.model.doubts import channel_in_words, doubts_about
from vrlib.model.keys.channel import read_channel
from vrlib.model.keys.fields import (
    Count,
    Listed,
    NonNegative,
    Paired,
    Pitch,
    Positive,
    Real,
    Twice,
    Whole,
    as_array,
    explained,
)
from vrlib.model.keys.radio import MaxEfficiency, Noise, Watts
from vrlib.model.keys.video import Rates, TileRates, check_tile_rates
from vrlib.model.laws import Fading, Table, check_gains, check_probabilities
from vrlib.model.tiles import flat_window, sphere_viewport
from vrlib.readers.rates_file import read_tile_rates
from vrlib.readers.scenario_file import read_mapping

TABLE_I_RATES = (6.66e5, 16.18e5, 24.29e5, 32.01e5, 40.23e5)
TABLE_I_QUANTISATION = (42, 35, 28, 21, 14)
BOLTZMANN = 1.38e-23
TEMPERATURE = 300
_SHOWN_USERS = 8


_PerState = Field(min_length=1, max_length=limits.STATES_PER_USER)
Gains = Annotated[tuple[Real, ...], _PerState, Listed, AfterValidator(check_gains)]
Probabilities = Annotated[
    tuple[NonNegative, ...], _PerState, Listed, AfterValidator(check_probabilities)
]
Grid = Annotated[tuple[Count, Count], Listed]
Tiles = Annotated[tuple[Annotated[tuple[Whole, Whole], Listed], ...], Field(min_length=1), Paired]


class User(BaseModel):
    """One viewer: a required level r, a direction or a set of tiles, and optional overrides."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    level: Whole
    yaw: Real | None = None
    pitch: Pitch | None = None
    tiles: Tiles | None = None
    gains: Gains | None = None
    probabilities: Probabilities | None = None
    mean_gain: Positive | None = None
    transcode_power: NonNegative | None = None

    @model_validator(mode="after")
    def _one_way_to_name_tiles(self) -> Self:
        angles = (self.yaw is not None) + (self.pitch is not None)
        if angles != (0 if self.tiles else 2):
            raise ValueError("give either both yaw and pitch, or tiles")
        return self


class Settings(BaseModel):
    """Everything in a scenario but its users. SI units and degrees.

    In the paper's symbols, ``grid`` is (M, N), ``rates`` D_l, ``bandwidth`` B, ``frame_duration``
    T, ``noise_power`` n₀, ``gains`` (d, 2d), ``transcode_power`` P_k, ``beta`` β and ``delta`` Δ.
    The paper has β ≥ 1; here it may be less.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    grid: Grid = (18, 36)
    fov: Annotated[tuple[Positive, Positive], Twice] = (100.0, 100.0)
    margin: NonNegative = 10.0
    projection: Literal["flat", "sphere"] = "flat"
    rates: Rates = TABLE_I_RATES
    tile_rates: TileRates | None = Field(default=None, repr=False)
    bandwidth: Positive = 150e6
    frame_duration: Positive = 0.05
    noise_power: Noise | None = None
    gains: Gains | None = (1e-6, 2e-6)
    probabilities: Probabilities | None = None
    channel: Table | Fading | None = None
    transcode_power: NonNegative = 2e-5
    beta: NonNegative = 1.0
    delta: Annotated[Whole, Field(ge=0)] = 1
    background: bool = False
    max_power: Watts | None = None
    max_efficiency: MaxEfficiency | None = None

    def __init__(self, /, **fields: Any) -> None:
        if fields.get("channel") is not None:
            fields |= _channel(fields)
        if fields.get("tile_rates") is not None:
            fields |= _video(fields)
        with explained(type(self).model_fields):
            super().__init__(**fields)

    def __setattr__(self, key: str, value: Any) -> None:
        raise InputError(f"a scenario cannot be changed; make a copy with replace({key}=...)")

    @model_validator(mode="after")
    def _settings_fit_together(self) -> Self:
        if self.gains is None and self.channel is None:
            raise ValueError("gains is empty: list them, or leave the key out")
        if math.prod(self.grid) > limits.TILES:
            raise ValueError(f"grid is {list(self.grid)}: the limit is {limits.TILES:,} tiles")
        if self.projection == "sphere" and max(self.window) >= 180 and min(self.window) < 360:
            raise ValueError(
                f"fov plus margins is {list(self.window)} degrees: with projection 'sphere' both "
                "spans must be below 180, or at least 360 for the whole sphere"
            )
        return self

    @property
    def noise(self) -> float:
        """n₀ in watts, which is ``noise_power`` or else thermal noise over the bandwidth."""
        return self.noise_power or self.bandwidth * BOLTZMANN * TEMPERATURE

    @property
    def window(self) -> tuple[float, float]:
        """Horizontal and vertical span of what is sent, in degrees."""
        return self.fov[0] + 2 * self.margin, self.fov[1] + 2 * self.margin

    def tiles_towards(self, yaw: float, pitch: float) -> NDArray[np.bool_]:
        """The tiles sent for a viewing direction, shape (M, N)."""
        cover = flat_window if self.projection == "flat" else sphere_viewport
        return cover(yaw % 360, pitch, self.window, self.grid)

    def rates_by_tile(self) -> NDArray[np.float64]:
        """Bit/s of each tile at each level, shape (M, N, L)."""
        return np.broadcast_to(self.tile_rates or self.rates, (*self.grid, len(self.rates)))

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, validated again.

        A new `channel` displaces `gains` and `probabilities`, and `tile_rates` displace `rates`.
        """
        kept = dict(self)
        for key, displaced in (("channel", ("gains", "probabilities")), ("tile_rates", ("rates",))):
            if changes.get(key, kept[key]) is not kept[key]:
                kept = {name: value for name, value in kept.items() if name not in displaced}
        return type(self)(**(kept | changes))


def _settings_from(fields: dict[str, Any], *keys: str) -> Settings:
    """Some of the keys, checked ahead of the others because a file is read by them."""
    return Settings(**{key: fields[key] for key in keys if key in fields})


def _channel(fields: dict[str, Any]) -> dict[str, Any]:
    """`channel` as a law, in place of the default `gains`."""
    for key in ("gains", "probabilities"):
        if fields.get(key) is not None:
            raise InputError(f"channel and {key} both describe the channel; keep one")
    users = fields.get("users")
    count = len(users) if isinstance(users, list | tuple) else users  # a sweep has only a number
    radio = _settings_from(fields, "bandwidth", "noise_power")
    channel = read_channel(fields["channel"], count, radio.noise, radio.noise_power is not None)
    return {"channel": channel, "gains": None}


def _video(fields: dict[str, Any]) -> dict[str, Any]:
    """`tile_rates` as lists, and `rates` as their mean over the tiles."""
    given, grid = fields["tile_rates"], _settings_from(fields, "grid").grid
    if isinstance(given, str | Path):
        rates, name = read_tile_rates(Path(given), grid), f"tile_rates in {given}"
    else:
        rates, name = as_array(given, "tile_rates", "row", "column", "level"), "tile_rates"
    check_tile_rates(rates, name, grid)
    means = tuple(rates.mean((0, 1)).tolist())
    if not np.array_equal(fields.get("rates", means), means):
        raise InputError("rates and tile_rates both describe the video; keep one")
    return {"tile_rates": rates.tolist(), "rates": means}


class Scenario(Settings):
    """Users, as a list or a DataFrame, and settings. The keys are those of a scenario file.

    >>> scenario = Scenario(users=[{"yaw": 0, "pitch": 0, "level": 3}], delta=2)
    >>> int(scenario.wanted_tiles().sum())
    144
    """

    users: tuple[User, ...]

    @field_validator("users", mode="before")
    @classmethod
    def _read_users(cls, users: Any) -> Any:
        if not isinstance(users, list | tuple) or not users:
            raise ValueError("must list at least one user, such as {yaw: 0, pitch: 0, level: 3}")
        if len(users) > limits.USERS:
            raise ValueError(f"{len(users):,} users are above the limit of {limits.USERS:,}")
        return users

    def __init__(self, /, users: Any = None, **fields: Any) -> None:
        if hasattr(users, "columns"):  # a DataFrame, in which an empty cell leaves a key out
            users = [row.dropna().to_dict() for _, row in users.astype(object).iterrows()]
        if isinstance(users, list | tuple) and len(users) <= limits.USERS:
            users = [_as_user(user, number) for number, user in enumerate(users, 1)]
        super().__init__(**fields | ({} if users is None else {"users": users}))
        self._require_bearable_load()  # in a validator, pydantic would hide the error's class

    @model_validator(mode="after")
    def _users_fit_the_settings(self) -> Self:
        if len(self.users) * math.prod(self.grid) > limits.USERS_TIMES_TILES:
            raise ValueError(
                f"{len(self.users):,} users on grid {list(self.grid)}: users times tiles must be "
                f"at most {limits.USERS_TIMES_TILES:,}"
            )
        if self.channel and (problem := self.channel.problem_with(len(self.users))):
            raise ValueError(f"channel {problem}")
        for number, user in enumerate(self.users, 1):
            if problem := self._problem_with(user):
                raise ValueError(f"user {number}{problem}")
        return self

    def _require_bearable_load(self) -> None:
        """Refuse an audience that no scheme can carry, which is often a bandwidth in megahertz."""
        rates = self.rates_by_tile().transpose(2, 0, 1)[[user.level - 1 for user in self.users]]
        least_load = (self.wanted_tiles() * rates).max(0).sum() / self.bandwidth
        if least_load > limits.LOAD:
            raise LoadError(
                f"bandwidth is {self.bandwidth:g}: the load would be at least {least_load:,.0f} "
                f"bit/s/Hz, and the limit is {limits.LOAD}. bandwidth is in hertz (150 MHz is "
                "150e6) and rates are in bit/s per tile"
            )

    def _problem_with(self, user: User) -> str | None:
        if not 1 <= user.level <= len(self.rates):
            return f"'s level is {user.level}: must be 1 to {len(self.rates)}"
        rows, columns = self.grid
        for row, column in user.tiles or ():
            if not (1 <= row <= rows and 1 <= column <= columns):
                return (
                    f"'s tiles include [{row}, {column}], which is off the grid: rows are 1 to "
                    f"{rows} and columns 1 to {columns}"
                )
        if user.mean_gain and not isinstance(self.channel, Fading):
            return "'s mean_gain needs a fading law, such as `channel: rayleigh`"
        if self.channel and (user.gains or user.probabilities):
            return " has gains or probabilities, but channel describes every user; keep one"
        if self.channel:
            return None
        gains, probabilities = self.fading_of(user)
        if len(gains) != len(probabilities):
            return f" has {len(gains)} gains and {len(probabilities)} probabilities: give one each"
        if not any(gain * chance > 0 for gain, chance in zip(gains, probabilities, strict=True)):
            return " can never receive: gains need a positive value with a positive probability"
        return None

    def fading_of(self, user: User) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """A user's gains and their probabilities, after overrides and defaults."""
        if not (gains := user.gains or self.gains):
            raise InputError("this scenario's channel gives the gains of all users at once")
        return gains, user.probabilities or self.probabilities or (1 / len(gains),) * len(gains)

    def wanted_tiles(self) -> NDArray[np.bool_]:
        """The sets G_k as masks, shape (K, M, N)."""
        wanted = np.zeros((len(self.users), *self.grid), dtype=bool)
        for mask, user in zip(wanted, self.users, strict=True):
            if user.yaw is not None and user.pitch is not None:
                mask[:] = self.tiles_towards(user.yaw, user.pitch)
            else:
                mask[tuple(np.array(user.tiles).T - 1)] = True
        return wanted

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a YAML or JSON scenario file, and the files beside it that it names."""
        fields = read_mapping(Path(path))
        for holder, key in ((fields.get("channel"), "file"), (fields, "tile_rates")):
            if isinstance(holder, dict) and isinstance(holder.get(key), str):
                holder[key] = Path(path).parent / holder[key]
        with naming(path):
            return cls(**fields)

    def __repr__(self) -> str:
        """The channel, the keys that are not the paper's, the first users, and any doubt."""
        keys = self.model_dump(exclude_defaults=True, exclude={"channel", "gains", "tile_rates"})
        users = [f"user {k}: {user}" for k, user in enumerate(keys.pop("users"), 1)]
        users[_SHOWN_USERS:] = ["..."] * (len(users) > _SHOWN_USERS)
        lines = [
            channel_in_words(self),
            *(f"{key}: {value}" for key, value in keys.items()),
            *users,
        ]
        doubts = [f"  Warning: {doubt}." for doubt in doubts_about(self, self.users)]
        return "\n".join(["Scenario", *(f"  {line:.100}" for line in lines), *doubts])

    __str__ = __repr__

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `Scenario(**data)` reads back, with every default written out."""
        derived = {"rates"} if self.tile_rates else None
        return self.model_dump(mode="json", exclude_none=True, exclude=derived)

    def save(self, path: str | Path) -> None:
        """Write a JSON scenario file."""
        write_atomically(Path(path), json.dumps(self.to_dict(), indent=1) + "\n")


def _as_user(user: Any, number: int) -> User:
    try:
        with explained(User.model_fields):
            return User.model_validate(user)
    except InputError as error:
        raise InputError(f"user {number}: {error}") from None
