"""The regimes, from a sweep's own uncorrected means."""

import numpy as np
import pandas as pd

from vrbook.chapters.regimes import _RIVALS
from vrlib.experiments.intervals import mean_interval


def break_even(means: pd.DataFrame) -> pd.DataFrame:
    """As `break_even_prices`, without intervals."""
    cost = means.transcode_power.max()
    at_cost = means[means.transcode_power == cost].drop_duplicates(["users", "scheme"])
    table = at_cost.set_index(["scheme", "users"]).sort_index()
    baseline = table.loc["baseline-w-a"]
    per_watt = baseline.transcode.replace(0, np.nan) / cost
    costs = {
        name: (table.energy[rival] - baseline.transmit) / per_watt
        for name, rival in _RIVALS.items()
    }
    return pd.DataFrame(costs).reset_index()


def radio_demands(draws: pd.DataFrame) -> pd.DataFrame:
    """As `radio_means`, with the mean power too."""
    rows = []
    for (users, scheme), part in draws.groupby(["users", "scheme"], sort=False):
        for quantity in ("spectral_efficiency", "mean_power", "peak_power"):
            mean = part.weight @ part[quantity]
            interval = (
                (mean, mean) if part.exact.all() else mean_interval(part[quantity].to_numpy())
            )
            rows.append((users, scheme, quantity, mean, *interval))
    return pd.DataFrame(rows, columns=["users", "scheme", "quantity", "mean", "low", "high"])
