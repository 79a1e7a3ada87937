"""The worked example against the search's own tree, and against brute force."""

from itertools import product

import numpy as np
from support import close

import vrlib
from vrbook.chapters.numerics import EXAMPLE, worked_example
from vrlib.exact.allocator import Allocator
from vrlib.exact.search.cuts import Cut
from vrlib.exact.search.tree import Tree
from vrlib.model.problems import Problem


def test_the_branches_are_those_of_the_search():
    problem = Problem(EXAMPLE, "w-a")
    streams = problem.streams(np.array([[1, 5, 5]]))
    found, tree = Allocator(problem.channel, "dual")(streams), Tree(problem)
    cut = Cut(tree, streams, found.prices, found.time_prices, found.mean_power)
    bounds = set()
    for _ in range(4):
        costs = cut.costs()
        bounds |= set(np.round(1e6 * (costs - cut.rent()), 2))
        tree.split(costs.argmin(keepdims=True), cut.alone)
    assert sorted(bounds) == close(sorted(1e6 * worked_example().branches.bound), 1e-3)


def test_the_example_goes_as_the_page_tells_it():
    def power(sent):
        scheme = vrlib.Scheme("fixed", transcoding=True, select=lambda *_: [sent])
        return vrlib.solve(EXAMPLE, scheme, solver="dual").energy / EXAMPLE.frame_duration

    powers = {sent: power(sent) for sent in product((1, 4, 5), (4, 5), (5,))}
    example = worked_example()
    bound = example.branches.set_index(["level", "choice"]).bound
    assert min(powers, key=powers.get) == (1, 5, 5)
    assert [example.best, bound[1, "send"]] == close([powers[1, 5, 5]] * 2, 1e-5)
    assert example.best < bound[1, "skip"] < powers[5, 5, 5]
    assert example.best < bound[4, "send"] < min(powers[sent] for sent in powers if 4 in sent)
