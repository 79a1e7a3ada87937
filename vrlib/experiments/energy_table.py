"""A table that shows small numbers by their digits. pandas would show 2.9553e-06 as 0.000003."""

from typing import Any

import pandas as pd


def _digits() -> Any:
    """Five significant digits for one display, unless the reader has chosen a format."""
    chosen = pd.get_option("display.float_format")
    return pd.option_context("display.float_format", chosen or "{:.5g}".format)


class EnergyTable(pd.DataFrame):
    """A DataFrame in all but its display, which its rows and columns keep."""

    @property
    def _constructor(self) -> type["EnergyTable"]:
        return EnergyTable

    def __repr__(self) -> str:
        with _digits():
            return super().__repr__()

    def _repr_html_(self) -> str | None:
        with _digits():
            return super()._repr_html_()
