"""The ledger's tables, and the findings that the home page and the README draw from it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from vrbook.chapters.regimes import other_layouts
from vrbook.claims.ledger import experiment_claims
from vrbook.claims.paper import SAYS
from vrbook.claims.section6 import ON_DIRECTIONS
from vrbook.digits import sampled
from vrbook.markup import finding_html, verdict_grid_html
from vrbook.means import Mean
from vrbook.notebook import Run
from vrbook.verdict import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim, rows_of, where

Ledgers = Mapping[str, Sequence[Claim]]

_OURS = "our directions"
_COUNTED = {
    HOLDS: ("holds", "hold"),
    CONDITIONAL: ("holds under a condition", "hold under a condition"),
    FAILS: ("does not hold", "do not hold"),
    UNDECIDED: ("is undecided", "are undecided"),
}
_LINKS = {"fig5a_users": "See the curves.", "claims": "See the ledger."}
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
    *first, last = (
        f"{counts[verdict]} {verbs[counts[verdict] > 1]}"
        for verdict, verbs in _COUNTED.items()
        if counts[verdict]
    )
    tally = f"{', '.join(first)} and {last}" if first else last
    return f"Of its {counts.total()} statements, {tally}."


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
    if any(isinstance(label, str) for label, _ in test.cases):
        text = f"fails for {found[False]} of {found.total()} schemes"
        unclear = str(found[None])
    else:
        text = f"K = {where(test.cases, True)}" if found[True] else "at no size tested"
        unclear = where(test.cases, None)
    return f"{text} ({unclear} undecided)" if found[None] else text


def show_layouts(run: Run, ledger: Sequence[Claim], layouts: Ledgers) -> None:
    if not layouts:
        run.say("This run leaves the other layouts out, since `layout_draws` is 0.")
        return
    table = moved_by_layout(ledger, layouts)
    moved = set(table.columns) - {"layout"}
    marked = {claim.name for claim in ledger if ON_DIRECTIONS in claim.remark}
    run.conclude(
        "Yes, for the three statements that say so above. We ran every test of the experiment "
        "again, at every size, on three other guesses at the directions. The table has the tests "
        "that moved, with the sizes at which they hold, or the schemes for which they fail.",
        holds=moved == marked and len({SAYS[name] for name in moved}) == 3,
    )
    run.keep(table, "layouts")
    run.table(table, **_HEADERS)
    run.say(f"The other layouts rest on {run.parameters['layout_draws']} draws at each point.")


def headlines(ledger: Sequence[Claim], means: pd.DataFrame, layouts: Ledgers) -> pd.DataFrame:
    """A title, a text and a notebook for each finding. `means` are Fig. 5(a)'s, with intervals.

    A title or a sentence that asserts something is used only where the verdicts bear it out.
    """
    rows = rows_of(ledger)
    mostly = sum(row.verdict == HOLDS for row in rows) > len(rows) / 2
    title = "Most of the paper holds." if mostly else "Does the paper hold?"
    text = f"{count_in_words(ledger)} {_crowd([ledger, *layouts.values()])}".strip()
    found = [(*_sharing(means), "fig5a_users"), (title, text, "claims")]
    return pd.DataFrame(found, columns=["title", "text", "notebook"])


def _sharing(means: pd.DataFrame) -> tuple[str, str]:
    users = means.users.max()
    largest = means[means.users == users].itertuples()
    energy = {row.scheme: Mean(row.energy, row.low, row.high) for row in largest}
    natural, tolerant = energy["unicast"] / energy["wo-a"], energy["wo-a"] / energy["wo-r"]
    if not (natural.low > 1 and tolerant.low > 1):
        return "Does sharing save energy?", "These audiences and draws show no sure saving."
    return "Sharing saves energy.", (
        f"For {users} viewers and a radio without limits, separate copies take {_about(natural)} "
        f"times the energy of shared tiles. Smoothness divides it again, by {_about(tolerant)}."
    )


def _about(factor: Mean) -> str:
    text = sampled(factor.value, factor.low, factor.high, digits=2)
    return text if " to " in text else f"about {text}"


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
    return f"At its constants, transcoding alone first pays at {sizes} viewers, {caveat}."


def keep_findings(run: Run, table: pd.DataFrame) -> None:
    """For the home page to glue, and as the file that the README is tested against."""
    html = "".join(
        finding_html(row.title, row.text, _LINKS[row.notebook], row.notebook)
        for row in table.itertuples()
    )
    run.html(html, key="findings")
    run.keep(table, "findings")
