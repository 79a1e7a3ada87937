"""One reading of notebook parameters, whoever passes them: papermill, `vrlib run` or a person."""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BeforeValidator, Field, TypeAdapter

from vrbook.claims.ledger import MaxUsers
from vrbook.publishing.sources import assignments
from vrlib import InputError
from vrlib.errors import require_known
from vrlib.model.fields import Count, Listed, NonNegative, Positive, Real, Whole, explained
from vrlib.model.laws import Samples
from vrlib.model.schemes import SEARCHED
from vrlib.solving import Gap
from vrlib.sweeps.experiment import Experiment

_INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds


def _as_text(value: Any) -> Any:
    """Papermill reads a folder called 2024 as a number."""
    return "" if value is None else str(value) if isinstance(value, int | Path) else value


def _searched_scheme(value: Any) -> Any:
    if value not in SEARCHED:
        raise ValueError(f"must be one of {', '.join(SEARCHED)}")
    return value


def _list_of(kind: Any) -> Any:
    return Annotated[tuple[kind, ...], Field(min_length=1), Listed]


_Text = Annotated[str, BeforeValidator(_as_text)]
_Distance = Annotated[Real, Field(ge=1, le=150)]  # metres, where the indoor path loss holds
_TYPES: dict[str, Any] = {
    name: field.rebuild_annotation() for name, field in Experiment.model_fields.items()
} | {
    "carrier": Annotated[Real, Field(ge=5e8, le=1e11)],
    "cheap_transcode_power": NonNegative,
    "farthest": _Distance,
    "frames": Count,
    "gap": Gap,
    "k_factor": NonNegative,
    "levels": _list_of(Whole),
    "load_limit": Positive,
    "max_iterations": Count,
    "max_users": MaxUsers,
    "nearest": _Distance,
    "noise_figure": Annotated[NonNegative, Field(le=100)],
    "output_dir": _Text,
    "power_limit": Positive,
    "samples": Samples,
    "scheme": Annotated[str, BeforeValidator(_searched_scheme)],
    "seats": Count,
    "starts": Count,
    "startup_delay": NonNegative,
    "times": _list_of(NonNegative),
    "traces": _Text,
    "viewers": Count,
}


def declared_parameters(namespace: Mapping[str, Any]) -> list[str]:
    """The names in the `parameters` cell. Raises if it, or papermill, sets an unknown name.

    The cell is found in IPython's history as the latest that sets `output_dir`, so variables left
    by an earlier run of the same kernel are not mistaken for parameters.
    """
    injected: list[str] = []
    for cell in reversed(namespace.get("In", ())):
        if cell.startswith(_INJECTED):
            injected += assignments(cell)
        elif re.search(r"^output_dir\s*=", cell, re.MULTILINE):
            declared = list(assignments(cell))
            for name in declared + injected:
                require_known("parameter", name, declared if name in injected else _TYPES)
            return declared
    raise InputError("run the parameters cell first; it is the one that sets output_dir")


def read_parameters(given: Mapping[str, Any], lists: Collection[str] = ()) -> dict[str, Any]:
    """Convert and check parameters. Those named in `lists` take one value or several."""
    values = {}
    for name, value in given.items():
        if name == "channel":
            values[name] = _channel_as_written(_none_if_unset(name, value))
            continue
        kind = _list_of(_TYPES[name]) if name in lists else _TYPES[name]
        with explained(field=name):
            values[name] = TypeAdapter(kind).validate_python(_none_if_unset(name, value))
    if values.get("channel") and values.get("gains") == Experiment().gains:
        values["gains"] = None  # a notebook always declares them, and the channel replaces them
    _check_together(values, lists)
    return values


def _channel_as_written(value: Any) -> Any:
    """A name or a mapping, which a record can hold. `_check_together` reads and checks it."""
    if not isinstance(value, str):
        return value
    try:
        return yaml.safe_load(value)
    except yaml.YAMLError:
        raise InputError(
            f"channel is {value!r:.80}: write a name, such as rayleigh, or a mapping, such as "
            "{fading: rician, k_factor: 5}"
        ) from None


def _none_if_unset(name: str, value: Any) -> Any:
    optional = name in ("channel", "noise_power", "probabilities", "scheduler")
    return None if optional and str(value).strip().lower() in ("", "none", "null") else value


def _check_together(values: dict[str, Any], lists: Collection[str]) -> None:
    known = {name: value for name, value in values.items() if name in Experiment.model_fields}
    if "level_min" in lists and len(known["level_min"]) != len(known["level_max"]):
        raise InputError(
            f"level_min is {list(known['level_min'])} and level_max is "
            f"{list(known['level_max'])}: they are paired, so give as many of each"
        )
    for position in range(max((len(known[name]) for name in lists), default=1)):
        point = {name: known[name][position % len(known[name])] for name in lists}
        experiment = Experiment(**known | point)
    if values.get("nearest", 0) > values.get("farthest", math.inf):
        raise InputError(f"nearest is {values['nearest']:g} m, which is beyond farthest")
    if not all(1 <= level <= len(experiment.rates) for level in values.get("levels", ())):
        raise InputError(
            f"levels is {list(values['levels'])}: each must be 1 to {len(experiment.rates)}"
        )
