"""One reading of notebook parameters, whoever passes them: papermill, `vrlib run` or a person."""

import ast
import difflib
import json
import math
import pkgutil
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import BeforeValidator, Field, TypeAdapter

from vrbook.publishing.sources import INJECTED, assignments
from vrlib import InputError, Scheme
from vrlib.errors import require_known, warn_once
from vrlib.experiments.audiences import Experiment
from vrlib.model.keys.fields import Count, Listed, NonNegative, Positive, Real, Whole, explained
from vrlib.model.schemes import SEARCHED, scheme_named

_SETS_OUTPUT_DIR = re.compile(r"^output_dir\s*(:[^=\n]+)?=", re.MULTILINE)
_OPTIONAL = (
    "channel",
    "cheap_transcode_power",
    "max_efficiency",
    "max_power",
    "noise_power",
    "probabilities",
    "scenario",
    "scheduler",
)


def _as_text(value: Any) -> Any:
    """Papermill reads a folder called 2024 as a number."""
    return "" if value is None else str(value) if isinstance(value, int | Path) else value


def _searched_scheme(value: Any) -> Any:
    if value not in SEARCHED:
        raise ValueError(f"must be one of {', '.join(SEARCHED)}")
    return value


def _scheme(value: Any) -> str | Scheme:
    """A built-in scheme's name, a Scheme, or MODULE:NAME for one in the reader's own file."""
    if isinstance(value, Scheme):
        return value
    value = str(value).strip("\"'")  # a list typed with its quotes
    if ":" not in value:
        return scheme_named(value).name
    module, _, name = value.partition(":")
    try:
        found = pkgutil.resolve_name(f"{module.removesuffix('.py')}:{name}")
    except (AttributeError, ImportError) as error:
        raise ValueError(f"cannot be imported ({error})") from None
    if not isinstance(found, Scheme):
        raise ValueError(f"must name a vrlib.Scheme, not a {type(found).__name__}")
    return found


def _list_of(kind: Any) -> Any:
    return Annotated[tuple[kind, ...], Field(min_length=1), Listed]


_Text = Annotated[str, BeforeValidator(_as_text)]
_Distance = Annotated[Real, Field(ge=1, le=150)]  # metres, where the indoor path loss holds
# What takes `gap`, `max_users` or `samples` checks its range.
_TYPES: dict[str, Any] = {
    **{name: field.rebuild_annotation() for name, field in Experiment.model_fields.items()},
    "carrier": Annotated[Real, Field(ge=5e8, le=1e11)],
    "cheap_transcode_power": NonNegative | None,
    "farthest": _Distance,
    "frames": Count,
    "gap": Positive,
    "k_factor": NonNegative,
    "levels": _list_of(Whole),
    "load_limit": Positive,
    "max_iterations": Count,
    "max_users": Count,
    "nearest": _Distance,
    "noise_figure": Annotated[NonNegative, Field(le=100)],
    "output_dir": _Text,
    "power_limit": Positive,
    "samples": Count,
    "scenario": _Text | None,
    "schemes": _list_of(Annotated[Any, BeforeValidator(_scheme)]),
    "scheme": Annotated[str, BeforeValidator(_searched_scheme)],
    "seats": Count,
    "starts": Count,
    "startup_delay": NonNegative,
    "times": _list_of(NonNegative),
    "traces": _Text,
    "viewers": Count,
}


class Declared(NamedTuple):
    """The names in the `parameters` cell, those that papermill set, and the cell's place."""

    names: list[str]
    injected: list[str]
    position: int


def declared_parameters(history: Sequence[str]) -> Declared:
    """Find the `parameters` cell in IPython's history. Raises if papermill sets another name.

    It is the latest cell that sets `output_dir`, so variables left by an earlier run of the same
    kernel are not mistaken for parameters.
    """
    injected: list[str] = []
    for position in reversed(range(len(history))):
        cell = history[position]
        if _is_injected(cell, after=history[position - 1] if position else ""):
            injected += assignments(cell)
        elif _SETS_OUTPUT_DIR.search(cell):
            declared = list(assignments(cell))
            for name in injected:
                require_known("parameter", name, declared)
            return Declared(declared, injected, position)
    raise InputError("run the parameters cell first; it is the one that sets output_dir")


def _is_injected(cell: str, after: str) -> bool:
    """Whether papermill added this cell. A reader may head their own cell in the same way."""
    if not cell.startswith(INJECTED):
        return False
    if not _SETS_OUTPUT_DIR.search(cell):
        return True
    # Papermill's follows the parameters cell, and only the same cell run again repeats all of it.
    follows = bool(_SETS_OUTPUT_DIR.search(after))
    return follows and not assignments(cell).keys() >= assignments(after).keys()


def read_parameters(given: Mapping[str, Any], lists: Collection[str] = ()) -> dict[str, Any]:
    """Convert and check the parameters that the book knows, and pass on any others as they are.

    Those named in `lists` take one value or several.
    """
    values = {}
    for name, value in given.items():
        if name == "channel":
            values[name] = _channel_as_written(_none_if_unset(name, value))
        elif name in _TYPES:
            kind = _list_of(_TYPES[name]) if name in lists else _TYPES[name]
            with explained(field=name):
                values[name] = TypeAdapter(kind).validate_python(_none_if_unset(name, value))
        else:
            values[name] = value
    if values.get("channel") and values.get("gains") == Experiment().gains:
        values["gains"] = None  # a notebook always declares them, and the channel replaces them
    if not values.get("scenario"):  # a file is checked together with the parameters that change it
        _check_together(values, [name for name in lists if name in Experiment.model_fields])
    return values


def warn_of_near_misses(names: Iterable[str]) -> None:
    """A misspelt name in the cell counts as the reader's own parameter, which nothing reads."""
    for name in names:
        if name not in _TYPES and (near := difflib.get_close_matches(name, _TYPES, 1, 0.85)):
            warn_once(f"{name} is taken as a parameter of your own. Did you mean '{near[0]}'?")


def read_own_parameter(name: str, value: Any, default: str) -> Any:
    """Text from a command line, as a value like the `default` that the notebook writes.

    Parameters that the book knows are left to `read_parameters`.
    """
    if name in _TYPES or not isinstance(value, str):
        return value
    usual = _literal(default, otherwise=None)
    if isinstance(usual, str):
        return value
    words = {"true": True, "false": False, "none": None, "null": None}
    read = words.get(value.lower(), _literal(value, otherwise=value))
    if isinstance(usual, list | tuple) and not isinstance(read, list | tuple | None):
        read = [_literal(item, otherwise=item) for item in re.split(r"[\s,;]+", value.strip("[] "))]
    if isinstance(read, str) and usual is not None:
        raise InputError(f"{name} is {value!r:.60}: must be a value like its default, {default}")
    return json.loads(json.dumps(read, default=list))  # papermill would pass a tuple as text


def _literal(text: str, otherwise: Any) -> Any:
    try:
        return ast.literal_eval(text)
    except (SyntaxError, TypeError, ValueError):
        return otherwise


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
    unset = name in _OPTIONAL and str(value).strip().lower() in ("", "none", "null")
    return None if unset else value


def _check_together(values: dict[str, Any], lists: Collection[str]) -> None:
    names = Experiment.model_fields.keys() - {"scenario"}  # here a file, which its notebook reads
    known = {name: value for name, value in values.items() if name in names}
    if "levels" in values:
        known.setdefault("users", len(values["levels"]))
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
