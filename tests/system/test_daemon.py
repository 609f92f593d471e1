"""The real daemon on pseudo-terminals: sessions, ports, and a disk that will not take writes."""
import contextlib
import json
import resource
import signal
import sqlite3
import time

import pytest
from chair_session import Recording
from harness import wait_for

PATTERN = bytes(range(250))
NO_FINGER = bytes.fromhex("f900fa00fc0afb02")


def chair_frame(n):
    return bytes([n % 250])


def chest_frame(n):
    return chair_frame(n) + (bytes([255, n // 50 % 250]) if n % 50 == 49 else b"")


def raw_values(bcg, channel, session=1):
    return bcg.column("select raw from samples where session_id = ? and channel = ? order by t",
                      session, channel)


def assert_unbroken(values):
    assert len(values) > 100
    assert values == [(values[0] + n) % 250 for n in range(len(values))]


def wait_for_frames(running, name, count):
    wait_for(lambda: running.device(name)["frames"] >= count, f"{count} frames of {name}")


@contextlib.contextmanager
def write_lock(bcg):
    with contextlib.closing(sqlite3.connect(bcg.db, timeout=60, isolation_level=None)) as other:
        other.execute("begin immediate")
        yield


def test_a_replay_equals_its_live_session(bcg, board, daemon):
    chair, chest = board("chair", "bcg-chair"), board("chest", "bcg-chest")
    running = daemon(chair, chest)
    chair.play(chair_frame, 500)
    chest.play(chest_frame, 500)
    wait_for_frames(running, "chest", 300)
    note = "a \"quote\"; 'ä'\n"
    started = bcg.json("start", "--subject", "S1", "--note", note, "--set", "posture=a=b",
                       "--capture", "live.capture")
    assert started["session_id"] == 1
    assert bcg.query("select subject, note, state from sessions") == [("S1", note, "recording")]
    wait_for_frames(running, "chest", 300)
    bcg("mark", "breathe in")
    chair.unplug()
    wait_for(lambda: not running.device("chair")["connected"])
    chair.plug()
    wait_for(lambda: running.device("chair")["connected"])
    chair.play(chair_frame, 500)
    wait_for_frames(running, "chest", running.device("chest")["frames"] + 300)
    bcg("stop")

    assert bcg.value("select state from sessions") == "complete"
    assert_unbroken(raw_values(bcg, "chest.bcg"))
    kinds = bcg.column("select kind from events where device = 'chair' and t > 0 order by t")
    assert [kind for kind in kinds if "connect" in kind] == ["disconnect", "connect"]
    replayed = bcg.replay(bcg.folder / "live.capture")
    for query in ("select channel, t, raw, value from samples where session_id = ? order by 1, 2",
                  "select t, device, kind, detail from events where session_id = ? order by 1, 2",
                  "select channel, measured_rate, samples, lost from channels where session_id = ?",
                  "select subject, note, started_at, duration, state from sessions where id = ?"):
        assert bcg.query(query, replayed) == bcg.query(query, 1), query


def test_each_session_holds_exactly_what_came_during_it(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    for session in (1, 2, 3):
        chair.write(b"\x07" * 20)
        assert running.ask("start")["session_id"] == session
        chair.write(PATTERN[session:])
        assert running.ask("stop")["ended_by"] == "stop"
        assert raw_values(bcg, "chair.bcg", session) == list(PATTERN[session:])
    assert running.log.count("connected on") == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_session_and_loses_nothing(bcg, board, daemon, number):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    waiting = bcg.spawn("start", "--wait", "--duration", 600)
    wait_for(lambda: "of 600 s" in waiting.log)
    chair.write(PATTERN)
    running.stop(number)
    waiting.wait(status=1)
    assert "cut short" in waiting.log
    assert raw_values(bcg, "chair.bcg") == list(PATTERN)
    assert bcg.value("select state from sessions") == "complete"
    assert not bcg.socket.exists()


def test_start_warns_of_bad_devices_and_records_the_rest(bcg, board, daemon, shim):
    shim.stop_clocks()
    chair, swapped = board("chair", "bcg-chair"), board("swapped", "bcg-chair")
    finger = board("finger", "eg00352")
    running = daemon(chair, swapped, finger, board("mute", "bcg-chest"),
                     board("absent", "bcg-chair", plugged=False),
                     {"name": "usb", "protocol": "bcg-chair", "usb": {"serial": "no-such-serial"}},
                     env=shim.env)

    def play(seconds):
        for _ in range(round(seconds * 10)):
            shim.passed_ns += 100_000_000
            frames = running.device("chair")["frames"]
            swapped.write(b"".join(map(chest_frame, range(frames, frames + 50))))
            finger.write(NO_FINGER)
            chair.write(b"".join(map(chair_frame, range(frames, frames + 50))))
            wait_for_frames(running, "chair", frames + 50)

    play(5)
    assert running.device("mute")["silent"] and running.device("swapped")["mismatch"]
    assert running.device("finger")["no_finger"] and running.device("chair")["locked"]

    shown = bcg("status").stdout
    for words in ("none is recording", "silent", "mismatch", "no finger", "no such port", " Hz"):
        assert words in shown
    status = bcg.json("status")["devices"][0]
    assert status["measured_rate"] == pytest.approx(500, rel=0.1)
    assert status["channels"][0]["last_value"] is not None

    waiting = bcg.spawn("start", "--duration", 0.6, "--wait")
    wait_for(lambda: "swapped: " in waiting.log)
    play(0.5)
    shim.passed_ns += 200_000_000
    waiting.wait()
    for words in ("mute: silent", "absent: no such port", "usb: no such port", "swapped: "):
        assert f"warning: {words}" in waiting.log
    assert "Session 1 is complete" in waiting.log
    assert bcg.value("select duration from sessions") >= 0.6
    assert_unbroken(raw_values(bcg, "chair.bcg"))
    assert running.log.count("absent: no such port") == 1


def test_a_board_that_comes_late_is_set_up_at_each_open(bcg, board, daemon):
    ecg = board("ecg", "eg01000", plugged=False)
    running = daemon(ecg)
    for _ in range(2):
        wait_for(lambda: not running.device("ecg")["connected"])
        ecg.plug()
        wait_for(lambda: running.device("ecg")["connected"])
        assert b"S0" in wait_for(ecg.read)
        listed = [port for port in bcg.json("ports") if port["device"] == "ecg"]
        assert [port["state"] for port in listed] == ["held by bcgd"]
        ecg.unplug()


def test_a_link_that_outlives_its_terminal_is_not_followed_again(bcg, board, daemon):
    first, stranger = board("first", "bcg-chair"), board("stranger", "bcg-chair")
    left_over = bcg.folder / "left-over"
    left_over.symlink_to(first.port)
    running = daemon({"name": "chair", "protocol": "bcg-chair", "port": str(left_over)})
    wait_for(lambda: running.device("chair")["connected"])
    first.unplug()
    first.port.symlink_to(stranger.port)
    wait_for(lambda: "left over" in (running.device("chair")["problem"] or ""))
    left_over.unlink()
    left_over.symlink_to(stranger.port)
    wait_for(lambda: running.device("chair")["connected"])


def test_two_links_to_one_port_name_the_device_that_has_it(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    (bcg.folder / "tty-twin").symlink_to(chair.port)
    running = daemon(chair, {"name": "twin", "protocol": "bcg-chair"})
    assert "already the port of chair" in running.device("twin")["problem"]


def test_a_mark_has_the_time_when_it_was_given(bcg, board, daemon):
    running = daemon(board("chair", "bcg-chair"))
    assert "bcg start" in bcg("mark", "early", status=1).stderr
    early_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    running.ask("start")
    given_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    wait_for(lambda: time.clock_gettime_ns(time.CLOCK_BOOTTIME) > given_ns + 50e6)
    for text, at_ns in (("later", given_ns + 50_000_000), ("'); --\x1b", given_ns)):
        assert running.ask("mark", text=text, at_ns=at_ns)["ok"]
    for at_ns in (given_ns + 10**12, -1e300, 1e300):
        assert "at_ns" in running.ask("mark", text="x", at_ns=at_ns)["error"]
    assert "before the session" in running.ask("mark", text="x", at_ns=early_ns)["error"]
    running.ask("stop")
    first, second = bcg.query("select t, detail from events where kind = 'mark' order by t")
    assert (first[1], second[1]) == ("'); --\x1b", "later")
    assert second[0] - first[0] == pytest.approx(0.05, abs=1e-6)


def test_a_second_daemon_is_refused_and_disturbs_nothing(bcg, board, daemon):
    ecg, chair = board("ecg", "eg01000"), board("chair", "bcg-chair")
    running = daemon(ecg, chair)
    wait_for(ecg.read)
    running.ask("start")
    chair.write(PATTERN)
    other = {"--config": bcg.write("other.json", '{"devices": []}'),
             "--db": bcg.folder / "other.db", "--socket": bcg.folder / "other.sock"}
    for same in other:
        args = [f"{name}={path}" for name, path in other.items() if name != same]
        assert "another bcgd" in bcg(*args, program="bcgd", status=1).stderr
        assert not other["--db"].exists() and not other["--socket"].exists()
    chair.write(PATTERN)
    running.ask("stop")
    assert ecg.read() == b""
    assert raw_values(bcg, "chair.bcg") == list(PATTERN * 2)


def test_a_locked_database_loses_nothing(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    running.ask("start")
    chair.play(chair_frame, 500)
    with write_lock(bcg):
        wait_for(lambda: running.status()["disk"]["problem"])
        assert "waits in memory" in bcg("status").stdout
        wait_for_frames(running, "chair", 1000)
        stopping = bcg.spawn("stop")
        wait_for(lambda: running.status()["session"]["state"] == "stopping")
        assert "still being written" in running.ask("start")["error"]
        assert stopping.process.poll() is None
    stopping.wait()
    values = raw_values(bcg, "chair.bcg")
    assert values[0] == 0 and len(values) > 900
    assert_unbroken(values)
    assert running.status()["disk"]["state"] == "ok"


def test_past_the_backlog_limit_the_gap_is_on_record(bcg, board, shim):
    session = Recording(bcg, board("chair", "bcg-chair"), shim, "--backlog", 0.001)
    session.run_until(session.stored, "the first commit")
    with write_lock(bcg):
        session.run_until(lambda: session.disk()["shedding"], "the backlog's limit")
        session.run(1)
    wait_for(lambda: not session.disk()["shedding"])
    assert session.daemon.ask("stop")["shed_s"] > 0 and session.events("disk_gap")
    samples, lost = bcg.query("select samples, lost from channels")[0]
    assert lost > 0 and samples == len(session.stored()) == len(session.sent) - lost > 0


def test_a_capture_never_overwrites_and_a_refused_start_leaves_none(bcg, board, daemon):
    running = daemon(board("chair", "bcg-chair"))
    kept = bcg.write("kept.capture", "precious")
    assert "already exists" in bcg("start", "--capture", kept, status=1).stderr
    assert kept.read_text() == "precious" and running.status()["session"] is None
    running.ask("start")
    assert "already recording" in bcg("start", "--capture", "new.capture", status=1).stderr
    assert not (bcg.folder / "new.capture").exists()


def test_a_failing_capture_file_leaves_the_session_whole(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    limit = 1 << 26
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (limit, limit))
    with open(bcg.folder / "full.capture", "wb") as capture:
        capture.seek(limit - 30)
        assert running.ask("start", files=[capture.fileno()], capture=True)["ok"]
    chair.write(PATTERN)
    assert "capture file is incomplete" in json.dumps(running.ask("stop")["warnings"])
    assert raw_values(bcg, "chair.bcg") == list(PATTERN)
