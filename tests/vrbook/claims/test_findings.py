"""The README, the home page and the ledger say the same. `make figures` holds the stored files."""

import re

import pandas as pd
import pytest
from support import ROOT

from vrbook.chapters import claims
from vrbook.claims.paper import SAYS
from vrbook.claims.verdicts import verdict_of
from vrbook.markup import verdict_grid_html
from vrbook.verdict import Claim, rows_of

# Each glue key of the home page, with its notebook. The stored file is named after both.
GLUED = {"findings": "claims", "headline": "real_room"}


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


def means(error):
    energy = pd.Series([0.0494, 1.55e-4, 1.06e-5])
    ends = {"low": energy * (1 - error), "high": energy * (1 + error)}
    return pd.DataFrame(
        {"users": 8, "scheme": ["unicast", "wo-a", "wo-r"], "energy": energy} | ends
    )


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
    ledger = [
        Claim(row.name, row.source, "", row.verdict, "", "", "", row.says)
        for row in stored("claims").itertuples()
    ]
    assert claims.count_in_words(ledger) in stored_findings()[1][1]


def test_no_stored_verdict_is_undecided():
    assert "undecided" not in (ROOT / "figures" / "claims.csv").read_text("utf-8")


def test_three_tests_of_one_sentence_are_one_row_and_count_once():
    tests = [
        by_size("transcoding-saves-absolute", False, True, True),
        by_size("smoothness-saves", True, True, True),
        by_size("transcoding-saves-relative", False, None, True),
        by_size("transcoding-saves", False),
    ]
    assert claims.count_in_words(tests) == (
        "Of its 2 statements, 1 holds and 1 holds under a condition."
    )
    assert rows_of(tests)[0].condition == (
        "K is 3–4 under absolute smoothness, or K is 4 (3 undecided) under relative smoothness"
    )
    html = verdict_grid_html({"We find": tests})
    assert html.count("<tr>") == 3
    assert "does not hold" in html
    assert "does not hold" not in re.sub("<details>.*?</details>", "", html)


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


def test_a_headline_shows_only_the_digits_that_its_means_support():
    ledger = transcoding(False, True)
    assert "about 320 times" in claims.headlines(ledger, means(0.003), {}).text[0]
    assert "260 to 390 times" in claims.headlines(ledger, means(0.1), {}).text[0]


def test_a_headline_asserts_nothing_that_the_verdicts_do_not():
    table = claims.headlines(transcoding(False, None, True), means(0.95), {})
    assert table.title.str.endswith("?").all()
    assert "transcoding" not in table.text[1]


def test_the_size_from_which_transcoding_pays_covers_every_layout():
    ours, layouts = transcoding(False, False, True), {"wider": transcoding(False, True, True)}
    assert "first pays at 4 viewers, on our assumed" in claims.headlines(ours, means(0), {}).text[1]
    assert "first pays at 3 or 4 viewers" in claims.headlines(ours, means(0), layouts).text[1]
    moved = claims.moved_by_layout(ours, layouts)
    assert moved["transcoding-saves-absolute"].tolist() == ["K = 4", "K = 3–4"]
    assert list(claims.moved_by_layout(ours, {"alike": ours})) == ["layout"]
