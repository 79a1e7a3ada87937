"""The scenario key `channel` as a user writes it: a law's name, a table, or a file."""

import re
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, field_validator, model_validator

from vrlib.errors import InputError, require_known, warn_of
from vrlib.model.keys.fields import as_array, explained
from vrlib.model.keys.radio import Watts
from vrlib.model.laws import Fading, Origin, Table
from vrlib.readers.channel_file import read_gains
from vrlib.readers.quantities import NEED_TRANSMIT_POWER, QUANTITIES, Measurement

_FORMS = ("fading", "gains", "file")


class _Description(BaseModel, frozen=True, extra="forbid"):
    """The keys of `channel` that describe its numbers."""

    quantity: str | None = None
    unit: str | None = None
    transmit_power: Watts | None = None

    @field_validator("quantity", "unit", mode="before")
    @classmethod
    def _as_spelt_here(cls, name: Any) -> Any:
        if name is None:
            return None
        return re.sub("[ -]", "_", str(name).strip().lower()).replace("db", "dB")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.unit is not None:
            require_known("unit", self.unit, ("linear", "dB"))
        if self.quantity is not None:
            require_known("quantity", self.quantity, QUANTITIES)
        if self.quantity in NEED_TRANSMIT_POWER and self.transmit_power is None:
            raise ValueError(f"{self.quantity} needs the transmit_power that was sent, in watts")
        if self.quantity not in NEED_TRANSMIT_POWER and self.transmit_power is not None:
            raise ValueError("transmit_power goes only with the quantity received_power or snr")
        return self


def read_channel(value: Any, users: int | None, noise: float, own_noise: bool) -> Table | Fading:
    """The law that `value` describes. A file is read now, so that the scenario holds its gains.

    Args:
        value: What was given as `channel`.
        users: How many there are, if that is known.
        noise: The scenario's noise in watts, which turns signal-to-noise ratios into gains.
        own_noise: Whether that was given as `noise_power`.
    """
    if isinstance(value, Table | Fading):
        return value
    fields = {"fading": value} if isinstance(value, str) else value
    if not isinstance(fields, dict) or sum(key in fields for key in _FORMS) != 1:
        raise InputError(
            "channel needs exactly one of fading, gains and file, as in {fading: rayleigh}, "
            "{gains: [[1e-6, 2e-6], [2e-6, 2e-6]]} or {file: measured.csv}"
        )
    if "fading" in fields:
        name = str(fields["fading"]).strip().lower()
        if "." in name:
            raise InputError(f"channel is {name!r:.60}: name a file as {{file: {name:.60}}}")
        require_known("fading", name, ("rayleigh", "rician"))
        with explained(Fading.model_fields, "channel"):
            return Fading.model_validate(fields | {"fading": name})
    table_keys = [*Table.model_fields, "file"]
    with explained([*table_keys, *_Description.model_fields], "channel"):
        described = {key: item for key, item in fields.items() if key not in table_keys}
        keys = dict(_Description.model_validate(described))
        measurement = Measurement(**keys, noise=noise, own_noise=own_noise)
        if "file" in fields:
            file = Path(str(fields["file"]))
            gains, lines, doubts = read_gains(file, measurement, users)
            origin = Origin(str(file), lines, [f"{file}: {doubt}" for doubt in doubts])
        else:
            values = as_array(fields["gains"], "channel gains", "state", "user")
            if measurement.unit != "dB" and values.min() < 0:
                raise InputError(f"channel gains cannot be negative; {measurement.advice(values)}")
            gains, origin = measurement.gains(values), Origin(doubts=measurement.doubts(values))
        table = Table(gains=gains.tolist(), probabilities=fields.get("probabilities"))
    table._origin = origin
    warn_of(origin.doubts)
    return table
