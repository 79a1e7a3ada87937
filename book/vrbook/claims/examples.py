"""Examples 1 and 2 as the paper prints them, and the checks that vrlib agrees."""

from typing import Any

import numpy as np
import pandas as pd

from vrlib import CheckError, InputError, Scenario, Scheme, Settings, TileGroup, solve
from vrlib.model.schemes import ALL

PRINTED_PARTITION = {
    "{1}": {(1, 1), (2, 1), (1, 2), (2, 2)},
    "{2}": {(1, 4), (1, 5)},
    "{3}": {(3, 4), (2, 6)},
    "{4}": {(4, 5), (4, 6), (3, 7), (4, 7)},
    "{1,2}": {(1, 3), (2, 3)},
    "{2,3}": {(2, 4), (2, 5)},
    "{3,4}": {(3, 5), (3, 6)},
}
# Fig. 2 varies only user 2: (sent, played, kind of multicast) in groups {1,2} and {2,3}.
PRINTED_SELECTIONS = {
    "wo-a": {"{1,2}": (1, 1, "none"), "{2,3}": (1, 1, "none")},
    "wo-r": {"{1,2}": (1, 1, "none"), "{2,3}": (2, 2, "smoothness")},
    "w-a": {"{1,2}": (3, 1, "transcoding"), "{2,3}": (1, 1, "none")},
    "w-r": {"{1,2}": (3, 2, "transcoding"), "{2,3}": (2, 2, "smoothness")},
}


def example_scenario(**settings: Any) -> Scenario:
    """Four users who each want two rows by three columns. The rates are Table I's first three."""
    corners_and_levels = ((1, 1, 3), (1, 3, 1), (2, 4, 2), (3, 5, 2))
    users = [
        {"tiles": [(row + i, column + j) for i in range(2) for j in range(3)], "level": level}
        for row, column, level in corners_and_levels
    ]
    fixed = {"grid": (4, 8), "rates": Settings().rates[:3], "delta": 1, "background": False}
    return Scenario(**settings | fixed | {"users": users})


def check_example1() -> pd.DataFrame:
    """The tiles of each group; raises CheckError if they are not the printed ones."""
    tiles = solve(example_scenario(), "wo-a", solver="dual").tiles
    found = {name: set(zip(t.row, t.column, strict=True)) for name, t in tiles.groupby("group")}
    if found != PRINTED_PARTITION:
        raise CheckError(f"Example 1's partition comes out as {found}")
    return tiles


def _printed_scheme(case: str) -> Scheme:
    """Fig. 2's levels, held to the rules of that case."""

    def level_of(group: TileGroup, user: int, required: int) -> int:
        printed = PRINTED_SELECTIONS[case].get("{" + ",".join(map(str, group.users)) + "}")
        return printed[0] if printed and user == 2 else required

    def select(scenario: Scenario, groups: list[TileGroup]) -> list[list[int]]:
        return [
            [level_of(group, *pair) for pair in zip(group.users, group.required, strict=True)]
            for group in groups
        ]

    rules = ALL[case]
    return Scheme("Fig. 2", transcoding=rules.transcoding, relative=rules.relative, select=select)


def check_example2(
    solver: str = "dual", **settings: Any
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Each case's printed levels, and their energy beside the optimum.

    Raises CheckError if a selection is not allowed, or is not played or shared as printed.
    """
    scenario, levels, rows = example_scenario(**settings), {}, []
    for scheme, printed in PRINTED_SELECTIONS.items():
        try:
            example = solve(scenario, _printed_scheme(scheme), solver=solver)
        except InputError as error:
            raise CheckError(f"Example 2's selection for {scheme} is refused: {error}") from None
        table = levels[scheme] = example.levels
        second = table[table.user == 2].set_index("group")[["sent", "played", "multicast"]]
        as_printed = all(tuple(second.loc[name]) == row for name, row in printed.items())
        natural = np.all(table[table.group == "{3,4}"].multicast == "natural")
        if not (as_printed and natural):
            raise CheckError(f"Example 2's selection for {scheme} is not as printed:\n{table}")
        optimum = solve(scenario, scheme, solver=solver).energy
        rows.append((scheme, example.transmit, example.transcode, optimum))
    return levels, pd.DataFrame(rows, columns=["scheme", "transmit", "transcode", "optimum"])
