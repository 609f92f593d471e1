"""Times against a model of the boards and the link that is not ours. SEED gives other runs."""
import os
import subprocess
import sys

import pytest
from harness import BUILD, SHARED, needs_shared

pytestmark = needs_shared
SEED = os.environ.get("SEED") or "1"


def run_rig(script, *args):
    done = subprocess.run([sys.executable, SHARED / "rig" / script, BUILD / "bcg", *args],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_sketches_as_people_write_them():
    run_rig("sketches.py", "--seed", SEED)


@pytest.mark.parametrize("scenario", ["quiet", "timer16", "resonator", "busy", "loss", "replug",
                                      "regular", "frequent"])
def test_the_stations_boards(scenario):
    run_rig("timing.py", scenario, "--first-seed", SEED, "--seeds", "3")
