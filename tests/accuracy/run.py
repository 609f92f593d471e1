"""Scores `bcg analyze`: a line for each figure, with its target and verdict."""
import sys

import recorded
import simulated
import warned
from figures import run_checks
from harness import SHARED
from scoring import RECORDINGS, Product


def main(word=""):
    checks = simulated.CHECKS
    if RECORDINGS.is_dir():
        checks = recorded.CHECKS + warned.CHECKS + checks
    else:
        print(f"../{SHARED.name}/recordings is absent: only the simulator's checks run.")
    return run_checks(checks, Product, word)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
