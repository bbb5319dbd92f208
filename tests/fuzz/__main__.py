"""`make fuzz`: runs the properties in this folder with fresh seeds, a file at a time, until time is up."""

import argparse
import os
import random
import resource
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path

MEMORY_BYTES = 4 << 30
ROUND_SECONDS = 1800  # a round that has not ended by then has hung


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))


def passes(file, seed):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--tb=short",
        "--show-capture=no",
        file,
    ]
    command += ["--hypothesis-profile=fuzz", f"--hypothesis-seed={seed}"]
    try:
        done = subprocess.run(command, preexec_fn=cap_memory, timeout=ROUND_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return False
    return done.returncode == 0


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", help="such as csv, for test_csv.py; all by default")
    parser.add_argument("--minutes", type=float, default=5, help="no round starts after this long")
    parser.add_argument("--seed", type=int, help="repeat one round of each file with this seed")
    options = parser.parse_args()
    folder = Path(__file__).parent
    known = {path.stem.removeprefix("test_"): os.path.relpath(path) for path in folder.glob("test_*.py")}
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(sorted(known))}")
    names = options.names or random.sample(sorted(known), len(known))  # short runs then cover all in turn
    started, rounds, failures = time.monotonic(), 0, {}
    for name in cycle(names) if options.seed is None else names:
        if len(failures) == len(set(names)) or time.monotonic() - started > 60 * options.minutes:
            break
        if name not in failures:
            seed = random.getrandbits(32) if options.seed is None else options.seed
            sys.stdout.write(f"{name}, seed {seed}\n")
            sys.stdout.flush()
            rounds += 1
            if not passes(known[name], seed):
                failures[name] = f"Failed. To repeat it: make fuzz FUZZ='{name} --seed {seed}'\n"
    sys.stdout.write(f"{rounds} rounds in {(time.monotonic() - started) / 60:.1f} minutes.\n")
    sys.stdout.writelines(failures.values())
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
