"""What the numbers of a measured channel are, and how they become power gains.

Few measurements are gains. Taking a received power or an amplitude for one gives an energy that
looks right and is hundreds of times too low, so a file that shows one must be described.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError
from vrlib.readers.delimited import words

QUANTITIES = {
    "gain": "a gain",
    "loss": "a loss",
    "amplitude": "an amplitude",
    "received_power": "a received power, not a gain",
    "snr": "a signal-to-noise ratio",
}
NEED_TRANSMIT_POWER = ("received_power", "snr")

# Each quantity's usual names, then its abbreviations. An abbreviation may be someone's initials, so
# it counts only if it stands there once for each column.
_SPELLINGS = {
    "snr": (r"\w*(snr|sinr|snir|cnr|cinr)\w*|(signal|carrier) to|e[bs] ?no?", "s n|c n"),
    "received_power": (
        r"\w*(power|pwr|rssi|rsrp|rscp|rcpi|dbm|dbw|watt)\w*|rss|p ?rx|rx ?(lev\w*|pow)|[munp]w"
        r"|(signal|received?|field) ?(strength|level)s?",
        "p ?r|rsl|pow|w",
    ),
    "loss": (r"\w*loss(es|db)?|atten(uations?)?|fspl", "pl|pldb|att|mcl"),
    "amplitude": (
        r"\w*(amplitude|magnitude|envelope)s?|ampl|modulus|abs ?h|voltage",
        "amp|mag|abs",
    ),
}
# Phrases that use those words of a gain, or of a setting that a title mentions.
_SQUARED = re.compile(
    r"(\|[^|]{1,20}\||abs ?\([^()]{1,20}\)) ?(\^ ?2|\*\* ?2|²|\.\^2)", re.IGNORECASE
)
_NO_MEASUREMENT = re.compile(
    r"\bpower (gain|ratio)s?|squared? (magnitude|amplitude|modulus)s?"
    r"|(magnitude|amplitude|modulus)s? squared?|(?<!to )\b(tx|transmit\w*|noise|eirp|at) "
    r"((power|floor|level|of|is|was) )*(\d+ ){1,2}(dbm|dbw|m?w|watts?)\b"
    r"|(?<!to )\b(tx|transmit\w*|noise) power"
)
_DECIBELS = re.compile(r"db[mw]?\b|decibel")
_LINEAR = re.compile(r"\b(lin|linear|watts?)\b|[(\[]W[)\]]", re.IGNORECASE)
_OTHER_POWER = re.compile(r"\b(dbw|[munp]w|(milli|micro|nano|pico) ?watts?)\b")
_SETTING = re.compile(r"(?<![\w.])[\d.]+ ?(dB[mW]|m?W)\b", re.IGNORECASE)  # "AP 20 dBm"


@dataclass(frozen=True)
class Measurement:
    """What a scenario says of its channel's numbers.

    Attributes:
        quantity: One of `QUANTITIES`, or None if it was not given.
        unit: `linear` or `dB`, or None if it was not given, which is read as linear.
        transmit_power: Watts, for the quantities that `NEED_TRANSMIT_POWER`.
        noise: The scenario's noise in watts.
        own_noise: Whether that is its `noise_power`, so that it may have units of its own.
    """

    quantity: str | None
    unit: str | None
    transmit_power: float | None
    noise: float
    own_noise: bool

    @property
    def outage(self) -> float:
        """The infinite value that stands for a gain of 0, as the logarithm of one does."""
        return math.inf if self.quantity == "loss" else -math.inf

    def gains(self, values: NDArray) -> NDArray[np.float64]:
        """Linear power gains, in the shape of `values`."""
        decibels = self.unit == "dB"
        # Clipping keeps the power finite, and the table refuses anything so far out.
        clipped = np.where(values == self.outage, values, values.clip(-999, 999))
        linear = 10 ** (clipped / 10) if decibels else values
        if self.quantity == "loss":
            if linear.max() < 1 or linear.min() == 0:
                raise InputError(
                    "a loss is the power sent over the power received, so it is above 1 (0 dB), "
                    f"but these reach down to {values.min():g}. If they are gains, say "
                    "`quantity: gain`; if a 0 stands for no reading, remove its row"
                )
            return 1 / linear
        if self.quantity == "amplitude":
            return linear if decibels else linear**2  # 20·log₁₀|h| is 10·log₁₀|h|²
        if self.transmit_power is None:
            return linear
        if self.quantity == "snr":
            return linear * self.noise / self.transmit_power
        watts = linear / 1000 if decibels else linear  # decibels of a power are dBm
        return watts / self.transmit_power

    def advice(self, values: NDArray, caption: str = "", shown: str | None = None) -> str:
        """Every key that the numbers seem to need, so that one refusal is enough."""
        quantity = shown or self.quantity
        quantity = "gain" if quantity == "loss" and values.max() < 0 else quantity
        # No linear power or loss is between 1 and 200, and few ratios to the noise are.
        likely = quantity != "amplitude" and 1 < values.max() < 200 and not _LINEAR.search(caption)
        stated = self.unit == "dB" or _DECIBELS.search(words(caption))
        decibels = stated or likely or values.min() < 0
        unit = "`unit: dB` for decibels" if decibels else "`unit: linear` unless they are decibels"
        power = " and the `transmit_power` in watts" * (quantity in (*NEED_TRANSMIT_POWER, None))
        others = "Unless they are gains, also set `quantity`: loss, or received_power or snr"
        return f"set {unit}" + (f", `quantity: {quantity}`" if quantity else f". {others}") + power

    def doubts(self, values: NDArray, title: str = "", header: Sequence[str] = ()) -> list[str]:
        """Warnings about numbers (states, users). What the keys leave out or deny is refused."""
        caption, doubts = " ".join([title, *header]), []
        shown = _quantities_in(_said(caption), columns=values.shape[1])
        if "received_power" in ([self.quantity] if self.quantity else shown):
            _require_watts_or_dbm(title, header)
        for quantity, name in shown.items():
            sign = f"its header or title has {name!r:.40}, which shows {QUANTITIES[quantity]}"
            if self.quantity:
                if self.quantity not in ("gain", *shown):
                    doubts = [f"the channel's quantity is {self.quantity}, but {sign}"]
            elif quantity == "snr" and self.own_noise:
                doubts += [f"read as gains, in the units of noise_power, though {sign}"]
            elif quantity == "loss" and values.max() < (0 if self.unit == "dB" else 1):
                doubts += [f"read as gains, since no real loss is so small, though {sign}"]
            elif quantity != "amplitude" or self.unit != "dB":  # which is a gain already
                advice = self.advice(values, caption, quantity)
                raise InputError(f"{sign}; {advice}. For power gains, say `quantity: gain`")
        self._require_one_unit(header, self.advice(values, caption))
        stated = self.unit or all(_LINEAR.search(f"{title} {name}") for name in header or [""])
        if self.quantity not in (None, "gain") and not stated:
            doubts += ["read as linear, as no unit is stated; set `unit: dB` or `unit: linear`"]
        return doubts

    def _require_one_unit(self, header: Sequence[str], advice: str) -> None:
        """Refuse a column whose name gives another unit than the key does."""
        decibels = [name for name in header if _DECIBELS.search(words(name))]
        linear = [name for name in header if _LINEAR.search(name.replace("_", " "))]
        if linear and decibels:
            advice = "convert the columns to one unit, name it in the header, and set `unit`"
        elif self.unit == "dB":
            advice = "set `unit: linear`"
        for name in linear if self.unit == "dB" else decibels:
            kind = "linear" if self.unit == "dB" else "in decibels"
            raise InputError(f"column {header.index(name) + 1} ({name!r:.40}) is {kind}; {advice}")


def _require_watts_or_dbm(title: str, header: Sequence[str]) -> None:
    """A column's own unit overrules the title's, and there a unit overrules that of a setting."""
    bare, whole = _said(_SETTING.sub(" ", title)), _said(title)
    above = "" if re.search(r"\b(in|to) dbm", bare) else bare if "dbm" in whole else whole
    for column, name in enumerate(map(_said, header), 1):
        if unit := _OTHER_POWER.search(name if re.search(r"dbm|\bw$", name) else f"{name} {above}"):
            raise InputError(
                f"column {column} has the unit {unit[0]!r}; convert it to dBm (dBW + 30) and name "
                "that unit. Set `unit: dB`, `quantity: received_power` and the `transmit_power`"
            )


def _said(caption: str) -> str:
    """The words that may describe the numbers: "RxPower1 |h|" becomes "rx power 1 abs h"."""
    text = re.sub(r"\|\s?h\w{0,9}\s?\|", " abs h ", _SQUARED.sub(" ", caption), flags=re.IGNORECASE)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])|(?<=[A-Z]x)(?=[A-Z])", " ", text)
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", words(text))
    return _NO_MEASUREMENT.sub(" ", text)


def _quantities_in(said: str, columns: int) -> dict[str, str]:
    """Each quantity that the words show, with the word that shows it."""
    shown = {}
    for quantity, (names, abbreviations) in _SPELLINGS.items():
        short = re.findall(rf"\b(?:{abbreviations})\b", said)
        if name := re.search(rf"\b(?:{names})\b", said):
            shown[quantity] = name[0]
        elif len(short) >= columns:
            shown[quantity] = short[0]
    return shown
