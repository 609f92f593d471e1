"""Checks against the simulator's truth. They need no recordings."""
import json

import numpy as np
from figures import Figure
from harness import Daemon, wait_for
from scoring import interval_figures, mean, nearest

HEART_RATES = (40, 60, 80, 100, 120)
SESSION_S = 110
LIVE_S = 20
BCG_CHANNELS = ("chair.bcg", "chest.bcg")


def read_truth(bcg):
    """The times of each wave: r, i, j and pleth, and which beats are ectopic."""
    lines = map(json.loads, (bcg.folder / "truth.jsonl").read_text().splitlines())
    beats = [line for line in lines if line["kind"] == "beat"]
    truth = {wave: np.array([beat[wave] for beat in beats]) for wave in ("r", "i", "j", "pleth")}
    return truth | {"ectopic": np.array([beat["label"] == "ectopic" for beat in beats])}


def simulate(bcg, *options, seconds=SESSION_S):
    bcg("--capture", "sim.cap", "--write-config", bcg.config, "--truth", "truth.jsonl",
        "--duration", seconds, *options, program="bcgsim")
    bcg("replay", "sim.cap")
    bcg.analyze()
    return read_truth(bcg)


def timing_figures(name, bcg, truth, origin_s=0):
    """The product's means against the truth's, over the beats that the product found."""
    beats = nearest(truth["r"], bcg.times("beats", bcg.ecg_channel()) + origin_s)

    def figure(what, found_ms, start, end):
        true_ms = 1000 * mean((truth[end] - truth[start])[beats])
        return Figure(f"{name}: error of {what}", found_ms - true_ms, "ms", -1, 1)

    yield figure("arrival from R", bcg.result("pat_r_ms"), "r", "pleth")
    yield figure("arrival from I", bcg.result("pat_i_ms"), "i", "pleth")
    for channel in BCG_CHANNELS:
        yield figure(f"R-to-J in {channel}", bcg.result("r_to_j_ms", channel), "r", "j")


def replayed_timing(bcg):
    for seed, rate in enumerate(HEART_RATES, start=1):
        truth = simulate(bcg, "--heart-rate", rate, "--seed", seed, "--r-to-j", 260 - rate * 0.7,
                         "--pulse-arrival", 430 - rate)
        yield from timing_figures(f"replayed, {rate} a minute", bcg, truth)


def find_origin_s(found, true):
    """Where the session began on the truth's clock: where their uneven beats fit best."""
    starts = true - found[0]
    return min(starts, key=lambda start: mean(abs(true[nearest(true, found + start)]
                                                  - found - start)))


def live_timing(bcg):
    simulator = bcg.spawn("--dir", "ports", "--write-config", bcg.config, "--truth", "truth.jsonl",
                          program="bcgsim")
    wait_for(bcg.config.exists, "the simulator's ports")
    daemon = Daemon(bcg)
    wait_for(lambda: all(device["locked"] for device in daemon.status()["devices"]), "the clocks")
    bcg("start", "--duration", LIVE_S, "--wait")
    daemon.stop()
    simulator.stop()
    bcg.analyze()
    truth = read_truth(bcg)
    origin_s = find_origin_s(bcg.times("beats", bcg.ecg_channel()), truth["r"])
    yield from timing_figures(f"live, {LIVE_S} s", bcg, truth, origin_s)


def clean_intervals(bcg):
    for rate in HEART_RATES[::2]:
        truth = simulate(bcg, "--heart-rate", rate)
        yield from interval_figures(f"simulated, {rate} a minute", bcg, "chest.bcg", truth["r"],
                                    [(0, SESSION_S)], 5)


def trusted(bcg, name, channel=None):
    return np.nan if bcg.warned(name) else bcg.result(name, channel)


def ectopic_beats(bcg):
    for seed, rate in enumerate(HEART_RATES[1:4], start=1):
        truth = simulate(bcg, "--heart-rate", rate, "--seed", seed, "--ectopic", 10)
        intervals = np.diff(np.where(truth["ectopic"], np.nan, truth["r"]))
        true_ms = 1000 * np.sqrt(np.nanmean(np.diff(intervals) ** 2))
        name = f"10 % ectopic, {rate} a minute"
        yield Figure(f"{name}: error of RMSSD",
                     trusted(bcg, "rmssd_ms", bcg.ecg_channel()) - true_ms, "ms", -1, 1)
        times, ectopic = bcg.array(["t", "label = 'ectopic'"], "beats", bcg.ecg_channel())
        wrong = ectopic != truth["ectopic"][nearest(truth["r"], times)]
        yield Figure(f"{name}: wrong labels", wrong.sum(), most=0)


def bcg_shapes(bcg):
    for shape in ("notched", "inverted", "chest"):
        yield from timing_figures(f"{shape} BCG", bcg, simulate(bcg, "--bcg-shape", shape))


def breathing(bcg):
    for seed, rate in enumerate((8, 14, 22), start=1):
        simulate(bcg, "--breathing-rate", rate, "--seed", seed, "--breath-hold", "40+25")
        yield Figure(f"a hold of 25 s at {rate} breaths a minute: the pause",
                     trusted(bcg, "longest_pause_s"), "s", 24, 29)
        strap = bcg.result("breathing_rate")
        bcg("edit", "last", "--channel", "chest.resp", "--kind", "other")
        bcg.analyze()
        for channel in BCG_CHANNELS:
            yield Figure(f"a hold of 25 s at {rate} breaths a minute: from {channel} alone",
                         bcg.result("longest_pause_s", channel), "s", 20, 30)
        bcg.analyze("--to", 38)
        for channel in BCG_CHANNELS:
            yield Figure(f"{rate} breaths a minute: error from {channel} alone",
                         bcg.result("breathing_rate", channel) - strap, "/min", -1.5, 1.5)


def averaging(bcg):
    """The noise in an average is its distance from that of the same session without noise."""
    rate_hz, counts, noises = 250, [], []
    random = np.random.default_rng(1)
    for seconds in (16, 64, 256, 1024):
        t = np.arange(seconds * rate_hz) / rate_hz
        since_r = (t + 0.5) % 1 - 0.5
        ecg = np.exp(-(since_r / 0.01) ** 2 / 2)
        clean = np.exp(-((since_r - 0.2) / 0.03) ** 2 / 2) * np.cos(55 * (since_r - 0.2))
        noisy = [clean + 0.2 * random.standard_normal(len(t)) for _ in range(8)]
        names = [f"BCG {number}" for number in range(len(noisy))]
        np.savetxt(bcg.folder / "noisy.csv", np.column_stack([ecg, clean, *noisy]), "%.4f", ",",
                   header=",".join(["ECG", "BCG clean", *names]), comments="")
        bcg("import", "noisy.csv", "--rate", rate_hz)
        bcg.analyze()
        _, truth = bcg.average("BCG clean")
        averages = [bcg.average(name) for name in names]
        counts.append(mean([count for count, _ in averages]))
        noises.append(np.std([wave - truth for _, wave in averages]))
        yield Figure(f"averaging {counts[-1]:.0f} beats: noise, as a share of J",
                     100 * noises[-1], "%")
    power = np.polyfit(np.log(counts), np.log(noises), 1)[0]
    yield Figure("averaging: the power of n by which noise falls", -power, "", 0.45, 0.55)


CHECKS = [replayed_timing, live_timing, clean_intervals, ectopic_beats, bcg_shapes, breathing,
          averaging]
