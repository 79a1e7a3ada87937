"""The law q(h) of the channel: a joint table of gains, or a fading law to sample one from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from vrlib import limits
from vrlib.errors import require
from vrlib.model.keys.fields import Listed, NonNegative, Positive, Seed, Whole

Samples = Annotated[Whole, Field(ge=64, le=limits.LISTED_STATES)]


def check_gains(gains: Any) -> Any:
    values = np.asarray(gains)
    if values.min() < 0:
        raise ValueError("gains are linear power ratios, not decibels: write -60 dB as 1e-6")
    if ((values > 1e40) | ((values < 1e-40) & (values > 0))).any():
        raise ValueError("each gain must be 0 or from 1e-40 to 1e40")
    return gains


def check_probabilities(probabilities: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(probabilities) - 1) > 1e-5:
        raise ValueError(f"they sum to {sum(probabilities):.6g} and must sum to 1")
    return probabilities


_Chances = Annotated[tuple[NonNegative, ...], Listed, AfterValidator(check_probabilities)]


@dataclass(frozen=True)
class Origin:
    """Where a table was read, for warnings. It is neither saved, nor compared, nor in a cache."""

    file: str = field(default="the table", compare=False)
    lines: Sequence[int] = field(default=(), compare=False)
    doubts: Sequence[str] = field(default=(), compare=False)

    def place(self, state: int) -> str:
        return self.file + (f", line {self.lines[state]}" if self.lines else f", row {state + 1}")


class Table(BaseModel):
    """Any finite law q(h): linear gains with a row per state and a column per user."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    gains: tuple[tuple[float, ...], ...] = Field(repr=False)
    probabilities: _Chances | None = Field(default=None, repr=False)
    _origin: Origin = PrivateAttr(default=Origin())

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        gains, chances = self.states()
        if len(gains) > limits.LISTED_STATES or gains.size > limits.TABLE_GAINS:
            raise ValueError(
                f"has {len(gains):,} states and {gains.size:,} gains; the limits are "
                f"{limits.LISTED_STATES:,} and {limits.TABLE_GAINS:,}"
            )
        if len(chances) != len(gains):
            raise ValueError(f"has {len(gains)} states and {len(chances)} probabilities")
        check_gains(gains)
        if not (reached := chances @ gains > 0).all():
            raise ValueError(f"user {reached.argmin() + 1} can never receive: no gain is positive")
        return self

    def states(self, mean_gains: Sequence[float | None] = ()) -> tuple[NDArray, NDArray]:
        """Gains (H, K) and their chances (H,)."""
        equal = [1 / len(self.gains)] * len(self.gains)
        return np.array(self.gains), np.array(self.probabilities or equal)

    def problem_with(self, users: int) -> str | None:
        if (columns := len(self.gains[0])) == users:
            return None
        is_turned = len(self.gains) == users
        hint = "; it looks transposed" if is_turned else ", and no column of times or probabilities"
        return (
            f"has gains for {columns} users, but the number of users is {users}: "
            f"{self._origin.file} needs a row per state and a column per user{hint}"
        )

    def __str__(self) -> str:
        return f"table of {len(self.gains)} states, mean gain {np.mean(self.gains):.6g}"


class Fading(BaseModel):
    """Users who fade independently. `k_factor` is linear: direct power over scattered power."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    fading: Literal["rayleigh", "rician"]
    mean_gain: Positive = 1.5e-6
    k_factor: Annotated[NonNegative, Field(le=1e8)] | None = None
    samples: Samples = 2048
    seed: Seed = 0

    @model_validator(mode="after")
    def _k_factor_goes_with_rician(self) -> Self:
        if (self.k_factor is None) == (self.fading == "rician"):
            raise ValueError("rician fading needs a k_factor, and rayleigh fading takes none")
        return self

    def states(self, mean_gains: Sequence[float | None]) -> tuple[NDArray, NDArray]:
        """The sampled gains (samples, K) and their equal chances."""
        unit_gains = _seeded_sample(self.k_factor, self.samples, len(mean_gains), self.seed)
        return unit_gains * self._means(mean_gains), np.full(self.samples, 1 / self.samples)

    def sampled(
        self, count: int, mean_gains: Sequence[float | None], rng: np.random.Generator
    ) -> NDArray:
        """Another table of gains, (count, K)."""
        return _unit_gains(self.k_factor, count, len(mean_gains), rng) * self._means(mean_gains)

    def _means(self, mean_gains: Sequence[float | None]) -> NDArray:
        return np.array([mean or self.mean_gain for mean in mean_gains])

    def problem_with(self, users: int) -> str | None:
        if self.samples * users <= limits.TABLE_GAINS:
            return None
        return f"has {self.samples:,} samples: at most {limits.TABLE_GAINS // users:,} fit"

    def __str__(self) -> str:
        return ", ".join(f"{key} {value}" for key, value in self if value is not None)


def sobol(count: int, dimensions: int, rng: np.random.Generator) -> NDArray:
    """Scrambled Sobol points in [0, 1), shape (count, dimensions)."""
    qmc = require("scipy.stats", "to sample a fading law").qmc
    return qmc.Sobol(dimensions, rng=rng).random_base2((count - 1).bit_length())[:count]


def _unit_gains(
    k_factor: float | None, count: int, users: int, rng: np.random.Generator
) -> NDArray:
    """Power gains (count, users) of mean 1: exponential, or a scaled non-central chi-square."""
    uniforms = sobol(count, users, rng)
    if not k_factor:
        return -np.log1p(-uniforms)
    ncx2 = require("scipy.stats", "to sample a fading law").ncx2
    return ncx2.ppf(uniforms, 2, 2 * k_factor) / (2 * k_factor + 2)


@lru_cache(maxsize=8)
def _seeded_sample(k_factor: float | None, count: int, users: int, seed: int) -> NDArray:
    return _unit_gains(k_factor, count, users, np.random.default_rng(seed))
