"""What the benchmarks share: simulated feeds, and the cost of a process."""
import json
import os
import statistics
import subprocess
import time

from harness import BUILD, wait_for

EIGHT_BIT = [{"name": "chair", "protocol": "bcg-chair"}, {"name": "chest", "protocol": "bcg-chest"},
             {"name": "ecg", "protocol": "eg01000"}, {"name": "oximeter", "protocol": "eg00352"}]
ADAS = {"name": "ecg", "protocol": "adas1000"}
STATION = [*EIGHT_BIT[:2], ADAS, EIGHT_BIT[3]]


def cpu_s(pid):
    """User and system time of all of a running process's threads."""
    return time.clock_gettime((~pid << 3) | 2)


def peak_mb(pid):
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024e-6


def cost(bcg, *args):
    """The CPU seconds and peak MB of one run of bcg."""
    subprocess.run(["/usr/bin/time", "-o", "cost", "-f", "%U %S %M", *bcg.command("bcg", args)],
                   cwd=bcg.folder, env=bcg.env, stdout=subprocess.DEVNULL, check=True)
    user_s, system_s, kb = map(float, (bcg.folder / "cost").read_text().split())
    return user_s + system_s, kb * 1024e-6


def median_times(actions, rounds=25):
    """Each action's median wall time. They take turns, so that noise falls on all alike."""
    times = [[] for _ in actions]
    for _ in range(rounds):
        for action, own in zip(actions, times):
            start_s = time.perf_counter()
            action()
            own.append(time.perf_counter() - start_s)
    return [statistics.median(own) for own in times]


def play(bcg, name, *args):
    """Plays the station on pseudo-terminals. Returns the station file that names them."""
    bcg.spawn("--config", bcg.config, "--dir", name, *args, program="bcgsim")
    path = bcg.folder / name / "bcgsim.json"
    wait_for(path.exists, "the simulator")
    return path


def ports(station):
    return [device["port"] for device in json.loads(station.read_text())["devices"]]


def capture(bcg, seconds, *args):
    """The station's capture, as a running process whose output it is."""
    options = ("--config", bcg.config, "--write-config", bcg.folder / "played.json",
               "--capture", "-", "--duration", seconds, *args)
    return subprocess.Popen(bcg.command("bcgsim", options), stdout=subprocess.PIPE)


def fast_forward(bcg, database, seconds, commit_s, *args):
    """Records as the daemon does, in simulated time. Returns the peak MB after each hour."""
    with capture(bcg, seconds, *args) as feed:
        # Started by a small program, or its peak would begin at this one's.
        hours = subprocess.run(
            ["/usr/bin/time", "-o", os.devnull, BUILD / "fast_forward", bcg.config, database,
             str(commit_s)], stdin=feed.stdout, capture_output=True, check=True).stdout
    return [int(kb) * 1024e-6 for kb in hours.split()]
