"""What a lab does to a running daemon: archiving, restarts, sleep, loose cables, a stuck log."""
import contextlib
import errno
import fcntl
import os
import signal
import sqlite3
import subprocess

import pytest
from chair_session import SECOND_NS, Recording
from harness import TIMEOUT_S, Daemon, wait_for
from logind import Logind


@pytest.fixture
def record(bcg, board, shim):
    chair = board("chair", "bcg-chair")
    return lambda *args, **options: Recording(bcg, chair, shim, *args, **options)


def move(bcg):
    bcg.db.rename(bcg.folder / "archive.db")


def remove(bcg):
    for path in bcg.folder.glob("bcg.db*"):
        path.unlink()


def replace(bcg):
    bcg("import", bcg.write("other.csv", "t (s),x\n0,1\n0.1,2\n0.2,3\n"), "--db", "other.db",
        sanitized=False)
    (bcg.folder / "other.db").rename(bcg.db)


@pytest.mark.parametrize("disturb", [move, remove, replace])
def test_a_session_follows_the_path_of_its_database(bcg, record, disturb):
    session = record()
    session.run_until(session.stored, "the first commit")
    with session.daemon.frozen():
        disturb(bcg)
    session.run(1)
    end = bcg.json("stop")
    session.id = end["session_id"]
    assert session.stored() == session.sent and end["verdicts"][0]["lost"] == 0
    assert session.id == (2 if disturb is replace else 1)

    with session.daemon.frozen():
        remove(bcg)
    assert session.daemon.ask("start", subject="next")["ok"] and session.daemon.ask("stop")["ok"]
    assert bcg.query("select subject, state from sessions") == [("next", "complete")]


def test_no_session_begins_while_the_path_leads_nowhere(bcg, record):
    session = record()
    session.daemon.ask("stop")
    with session.daemon.frozen():
        move(bcg)
        bcg.write(bcg.db.name, "precious" * 100)
    wait_for(lambda: session.disk()["warning"])
    assert "not a bcg database" in bcg("start", status=1).stderr
    assert bcg.db.read_text() == "precious" * 100
    bcg.db.unlink()
    wait_for(lambda: session.daemon.ask("start")["ok"])


@pytest.mark.parametrize("number, ended_by", [(signal.SIGKILL, "crash"),
                                              (signal.SIGTERM, "shutdown")])
def test_a_night_goes_on_until_its_planned_end(bcg, record, shim, number, ended_by):
    shim.stop_clocks()
    session = record(subject="S1", metadata={"bed": "2"}, duration_s=3600, resume=True)
    session.daemon.ask("mark", text="asleep")
    session.daemon.ask("mark", text="cough", point=True)
    session.run_until(lambda: len(session.events("mark")) == 2, "the marks")
    session.daemon.stop(number, status=None)
    shim.passed_ns += 600 * SECOND_NS
    running = Daemon(bcg, env=shim.env)
    wait_for(lambda: running.status()["session"]["id"])
    assert "continues session 1" in bcg("status", sanitized=False).stdout
    shim.passed_ns += 3000 * SECOND_NS
    wait_for(lambda: not running.status()["session"])
    running.stop()
    first, second = bcg.query("select subject, metadata, continues, ended_by, planned_duration,"
                              " clock_start_ns / 1e9 from sessions order by id")
    assert first[:5] == ("S1", '{"bed":"2"}', None, ended_by, 3600)
    assert second[:4] == ("S1", '{"bed":"2"}', 1, "duration")
    assert second[4] + second[5] == pytest.approx(first[4] + first[5], abs=0.5)
    assert bcg.query("select t, detail from events where session_id = 2 and kind = 'mark'") == [
        (0, "asleep")]
    status = Daemon(bcg, env=shim.env, sanitized=False).status()
    assert status["session"] is None and status["last_session"] is None


def test_a_clock_set_back_resumes_for_no_more_than_was_left(bcg, record, shim):
    session = record(sanitized=False, duration_s=60, resume=True)
    session.run(1)
    session.daemon.stop()
    shim.stepped_ns -= 86400 * SECOND_NS
    left_s = Daemon(bcg, env=shim.env, sanitized=False).status()["session"]["duration_s"]
    recorded_s = bcg.value("select duration from sessions where id = 1")
    assert left_s == pytest.approx(60 - recorded_s, abs=0.001)


@pytest.mark.parametrize("start", [{}, {"resume": True, "duration_s": 60}])
def test_status_says_that_the_last_session_was_cut_short(bcg, record, shim, start):
    record(sanitized=False, **start).daemon.kill()
    shim.passed_ns += 61 * SECOND_NS
    running = Daemon(bcg, env=shim.env)
    assert running.status()["session"] is None
    assert "the last session, 1, was cut short" in bcg("status").stdout
    running.ask("start")
    running.ask("stop")
    assert running.status()["last_session"] is None


def test_the_host_is_kept_awake_while_a_session_records(bcg, board, daemon, shim):
    logind = Logind(bcg)
    running = daemon(board("chair", "bcg-chair"), env=shim.env)
    assert not logind.calls
    running.ask("start")
    wait_for(lambda: running.status()["host"]["sleep_inhibited"])
    assert logind.held() == 1
    assert all(word in logind.calls[0] for word in (b"Inhibit\0", b"sleep\0", b"block\0"))
    running.ask("stop")
    wait_for(lambda: logind.held() == 0)

    logind.denies = True
    running.ask("start")
    wait_for(lambda: running.status()["host"]["sleep_problem"])
    assert "turn off automatic suspend" in bcg("status").stdout
    logind.denies = False
    shim.passed_ns += 30 * SECOND_NS
    wait_for(lambda: logind.held() == 1 and not running.status()["host"]["sleep_problem"])


def test_a_wall_clock_that_nothing_has_set_is_noted(bcg, record, shim):
    session = record()
    session.daemon.ask("stop")
    assert "not synchronised" not in bcg("status", sanitized=False).stdout
    shim.clock_error_us = 16_000_000
    assert "not synchronised" in bcg("status", sanitized=False).stdout
    session.daemon.ask("start")
    session.daemon.ask("stop")
    assert bcg.column("select session_id from events where kind = 'clock_unsynchronised'") == [2]


def test_an_unplugged_board_is_missing_in_the_verdict(bcg, record, shim):
    shim.stop_clocks()
    session = record()
    session.run(3)
    session.chair.unplug()
    wait_for(lambda: not session.daemon.device("chair")["connected"])
    out_s = session.now_s()
    shim.passed_ns += 6 * SECOND_NS
    session.chair.plug()
    shim.pass_until(lambda: session.daemon.device("chair")["connected"])
    out_s, session.sent_until_ns = session.now_s() - out_s, shim.now_ns()
    session.run(3)
    assert "seconds missing: " in bcg("status", sanitized=False).stdout
    done = bcg("stop")
    words = done.stdout.splitlines()[1].split()
    assert words[:2] == ["!", "chair:"] and words[3:5] == ["s", "missing,"]
    missing_s = bcg.value("select missing_s from channels")
    assert float(words[2]) == pytest.approx(missing_s, abs=0.051)
    assert out_s - 0.5 <= missing_s <= bcg.value("select duration from sessions") - 5.5
    assert "not connected for" in done.stdout


def test_the_kernels_error_counts_are_on_record(bcg, record, shim):
    shim.overruns = 40
    session = record()
    shim.overruns += 2
    session.run_until(lambda: session.events("overrun"), "the event")
    assert "overruns: 2" in bcg("status", sanitized=False).stdout
    shim.framing_errors += 3
    assert "overruns in its port, framing errors" in bcg("stop").stdout
    assert [detail.split()[0] for kind in ("overrun", "framing")
            for _, _, detail in session.events(kind)] == ["2", "3"]


def test_a_counter_that_jumps_to_unix_time_costs_the_others_nothing(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    sketch = board("sketch", "text", rate=100, signals=["n", "x"], counter="n")
    running = daemon(chair, sketch)
    running.ask("start")
    sketch.play(lambda n: b"%d,%d\n" % (n + (1_700_000_000 if n > 20 else 0), n), 100)
    chair.write(bytes(range(200)))
    wait_for(lambda: bcg.value("select count(*) from samples where channel = 'sketch.x'") > 40)
    chair.write(bytes(range(200)))
    running.ask("stop")
    assert bcg.column("select raw from samples where channel = 'chair.bcg' order by t") == [
        *range(200)] * 2


def test_the_backlog_bounds_a_board_that_is_stamped_on_arrival(bcg, board, shim):
    shim.stop_clocks()
    sketch = board("sketch", "text", signals=["x"])
    bcg.station(sketch)
    running = Daemon(bcg, "--backlog", 0.05, env=shim.env, sanitized=False)
    wait_for(lambda: running.device("sketch")["connected"])
    running.ask("start")
    shim.write_errno = errno.ENOSPC
    shim.pass_until(lambda: running.status()["disk"]["state"] == "failing")
    for read, gap_ms in enumerate([600, 1400, 700, 1900, 900] * 40, 1):
        shim.passed_ns += gap_ms * SECOND_NS // 1000
        running.status()  # so that the tick comes before the read
        sketch.write(b"1\n" * 500)
        wait_for(lambda: running.device("sketch")["frames"] >= read * 500 - 2)
    assert running.status()["disk"]["shedding"]
    # Their times alone would take 800 kB. The provisional ones count again until an attempt ends.
    shim.pass_until(lambda: running.status()["disk"]["backlog_bytes"] < 300_000, "the bound")
    shim.write_errno = 0
    shim.pass_until(lambda: running.status()["disk"]["state"] == "ok")
    assert running.ask("stop")["shed_s"] > 100
    samples, lost = bcg.query("select samples, lost from channels")[0]
    assert samples == bcg.value("select count(*) from samples") and samples + lost >= 99_998


def test_a_blocked_log_does_not_stop_the_reading(bcg, board):
    chair = board("chair", "bcg-chair")
    bcg.station(chair)
    reader, writer = os.pipe()
    os.write(writer, b"-" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    process = subprocess.Popen(bcg.command("bcgd", []), env=bcg.env, stderr=writer)
    os.close(writer)
    bcg.cleanup.callback(process.kill)
    wait_for(lambda: bcg("start", status=None, sanitized=False).returncode == 0)
    chair.write(bytes(range(200)))
    bcg("stop", sanitized=False)
    assert bcg.column("select raw from samples order by t") == list(range(200))
    process.terminate()
    with open(reader) as log:
        assert "session 1 is complete" in log.read()
    assert process.wait(TIMEOUT_S) == 0


def test_a_reader_that_makes_the_wal_grow_is_warned_of(bcg, record):
    session = record(sanitized=False)
    with contextlib.closing(sqlite3.connect(f"file:{bcg.db}?mode=ro", uri=True)) as reader, \
            contextlib.closing(sqlite3.connect(bcg.db, timeout=TIMEOUT_S)) as writer:
        reader.execute("begin")
        reader.execute("select count(*) from samples").fetchall()
        writer.executescript("pragma synchronous = off; pragma wal_autocheckpoint = 0;"
                             "create table ballast as select zeroblob(70e6)")
        session.run_until(lambda: session.disk()["warning"], "the warning")
        assert "WAL" in bcg("status", sanitized=False).stdout
    session.run_until(lambda: not session.disk()["warning"], "its end")
    session.stop_with_nothing_lost()


def test_status_and_stop_warn_of_times_that_may_be_off(bcg, board, daemon, shim):
    shim.stop_clocks()
    sketch = board("sketch", "text", signals=["x"])
    running = daemon(sketch, env=shim.env)
    running.ask("start")
    lines = 0
    for gap_ms, burst in [(40, 1), (300, 9), (90, 2), (500, 4), (20, 7)] * 4:
        shim.passed_ns += gap_ms * SECOND_NS // 1000
        sketch.write(b"1\n" * burst)
        lines += burst
        wait_for(lambda: running.device("sketch")["frames"] >= lines - 2)
    shim.passed_ns += 5 * SECOND_NS
    wait_for(lambda: running.device("sketch")["timing_warning"])
    shown = bcg("status", sanitized=False).stdout
    assert "! its times may be off by" in shown and "stalls: " in shown
    (verdict,) = running.ask("stop")["verdicts"]
    assert not verdict["sound"] and "times may be off by" in verdict["text"]
