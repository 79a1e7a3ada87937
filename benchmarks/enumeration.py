"""Brute force over selections: the oracle against which the exact search is checked."""

import itertools
import math
from contextlib import suppress

import numpy as np

from vrlib.errors import InputError
from vrlib.exact.allocator import Allocator
from vrlib.exact.capacity import Overload
from vrlib.model.problems import Problem
from vrlib.proof.design import Design


def _choices(problem: Problem, every_level: bool) -> list[list[int]]:
    return [
        [
            level
            for level in range(
                problem.required[group, user], problem.highest_allowed[group, user] + 1
            )
            if every_level or level in problem.required[group]
        ]
        for group, user in np.argwhere(problem.required)
    ]


def count_selections(problem: Problem, every_level: bool = False) -> int:
    return math.prod(map(len, _choices(problem, every_level)))


def enumerate_designs(
    problem: Problem, allocator: Allocator, every_level: bool = False, limit: int = 20_000
) -> list[Design]:
    """Every selection that the radio can carry, with its optimal allocation, cheapest first.

    Levels are those that someone in the group requires, or with `every_level` all that the
    paper's constraints allow.
    """
    if (count := count_selections(problem, every_level)) > limit:
        raise InputError(f"{count:,} selections are too many to enumerate; the limit is {limit:,}")
    designs = []
    for levels in itertools.product(*_choices(problem, every_level)):
        sent = np.zeros_like(problem.required)
        sent[problem.required > 0] = levels
        with suppress(Overload):
            designs.append(Design.of(problem, sent, allocator(problem.streams(sent))))
    return sorted(designs, key=lambda design: design.power)
