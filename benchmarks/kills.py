"""Hits a sweep at a random moment, runs it again, and compares the cube with an undisturbed one.

    python benchmarks/kills.py [--rounds 100] [--seed 0] [--quick]

Each round uses a Dask scheduler, two workers and a driver, all processes on loopback. Linux only.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

from _measure import print_markdown

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/support"))

from disturbed_runs import MISHAPS, DisturbedRuns


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="one round of each mishap")
    options = parser.parse_args()
    chance = random.Random(options.seed)
    rounds, unaided, equal = Counter[str](), Counter[str](), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, closing(DisturbedRuns(Path(folder))) as runs:
        for index in range(len(MISHAPS) if options.quick else options.rounds):
            mishap = MISHAPS[index % len(MISHAPS)]
            rounds[mishap] += 1
            try:
                code, _ = runs.disturb(mishap, chance)
                unaided[mishap] += code == 0
                runs.finish()
            except AssertionError as error:
                print(f"Round {index + 1}, {mishap}: FAILED: {error}", file=sys.stderr)
            else:
                equal[mishap] += 1
                print(f"Round {index + 1}, {mishap}: equal", file=sys.stderr)
    print_markdown(
        ["mishap", "rounds", "finished without a rerun", "equal bit for bit"],
        [(mishap, rounds[mishap], unaided[mishap], equal[mishap]) for mishap in rounds],
    )
    print(f"{equal.total()} of {rounds.total()} cubes equal the undisturbed one.")
    sys.exit(equal != rounds)


if __name__ == "__main__":
    main()
