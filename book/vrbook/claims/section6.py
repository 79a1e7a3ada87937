"""The claims of Section VI, each judged on a sweep."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from vrbook.claims.paper import SAYS
from vrbook.claims.verdicts import (
    Energies,
    Measured,
    Relation,
    all_of,
    mean_of,
    relation,
    verdict_of,
)
from vrbook.claims.witnesses import Decision, decide
from vrbook.digits import sampled
from vrbook.means import Mean, better_means
from vrbook.verdict import CONDITIONAL, FAILS, Case, Claim, listed, where
from vrlib import SCHEMES, Sweep
from vrlib.experiments.audiences import Experiment
from vrlib.model.schemes import ALL, PROPOSED

MUCH_WORSE = 2
_HARDLY = 0.05  # a smaller change of the mean cannot be seen in the figure
MULTICAST = tuple(name for name in SCHEMES if ALL[name].multicast)
RELATIVE = tuple(name for name in SCHEMES if ALL[name].relative)
_TRANSCODING = (("w-a", "wo-a"), ("w-r", "wo-r"))
_NO_HIGHER: tuple[Relation, ...] = ("lower", "equal", "tied")
_VARIED = ("users", "level_min", "level_max", "gamma", "delta")
ON_DIRECTIONS = "This depends on the viewing directions."
_UNCLEAR = (
    "Where it is undecided, the bounds or the 95% intervals cannot tell the energies apart, or "
    "there is only one point."
)

Parameters = Mapping[str, Any] | None
"""Those of the sweep. With them, audiences outside its sample can be searched and listed."""
Pairs = Sequence[tuple[str, str]]
Point = tuple[dict[str, Any], dict[str, Energies]]
"""The parameters of one point of a sweep, and each scheme's energies there."""

# For each panel's axis: its claim's name, schemes and direction, the axis in words, the notebook.
_TRENDS = {
    "users": ("rises-with-users", SCHEMES, "rises", "the number of users K", "fig5a_users"),
    "mean_level": ("rises-with-level", SCHEMES, "rises", "the mean level", "fig5b_quality"),
    "gamma": ("falls-with-gamma", MULTICAST, "falls", "the Zipf exponent γ", "fig5c_zipf"),
    "delta": ("falls-with-delta", RELATIVE, "falls", "the tolerance Δ", "fig5d_tolerance"),
}


def points_of(solved: Sweep) -> list[Point]:
    draws, points = solved.draws, []
    better = better_means(solved).itertuples()  # in the order of the draws
    for _, rows in draws.groupby(((draws.draw == 1) & (draws.scheme == draws.scheme[0])).cumsum()):
        values = rows.iloc[0].to_dict() | {"users": len(rows.audience.iloc[0])}
        if "level_min" in values and "level_max" in values:
            values["mean_level"] = (values["level_min"] + values["level_max"]) / 2
        energies: dict[str, Energies] = {}
        for name, part in rows.groupby("scheme", sort=False):
            row = next(better)
            columns = part.energy.values, part.lower_bound.values, part.weight.values
            mean = Mean(row.energy, row.low, row.high)
            energies[name] = Measured(*columns, values["exact"], mean)
        points.append((values, energies))
    return points


def on_panel(notebook: str, solved: Sweep, parameters: Parameters) -> list[Claim]:
    """Every claim on the panel of Fig. 5 that a notebook draws."""
    (axis,) = (axis for axis, trend in _TRENDS.items() if trend[-1] == notebook)
    if axis == "users":
        return along_users(solved, parameters)
    return [_trend(points_of(solved), axis), transcoding_saves(solved, parameters)]


def along_users(solved: Sweep, parameters: Parameters = None) -> list[Claim]:
    """Claims on Fig. 5(a). A lone user has nobody to share with, so K = 1 orders no schemes."""
    points = points_of(solved)
    nested = partial(_ordering, points, nested=True)
    smoothness = ("wo-r", "wo-a"), ("w-r", "w-a")
    baselines = ("w-a", "baseline-w-a"), ("w-r", "baseline-w-r")
    lower = "strictly lowers the mean energy"
    no_worse = "Allowing transcoding never raises the mean energy"
    return [
        _trend(points, "users"),
        _unicast_is_worst(points),
        nested(smoothness, "smoothness-saves", f"Relative smoothness {lower}"),
        nested(_TRANSCODING, "transcoding-no-worse", no_worse, allowed=_NO_HIGHER),
        *(_transcoding_along_users(points, pair, parameters) for pair in _TRANSCODING),
        nested(baselines, "beats-baselines", f"Choosing the best levels {lower}"),
    ]


def _unicast_is_worst(points: list[Point]) -> Claim:
    statement = f"Unicast needs over {MUCH_WORSE} times the mean energy of every other scheme"
    judge = partial(
        _ordering, points, name="unicast-is-worst", statement=statement, factor=MUCH_WORSE
    )
    claim = judge([(name, "unicast") for name in MULTICAST])
    against_proposed = dict(judge([(name, "unicast") for name in PROPOSED]).cases)
    sizes = [users for users, found in claim.cases if found is False and against_proposed[users]]
    if not sizes:
        return claim
    remark = f"With {listed(sizes)} users, it is much worse than the proposed schemes only."
    return _remarking(claim, remark)


def _transcoding_along_users(
    points: list[Point], pair: tuple[str, str], parameters: Parameters
) -> Claim:
    kind = _smoothness(pair[0])
    statement = f"Transcoding strictly lowers the mean energy under {kind} smoothness"
    claim = _ordering(points, [pair], f"transcoding-saves-{kind}", statement, nested=True)
    values = {point["users"]: point for point, _ in points}
    decisions = {
        users: _decision(parameters, values[users], pair[0])
        for users, found in claim.cases
        if found is None
    }
    evidence = claim.evidence.removesuffix(f" {_UNCLEAR}")
    evidence += "".join(f" K = {users}: {found}." for users, found in decisions.items())
    cases = [(k, decisions[k].saves if k in decisions else found) for k, found in claim.cases]
    if witnessed := listed([users for users, found in decisions.items() if found.saves]):
        evidence += f" With {witnessed} users no random draw gains, so we searched."
    claim = _claim(claim.name, claim.source, claim.statement, cases, evidence, claim.notebook)
    # One audience is enough to prove a lower mean, but not enough to matter.
    energies = _along(points, "users")
    slight = [
        users
        for users, found in cases
        if found and energies[users][pair[0]].mean > (1 - _HARDLY) * energies[users][pair[1]].mean
    ]
    if not slight:
        return claim
    return _remarking(claim, hardly_moves(listed(slight), kind))


def _decision(parameters: Parameters, point: dict[str, Any], scheme: str) -> Decision:
    if parameters is None:
        return Decision(None, "no draw gains, and other audiences were not searched")
    varied = {name: value for name, value in point.items() if name in _VARIED}
    return decide(Experiment(**dict(parameters) | varied), scheme in RELATIVE)


def transcoding_saves(solved: Sweep, parameters: Parameters = None) -> Claim:
    """At the sweep's first point."""
    (values, energies), *later_points = points_of(solved)
    cases: list[Case] = []
    counts, beyond = [], ""
    for with_it, without in _TRANSCODING:
        first, second = energies[with_it], energies[without]
        if (found := all_of([relation(first, second, nested=True)])) is None:
            decision = _decision(parameters, values, with_it)
            found, beyond = decision.saves, f"{beyond} {_name(with_it)}: {decision}."
        cases.append((_name(with_it), found))
        saving = np.count_nonzero(first.energy < second.lower_bound * (1 - 1e-9))
        how_many = f"{saving:,}" if saving else "none"
        how_many += f" under {_smoothness(with_it)} smoothness"
        if saving and first.exact:
            how_many += f", which lowers the mean by {100 * (1 - first.mean / second.mean):.2g}%"
        counts.append(how_many)
    audiences = f"{'all' if first.exact else 'a sample of'} {len(first.energy):,} audiences"
    there = " at the first point" if later_points else ""
    claim = _claim(
        "transcoding-saves",
        "Fig. 5(b)–(d)",
        f"Transcoding strictly lowers the mean energy of {values['users']} users",
        cases,
        f"We solved {audiences}{there}. Transcoding helps {', and '.join(counts)}.{beyond}",
        "regimes",
    )
    remark = f"With {values['users']} users, no audience gains from it{there}."
    return replace(claim, remark=remark) if claim.verdict == FAILS else claim


def along_levels(solved: Sweep) -> Claim:
    return _trend(points_of(solved), "mean_level")


def along_gamma(solved: Sweep) -> Claim:
    return _trend(points_of(solved), "gamma")


def along_delta(solved: Sweep) -> Claim:
    return _trend(points_of(solved), "delta")


def _along(points: list[Point], axis: str) -> dict[Any, dict[str, Energies]]:
    return dict(sorted({values[axis]: energies for values, energies in points}.items()))


def _claim(
    name: str, source: str, statement: str, cases: Sequence[Case], evidence: str, notebook: str
) -> Claim:
    by_scheme = any(isinstance(label, str) for label, _ in cases)
    verdict = verdict_of(cases, "the scheme is" if by_scheme else "K is")
    if by_scheme and dict(cases) == {_name(scheme): scheme in PROPOSED for scheme in MULTICAST}:
        verdict = CONDITIONAL, "the scheme is one of the four proposed, and not a baseline"
    # The ledger's page checks that every verdict which another layout moves is among these.
    by_size = verdict[0] == CONDITIONAL and not by_scheme
    remark = ON_DIRECTIONS if by_size or name == "falls-with-gamma" else ""
    says = SAYS[name]
    return Claim(name, source, statement, *verdict, evidence, notebook, says, remark, (*cases,))


def _is_nested(points: list[Point], axis: str) -> bool:
    """Whether no audience can go against the trend, so that one with a change settles it."""
    along = [values for values, _ in points]
    if axis == "users":  # a design still works if a user leaves, provided that the others stay
        drawn = sorted((values["audience"] for values in along if not values["exact"]), key=len)
        return all(Counter(fewer) <= Counter(more) for fewer, more in pairwise(drawn))
    if axis == "mean_level":  # it still works if every level, required or sent, is one lower
        return len({values["level_max"] - values["level_min"] for values in along}) == 1
    return axis == "delta"  # a larger Δ only loosens constraints


def _trend(points: list[Point], axis: str) -> Claim:
    name, schemes, direction, words, notebook = _TRENDS[axis]
    ordered, changes = _along(points, axis), []
    nested = _is_nested(points, axis)
    cases: list[Case] = []
    slight = []
    for scheme in schemes:
        if scheme not in points[0][1]:  # the paper's panel (b) leaves unicast out
            continue
        curve = [energies[scheme] for energies in ordered.values()]
        upwards = curve if direction == "rises" else curve[::-1]
        steps = all_of([relation(*step, nested=nested) for step in pairwise(upwards)], _NO_HIGHER)
        overall = all_of([relation(upwards[0], upwards[-1], nested=nested)] * (len(curve) > 1))
        cases.append((_name(scheme), False if False in (steps, overall) else steps and overall))
        changes.append(f"{_name(scheme)} {_short(_ratio(curve[-1], curve[0]))}")
        if cases[-1][1] and upwards[0].mean > (1 - _HARDLY) * upwards[-1].mean:
            slight.append(f"“{_name(scheme)}”")
    kinds: dict[Sequence[str], str] = {
        SCHEMES: "every scheme",
        MULTICAST: "every scheme but unicast",
        RELATIVE: "every scheme with relative smoothness",
    }
    claim = _claim(
        name,
        f"Fig. 5({notebook.removeprefix('fig5')[0]})",
        f"The mean energy of {kinds[schemes]} {direction} with {words}",
        cases,
        f"As {words} goes from {min(ordered):g} to {max(ordered):g}, the mean is multiplied by: "
        f"{'; '.join(changes)}. {_basis(points, cases)}",
        notebook,
    )
    if not slight:
        return claim
    return _remarking(claim, f"For {' and '.join(slight)}, the mean hardly moves.")


def _ordering(
    points: list[Point],
    pairs: Pairs,
    name: str,
    statement: str,
    factor: float = 1,
    nested: bool = False,
    allowed: tuple[Relation, ...] = ("lower",),
) -> Claim:
    cases: list[Case] = []
    ratios = []
    for users, point in _along(points, "users").items():
        if users > 1:
            energies = [[point[scheme] for scheme in pair] for pair in pairs]
            relations = [relation(low, high, factor, nested) for low, high in energies]
            cases.append((users, all_of(relations, allowed)))
            least = _least([_ratio(high, low) for low, high in energies])
            if nested:  # so the ratio of the optima is at least 1
                least = replace(least, low=max(least.low, min(least.value, 1)))
            ratios.append((_short(least), users))
    measure = "It divides the mean by"
    if len(pairs) > 1:
        measure = "It divides the mean by at least"
    if factor != 1:
        measure = "Unicast's mean over that of the dearest other scheme is"
    values = "; ".join(
        f"{ratio} for K = {listed([users for _, users in run])}"
        for ratio, run in groupby(ratios, lambda entry: entry[0])
    )
    evidence = f"{measure} {values}. {_basis(points, cases)}" if cases else "It takes two users."
    statement += f", for K = {listed([users for users, _ in cases])}" * bool(cases)
    return _claim(name, "Fig. 5(a)", statement, cases, evidence, "fig5a_users")


def _name(scheme: str) -> str:
    return ALL[scheme].words


def _remarking(claim: Claim, remark: str) -> Claim:
    """The claim with this remark before any that it has."""
    return replace(claim, remark=f"{remark} {claim.remark}".strip())


def hardly_moves(sizes: str, smoothness: str) -> str:
    return f"With {sizes} users under {smoothness} smoothness, the mean hardly moves."


def _smoothness(scheme: str) -> str:
    return "relative" if scheme in RELATIVE else "absolute"


def _basis(points: list[Point], cases: Sequence[Case]) -> str:
    draws = [len(e.energy) for _, energies in points for e in energies.values() if not e.exact]
    exact = [values["users"] for values, _ in points if values["exact"]]
    basis = f"Means rest on {draws[0]:,} draws." if draws else "Means are exact."
    if draws and exact:
        basis = f"Means are exact up to K = {max(exact)}, then use {draws[0]:,} draws."
    return f"{basis} {_UNCLEAR}" if where(cases, None) else basis


def _ratio(top: Energies, bottom: Energies) -> Mean:
    return mean_of(top) / mean_of(bottom)


def _least(ratios: Sequence[Mean]) -> Mean:
    return Mean(*np.min([astuple(ratio) for ratio in ratios], axis=0))


def _short(ratio: Mean) -> str:
    """A bare 1 would deny a difference that is only too small for these digits."""
    text = sampled(ratio.value, ratio.low, ratio.high)
    return "about 1" if text == "1" and not ratio.low == ratio.high == 1 else text
