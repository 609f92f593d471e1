"""The Python package against MNE, and Lab Streaming Layer."""
import json
import tempfile
import time

import bcgd
from figures import Figure, Shipped
from harness import Daemon, wait_for
from hosts import Host, Network
from measuring import STATION, cpu_s, fast_forward, median_times, peak_mb, play

SENDERS = 8
LSL_S = 60


def python_read(bcg):
    """An hour of one channel of the station, with its times, from opening the file."""
    import mne
    bcg.station(*STATION)
    fast_forward(bcg, bcg.db, 3600, 5)
    bcg("export", 1, "-o", "hour.bdf")

    def ours():
        with bcgd.open(bcg.db) as database:
            assert len(database.session(1).channel("ecg.ll").read()[0]) > 1790000

    def theirs():
        raw = mne.io.read_raw_bdf(bcg.folder / "hour.bdf", verbose="error")
        assert len(raw.get_data(["ecg.ll"], return_times=True)[1]) > 1790000

    ours_s, theirs_s = median_times([ours, theirs], rounds=9)
    yield Figure("an hour of a channel in Python", 1000 * ours_s, "ms")
    yield Figure("the same from BDF in MNE, against that", theirs_s / ours_s, "x", least=5)


def lsl_stations(bcg):
    """Eight stations, each on a host of its own, publish their four boards to a ninth."""
    network, senders, devices = Network(bcg.cleanup), [], []
    for n in range(SENDERS):
        far = Shipped(bcg.cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        bcg.cleanup.enter_context(far.cleanup)
        Host(network, far, 1000 * n, 2000 * n)
        far.station(*STATION)
        senders.append((Daemon(far, "--config", play(far, "ports", "--latency", 16)),
                        far.spawn("lsl", "--publish", "--prefix", f"s{n}.")))
        devices += [{"name": f"{device['name']}{n}", "protocol": "lsl",
                     "stream": f"s{n}.{device['name']}"} for device in STATION]
    Host(network, bcg)
    bcg.write("station.json", json.dumps({"devices": devices}))
    daemon, bridge = Daemon(bcg), bcg.spawn("lsl")
    wait_for(lambda: all(device["frames"] > 300 for device in daemon.status()["devices"]))
    assert daemon.ask("start")["ok"]
    pids = [own.process.pid for own in (*senders[0], daemon, bridge)]
    before = list(map(cpu_s, pids))
    time.sleep(LSL_S)
    far_s, publisher_s, daemon_s, bridge_s = (cpu_s(pid) - was for pid, was in zip(pids, before))
    assert daemon.ask("stop")["ok"]
    yield Figure("LSL: CPU of a sending station's bcgd", 100 * far_s / LSL_S, "%")
    yield Figure("LSL: its bcg lsl --publish, against that", publisher_s / far_s, "x")
    yield Figure("LSL: bcg lsl taking eight stations, against that", bridge_s / far_s, "x")
    yield Figure("LSL: the bcgd that records them, against that", daemon_s / far_s, "x")
    yield Figure("LSL: peak memory of that bcg lsl", peak_mb(pids[3]), "MB")
    yield Figure("LSL: samples lost", bcg.value("select sum(lost) from channels"), most=0)


CHECKS = [python_read, lsl_stations]
