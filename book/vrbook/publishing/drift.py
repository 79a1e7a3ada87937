"""The committed numbers of every figure: a regression check, not a source of truth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from vrlib import DEFAULT_GAP
from vrlib.files import write_atomically

# A ratio of two energies, each within the gap, and rounding to six digits.
TOLERANCE = 3 * DEFAULT_GAP
_PROVENANCE = "*.provenance.json"


def _tables(results: Path) -> dict[str, pd.DataFrame]:
    """Every CSV of a build, without the columns that no two runs share."""
    tables = {}
    for record in sorted(results.glob("*/*.record.json")):
        for file, columns in json.loads(record.read_bytes())["unrepeatable_columns"].items():
            table = _read(record.parent / file).drop(columns=columns)
            if len(table.columns):
                tables[file] = table
    return tables


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8")


def differences(results: Path, stored: Path) -> list[str]:
    """One line for each figure whose numbers have moved, naming the first row that has."""
    tables = _tables(results)
    names = {path.name for path in stored.glob("*.csv")}
    found = [f"{name}: stored, but no notebook makes it" for name in sorted(names - set(tables))]
    for name, table in tables.items():
        problem = _difference(table, _read(stored / name)) if name in names else "not stored"
        found += [f"{name}: {problem}"] if problem else []
    return found


def _difference(new: pd.DataFrame, old: pd.DataFrame) -> str | None:
    if list(new.columns) != list(old.columns):
        return f"columns are {list(new.columns)}, stored {list(old.columns)}"
    if len(new) != len(old):
        return f"has {len(new)} rows, stored {len(old)}"
    numbers = [table.apply(pd.to_numeric, errors="coerce").astype(float) for table in (new, old)]
    moved = (new != old).to_numpy() & ~np.isclose(numbers[0], numbers[1], rtol=TOLERANCE, atol=0)
    if not moved.any():
        return None
    row, column = np.argwhere(moved)[0]
    identity = ", ".join(f"{name}={value}" for name, value in old.iloc[row, :3].items())
    return (
        f"row {row + 1} ({identity}): {new.columns[column]} is {new.iat[row, column]}, stored "
        f"{old.iat[row, column]}; {moved.any(1).sum()} of {len(new)} rows differ"
    )


def accept(results: Path, stored: Path) -> None:
    """Store a build's numbers. Files that have not moved are left alone, to keep diffs small.

    A picture that is stored beside its numbers, for the README, is renewed with them.
    """
    tables = _tables(results)
    for name, table in tables.items():
        if not (stored / name).exists() or _difference(table, _read(stored / name)):
            write_atomically(stored / name, table.to_csv(index=False, lineterminator="\n"))
            for picture in stored.glob(f"{Path(name).stem}.png"):
                write_atomically(picture, next(results.glob(f"*/{picture.name}")).read_bytes())
    for path in results.glob(f"*/{_PROVENANCE}"):
        write_atomically(stored / path.name, path.read_bytes())
