"""The README, the home page and the ledger say the same. `make figures` holds the stored files."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from support import ROOT

from vrbook.chapters import claims
from vrbook.claims.paper import SAYS
from vrbook.claims.section6 import MULTICAST, hardly_moves
from vrbook.claims.verdicts import verdict_of
from vrbook.markup import label, verdict_grid_html
from vrbook.verdict import Claim, rows_of

# Each glue key of the home page, with its notebook. The stored file is named after both.
GLUED = {"sharing": "fig5a_users", "findings": "claims", "headline": "real_room"}


def stored(name):
    return pd.read_csv(ROOT / "figures" / f"{name}.csv", keep_default_na=False)


def stored_findings():
    table = pd.concat(stored(f"{notebook}_{key}") for key, notebook in GLUED.items())
    return list(zip(table.title, table.text, strict=True))


def by_size(name, *found):
    """A test on Fig. 5(a) with these results for 2, 3, … users."""
    cases = tuple(enumerate(found, 2))
    return Claim(name, "Fig. 5(a)", "", *verdict_of(cases, "K is"), "", "", SAYS[name], "", cases)


def transcoding(*found):
    return [by_size("transcoding-saves-absolute", *found)]


def ledger_with(**changed):
    """The verdicts that the stored ledger has, and the cases that the findings read."""
    cases = {
        "transcoding-saves-absolute": ((2, False), (3, False), (4, True)),
        "unicast-is-worst": ((2, False), (3, False), (4, True)),
        "falls-with-gamma": tuple((label(name), "baseline" not in name) for name in MULTICAST),
    }
    tests = {
        row.name: Claim(row.name, row.source, "", row.verdict, "", "", "", row.says)
        for row in stored("claims").itertuples()
    }
    tests |= {name: replace(tests[name], cases=found) for name, found in cases.items()}
    for key, fields in changed.items():
        name = key.replace("_", "-")
        tests[name] = replace(tests[name], **fields)
    return list(tests.values())


def test_the_home_page_glues_the_findings():
    home = (ROOT / "book" / "index.md").read_text("utf-8")
    for key, notebook in GLUED.items():
        assert f"{{glue}} {key}\n:doc: ../notebooks/{notebook}.ipynb" in home


def test_the_readme_has_the_same_findings_and_no_others():
    section = (ROOT / "README.md").read_text("utf-8").split("## Findings")[1].split("\n## ")[0]
    items = [" ".join(item.split("\n\n")[0].split()) for item in section.split("\n- ")[1:]]
    expected = [f"**{title}** {text}" for title, text in stored_findings()]
    assert [re.sub(r" \[.*", "", item) for item in items] == expected


def test_the_headline_counts_the_stored_ledger():
    assert claims.count_in_words(ledger_with()) in stored("claims_findings").text.iloc[-1]


def test_no_stored_verdict_is_undecided():
    assert "undecided" not in (ROOT / "figures" / "claims.csv").read_text("utf-8")


def test_two_tests_of_one_sentence_count_once_and_a_failure_is_not_folded_away():
    tests = [
        by_size("transcoding-saves-absolute", False, True, True),
        by_size("smoothness-saves", True, True, True),
        by_size("transcoding-saves-relative", False, None, True),
        by_size("transcoding-saves", False),
    ]
    assert claims.count_in_words(tests) == (
        "Of its 3 statements, 1 holds, 1 holds under a condition and 1 does not hold."
    )
    assert rows_of(tests)[0].condition == (
        "K is 3–4 under absolute smoothness, or K is 4 (3 undecided) under relative smoothness"
    )
    html = verdict_grid_html({"We find": tests})
    assert html.count("<tr>") == 4
    assert "does not hold" in re.sub("<details>.*?</details>", "", html)


def test_a_row_shows_the_remarks_of_all_its_tests():
    first, second = by_size("transcoding-saves-absolute"), by_size("transcoding-saves-relative")
    (row,) = rows_of([replace(first, remark="One. Both."), replace(second, remark="Two. Both.")])
    assert row.remark == "One. Two. Both."


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (True, True, "holds"),
        (False, False, "does not hold"),
        (True, False, "holds only when"),
        (True, None, "undecided"),
        (False, None, "undecided"),
    ],
)
def test_a_row_claims_no_more_than_its_tests(first, second, verdict):
    (row,) = rows_of([*transcoding(first), by_size("transcoding-saves-relative", second)])
    assert row.verdict == verdict


def test_the_findings_name_what_does_not_reproduce():
    failure, rest = claims.verdicts_in_brief(ledger_with(), {}).itertuples()
    assert failure.title.startswith("We could not reproduce the gain from transcoding")
    assert failure.text.endswith("with 2–3 viewers unicast is not by far the worst.")
    assert rest.title == "The paper's other results hold."
    assert "repairs to Theorem 1, Problem 3 and Algorithm 1." in rest.text


@pytest.mark.parametrize(
    ("changed", "titles"),
    [
        ({"transcoding_saves": {"verdict": "holds"}}, ["Does the paper hold?"]),
        ({"transcoding_saves": {"verdict": "undecided"}}, ["Does the paper hold?"]),
        ({"algorithm_2": {"verdict": "does not hold"}}, ["Does the rest hold?"]),
        ({"smoothness_saves": {"verdict": "holds only when"}}, ["Does the rest hold?"]),
        ({"falls_with_gamma": {"cases": ()}}, ["Does the rest hold?"]),
    ],
)
def test_a_finding_asserts_nothing_that_the_verdicts_do_not(changed, titles):
    assert claims.verdicts_in_brief(ledger_with(**changed), {}).title.tolist()[-1:] == titles


@pytest.mark.parametrize(("slight", "said"), [("7–8", True), ("7", False)])
def test_the_mean_is_said_to_hardly_move_only_if_it_does_at_every_size(slight, said):
    test = {"cases": ((6, False), (7, True), (8, True)), "remark": hardly_moves(slight, "relative")}
    text = claims.verdicts_in_brief(ledger_with(transcoding_saves_relative=test), {}).text[0]
    assert ("hardly moves" in text) == said


def test_another_setting_gives_no_finding_on_the_paper():
    table = claims.verdicts_in_brief(ledger_with(), {}, as_printed=False)
    assert table.title.tolist() == ["This is not the paper's setting."]


def test_the_size_from_which_transcoding_pays_covers_every_layout():
    ours, layouts = transcoding(False, False, True), {"wider": transcoding(False, True, True)}
    alone, with_others = (claims.verdicts_in_brief(ledger_with(), it) for it in ({}, layouts))
    assert "at 4 viewers, on our assumed" in alone.text[0]
    assert "at 3 or 4 viewers" in with_others.text[0]
    moved = claims.moved_by_layout(ours, layouts)
    assert moved["transcoding-saves-absolute"].tolist() == ["K = 4", "K = 3–4"]
    assert list(claims.moved_by_layout(ours, {"alike": ours})) == ["layout"]
