"""bcg lsl with the real liblsl, on a network of its own, between hosts whose clocks differ."""
import contextlib
import json
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from harness import Bcg, Board, Daemon, Process, wait_for
from hosts import Host, Network

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="making namespaces needs root")

PEER = str(Path(__file__).with_name("lsl_peer.py"))


@pytest.fixture
def pair():
    with contextlib.ExitStack() as cleanup:
        network, both = Network(cleanup), []
        for monotonic_s, boottime_s in (1000, 1500), (7000, 90000):
            bcg = Bcg(cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
            cleanup.enter_context(bcg.cleanup)
            bcg.host = Host(network, bcg, monotonic_s, boottime_s)
            both.append(bcg)
        yield both


def stream(name, called, **keys):
    return {"name": name, "protocol": "lsl", "stream": called, **keys}


def serve(bcg, devices, *options):
    bcg.write("station.json", json.dumps({"devices": devices}))
    daemon = Daemon(bcg)
    bcg.bridge = bcg.spawn("lsl", *options)
    return daemon


def peer(bcg, *words):
    return Process(bcg, [*bcg.host.enter, sys.executable, PEER, *map(str, words)])


def said(process):
    return json.loads(wait_for(lambda: [line for line in process.log.splitlines(keepends=True)
                                        if line[0] in "{0123456789" and line[-2] in "}0123456789"
                                        and " " not in line[:8]])[0])


def from_lsl_clock(stamp_s):
    """The first host's monotonic time as the test's CLOCK_BOOTTIME. A hold-up lowers a reading."""
    return stamp_s - 1000 + max(time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
                                for _ in range(5))


def samples(bcg, channel):
    """With times on the test's own CLOCK_BOOTTIME."""
    zero_s = bcg.value("select clock_start_ns from sessions") / 1e9 - bcg.host.boottime_s
    t, value = np.array(bcg.query("select t, value from samples where channel = ? order by t",
                                  channel)).T
    return t + zero_s, value


def play(bcg, boards):
    """The same 500 bytes a second to every board: a sawtooth, with a pulse each half second."""
    done = threading.Event()

    def run():
        start_s, n = time.monotonic(), 0
        while not done.wait(max(0, start_s + n / 500 - time.monotonic())):
            for board in boards[::1 if n % 2 else -1]:
                with contextlib.suppress(OSError):
                    board.write(bytes([254 if n % 250 == 0 else n % 250]))
            n += 1

    player = threading.Thread(target=run)
    player.start()
    bcg.cleanup.callback(player.join)
    bcg.cleanup.callback(done.set)


def test_two_stations_are_one_session_through_a_cut_link(pair):
    far, near = pair
    boards = [Board(bcg, "chair", "bcg-chair") for bcg in pair]
    sender = serve(far, [boards[0].entry, stream("echo", "near.marks")],
                   "--publish", "--prefix", "far.")
    joiner = serve(near, [boards[1].entry, stream("far", "far.chair"), stream("m", "far.marks")],
                   "--publish", "--prefix", "near.")
    wait_for(lambda: sender.device("chair")["connected"] and joiner.device("chair")["connected"])
    play(near, boards)
    wait_for(lambda: joiner.device("far")["frames"] > 2500 and joiner.device("m")["connected"]
             and sender.device("echo")["connected"])
    assert sender.ask("start")["ok"] and joiner.ask("start")["ok"]
    wait_for(lambda: joiner.device("far")["frames"] > 2500)
    far.host.connect(False)
    marked = sender.ask("mark", text="while cut")["t"]
    time.sleep(10)
    far.host.connect(True)
    for frames in 5000, 9000:
        wait_for(lambda: joiner.device("far")["frames"] > frames)
    wait_for(lambda: near.query("select 1 from events where kind = 'mark'"))
    assert joiner.ask("stop")["ok"] and sender.ask("stop")["ok"]

    (t, value), (own_t, own_value) = samples(near, "far.bcg"), samples(near, "chair.bcg")
    assert set(np.diff(value % 254) % 250) == {1} and np.diff(t).max() < 0.004
    pulses, own = t[value == 254], own_t[own_value == 254]
    apart = np.abs(pulses[:, None] - own).min(axis=1)
    print(f"{len(pulses)} shared pulses lie at most {1e3 * apart.max():.3f} ms apart")
    assert len(pulses) > 30 and apart.max() < 0.0005
    assert near.query("select sum(lost), min(timing_error) > 0 from channels") == [(0, 1)]
    assert near.value("select kind from channels where channel = 'far.bcg'") == "bcg"

    marks = [bcg.query("select t + (select clock_start_ns from sessions) / 1e9 - ?, detail"
                       " from events where kind = 'mark'", bcg.host.boottime_s) for bcg in pair]
    assert marked > 0 and len(marks[0]) == 1
    assert marks[1] == [(pytest.approx(marks[0][0][0], abs=0.0005), "while cut")]


def test_another_programs_inlet_gets_our_samples_exactly(pair):
    ours, theirs = pair
    board = Board(ours, "chair", "bcg-chair", mg_per_count=0.37)
    daemon = serve(ours, [board.entry], "--publish")
    wait_for(lambda: daemon.device("chair")["connected"])
    play(ours, [board])
    wait_for(lambda: daemon.device("chair")["frames"] > 2500)
    assert daemon.ask("start")["ok"]
    wait_for(lambda: daemon.device("chair")["frames"] > 1500)
    got = said(peer(theirs, "receive", "chair", 1500))
    assert daemon.ask("stop")["ok"]
    assert (got["labels"], got["units"], got["rate"]) == (["bcg"], ["mg"], 500)
    stamps, values = np.array(got["rows"]).T
    t, value = samples(ours, "chair.bcg")
    stamps = from_lsl_clock(stamps)
    first = np.abs(t - stamps[0]).argmin()
    assert list(values) == list(value[first:first + 1500])
    assert np.abs(stamps - t[first:first + 1500]).max() < 0.0005


def test_an_outlet_of_many_signals_stays_up_and_sends_whole_frames(pair):
    ours, theirs = pair
    ours.station({"name": "ecg", "protocol": "adas1000"})
    ours.spawn("--config", ours.config, "--dir", "ports", program="bcgsim")
    station = ours.folder / "ports/bcgsim.json"
    wait_for(station.exists)
    Daemon(ours, "--config", station)
    bridge = ours.spawn("lsl", "--publish")
    got = said(peer(theirs, "receive", "ecg", 2000))
    assert got["labels"] == ["la", "ll", "ra", "v1", "v2"]
    rows = np.array(got["rows"])
    assert np.isfinite(rows).all() and np.diff(rows[:, 0]).min() > 0
    assert bridge.log.count("publishing ecg") == 1


@pytest.mark.parametrize("source_id", ["amp-1", ""])
def test_a_sender_that_comes_late_vanishes_and_restarts(pair, source_id):
    theirs, ours = pair
    chair = Board(ours, "chair", "bcg-chair")
    daemon = serve(ours, [chair.entry, stream("a", "My amp", first_channel=1),
                          stream("b", "My amp", first_channel=33), stream("m", "stimuli")])
    wait_for(lambda: daemon.device("chair")["connected"])
    play(ours, [chair])
    assert "bcg lsl" in " ".join(daemon.ask("start")["warnings"])
    origins = []
    for first in 0, 100000:
        sender = peer(theirs, "send", source_id, first)
        origins.append(from_lsl_clock(said(sender)))
        if not first:
            listed = json.loads(ours("lsl", "--list").stdout)["devices"]
            assert sorted((entry["stream"], entry.get("first_channel")) for entry in listed) == [
                ("My amp", 1), ("My amp", 33), ("stimuli", None)]
        wait_for(lambda: all(ours.value("select count(*) from samples where channel = ?"
                                        " and value > ?", name, first) > 200
                             for name in ("a.Fp1", "b.ch40")))
        sender.process.kill()
    assert daemon.ask("stop")["ok"]

    t, value = samples(ours, "a.Fp1")
    true_t = np.where(value < 100000, *origins) + (value - 0.25) / 100
    error = ours.value("select timing_error from channels where channel = 'a.Fp1'")
    assert np.abs(t - true_t).max() < min(error, 0.0005)
    assert (np.diff(value) != 1).sum() == 1
    assert ours.query("select channel, kind, unit from channels where device = 'a'")[:8] == [
        (f"a.{name}", "eeg", "uV" if name != "ch8" else "") for name in
        ["Fp1", "a_b_c", "A_B_C_2", "ch4", "x" * 31, "script", "drop_table--", "ch8"]]
    assert set(samples(ours, "a.a_b_c")[1]) == {1e300}
    kinds = ours.column("select kind from events where device = 'a'")
    assert "restart" in kinds if source_id else kinds.count("connect") == 2
    assert ours.value("select missing_s from channels where channel = 'a.Fp1'") > 1
    zero_s = ours.value("select clock_start_ns from sessions") / 1e9 - ours.host.boottime_s
    marks = ours.query("select t, detail from events where kind = 'mark' and device = 'm'")
    assert marks
    for at, text in marks:
        n = int(text.removeprefix("\u00e4 "))
        assert at + zero_s == pytest.approx(origins[n >= 100000] + n / 100, abs=0.0005)
    assert set(np.diff(samples(ours, "chair.bcg")[1] % 254) % 250) == {1}
