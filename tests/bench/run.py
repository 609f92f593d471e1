"""Measures what the programs cost: a line for each figure, with its target and verdict."""
import importlib
import sys
from pathlib import Path

from figures import Shipped, run_checks

if __name__ == "__main__":
    checks = [check for path in sorted(Path(__file__).parent.glob("*.py"))
              if "\nCHECKS = " in path.read_text()
              for check in importlib.import_module(path.stem).CHECKS]
    sys.exit(run_checks(checks, Shipped, "".join(sys.argv[1:])))
