"""The rules that the chapter prints, and the words that it finds for their scores."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import close, crowd, defined_in, viewers

import vrlib
from vrbook.chapters import own_idea
from vrbook.released.real_room import JOIN_IF_CLOSE

PAGE = defined_in("own_idea")
MINE = vrlib.Scheme("<b>", relative=True, select=PAGE.join_if_close)
WARY = vrlib.Scheme("_x", relative=True, select=PAGE.join_if_quicker)


@pytest.mark.parametrize("select", [PAGE.join_if_close, JOIN_IF_CLOSE.select])
@pytest.mark.parametrize("delta", range(5))
def test_no_choice_of_levels_has_less_load(select, delta):
    scenario = viewers((0, 1), delta=delta)
    subsets = [levels for size in range(1, 6) for levels in combinations(range(1, 6), size)]

    def rate(levels):
        return sum(scenario.rates[level - 1] for level in set(levels))

    for required in subsets:
        (sent,) = select(scenario, [SimpleNamespace(required=required)])
        assert all(r <= level <= r + delta for r, level in zip(required, sent, strict=True))
        serving = [s for s in subsets if all(set(range(r, r + delta + 1)) & {*s} for r in required)]
        assert rate(sent) == min(map(rate, serving))


def test_with_one_constant_gain_the_rule_is_optimal_and_the_formula_exact():
    scenario = crowd(5, gains=[1e-6])
    ours, best = (vrlib.solve(scenario, scheme, solver="dual") for scheme in (MINE, "wo-r"))
    formula = scenario.frame_duration * (2**ours.spectral_efficiency - 1) * scenario.noise / 1e-6
    assert ours.energy == close(formula, 1e-6) == best.energy


def test_the_score_shows_a_distant_viewer_who_should_not_have_joined():
    def pair(rng, count):
        return [
            {"yaw": 0, "pitch": 0, "level": level, "gains": [gain]}
            for level, gain in ((1, 1e-9), (2, 1e-6))
        ]

    result = vrlib.sweep({"users": [2]}, [MINE, WARY, "wo-r"], audience=pair, draws=2)
    ratios = PAGE.score(result)
    assert (ratios[MINE.name] > 2).all()
    assert ratios[WARY.name].between(1, own_idea.TIE).all()
    assert "for 0 of these 2 audiences" in own_idea.score_in_words(ratios, MINE)
    assert "<b>" not in own_idea.score_in_words(ratios, MINE)
    assert own_idea.ratio_figure({"Pair": ratios}).axes[0].get_ylim()[1] > 2


@pytest.mark.parametrize(
    ("changes", "finding"),
    [([-0.1, -0.2], "helps"), ([0.1, 0.2], "does harm"), ([-0.1, 0.1], "no clear difference")],
)
def test_the_exercises_answer_follows_its_numbers(changes, finding):
    ratios = pd.DataFrame({MINE.name: 1.5, WARY.name: 1.5 + np.tile(changes, 10)})
    assert finding in own_idea.paired_in_words(ratios.rename_axis("draw"), WARY, MINE)
