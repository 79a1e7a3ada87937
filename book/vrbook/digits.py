"""A number from random audiences, printed no more finely than it is known."""

import math

from vrbook.markup import number


def sampled(value: float, low: float, high: float, digits: int = 3, percent: bool = False) -> str:
    """`value` to as many digits as its 95% interval supports, from `digits` down to two.

    A digit is supported if neither end is more than half a unit of it away from `value`. Where
    not even two are, the answer is the range, rounded outwards. For an exact number, pass it
    three times. With `percent`, 0.45 is "45%".

    >>> sampled(316.2, 313, 319), sampled(225, 131, 812), sampled(0.45, 0.382, 0.52, percent=True)
    ('320', '130 to 820', '38 to 52%')
    """
    scale, unit = (100, "%") if percent else (1, "")
    value, low, high = scale * value, scale * low, scale * high
    if not math.isfinite(value):
        return number(value)
    if not math.isfinite(high - low):
        return f"{number(value, 1)}{unit} (too few draws for an interval)"
    error = max(high - value, value - low)
    for shown in range(digits, min(digits, 2) - 1, -1):
        if error <= _last_place(value, shown) / 2:
            return number(value, shown) + unit
    return span(low, high) + unit


def about(value: float, low: float, high: float) -> str:
    """For a headline: two digits or one, as the interval supports, and else the range.

    >>> about(316.2, 313, 319), about(61.4, 60.2, 62.6), about(225, 131, 812)
    ('about 320', 'about 60', '130 to 820')
    """
    texts = (sampled(value, low, high, digits) for digits in (2, 1))
    return next((f"about {text}" for text in texts if " to " not in text), span(low, high))


def span(low: float, high: float) -> str:
    """An interval with its ends rounded outwards."""
    if not math.isfinite(high - low):
        return number(math.nan)
    # Two digits would turn 1.02 to 1.13 into 1 to 1.2, which no longer says "above 1".
    digits = 3 if high - low < 3 * _last_place(max(abs(low), abs(high)), 2) else 2
    return f"{_outwards(low, digits, -1)} to {_outwards(high, digits, 1)}"


def _last_place(value: float, digits: int) -> float:
    """What one unit of the last digit is worth."""
    return 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1) if value else 0.0


def _outwards(end: float, digits: int, direction: int) -> str:
    if place := _last_place(end, digits):
        end = direction * math.ceil(round(direction * end / place, 6)) * place
    return number(end, digits)
