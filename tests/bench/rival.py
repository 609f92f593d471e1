"""BrainFlow and bcgd on a Cyton behind a 16 ms latency timer, at the same time."""
import os
import subprocess
import time
from pathlib import Path

import bought
import numpy as np
from figures import Figure
from harness import BUILD, Daemon, wait_for
from measuring import cpu_s, ports

SECONDS = 60
PYTHON = Path(os.environ.get("BCG_PEERS", BUILD / "peers")) / "bin/python"


def play(bcg, folder):
    """BrainFlow corrects no fixed delay, so the board is given none."""
    return bought.play(bcg, "--latency", 16, "--delay", 0, folder=folder)


def start_brainflow(bcg, folder, *file):
    reader = subprocess.Popen(
        [PYTHON, Path(__file__).with_name("brainflow_reader.py"), *ports(play(bcg, folder)), *file],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    bcg.cleanup.callback(reader.wait)
    bcg.cleanup.callback(reader.kill)
    assert reader.stdout.readline() == "streaming\n"
    return reader


def median_error_ms(got, true):
    """Not a mean, which the stalls of a busy host would raise for BrainFlow alone."""
    (times, raws), (true_times, true_raws) = got, true
    return 1000 * np.median(abs(times - true_times[bought.place(raws, true_raws)]))


def brainflow(bcg):
    """Three simulators with one seed. Both programs must write what they read to the disk."""
    bcg.station({"name": "cyton", "protocol": "cyton", "delay_ms": 0})
    storing = start_brainflow(bcg, "storing", bcg.folder / "brainflow.csv")
    buffering = start_brainflow(bcg, "buffering")
    daemon = Daemon(bcg, "--config", play(bcg, "ports"))
    wait_for(lambda: daemon.device("cyton")["locked"], "the clock")
    assert daemon.ask("start")["ok"]
    pids = (storing.pid, buffering.pid, daemon.process.pid)
    before = list(map(cpu_s, pids))
    time.sleep(SECONDS)
    storing_s, buffering_s, daemon_s = (cpu_s(pid) - start for pid, start in zip(pids, before))
    assert daemon.ask("stop")["ok"]
    theirs = np.loadtxt(storing.communicate("\n")[0].splitlines()).T
    time.sleep(1)  # for the truth to be written
    theirs_ms = median_error_ms(theirs, bought.sent(bcg, "cyton", folder="storing"))
    ours_ms = median_error_ms(bought.stored(bcg, "cyton.ch1"), bought.sent(bcg, "cyton"))
    yield Figure("Cyton: CPU of BrainFlow, writing a file", 100 * storing_s / SECONDS, "%")
    yield Figure("Cyton: CPU of BrainFlow, storing nothing", buffering_s / storing_s, "x that")
    yield Figure("Cyton: CPU of bcgd", daemon_s / storing_s, "x that", most=0.5)
    yield Figure("Cyton: median timing error of BrainFlow", theirs_ms, "ms")
    yield Figure("Cyton: median timing error of bcgd", ours_ms / theirs_ms, "x that", most=0.1)


CHECKS = [brainflow]
