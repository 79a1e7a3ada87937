"""Field types shared by scenario files and notebook parameters, and their error messages."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationError

from vrlib.errors import InputError, unknown_name


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number")
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str):
        try:
            return int(value) if value.strip().isdecimal() else float(value)
        except ValueError:
            raise ValueError(
                "must be a plain number in SI units, such as 0.05 or 150e6, with no unit or comma"
            ) from None
    return value


def _items(value: Any) -> Any:
    """Read "[2, 3]", "2,3", "2 3", 2 and arrays as lists."""
    if isinstance(value, str):
        return [item for item in re.split(r"[\s,;]+", value.strip().strip("[]()")) if item]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [value] if isinstance(value, int | float | np.number) else value


def _pairs(value: Any) -> Any:
    if isinstance(value, str):
        return re.findall(r"[\[(]([^\[\]()]*)[\])]", value) or value.split(";")
    return _items(value)


def _both(value: Any) -> Any:
    """Read one number as a pair of equal ones."""
    items = _items(value)
    return items * 2 if isinstance(items, list | tuple) and len(items) == 1 else items


Twice = BeforeValidator(_both)
Listed = BeforeValidator(_items)
Paired = BeforeValidator(_pairs)
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(ge=1)]
# The bounds keep every product of physical quantities a finite float.
Positive = Annotated[Real, Field(gt=0, ge=1e-40, le=1e40)]
NonNegative = Annotated[Real, Field(ge=0, le=1e40)]
Pitch = Annotated[Real, Field(ge=-90, le=90)]
Seed = Annotated[Whole, Field(ge=0)]


def as_array(value: Any, name: str, *axes: str) -> NDArray[np.float64]:
    """Nested lists of finite numbers, one depth for each of `axes`. Errors name the place."""
    try:
        if np.iscomplexobj(value):  # the conversion would drop the imaginary parts
            raise TypeError
        array = np.array(value, dtype=float, order="C")
        if array.ndim == len(axes) and array.size and np.isfinite(array).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    shape = "".join(f"[{axis}]" for axis in axes)
    problem = next(_flaws(value, axes, {}), " cannot be read")
    raise InputError(f"{name}{problem}; it must be nested lists of numbers, {shape}")


def _flaws(value: Any, axes: tuple[str, ...], lengths: dict[str, int]) -> Iterator[str]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, complex | np.complexfloating):
        yield " is complex (a power gain is abs(h)**2)"
    elif not axes:
        try:
            if not np.isfinite(float(value)):
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            yield f" is {_shortened(value)}"
    elif not isinstance(value, list | tuple) or not value:
        yield f" is {_shortened(value)}"
    elif lengths.setdefault(axes[0], len(value)) != len(value):
        yield f" has {len(value)} {axes[0]}s, and the first has {lengths[axes[0]]}"
    else:
        for number, item in enumerate(value, 1):
            yield from (f", {axes[0]} {number}{flaw}" for flaw in _flaws(item, axes[1:], lengths))


@contextmanager
def explained(known_keys: Iterable[str] = (), field: str = "") -> Iterator[None]:
    """Turn pydantic's report into one sentence: the field, its value and what is allowed."""
    try:
        yield
    except ValidationError as report:
        # A misspelt key also causes "missing" errors; the misspelling is the cause.
        error = min(report.errors(), key=lambda error: error["type"] != "extra_forbidden")
        location = [field, *error["loc"]] if field else list(error["loc"])
        reason = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
        reason = reason.replace("Tuple", "the list").replace("valid tuple", "list")
        reason = reason.replace(" after validation", "")
        reason = re.sub(r"valid dictionary or instance of \w+", "set of 'key: value' pairs", reason)
        reason = re.sub(r"[\d.]{12,}", lambda number: f"{float(number[0]):g}", reason)
        if error["type"] == "extra_forbidden":
            message = unknown_name("key", location.pop(), known_keys)
            message = f"{_place(location)}: {message}" if location else message
        elif error["type"] == "missing":
            message = f"{_place(location)} is missing"
        elif not location:
            message = reason
        elif isinstance(error["input"], dict):
            message = f"{_place(location)}: {reason}"
        else:
            message = f"{_place(location)} is {_shortened(error['input'])}: {reason}"
        raise InputError(message) from None


def _place(location: list[Any]) -> str:
    return " ".join(f"entry {part + 1}" if isinstance(part, int) else part for part in location)


def _shortened(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
