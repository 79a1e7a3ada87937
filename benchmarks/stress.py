"""Check the solvers against each other on many awkward scenarios: stress.py [COUNT] [WORKERS]."""

import os
import sys
from collections import Counter

from joblib import Parallel, delayed
from promises import (
    broken_promises,
    heavy_scenario,
    radio_promises,
    random_room,
    room_promises,
    search_promises,
    varied_scenario,
)

from vrbook.scenarios import awkward_scenario


def check(seed: int) -> tuple[list[str], Counter[str]]:
    tally: Counter[str] = Counter()
    try:
        if seed % 250 == 0:
            tally["rooms of 13 to 40 users"] += 1
            room = random_room(seed, samples=64)
            # Half of them keep the paper's channel, whose states can seldom be listed.
            if seed % 500:
                users = [dict(user) | {"mean_gain": None} for user in room.users]
                room = room.replace(users=users, channel=None)
            broken = room_promises(room, tally)
        elif seed % 10 > 7:
            broken = radio_promises(seed, tally)
        elif seed % 10 < 3:
            tally["scenarios of five to eight users"] += 1
            broken = search_promises(heavy_scenario(seed), tally)
        else:
            scenario = (varied_scenario if seed % 10 < 6 else awkward_scenario)(seed)
            tally["scenarios with a joint table"] += bool(scenario.channel)
            tally["scenarios with uneven tiles"] += bool(scenario.tile_rates)
            broken = broken_promises(scenario, tally)
    except (RuntimeError, ValueError) as error:
        broken = [repr(error)]
    return [f"seed {seed}: {promise}" for promise in broken], tally


def main(count: int = 5000, workers: int = -1) -> int:
    os.environ["VRLIB_PROGRESS"] = "off"
    total: Counter[str] = Counter()
    failures = 0
    for broken, tally in Parallel(workers, return_as="generator")(
        map(delayed(check), range(count))
    ):
        total += tally
        failures += len(broken)
        for line in broken:
            print(line, flush=True)
    for name, times in sorted(total.items()):
        print(f"{times:7,}  {name}")
    print(f"{count:,} scenarios, {failures} failures")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
