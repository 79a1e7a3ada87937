"""What the default solver costs: `vrlib solve FILE` against the same with `--solver dual`.

python benchmarks/default_solver.py [NAME ...]

Each command solves all seven schemes in a process of its own, so imports count too.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

DATA = Path(__file__).parents[1] / "tests" / "data"
MOST_EXTRA_SECONDS = 5
REFUSED = ("complex",)  # the one scenario whose right outcome is an error


def scenarios(names: list[str]) -> list[Path]:
    return [
        file
        for folder in ("reference", "channels", "faults")
        for file in sorted((DATA / folder).iterdir())
        if file.suffix in (".json", ".yaml") and not file.stem.startswith(("expected", *REFUSED))
        if file.stem in names or not names
    ]


def timed(file: Path, *options: str) -> tuple[float, list[str]]:
    """The command's seconds, and the solver of each scheme's result."""
    call = [sys.executable, "-m", "vrlib", "solve", str(file), "--json", *options]
    start = time.perf_counter()
    done = subprocess.run(call, capture_output=True, encoding="utf-8", check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{file.name} failed: {done.stderr}")
    return seconds, [result.get("solver") for result in json.loads(done.stdout)["results"].values()]


def main() -> int:
    files = scenarios(sys.argv[1:])
    if not files:
        sys.exit(f"no scenario in {DATA} has such a name")

    print(f"{'scenario':<30}{'dual':>7}{'auto':>7}{'extra':>7}  schemes left to a conic solver")
    extras = []
    for file in files:
        dual, _ = timed(file, "--solver", "dual")
        auto, solvers = timed(file)
        extras.append(auto - dual)
        conic = sum(solver not in ("dual", None) for solver in solvers)
        print(f"{file.stem:<30}{dual:>7.1f}{auto:>7.1f}{extras[-1]:>7.1f}  {conic}", flush=True)
    missed = max(extras) > MOST_EXTRA_SECONDS
    print(
        f"most extra seconds of the default solver {max(extras):.1f}  "
        f"target <= {MOST_EXTRA_SECONDS}  {'MISSED' if missed else 'met'}"
    )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
