"""The property of test_life_cycle.py, with many more seeds."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from calbench.reports.signing.keys import read_key, write_test_key
from tests.calbench.life_cycle.auditor import BreachError
from tests.calbench.life_cycle.machinery import machinery
from tests.calbench.life_cycle.office import Office
from tests.calbench.reports.signing.material import PASSWORD


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--steps", type=int, default=30)
    options, counts = parser.parse_args(), Counter()
    with TemporaryDirectory() as folder:
        key = read_key(write_test_key(Path(folder, "key.p12"), PASSWORD, "Signer")[0], PASSWORD)
    for seed in range(options.first, options.first + options.seeds):
        with TemporaryDirectory() as folder, machinery(Path(folder).resolve()) as at:
            office = Office(at, key, seed)
            try:
                office.work(options.steps)
            except BreachError as breach:
                print(f"Seed {seed}: {breach}", *office.diary, sep="\n  ", flush=True)
                counts["breaches"] += 1
            counts += office.counts + Counter({"met the limit": bool(office.auditor.beyond_help)})
    print(", ".join(f"{name}: {n}" for name, n in sorted(counts.items())))
    return 1 if counts["breaches"] else 0


if __name__ == "__main__":
    sys.exit(main())
