"""What the live pages ask of `vrlib`. It runs in the reader's browser, and speaks JSON."""

import io
import json
import math
import os
import re
import sys
import tempfile
import traceback
from contextlib import redirect_stdout
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

import vrlib
from vrlib.model.keys.fields import Positive, explained
from vrlib.model.schemes import ALL, scheme_named

# The paper gives no distances. Its path loss of 60 dB is that of free space over 5 m at 5 GHz.
PAPER_DISTANCE = 5
_DISTANCE = TypeAdapter(Positive)
_RULE_FILE = "your rule"
_MOST_PRINTED = 4000  # characters
_MEANS = ("energy", "low", "high", "unproven", "served")
# The page's words for the names in vrlib's messages.
_WORDS = {name: f"“{scheme.words}”" for name, scheme in ALL.items() if "-" in name} | {
    "max_power": "the limit on power",
    "max_efficiency": "the limit on efficiency",
    "transcode_power": "the transcoding power",
}
_NAME = re.compile(rf"(?<![\w-])({'|'.join(_WORDS)})(?![\w-])")

if sys.platform == "emscripten":  # a folder in the worker's memory
    os.environ["VRLIB_CACHE"] = tempfile.gettempdir()


def answer(request: str) -> str:
    """The request holds the arguments of one of the three functions below.

    An answer that has an `error`, in words, also has a `status`: `invalid` (the input),
    `overloaded`, `undecided` or `failed`.
    """
    asked = json.loads(request)
    asked.pop("run", None)  # only there to make a request new
    task = sweep_panel if "panel" in asked else read_file if "file" in asked else solve_scheme
    try:
        return json.dumps(task(**asked))
    except vrlib.InputError as error:
        return json.dumps(_refusal("invalid", error))
    except vrlib.SolverError as error:
        return json.dumps(_refusal("failed", error))


def solve_scheme(
    viewers: list[dict[str, Any]], settings: dict[str, Any], scheme: str, rule: str | None = None
) -> dict[str, Any]:
    """The solution's summary, its `regions`, its scenario as a `file`, and what was `printed`."""
    scenario = scenario_of(viewers, settings)
    with redirect_stdout(io.StringIO()) as printed:
        outcome = _outcome(scenario, scheme, rule)
    return outcome | {"file": scenario.to_dict(), "printed": printed.getvalue()[:_MOST_PRINTED]}


def sweep_panel(panel: dict[str, Any], parameters: dict[str, Any]) -> dict[str, Any]:
    """The `rows` of means for one of `fig5_panels`, with None for NaN, which JSON lacks."""
    means = vrlib.sweep(panel["points"], panel["schemes"], **parameters, workers=1)._mean_rows()
    rows = [
        {"x": x, "scheme": scheme}
        | {name: row[name] if math.isfinite(row[name]) else None for name in _MEANS}
        for (x, scheme), row in zip(
            product(panel["positions"], panel["schemes"]), means, strict=True
        )
    ]
    return {"draws": parameters["draws"], "rows": rows}


def read_file(
    file: str, settings: dict[str, Any], adjustable: list[str], most: int
) -> dict[str, Any]:
    """A scenario file's text as the page's `viewers` and its `adjustable` settings.

    A file is refused unless those, with the page's other `settings`, give the same scenario.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.json")).write_text(file, encoding="utf-8")
        try:
            saved = vrlib.Scenario.load(path)
        except vrlib.InputError as error:
            raise vrlib.InputError(str(error).removeprefix(f"{path}: ")) from None
    page = vrlib.Settings(**settings)
    for key in vrlib.Settings.model_fields:
        if key not in adjustable and getattr(saved, key) != getattr(page, key):
            raise vrlib.InputError(f"its {key} is not this page's. Use “vrlib solve” for it")
    if len(saved.users) > most:
        raise vrlib.InputError(f"it has {len(saved.users)} viewers, and this page takes {most}")
    viewers = [_viewer_of(saved, number) for number in range(1, len(saved.users) + 1)]
    return {"viewers": viewers, "settings": {key: getattr(saved, key) for key in adjustable}}


def _viewer_of(scenario: vrlib.Scenario, number: int) -> dict[str, Any]:
    """The inverse of `scenario_of`, for one user."""
    viewer = scenario.users[number - 1].model_dump(exclude_none=True)
    usual = scenario.gains or ()
    gains = viewer.pop("gains", usual)
    share = sum(gains) / sum(usual)
    is_scaled = len(gains) == len(usual) and all(
        math.isclose(own, share * gain) for own, gain in zip(gains, usual, strict=True)
    )
    if not is_scaled or viewer.keys() != {"yaw", "pitch", "level"}:
        raise vrlib.InputError(f"viewer {number} is more than a direction, a level and a distance")
    return viewer | {"distance": float(f"{PAPER_DISTANCE / math.sqrt(share):.12g}")}


def scenario_of(viewers: list[dict[str, Any]], settings: dict[str, Any]) -> vrlib.Scenario:
    """Each viewer is a user with a `distance` in metres. Gains fall with its square."""
    gains, users = vrlib.Settings(**settings).gains or (), []
    for number, viewer in enumerate(viewers, 1):
        user = dict(viewer)
        with explained(field=f"user {number}: distance"):
            distance = _DISTANCE.validate_python(user.pop("distance"))
        if distance != PAPER_DISTANCE:
            user["gains"] = [gain * (PAPER_DISTANCE / distance) ** 2 for gain in gains]
        users.append(user)
    return vrlib.Scenario(users=users, **settings)


def regions_of(solution: vrlib.Solution) -> list[dict[str, list]]:
    """For each group, its `tiles` counted along the rows from 0, and its `receivers`.

    A receiver is a row of `Solution.levels`.
    """
    regions: dict[str, dict[str, list]] = {}
    levels, tiles = solution.columns("levels"), solution.columns("tiles")
    for row, group in enumerate(levels["group"]):
        receiver = {name: levels[name][row] for name in ("user", "sent", "played", "multicast")}
        regions.setdefault(group, {"tiles": [], "receivers": []})["receivers"].append(receiver)
    width = solution.scenario.grid[1]
    for group, row, column in zip(tiles["group"], tiles["row"], tiles["column"], strict=True):
        regions[group]["tiles"].append((row - 1) * width + column - 1)
    return list(regions.values())


def _outcome(scenario: vrlib.Scenario, case: str, rule: str | None) -> dict[str, Any]:
    try:
        scheme = case if rule is None else _scheme_of(rule, case)
        solution = vrlib.solve(scenario, scheme, solver="dual")
    except vrlib.Undecided as error:
        return _refusal("undecided", error)
    except vrlib.LoadError as error:
        return _refusal("overloaded", error)
    except (vrlib.InputError, vrlib.SolverError) as error:
        return _refusal("failed", error)
    except BaseException as error:  # a rule may raise anything, even SystemExit
        return {"status": "failed", "error": _in_words(error)}
    summary = solution.summary()
    notes = [_in_the_pages_words(note) for note in summary["notes"]]
    return summary | {"notes": notes, "regions": regions_of(solution)}


def _refusal(status: str, error: Exception) -> dict[str, str]:
    return {"status": status, "error": _in_the_pages_words(str(error))}


def _in_the_pages_words(message: str) -> str:
    return _NAME.sub(lambda name: _WORDS[name[0]], message)


def _scheme_of(rule: str, case: str) -> vrlib.Scheme:
    """The reader's `select`, with the freedoms of one of the four cases."""
    names: dict[str, Any] = {"__name__": "rule"}
    exec(compile(rule, _RULE_FILE, "exec"), names)
    like = scheme_named(case)
    return vrlib.Scheme(
        "your rule",
        transcoding=like.transcoding,
        relative=like.relative,
        select=names.get("select"),
    )


def _in_words(error: BaseException) -> str:
    """Python's own message, after the line of the rule at which it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == _RULE_FILE]
    message = "".join(traceback.format_exception_only(error)).rstrip()
    return f"Line {lines[-1]}: {message}" if lines else message
