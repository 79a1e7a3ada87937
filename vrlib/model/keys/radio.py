"""The types of a radio's power and spectral efficiency, as in `max_power` and `max_efficiency`.

Data sheets give the first in dBm and the second as a modulation, so both slips are looked for.
"""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from vrlib.errors import warn_once
from vrlib.model.keys.fields import Positive

# Access points send 10 to 30 dBm and base stations up to 50. Few radios send as many watts.
_USUAL_DBM = (10, 50)
# No radio reaches 16 bit/s/Hz on one antenna, so these can only be the sizes of constellations.
_QAM_ORDERS = (16, 32, 64, 128, 256, 512, 1024, 2048, 4096)


def _from_dbm(dbm: float) -> str:
    return f"write {dbm:g} dBm as {10 ** (dbm / 10) / 1000:.3g}"


def _from_qam(order: float) -> str:
    return f"write {order:g}-QAM as {math.log2(order):g}, or less to allow for coding"


def _refuse_dbm(value: Any, field: ValidationInfo) -> Any:
    typed = re.fullmatch(r"([-+]?\d{1,3}(?:\.\d*)?)\s*(dbm)?", str(value).strip().lower())
    if typed and (typed[2] or float(typed[1]) <= 0):
        no_limit = ". For no limit, leave the key out" if field.field_name == "max_power" else ""
        raise ValueError(
            f"must be a positive number of watts: {_from_dbm(float(typed[1]))}{no_limit}"
        )
    return value


def _doubt_dbm(watts: float, field: ValidationInfo) -> float:
    if _USUAL_DBM[0] <= watts <= _USUAL_DBM[1]:
        name = field.field_name or "a power"
        warn_once(f"Warning: {name} is {watts:g} watts. If you meant dBm, {_from_dbm(watts)}.")
    return watts


def _refuse_modulation(value: Any) -> Any:
    if isinstance(value, str) and re.search("qam|psk", value.lower()):
        order = re.search(r"[1-9]\d{0,5}", value) if "qam" in value.lower() else None
        raise ValueError(f"must be in bit/s/Hz: {_from_qam(int(order[0]) if order else 256)}")
    return value


def _doubt_modulation(bits: float) -> float:
    if bits in _QAM_ORDERS:
        warn_once(
            f"Warning: max_efficiency is {bits:g} bit/s/Hz. If you meant a modulation, "
            f"{_from_qam(bits)}."
        )
    return bits


Noise = Annotated[Positive, BeforeValidator(_refuse_dbm)]
Watts = Annotated[Positive, BeforeValidator(_refuse_dbm), AfterValidator(_doubt_dbm)]
MaxEfficiency = Annotated[
    Positive, BeforeValidator(_refuse_modulation), AfterValidator(_doubt_modulation)
]
