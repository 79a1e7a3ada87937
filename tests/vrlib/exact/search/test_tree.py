"""The tree against a plain listing of assignments."""

import itertools

import numpy as np
import pytest
from support import crowd

from vrlib.exact.search.tree import Tree
from vrlib.model.problems import Problem


def hosted_assignments(problem):
    """Every (group, levels) in which each level that is sent has a receiver who requires it."""
    found = set()
    for group, (low, high) in enumerate(
        zip(problem.required, problem.highest_allowed, strict=True)
    ):
        for levels in itertools.product(*map(range, low.tolist(), (high + 1).tolist())):
            if set(levels) == set(low[low == levels].tolist()):
                found.add((group, levels))
    return found


def leaves(tree):
    levels = tree.selection(np.arange(len(tree.group))).tolist()
    return list(zip(tree.group.tolist(), map(tuple, levels), strict=True))


@pytest.mark.parametrize("scheme", ["wo-r", "w-a"])
@pytest.mark.parametrize("splits", [0, 3, 99])
def test_splitting_and_listing_give_each_assignment_once(scheme, splits):
    problem = Problem(crowd(7, seed=3, delta=2), scheme)
    tree = Tree(problem)
    for _ in range(splits):
        tree.split(np.arange(len(tree.group)), np.arange(7.0))
    assert (tree.size == 1).all() == (splits == 99)
    tree.list_groups(10**6)
    assert sorted(leaves(tree)) == sorted(hosted_assignments(problem))


def test_a_node_costs_no_more_than_any_assignment_in_it():
    problem = Problem(crowd(7, seed=3, transcode_power=1e-2), "w-r")
    alone = np.random.default_rng(0).uniform(1, 9, 7)

    def costs(tree):
        return tree.costs(np.sqrt(tree.receivers @ alone**2), alone)

    listed, tree = Tree(problem), Tree(problem)
    listed.list_groups(10**6)
    while True:
        fits = (listed.allowed[None] <= tree.allowed[:, None]).all((2, 3))
        fits &= (tree.is_open[:, None] <= listed.is_open[None]).all(2)
        fits &= tree.group[:, None] == listed.group
        cheapest = np.where(fits, costs(listed), np.inf).min(1)
        assert (costs(tree) <= cheapest * (1 + 1e-12)).all()
        if not tree.split(np.arange(len(tree.group)), alone):
            break
    assert costs(tree) == pytest.approx(cheapest)
