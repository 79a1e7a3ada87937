"""How much of a mean over the paper's 200 draws is luck."""

import pandas as pd

from vrbook import constant_channel
from vrbook.digits import sampled, span
from vrbook.markup import label, number
from vrbook.means import better_mean
from vrlib import Sweep
from vrlib.experiments.audiences import PAPER_DRAWS, Experiment
from vrlib.experiments.intervals import mean_interval


def two_means(solved: Sweep) -> pd.DataFrame:
    """At the largest size: each scheme's mean over the draws, its interval, and a corrected one."""
    means = solved.means[solved.means.users == solved.means.users.max()]
    rows = [
        (
            label(row.scheme),
            number(row.energy, 2),
            span(row.low, row.high),
            str(better_mean(solved, row.scheme, users=row.users)),
        )
        for row in means.itertuples()
    ]
    return pd.DataFrame(rows, columns=["scheme", "these draws (J)", "95% interval", "corrected"])


def share_of_unlucky_samples(users: int, error: float, draws: int = PAPER_DRAWS) -> str:
    """How often unicast's mean over `draws` audiences is off by more than the relative `error`.

    Its energy is proportional to 2^load, so many such samples need no solve.
    """
    experiment = Experiment(users=users)
    loads, _ = constant_channel.needs(
        experiment, "unicast", constant_channel.demand_of_many(experiment), scale=1
    )
    samples = (2**loads)[: len(loads) // draws * draws].reshape(-1, draws).mean(1)
    unlucky = abs(samples / constant_channel.unicast_growth(experiment) - 1) > error
    return sampled(unlucky.mean(), *mean_interval(unlucky), digits=2, percent=True)
