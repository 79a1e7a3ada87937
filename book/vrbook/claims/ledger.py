"""Every theorem, example and numerical claim of the paper, with its verdict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from vrbook.claims import duality, examples, section6, theorems
from vrbook.claims.paper import SAYS
from vrbook.fig5_panels import panels_for
from vrbook.scenarios import drawn_scenarios
from vrbook.verdict import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim
from vrlib import (
    DEFAULT_GAP,
    CheckError,
    Scenario,
    Solution,
    SolverError,
    Sweep,
    algorithm1,
    solve,
    sweep,
)
from vrlib.experiments.audiences import Experiment
from vrlib.model.keys.fields import Count
from vrlib.model.schemes import ALL, PROPOSED

QUICK = {"draws": 12, "max_users": 5}
_THEOREM_DRAWS, _PLAYBACK_DRAWS = 60, 12
_CONVERGED = 0.01  # how near, after 2,000 subgradient steps, counts as converging
_SMALL_WEIGHT, _LARGE_WEIGHT = 0.01, 100  # of the penalty, in energies of the start
_SAMPLED = "This is proven only for a table sampled from the fading law."
_STATEMENTS = {
    "Example 1": "The four users' tiles split into the printed groups",
    "Example 2": "The printed selections are allowed and share as described",
    "Theorem 1": "Minimising the Lagrangian at the optimal multipliers solves Problem 2",
    "Theorem 2": "The one best level to play is the sent one, capped at required plus tolerance",
    "Theorem 3": "Neither transcoding nor relative smoothness can raise the optimum",
    "Problem 3": "Its optimum, under the time limit as printed, is that of Problem 2",
    "Algorithm 1": "From prices of zero, its designs tend to an optimal one",
    "Algorithm 2": "With a fixed weight on its penalty, it ends at levels that every user may play",
}

MaxUsers = Annotated[Count, Field(le=12)]
Finding = tuple[str, str, str]
"""A verdict, its condition and the evidence."""


class _Audit(Experiment):
    max_users: MaxUsers = 8

    @model_validator(mode="after")
    def _is_the_papers_radio(self) -> Self:
        if self.max_power or self.max_efficiency:
            raise ValueError("the paper's model has no max_power or max_efficiency; leave them out")
        return self


def claims(**parameters: Any) -> list[Claim]:
    """Judge the paper at the given parameters, which are those of :func:`sweep`.

    ``users`` is the audience of Figs. 5(b) to (d), and ``max_users`` (8) ends Fig. 5(a). Each
    claim has a ``name``; a ``source`` and what the paper ``says`` there; the ``statement`` that is
    tested; a ``verdict`` (``holds``, ``holds only when``, ``does not hold`` or ``undecided``) with
    its ``condition``, ``remark`` and ``evidence``; and a ``notebook``. ``cases`` pairs each size or
    scheme tested with True, False, or None for undecided.

    Each entry is one test. Tests of the same statement have the same ``says``, and the book's
    ledger counts them once.
    """
    on_section6 = experiment_claims(**parameters)
    on_theory = _theory_claims(_shared(_Audit(**parameters)))
    # Entries keep their places from one release to the next, so the later tests come last.
    return on_theory[:5] + on_section6 + on_theory[5:]


def _shared(audit: _Audit) -> dict[str, Any]:
    return {name: value for name, value in audit if name != "max_users"}


def experiment_claims(**parameters: Any) -> list[Claim]:
    """The part of `claims` that is about Section VI."""
    audit = _Audit(**parameters)
    shared = _shared(audit)
    a, b, c, d = panels_for(audit.max_users, audit.level_min, audit.level_max)
    sweeps = [
        sweep(a.points, **shared),
        sweep(b.points, **shared),
        sweep(c.points, section6.MULTICAST, **shared),
        sweep(d.points, section6.RELATIVE, **shared),
    ]
    return judge_panels(sweeps, shared)


def judge_panels(sweeps: Sequence[Sweep], parameters: Mapping[str, Any]) -> list[Claim]:
    """The same from the sweeps of panels (a) to (d), and the parameters that they share."""
    by_size, by_level, by_gamma, by_delta = sweeps
    found = [
        *section6.along_users(by_size, parameters),
        section6.transcoding_saves(sweep([{}], PROPOSED, **parameters), parameters),
        section6.along_levels(by_level),
        section6.along_gamma(by_gamma),
        section6.along_delta(by_delta),
    ]
    if (by_size.draws.status == "sampled").any():
        return [replace(claim, remark=f"{claim.remark} {_SAMPLED}".strip()) for claim in found]
    return found


def _theory_claims(parameters: dict[str, Any]) -> list[Claim]:
    scenarios = drawn_scenarios(**parameters | {"draws": _PLAYBACK_DRAWS})
    untranscoded = scenarios[0].replace(transcode_power=0)  # so that a what-if reuses the check
    checks: dict[str, tuple[Callable[[], Finding], str]] = {
        "Example 1": (_example1, "fig1_partition"),
        "Example 2": (_example2, "fig2_multicast"),
        "Theorem 1": (lambda: _theorem1(untranscoded), "theorem1_duality"),
        "Theorem 2": (lambda: _theorem2(scenarios), "theorem2_playback"),
        "Theorem 3": (lambda: _theorem3(_THEOREM_DRAWS, parameters["seed"]), "theorem3_ordering"),
        "Problem 3": (_problem3, "paper_notes"),
        "Algorithm 1": (_algorithm1, "paper_notes"),
        "Algorithm 2": (_algorithm2, "algorithm2_ccp"),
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
    evidence = f"A search agrees with the formula on all {pairs} pairs of group and user"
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


@cache
def _problem3() -> Finding:
    scenario = duality.apart()
    optimum = solve(scenario, "wo-a", solver="dual")
    share = duality.with_a_frame_for_each_level(scenario) / optimum.energy
    evidence = (
        f"For two users of different levels, the likely misprint gives {share:.0%} of the optimum."
    )
    if share >= 1 - 2 * DEFAULT_GAP:
        return HOLDS, "", evidence
    if optimum.status != "optimal":  # its lower bound is the dual value under the summed limit
        return UNDECIDED, "", evidence
    evidence += " Appendix A has the sum, which closes the gap."
    return CONDITIONAL, "its time limit is summed over the levels, as in Appendix A", evidence


@cache
def _algorithm1() -> Finding:
    late = duality.Convergence.of(duality.apart())
    evidence = (
        f"For two users on the paper's channel, the dual value ends {late.dual_error:.2%} from the "
        f"optimum. In each of the last {late.iterations // 2:,} iterations some user lacks at "
        f"least {int(100 * late.least_shortfall)}% of their rate. Their average misses the rates "
        f"and the optimum by at most {late.average_error:.2%}."
    )
    if max(late.dual_error, late.average_error) > _CONVERGED:
        return UNDECIDED, "", evidence
    if late.least_shortfall > _CONVERGED:
        return CONDITIONAL, "the times and energies are averaged over the iterations", evidence
    return HOLDS, "", evidence


@cache
def _algorithm2() -> Finding:
    looks = (-40, 3), (0, 3), (40, 2)
    friends = Scenario(users=[{"yaw": yaw, "pitch": 0, "level": level} for yaw, level in looks])
    optimum = solve(friends, "w-r", solver="dual").energy
    excess = {}
    for weight in (_LARGE_WEIGHT, _SMALL_WEIGHT):
        try:
            found = solve(friends, "w-r", method="paper", solver="dual", penalty=weight)
        except SolverError as error:
            # The paper promises whole levels at a large weight. Other failures are the solver's.
            refuted = weight == _LARGE_WEIGHT and "penalty did not reach zero" in str(error)
            return FAILS if refuted else UNDECIDED, "", str(error)
        _check_levels(found, friends)
        excess[weight] = found.energy / optimum
    evidence = (
        f"For the three friends, a weight of {_SMALL_WEIGHT} times the start's energy gives "
        f"{excess[_SMALL_WEIGHT]:.2f} times the optimum, and {_LARGE_WEIGHT} gives "
        f"{excess[_LARGE_WEIGHT]:.0f} times."
    )
    return HOLDS, "", evidence


def _check_levels(found: Solution, scenario: Scenario) -> None:
    """The constraints of case (w,r) on the levels, read from the scenario and not the solver."""
    pairs = zip(scenario.users, scenario.wanted_tiles(), strict=True)
    for number, (user, wanted) in enumerate(pairs, 1):
        own = found.levels[found.levels.user == number]
        in_range = own.played.between(user.level, user.level + scenario.delta)
        playable = own.tiles[in_range & (own.played <= own.sent)].sum()
        if playable != wanted.sum():
            raise CheckError(f"User {number} may play {playable} of their {wanted.sum()} tiles.")
