import pytest
from support import EXPECTED, assert_meets_the_paper, close, reference

import vrlib


@pytest.mark.parametrize("name", EXPECTED)
def test_algorithm_1_ends_feasible_and_within_one_percent(name):
    solution = vrlib.algorithm1(reference(name))
    assert (solution.status, solution.energy) == ("optimal", close(EXPECTED[name]["wo-a"], 0.01))
    assert solution.history.lower_bound.max() <= EXPECTED[name]["wo-a"] * (1 + 1e-5)
    assert_meets_the_paper(solution)


def test_algorithm_1_says_when_it_has_not_converged():
    solution = vrlib.algorithm1(reference("three-users"), max_iterations=30)
    assert (solution.status, solution.notes) == ("stopped", ("Algorithm 1 has not converged",))
    assert_meets_the_paper(solution)
    with pytest.raises(vrlib.SolverError, match="has not converged"):
        vrlib.algorithm1(reference("no-fading"), max_iterations=1)
