"""Time to read head traces, against their number of rows."""

import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import vrlib

ROWS = 20_000
MOST_GROWTH = 2  # of the time per row, at ten times the rows


def tables(rows: int) -> dict[str, str]:
    times = np.arange(rows) / 60
    yaw, zero = np.sin(times), np.zeros(rows)

    def text(header: str, *columns: np.ndarray) -> str:
        cells = np.stack(columns, axis=1).round(5).astype(str)
        return "\n".join([header, *map(",".join, cells.tolist())])

    plain = text("time,yaw,pitch", times, 90 * yaw, zero + 10)
    viewers = np.arange(rows) // 100
    quaternion = (zero, np.sin(yaw / 2), zero, np.cos(yaw / 2))
    return {
        "commas": plain,
        "spaces": plain.replace(",", " "),
        "decimal commas": plain.replace(",", ";").replace(".", ","),
        "100 rows a viewer": text("viewer,time,yaw,pitch", viewers, times, 90 * yaw, zero + 10),
        "Nasrabadi et al.": text("", times, *quaternion, np.sin(yaw), zero, np.cos(yaw)),
    }


def seconds(text: str) -> float:
    """The least processor time of three readings."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "heads.csv"
        file.write_text(text, "utf-8")
        timer = timeit.Timer(lambda: vrlib.read_traces(file), "gc.enable()", time.process_time)
        return min(timer.repeat(repeat=3, number=1))


def main() -> int:
    few, many = tables(ROWS), tables(10 * ROWS)
    missed = False
    for kind in few:
        growth = seconds(many[kind]) / seconds(few[kind]) / 10
        missed |= growth > MOST_GROWTH
        name = f"{kind}: time per row, {10 * ROWS:,} / {ROWS:,} rows"
        verdict = "MISSED" if growth > MOST_GROWTH else "met"
        print(f"{name:<58}{growth:>6.2f}  target <= {MOST_GROWTH}  {verdict}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
