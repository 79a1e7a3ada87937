"""Every theorem, example and numerical claim of the paper, with its verdict."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from vrbook.claims import examples, section6, theorems
from vrbook.claims.paper import SAYS
from vrbook.claims.verdicts import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim
from vrbook.scenarios import drawn_scenarios
from vrlib import CheckError, Scenario, algorithm1, solve, sweep
from vrlib.model.fields import Count
from vrlib.model.laws import Fading
from vrlib.model.schemes import ALL, PROPOSED
from vrlib.sweeps.experiment import Experiment

QUICK = {"draws": 12, "max_users": 5}
_GAMMAS = (0, 0.5, 1, 1.5, 2)
_THEOREM_DRAWS, _PLAYBACK_DRAWS = 60, 12
_SAMPLED = "This is for a table sampled from the fading law, and is not proven for the law."
_STATEMENTS = {
    "Example 1": "The four users' tiles split into the printed groups",
    "Example 2": "The printed selections are allowed and share streams as described",
    "Theorem 1": "Minimising the Lagrangian at the optimal multipliers solves Problem 2",
    "Theorem 2": "The one best level to play is the sent one, capped at required plus tolerance",
    "Theorem 3": "Neither transcoding nor relative smoothness can raise the optimum",
}

MaxUsers = Annotated[Count, Field(le=12)]
Finding = tuple[str, str, str]
"""A verdict, its condition and the evidence."""


class _Audit(Experiment):
    max_users: MaxUsers = 8


def claims(**parameters: Any) -> list[Claim]:
    """Judge the paper at the given parameters, which are those of :func:`sweep`.

    ``users`` is the audience of Figs. 5(b) to (d), and ``max_users`` (8) ends Fig. 5(a). Each
    claim has a ``name``; a ``source`` and what the paper ``says`` there; the ``statement`` that is
    tested; a ``verdict`` (``holds``, ``holds only when``, ``does not hold`` or ``undecided``) with
    its ``condition``, ``remark`` and ``evidence``; and a ``notebook``. ``cases`` pairs each size or
    scheme tested with True, False, or None for undecided.
    """
    audit = _Audit(**parameters)
    shared = {name: value for name, value in audit if name != "max_users"}
    width = min(2, audit.level_max - audit.level_min)
    level_ranges = [
        {"level_min": low, "level_max": low + width}
        for low in range(audit.level_min, audit.level_max - width + 1)
    ]
    deltas = range(audit.level_max - audit.level_min + 1)
    on_section6 = [
        *section6.along_users(sweep({"users": range(1, audit.max_users + 1)}, **shared), shared),
        section6.transcoding_saves(sweep([{}], PROPOSED, **shared), shared),
        section6.along_levels(sweep(level_ranges, **shared)),
        section6.along_gamma(sweep({"gamma": _GAMMAS}, **shared)),
        section6.along_delta(sweep({"delta": deltas}, **shared)),
    ]
    if isinstance(audit.channel, Fading):
        on_section6 = [replace(c, remark=f"{c.remark} {_SAMPLED}".strip()) for c in on_section6]
    return _statements(shared) + on_section6


def _statements(parameters: dict[str, Any]) -> list[Claim]:
    scenarios = drawn_scenarios(**parameters | {"draws": _PLAYBACK_DRAWS})
    untranscoded = scenarios[0].replace(transcode_power=0)  # so that a what-if reuses the check
    checks: dict[str, tuple[Callable[[], Finding], str]] = {
        "Example 1": (_example1, "fig1_partition"),
        "Example 2": (_example2, "fig2_multicast"),
        "Theorem 1": (lambda: _theorem1(untranscoded), "theorem1_duality"),
        "Theorem 2": (lambda: _theorem2(scenarios), "theorem2_playback"),
        "Theorem 3": (lambda: _theorem3(_THEOREM_DRAWS, parameters["seed"]), "theorem3_ordering"),
    }
    ledger = []
    for source, (check, notebook) in checks.items():
        try:
            finding = check()
        except CheckError as error:
            finding = FAILS, "", str(error)
        name = source.lower().replace(" ", "-")
        ledger.append(Claim(name, source, _STATEMENTS[source], *finding, notebook, SAYS[name]))
    return ledger


def _example1() -> Finding:
    groups = examples.check_example1().group
    return HOLDS, "", f"All {len(groups)} tiles fall into the {groups.nunique()} printed groups."


@cache
def _example2() -> Finding:
    levels, _ = examples.check_example2()
    return HOLDS, "", f"All {len(levels)} meet their case's constraints and are played as printed."


@cache
def _theorem1(scenario: Scenario) -> Finding:
    recovered = algorithm1(scenario)
    if recovered.status != "optimal":
        return UNDECIDED, "", f"Algorithm 1 stopped at a gap of {recovered.gap:.1%}."
    excess = theorems.check_duality(recovered, solve(scenario, "wo-a"))
    evidence = f"Averaged minimisers come within {excess:.2%} of the optimum"
    if not (tie := theorems.lagrangian_tie()).is_counter_example:
        return HOLDS, "", evidence + "."
    starved = tie.delivered_by_one_minimiser.min()
    evidence += f"; without fading, one minimiser gives a user {starved:.0%} of their rate."
    return CONDITIONAL, "the right minimiser is picked among ties", evidence


def _theorem2(scenarios: list[Scenario]) -> Finding:
    # The baseline sends the highest levels, which leaves the most playback levels to choose from.
    tables = [
        theorems.check_playback(solve(scenario, scheme, solver="dual"))
        for scenario in scenarios
        for scheme in ("w-r", "baseline-w-r")
    ]
    pairs, ties = sum(map(len, tables)), sum((table.optimal > 1).sum() for table in tables)
    evidence = f"A search agrees with the formula on all {pairs} pairs of a group and a user"
    if ties:
        return CONDITIONAL, "β·P > 0", f"{evidence}, but other levels are as good in {ties}."
    return HOLDS, "", f"{evidence}, and finds no other optimum."


@cache
def _theorem3(draws: int, seed: int) -> Finding:
    optima = theorems.awkward_optima(draws, seed, solver="dual")
    table = theorems.check_ordering(optima)
    strict = ", ".join(
        f"{ALL[low].words} < {ALL[high].words} in {count}"
        for (low, high), count in zip(theorems.INEQUALITIES, table.strict, strict=True)
    )
    return HOLDS, "", f"No violation in {draws} random scenarios. Strict: {strict}."
