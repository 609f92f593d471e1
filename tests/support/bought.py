"""The simulated devices that a lab can buy, and what they truly sent."""
import json

import numpy as np
from harness import wait_for

# Each protocol's first wave.
WAVES = {"cyton": "ch1", "bitalino": "a1", "chords": "ch1", "olimex": "ch1", "contec": "pleth",
         "nonin": "pleth", "witmotion": "x"}
ALL = [{"name": protocol, "protocol": protocol} for protocol in WAVES]


def play(bcg, *args, folder="ports"):
    """Plays the station in real time. Returns the station file that names the ports."""
    bcg.spawn("--config", bcg.config, "--dir", folder, "--truth", f"{folder}.jsonl",
              "--truth-samples", *args, program="bcgsim")
    path = bcg.folder / folder / "bcgsim.json"
    wait_for(path.exists, "the simulator")
    return path


def replay(bcg, seconds, *args):
    bcg("--config", bcg.config, "--capture", "sim.cap", "--duration", seconds, "--truth",
        "ports.jsonl", "--truth-samples", *args, program="bcgsim")
    bcg("replay", "sim.cap")


def truth(bcg, kind, device=None, folder="ports"):
    start = f'{{"kind":"{kind}"' + (f',"device":"{device}"' if device else "")
    lines = (bcg.folder / f"{folder}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines if line.startswith(start) and line.endswith("}")]


def sent(bcg, device, column=0, folder="ports"):
    """The true times and raw values of one wave."""
    rows = truth(bcg, "sample", device, folder)
    return np.array([(row["t"], row["raw"][column]) for row in rows]).T


def stored(bcg, channel):
    """The times, on the truth's clock, and raw values of the latest session."""
    return np.array(bcg.query(
        "select t + coalesce(clock_start_ns, 0) / 1e9, raw from samples join sessions"
        " on id = session_id where channel = ? and id = (select max(id) from sessions) order by t",
        channel)).T


def place(part, whole):
    """Where the values `part` stand in `whole`, without a gap."""
    for start in np.flatnonzero(whole[:len(whole) - len(part) + 1] == part[0]):
        if np.array_equal(whole[start:start + len(part)], part):
            return slice(start, start + len(part))
    raise AssertionError(f"these {len(part)} samples are no run of the {len(whole)}")


def errors_s(got, true):
    """How late each sample's time is. Each stretch between gaps must be a run of the true ones."""
    (times, raws), (true_times, true_raws) = got, true
    steps = np.diff(times)
    errors = []
    for own in np.split(np.arange(len(times)), np.flatnonzero(steps > 1.5 * np.median(steps)) + 1):
        near = np.flatnonzero((true_times > times[own[0]] - 0.5)
                              & (true_times < times[own[-1]] + 0.5))
        errors.append(times[own] - true_times[near][place(raws[own], true_raws[near])])
    return np.concatenate(errors)
