"""The ways a call can fail. The command line exits with 2 for bad input and 1 otherwise."""

import difflib
import importlib
import logging
from collections.abc import Iterable
from functools import cache
from types import ModuleType

logger = logging.getLogger("vrlib")


class InputError(ValueError):
    """A scenario, file or argument is invalid. The message names the field and what is allowed."""


class LoadError(InputError):
    """A scheme is past the limit on load, or the radio cannot carry it. Others may still fit."""

    _status = "overloaded"  # of such a scheme, on the command line and in sweeps


class Undecided(LoadError):
    """No design within the radio's limits was found, but none was proven impossible either."""

    _status = "undecided"


class SolverError(RuntimeError):
    """No answer passed the check."""


class CheckError(RuntimeError):
    """A theorem, a cross-check, a notebook or a stored figure failed its check."""


@cache
def warn_once(message: str) -> None:
    logger.warning(message)


def warn_of(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn_once(f"Warning: {doubt}.")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """A message for a name that is not in `known`, with the nearest one if there is any."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).strip().lower(), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {kind} {name!r}.{hint} Allowed: {', '.join(names)}"


def require_known(kind: str, name: object, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        raise InputError(unknown_name(kind, name, names))


def require(module: str, purpose: str = "for this", extra: str = "") -> ModuleType:
    """Import a dependency that the core does without, or say what needs it.

    An installed vrlib has them all, except those of an `extra`. A browser has only NumPy and
    pydantic.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = (error.name or module).partition(".")[0]
        install = f'. Install it with: python -m pip install "vrlib[{extra}]"' if extra else ""
        raise InputError(
            f"{package} is needed {purpose}, and could not be imported ({error}){install}"
        ) from None
