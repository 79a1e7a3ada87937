"""What the numbers of a measured channel are, and how they become power gains.

Few measurements are gains. Taking a received power or an amplitude for one gives an energy that
looks right and is hundreds of times too low, so a file that shows one must be described.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError, warn_once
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


@dataclass(frozen=True)
class Measurement:
    """What a scenario says of its channel's numbers.

    Attributes:
        quantity: One of `QUANTITIES`, or None if it was not given.
        unit: `linear` or `dB`.
        transmit_power: Watts, for the quantities that `NEED_TRANSMIT_POWER`.
        noise: The scenario's noise in watts.
        own_noise: Whether that is its `noise_power`, so that it may have units of its own.
    """

    quantity: str | None
    unit: str
    transmit_power: float | None
    noise: float
    own_noise: bool

    def gains(self, values: NDArray) -> NDArray[np.float64]:
        """Linear power gains, in the shape of `values`."""
        decibels = self.unit == "dB"
        # Clipping keeps the power finite, and the table refuses anything so far out.
        linear = 10 ** (values.clip(-999, 999) / 10) if decibels else values
        if self.quantity == "loss":
            if linear.max() < 1 or linear.min() == 0:
                raise InputError(
                    "a loss is the power sent over the power received, so it is above 1 (0 dB), "
                    f"but these reach down to {values.min():g}. If they are gains, say "
                    "`quantity: gain`"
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

    def check_against(self, caption: str, values: NDArray) -> None:
        """Refuse numbers (states, users) whose title or header shows more than the keys say."""
        said = _said(caption)
        shown = _quantities_in(said, columns=values.shape[1])
        if self.quantity is None:
            for quantity, name in shown.items():
                sign = f"its header or title has {name!r:.40}, which shows {QUANTITIES[quantity]}"
                self._accept_as_gains(quantity, sign, values)
        elif shown and self.quantity not in ("gain", *shown):
            warn_once(
                f"Warning: the channel's quantity is {self.quantity}, but its file's header or "
                f"title has {next(iter(shown.values()))!r:.40}."
            )
        other_unit = re.search(r"\b(dbw|[munp]w|(milli|micro|nano|pico) ?watts?)\b", said)
        if self.quantity == "received_power" and other_unit and "dbm" not in said:
            raise InputError(
                f"its header or title gives the unit {other_unit[0]!r}; convert the powers to "
                "watts, or to dBm with `unit: dB`, and name that unit"
            )

    def _accept_as_gains(self, quantity: str, sign: str, values: NDArray) -> None:
        """Raise, unless this is one of three cases in which the numbers are gains as they stand."""
        if quantity == "amplitude" and self.unit == "dB":
            return
        if quantity == "snr" and self.own_noise:
            reason = "in the units of noise_power"
        elif quantity == "loss" and values.max() < (0 if self.unit == "dB" else 1):
            reason = "since no real loss is so small"
        else:
            power = " and the `transmit_power` in watts" if quantity in NEED_TRANSMIT_POWER else ""
            raise InputError(
                f"{sign}. Give the channel `quantity: {quantity}`{power}, or `quantity: gain` if "
                "the numbers are power gains after all"
            )
        warn_once(
            f"Warning: the channel's file is read as gains, {reason}, though {sign}. "
            "Say which it holds with `quantity`."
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
