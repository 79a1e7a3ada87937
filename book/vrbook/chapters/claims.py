"""The ledger's tables, and the findings that the home page and the README draw from it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from vrbook.chapters.regimes import other_layouts
from vrbook.claims.ledger import experiment_claims
from vrbook.claims.paper import SAYS
from vrbook.claims.section6 import MULTICAST, ON_DIRECTIONS, hardly_moves
from vrbook.markup import finding_html, label, verdict_grid_html
from vrbook.notebook import Run
from vrbook.verdict import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim, rows_of, where
from vrlib.model.schemes import PROPOSED

Ledgers = Mapping[str, Sequence[Claim]]

_OURS = "our directions"
_COUNTED = {
    HOLDS: ("holds", "hold"),
    CONDITIONAL: ("holds under a condition", "hold under a condition"),
    FAILS: ("does not hold", "do not hold"),
    UNDECIDED: ("is undecided", "are undecided"),
}
_LINKS = {"fig5": "See Fig. 5.", "claims": "See the ledger."}
_HEADERS = {
    "unicast-is-worst": "unicast is much worse",
    "transcoding-saves-absolute": "transcoding saves",
    "transcoding-saves-relative": "it saves on top of smoothness",
    "falls-with-gamma": "energy falls as directions gather",
}


def on_section6(ledger: Sequence[Claim]) -> list[Claim]:
    return [claim for claim in ledger if claim.source.startswith("Fig. 5")]


def _part(ledger: Sequence[Claim], experiment: bool) -> list[Claim]:
    """The tests of the statements of Section VI, or of all the others, in the paper's order."""
    ordered = sorted(ledger, key=lambda claim: list(SAYS).index(claim.name))
    rows = [row for row in rows_of(ordered) if row.source.startswith("Fig. 5") == experiment]
    return [test for row in rows for test in row.tests]


def ledger_table(ledger: Sequence[Claim], what_if: Sequence[Claim] = ()) -> pd.DataFrame:
    """One line per test. Those on Section VI also have their verdict at the what-if."""
    table = pd.DataFrame(ledger).drop(columns="cases")
    second = pd.DataFrame(on_section6(what_if), columns=table.columns).set_index("name")
    columns = second[["verdict", "condition", "remark", "evidence"]].add_prefix("what_if_")
    return table.join(columns, on="name")


def count_in_words(ledger: Sequence[Claim]) -> str:
    """The count is of the paper's statements, however many tests each has."""
    counts = Counter(row.verdict for row in rows_of(ledger))
    tally = [
        f"{counts[verdict]} {verbs[counts[verdict] > 1]}"
        for verdict, verbs in _COUNTED.items()
        if counts[verdict]
    ]
    return f"Of its {counts.total()} statements, {_and(tally)}."


def show_theory(run: Run, ledger: Sequence[Claim]) -> None:
    run.html(verdict_grid_html({"We find": _part(ledger, experiment=False)}, links=True))


def show_experiment(run: Run, ledgers: Ledgers) -> None:
    columns = {name: _part(ledger, experiment=True) for name, ledger in ledgers.items()}
    run.html(verdict_grid_html(columns, links=True))
    run.keep(ledger_table(*ledgers.values()), unrepeatable=["evidence", "what_if_evidence"])


def in_other_layouts(layout_draws: int, **parameters: Any) -> Ledgers:
    """Every test of Section VI again, at every size, for other guesses at the directions."""
    return {
        name: experiment_claims(**parameters | {"directions": layout, "draws": layout_draws})
        for name, layout in other_layouts(parameters["directions"]).items()
        if layout_draws and name != _OURS
    }


def moved_by_layout(ledger: Sequence[Claim], layouts: Ledgers) -> pd.DataFrame:
    """Where each test holds: a row per layout, and a column per test that is not always alike."""
    ledgers = {_OURS: on_section6(ledger), **layouts}
    moved = {
        tests[0].name: [_where_it_holds(test) for test in tests]
        for tests in zip(*ledgers.values(), strict=True)
        if len({test.cases for test in tests}) > 1
    }
    return pd.DataFrame({"layout": list(ledgers)} | moved)


def _where_it_holds(test: Claim) -> str:
    found = Counter(result for _, result in test.cases)
    if any(isinstance(case, str) for case, _ in test.cases):
        text = f"fails for {found[False]} of {found.total()} schemes"
        unclear = str(found[None])
    else:
        text = f"K = {where(test.cases, True)}" if found[True] else "at no size tested"
        unclear = where(test.cases, None)
    return f"{text} ({unclear} undecided)" if found[None] else text


def show_layouts(run: Run, ledger: Sequence[Claim], layouts: Ledgers) -> None:
    if not layouts:
        run.say("This needs `layout_draws` above 0.")
        return
    table = moved_by_layout(ledger, layouts)
    moved = set(table.columns) - {"layout"}
    marked = {claim.name for claim in ledger if ON_DIRECTIONS in claim.remark}
    run.conclude(
        "Yes, for the three statements that say so above. We reran all tests of the experiment on "
        "three other guesses at the directions, and these moved.",
        holds=moved == marked and len({SAYS[name] for name in moved}) == 3,
    )
    run.keep(table, "layouts")
    run.table(table, **_HEADERS)
    run.say(f"The others use {run.parameters['layout_draws']} draws at each point.")


def verdicts_in_brief(
    ledger: Sequence[Claim], layouts: Ledgers, as_printed: bool = True
) -> pd.DataFrame:
    """A title, a text and a notebook for what does not reproduce, and then for the rest.

    A title or a sentence that asserts something is used only where the verdicts bear it out.
    """
    tests = {test.name: test for test in ledger}
    count = count_in_words(ledger)
    if not as_printed:
        return _findings([("This is not the paper's setting.", count, "claims")])
    if tests["transcoding-saves"].verdict != FAILS:
        return _findings([("Does the paper hold?", count, "claims")])
    title = "We could not reproduce the gain from transcoding in Figs. 5(b) to (d)."
    reason = (
        "With three viewers and the paper's constants it saves nothing, since lowering a tile "
        "costs more than sending it again."
    )
    crowd, baselines = _crowd([ledger, *layouts.values()]), _baselines(tests)
    failure = (
        title,
        " ".join(filter(None, (reason, crowd, _with_smoothness(tests), baselines))),
        "fig5",
    )
    told = {name for name in tests if name.startswith("transcoding-saves")}
    told |= {"unicast-is-worst", "falls-with-gamma"} if baselines else set()
    rest = [test for test in ledger if test.name not in told and test.verdict != HOLDS]
    if on_section6(rest) or any(test.verdict != CONDITIONAL for test in rest):
        return _findings([failure, ("Does the rest hold?", count, "claims")])
    repairs = _and([test.source for test in rest])
    theory = f"So does its theory, with small repairs to {repairs}." if rest else ""
    return _findings([failure, ("The paper's other results hold.", f"{theory} {count}", "claims")])


def _findings(rows: Sequence[tuple[str, str, str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["title", "text", "notebook"])


def _and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def _crowd(ledgers: Sequence[Sequence[Claim]]) -> str:
    """The size from which transcoding pays, if every layout has one with no saving below it."""
    firsts = set()
    for ledger in ledgers:
        (cases,) = (c.cases for c in ledger if c.name == "transcoding-saves-absolute")
        found = [saves for _, saves in cases]
        if set(found) != {False, True} or found != sorted(found, key=bool):
            return ""
        firsts.add(cases[found.index(True)][0])
    sizes = " or ".join(map(str, sorted(firsts)))
    caveat = "depending on where they look" if len(firsts) > 1 else "on our assumed directions"
    return f"Without smoothness it first helps some audiences at {sizes} viewers, {caveat}."


def _with_smoothness(tests: Mapping[str, Claim]) -> str:
    """That transcoding adds little to smoothness, if that is so at every size where it adds any."""
    test = tests["transcoding-saves-relative"]
    slight = hardly_moves(where(test.cases, True), "relative")
    return "With smoothness, our mean hardly moves." if slight in test.remark else ""


def _baselines(tests: Mapping[str, Claim]) -> str:
    """Two more statements, if they fail as they do at the printed constants."""
    sizes = where(tests["unicast-is-worst"].cases, False)
    expected = {label(name): name in PROPOSED for name in MULTICAST}
    if not sizes or dict(tests["falls-with-gamma"].cases) != expected:
        return ""
    return (
        "On our directions, two lesser statements hold only in part: two baselines need more "
        f"energy as viewers gather, and with {sizes} viewers unicast is not by far the worst."
    )


def keep_findings(run: Run, table: pd.DataFrame) -> None:
    """For the home page to glue, and as the file that the README is tested against."""
    html = "".join(
        finding_html(row.title, row.text, _LINKS[row.notebook], row.notebook)
        for row in table.itertuples()
    )
    run.html(html, key="findings")
    run.keep(table, "findings")
