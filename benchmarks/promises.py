"""What must hold of the solvers on any scenario, checked by a second method."""

import math
from collections import Counter
from unittest.mock import patch

import numpy as np
from enumeration import count_selections, enumerate_designs

from vrbook.scenarios import awkward_scenario
from vrlib.errors import LoadError, SolverError, Undecided
from vrlib.exact.allocator import Allocator
from vrlib.exact.capacity import capacity
from vrlib.exact.search.state_free import selection_lower_bound
from vrlib.model.channel import Channel
from vrlib.model.laws import Table
from vrlib.model.problems import Problem
from vrlib.model.scenario import Scenario
from vrlib.model.schemes import PROPOSED, SCHEMES, SEARCHED
from vrlib.solution import Solution
from vrlib.solving import DEFAULT_GAP, solve

_MAX_ENUMERATED = 100
_CONTAINED = {
    "wo-r": ("wo-a",),
    "w-a": ("wo-a", "baseline-w-a"),
    "w-r": ("wo-a", "wo-r", "w-a", "baseline-w-a", "baseline-w-r"),
}


def heavy_scenario(seed: int, most_users: int = 8) -> Scenario:
    """Five or more users at 20 to 150 MHz, with `transcode_power` from 0 to 1,000."""
    rng = np.random.default_rng([seed, 1])
    levels = rng.permutation(np.arange(10) % 5 + 1)[: rng.integers(5, most_users + 1)]
    users: list[dict] = [
        {"yaw": rng.normal(0, 40), "pitch": rng.uniform(-30, 30), "level": level}
        for level in levels
    ]
    if rng.random() < 0.8:
        for user in users:
            user["gains"] = np.array([1e-6, 2e-6]) * 10 ** rng.uniform(-1, 1)
    scenario = Scenario(users=users, bandwidth=20e6 * 7.5 ** rng.random(), delta=rng.integers(1, 3))
    # The choice is hardest where transcoding costs about as much as transmitting.
    per_tile = solve(scenario, "baseline-w-a", solver="dual").mean_power / 100
    costs = (0, 10 ** rng.uniform(-8, 3), min(per_tile * 10 ** rng.uniform(-1, 2), 1000))
    return scenario.replace(transcode_power=rng.choice(costs, p=(0.1, 0.3, 0.6)))


def varied_scenario(seed: int, most_users: int = 4) -> Scenario:
    """An awkward scenario with a joint table, with uneven tiles, or with both."""
    scenario, rng = awkward_scenario(seed, most_users), np.random.default_rng([seed, 2])
    if seed % 3:
        states, count = round(300 ** rng.random()), len(scenario.users)
        # Users fade together to some degree, and a rare state may block one of them outright.
        shared = rng.exponential(size=(states, 1)) ** rng.uniform(0, 2)
        gains = shared * rng.exponential(size=(states, count)) * 10 ** rng.uniform(-7, -5, count)
        chances = rng.dirichlet(np.ones(states))
        if states > 2 and rng.random() < 0.2:
            gains[chances.argmin(), 0] = 0
        scenario = scenario.replace(
            users=[dict(user) | {"gains": None, "probabilities": None} for user in scenario.users],
            channel={"gains": gains, "probabilities": chances},
        )
    if seed % 3 != 1:
        steps = np.diff(scenario.rates, prepend=0) * rng.uniform(0.2, 1.8, (*scenario.grid, 5))
        sizes = 4 ** rng.uniform(-1, 0.5, (*scenario.grid, 1))
        scenario = scenario.replace(tile_rates=steps.cumsum(2) * sizes)
    return scenario


def random_room(seed: int, samples: int = 128) -> Scenario:
    """13 to 40 viewers scattered around the front, under Rayleigh fading with unequal means."""
    rng = np.random.default_rng([seed, 3])
    users = [
        {
            "yaw": rng.normal(0, 40),
            "pitch": np.clip(rng.normal(0, 15), -90, 90),
            "level": rng.integers(1, 6),
            "mean_gain": 1.5e-6 * 10 ** rng.uniform(-0.5, 0.5),
        }
        for _ in range(rng.integers(13, 41))
    ]
    channel = {"fading": "rayleigh", "samples": samples, "seed": seed}
    return Scenario(users=users, channel=channel, transcode_power=2e-5 * 10 ** rng.uniform(-2, 0))


def room_promises(scenario: Scenario, tally: Counter[str]) -> list[str]:
    """No case reports more than a scheme that it contains, whether or not its gap closes."""
    found = {name: solve(scenario, name, solver="dual") for name in SCHEMES if name != "unicast"}
    tally["rooms: results with an open gap"] += sum(s.gap > DEFAULT_GAP for s in found.values())
    return _against_theorem_3(found, tally)


def radio_promises(seed: int, tally: Counter[str]) -> list[str]:
    """The search under limits that bind, barely fit or barely fail, against enumeration."""
    rng = np.random.default_rng([seed, 4])
    while True:
        scenario = (awkward_scenario, varied_scenario)[rng.integers(2)](int(rng.integers(2**31)))
        problem = Problem(scenario, str(rng.choice(SEARCHED)))
        if 1 < count_selections(problem) <= _MAX_ENUMERATED:
            break
    designs = enumerate_designs(problem, Allocator(problem.channel, "dual"))
    best = designs[0]
    peak = best.schedule.mean_power * 10 ** rng.uniform(-0.5, 2)
    cap = problem.load_of(problem.streams(best.sent)) * rng.uniform(0.7, 1.5)
    keys = [
        {"max_power": peak},
        {"max_efficiency": cap},
        {"max_power": peak, "max_efficiency": cap},
    ]
    scenario = scenario.replace(**keys[rng.integers(3)])
    kind = ("bind", "barely fit", "barely fail")[seed % 3]
    tally[f"limits that {kind}"] += 1
    if kind != "bind":
        # Loads are scaled to the edge of what the radio carries: for the lightest levels, or for
        # those that were best without it. The noise is held, since it follows the bandwidth.
        channel = Channel.of(scenario)
        tested = designs if rng.random() < 0.5 else [best]
        margin = 10 ** rng.uniform(-6, -2) * (1 if kind == "barely fit" else -1)
        for _ in range(2):  # near the edge, the capacity is found more finely
            share = max(
                capacity(Problem(scenario, problem.scheme).streams(design.sent), channel).at_least
                for design in tested
            )
            bandwidth = scenario.bandwidth / share
            scenario = scenario.replace(bandwidth=bandwidth, noise_power=scenario.noise)
        scenario = scenario.replace(bandwidth=bandwidth * (1 + margin))
    problem = Problem(scenario, problem.scheme)
    carried = enumerate_designs(problem, Allocator(problem.channel, "dual"))
    tally["limits: exact agrees with enumeration"] += 1
    try:
        found = solve(scenario, problem.scheme, solver="dual")
    except LoadError as error:
        tally["limits: proven not to be carried"] += 1
        return [f"limits that {kind}: {error!r}"] if carried or isinstance(error, Undecided) else []
    optimum = carried[0].power * scenario.frame_duration if carried else math.inf
    inside = found.lower_bound <= optimum * (1 + 1e-9) <= found.energy * (1 + 2e-6)
    return [] if inside and found.status == "optimal" else [f"limits that {kind}: {found!r}"]


def search_promises(scenario: Scenario, tally: Counter[str] | None = None) -> list[str]:
    """The four cases end optimal, in the order of Theorem 3, whatever the order of users."""
    tally = Counter() if tally is None else tally
    best = {scheme: solve(scenario, scheme, solver="dual") for scheme in PROPOSED}
    tally["the gap closes"] += len(best)
    broken = [f"{name}: {found.status}" for name, found in best.items() if found.gap > DEFAULT_GAP]
    broken += _against_theorem_3(best, tally)
    tally["order of users changes nothing"] += 1
    if not _agree(best["w-r"], solve(_reordered(scenario), "w-r", solver="dual")):
        broken.append("w-r: the order of users matters")
    for scheme in SEARCHED:
        tally["branching agrees with the full listing"] += 1
        if not _agree(_listing(scenario, scheme, 0), _listing(scenario, scheme, 10**6)):
            broken.append(f"{scheme}: branching and the full listing differ")
    return broken


def broken_promises(scenario: Scenario, tally: Counter[str] | None = None) -> list[str]:
    """Check the solvers against each other on one scenario; `tally` counts the checks made."""
    broken: list[str] = []
    tally = Counter() if tally is None else tally
    optima = {}

    def expect(check: str, holds: bool, scheme: str) -> None:
        tally[check] += 1
        if not holds:
            broken.append(f"{scheme}: {check}")

    reordered = _reordered(scenario)
    for scheme in SCHEMES:
        best = optima[scheme] = solve(scenario, scheme, solver="dual")
        expect("the gap closes", best.status == "optimal", scheme)
        for check, twin in (("order of users", reordered), ("units", _in_other_units(scenario))):
            expect(
                f"{check} changes nothing", _agree(best, solve(twin, scheme, solver="dual")), scheme
            )
        problem, frame = Problem(scenario, scheme), scenario.frame_duration
        if scheme in SEARCHED:
            bound = selection_lower_bound(problem) * frame
            expect("the state-free bound is below the optimum", bound <= best.energy, scheme)
            agrees = _agree(best, _listing(scenario, scheme, 0))
            expect("branching agrees with the full listing", agrees, scheme)
        if scheme in SEARCHED and count_selections(problem) <= _MAX_ENUMERATED:
            optimum = (
                enumerate_designs(problem, Allocator(problem.channel, "dual"))[0].power * frame
            )
            inside = best.lower_bound <= optimum * (1 + 1e-9) <= best.energy * (1 + 2e-6)
            expect("exact agrees with enumeration", inside, scheme)
    broken += _against_theorem_3(optima, tally)
    for solver in ("scs", "clarabel"):
        try:
            conic = solve(scenario, "wo-a", solver=solver, max_iterations=2000)
        except SolverError:
            tally[f"{solver} gave no checked answer"] += 1
        else:
            dual = solve(scenario, "wo-a", solver="dual")
            expect(f"dual agrees with {solver}", _agree(conic, dual), "wo-a")
    return broken


def _listing(scenario: Scenario, scheme: str, most: int) -> Solution:
    """Solve with groups listed whole up to `most` assignments, and by branching above that."""
    with patch("vrlib.exact.search.bound._FEW", most):
        return solve(scenario, scheme, solver="dual")


def _against_theorem_3(best: dict[str, Solution], tally: Counter[str]) -> list[str]:
    tally["Theorem 3 holds"] += 1
    return [
        f"{less} needs more than {more}"
        for less, contained in _CONTAINED.items()
        for more in contained
        if more in best and best[less].energy * (1 - DEFAULT_GAP) > best[more].energy
    ]


def _agree(first: Solution, second: Solution) -> bool:
    """Whether two closed brackets overlap."""
    overlap = max(first.lower_bound, second.lower_bound) <= min(first.energy, second.energy) * (
        1 + 1e-9
    )
    return overlap and first.status == second.status == "optimal"


def _with_gains(table: Table, gains: object) -> dict:
    return {"channel": {"gains": gains, "probabilities": table.probabilities}}


def _reordered(scenario: Scenario) -> Scenario:
    table = scenario.channel
    changes = _with_gains(table, np.fliplr(table.gains)) if isinstance(table, Table) else {}
    return scenario.replace(users=scenario.users[::-1], **changes)


def _in_other_units(scenario: Scenario) -> Scenario:
    if isinstance(scenario.channel, Table):
        changes = _with_gains(scenario.channel, np.multiply(scenario.channel.gains, 1e-9))
    else:
        scaled = [np.multiply(scenario.fading_of(user)[0], 1e-9) for user in scenario.users]
        pairs = zip(scenario.users, scaled, strict=True)
        changes = {"users": [dict(user) | {"gains": gains} for user, gains in pairs]}
    key = "tile_rates" if scenario.tile_rates else "rates"
    changes[key] = np.divide(getattr(scenario, key), 1e6)
    return scenario.replace(
        noise_power=scenario.noise * 1e-9, bandwidth=scenario.bandwidth / 1e6, **changes
    )
