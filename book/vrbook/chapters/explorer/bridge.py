"""What the live explorer asks of `vrlib`. It runs in the reader's browser, and speaks JSON."""

import io
import json
import traceback
from contextlib import redirect_stdout
from typing import Any

from pydantic import TypeAdapter

import vrlib
from vrlib.model.keys.fields import Positive, explained
from vrlib.model.schemes import scheme_named

# The paper gives no distances. Its path loss of 60 dB is that of free space over 5 m at 5 GHz.
PAPER_DISTANCE = 5
_DISTANCE = TypeAdapter(Positive)
_RULE_FILE = "your rule"
_MOST_PRINTED = 4000  # characters


def answer(request: str) -> str:
    """Solve one scheme. The request has `viewers`, `settings`, `scheme` and perhaps a `rule`.

    The answer has a `status`. With `invalid` (the scenario), `overloaded`, `undecided` or `failed`
    it has an `error` in words. Otherwise it is the solution's summary, with its `regions`. A
    valid scenario comes back as a `file`, and whatever a rule prints as `printed`.
    """
    asked = json.loads(request)
    try:
        scenario = scenario_of(asked["viewers"], asked["settings"])
    except vrlib.InputError as error:
        return json.dumps({"status": "invalid", "error": str(error)})
    with redirect_stdout(io.StringIO()) as printed:
        outcome = _outcome(scenario, asked["scheme"], asked.get("rule"))
    extras = {"file": scenario.to_dict(), "printed": printed.getvalue()[:_MOST_PRINTED]}
    return json.dumps(outcome | extras)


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
        return {"status": "undecided", "error": str(error)}
    except vrlib.LoadError as error:
        return {"status": "overloaded", "error": str(error)}
    except (vrlib.InputError, vrlib.SolverError) as error:
        return {"status": "failed", "error": str(error)}
    except BaseException as error:  # a rule may raise anything, even SystemExit
        return {"status": "failed", "error": _in_words(error)}
    return solution.summary() | {"regions": regions_of(solution)}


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
