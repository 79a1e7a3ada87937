"""Saved solutions: versioned JSON that holds the scenario, the design and the results."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vrlib import limits
from vrlib.errors import InputError
from vrlib.exact.estimates import Estimate
from vrlib.files import naming, read_text, write_atomically
from vrlib.model.channel import Channel, Radio
from vrlib.model.laws import Fading, check_gains
from vrlib.model.problems import Levels, Problem
from vrlib.model.scenario import Scenario
from vrlib.model.schemes import SCHEMES, Allotted, Chosen, Scheme
from vrlib.proof.schedule import Pool, Schedule

FORMAT = "vrlib-solution"
VERSION = 4
STATUS_MEANING = {
    "optimal": "the lower bound proves the energy optimal within the gap",
    "bracket": "too large to solve exactly; the optimum lies between the bound and the energy",
    "heuristic": "the answer of Algorithm 2 or of a scheme's own allocate; the optimum lies "
    "between the bound and the energy",
    "stopped": "not converged; the optimum lies between the bound and the energy",
    "sampled": "the energy and the bound are proven for a table sampled from the fading law, "
    "not for the law",
}
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def write(
    path: Path,
    problem: Problem,
    sent: Levels,
    schedule: Schedule,
    results: dict[str, Any],
    history: dict[str, list],
) -> None:
    scenario, scheme = problem.scenario, problem.scheme
    own = {"name": scheme.name, "transcoding": scheme.transcoding, "relative": scheme.relative}
    own |= {"allocate": True} if scheme.allocate else {}
    document = {
        "format": FORMAT,
        "version": _least_version(problem),
        "scenario": scenario.to_dict(),
        "scheme": scheme.name if scheme.name in SCHEMES else own,
        "results": results,
        "sent": {
            group.name: row[row > 0].tolist()
            for group, row in zip(problem.groups, sent, strict=True)
        },
        "pools": [
            {
                "users": (pool.users + 1).tolist(),
                "streams": (pool.streams + 1).tolist(),
                "time": pool.time.tolist(),
                "power": pool.power.tolist(),
            }
            for pool in schedule.pools
        ],
        "history": {
            name: [None if math.isnan(value) else value for value in values]
            for name, values in history.items()
        },
    }
    if isinstance(scenario.channel, Fading):  # another SciPy may sample other points
        document["table"] = (schedule.channel.state_snr * scenario.noise).tolist()
    write_atomically(path, json.dumps(document, allow_nan=False) + "\n")


def _least_version(problem: Problem) -> int:
    """The oldest format that holds this case, so that earlier releases open all that they can."""
    scenario = problem.scenario
    if problem.scheme.allocate:
        return 4
    if scenario.max_power or scenario.max_efficiency:
        return 3
    return 2 if scenario.channel or scenario.tile_rates or problem.scheme.name not in SCHEMES else 1


def read(path: Path) -> tuple[dict[str, Any], float, float]:
    """The fields of a Solution, and the energy and the gap that the file claims."""
    text = read_text(path, limits.RESULT_BYTES)
    with naming(path):
        try:
            document = json.loads(text)
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise InputError("not a saved vrlib solution")
            if document["version"] not in range(1, VERSION + 1):
                raise InputError(
                    f"has format version {document['version']!r} and this vrlib reads versions "
                    f"up to {VERSION}; upgrade vrlib"
                )
            results = document["results"]
            return _fields(document), float(results["energy"]), float(results["gap"])
        except InputError:  # a ValueError that already names its cause
            raise
        except _DAMAGE as error:
            raise InputError(f"damaged solution file ({type(error).__name__}: {error})") from None


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    fields, scheme = document["scenario"], document["scheme"]
    if isinstance(fields.get("tile_rates"), str) or "file" in (fields.get("channel") or ()):
        raise ValueError("its scenario names a file")
    if isinstance(scheme, dict):
        # The stored schedule is the answer of its `allocate`, which is never asked again.
        allocate = Allotted(np.zeros(0), None) if scheme.pop("allocate", False) else None
        scheme = Scheme(**scheme, select=Chosen(()), allocate=allocate)
    problem = Problem(Scenario(**fields), scheme)
    sent = np.zeros_like(problem.required)
    for group, row in zip(problem.groups, sent, strict=True):
        row[list(group.users)] = document["sent"][group.name]
    if isinstance(scheme, Scheme):
        problem.scheme = replace(scheme, select=Chosen.of(sent))
    if isinstance(law := problem.scenario.channel, Fading):
        gains = check_gains(np.array(document["table"], dtype=float))
        snr = gains.reshape(law.samples, sent.shape[1]) / problem.scenario.noise
        problem.channel = Channel.joint(snr, radio=Radio.of(problem.scenario))
    if not problem.allows(sent):
        raise ValueError("the sent levels are not allowed")
    pools = tuple(
        Pool(
            np.array(pool["users"], dtype=int) - 1,
            np.array(pool["streams"], dtype=int) - 1,
            np.array(pool["time"], dtype=float),
            np.array(pool["power"], dtype=float),
        )
        for pool in document["pools"]
    )
    _require_matching(pools, problem, sent)
    results = document["results"]
    if results["status"] not in STATUS_MEANING:
        raise ValueError("unknown status")
    if (results["status"] == "sampled") != isinstance(law, Fading):
        raise ValueError("the status does not fit the channel")
    guess = results.get("estimate")
    notes = tuple(map(str, results["notes"]))
    # Earlier releases kept these two facts in the notes alone.
    rests_on_highs = results.get("rests_on_highs", any("HiGHS alone" in note for note in notes))
    failures = results.get("solver_failures", [note for note in notes if "failed" in note])
    return {
        "_problem": problem,
        "_sent": sent,
        "_schedule": Schedule(problem.channel, pools),
        "_estimate": guess and Estimate(float(guess["low"]), float(guess["high"])),
        "lower_bound": float(results["lower_bound"]),
        "notes": notes,
        "rests_on_highs": bool(rests_on_highs),
        "solver_failures": tuple(map(str, failures)),
        "_history": {
            name: [math.nan if value is None else value for value in values]
            for name, values in document["history"].items()
        },
    } | {name: str(results[name]) for name in ("status", "solver", "method")}


def _require_matching(pools: tuple[Pool, ...], problem: Problem, sent: Levels) -> None:
    receivers = problem.scheduled(sent).streams.receivers
    if sorted(j for pool in pools for j in pool.streams) != list(range(len(receivers))):
        raise ValueError("the pools do not cover the streams")
    for pool in pools:
        shape = (problem.channel.among(pool.users).state_count, len(pool.streams))
        served = np.flatnonzero(receivers[pool.streams].any(0))
        ordered = (np.diff(pool.users, prepend=-1) > 0).all()
        sees_them = len(pool.users) == 0 or np.isin(served, pool.users).all()
        if not (pool.time.shape == pool.power.shape == shape and ordered and sees_them):
            raise ValueError("a pool does not match its users and streams")
