"""The real daemon under each fault of docs/faults.md, mostly in simulated time."""
import contextlib
import errno
import mmap
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest
from chair_session import PERIOD_NS, SECOND_NS, STEP_NS, Recording
from harness import Daemon, wait_for

NOBODY = 65534


@pytest.fixture
def record(bcg, board, shim):
    chair = board("chair", "bcg-chair")
    return lambda *args, **options: Recording(bcg, chair, shim, *args, **options)


def has_socket(descriptors):
    with contextlib.suppress(FileNotFoundError):
        return any(os.readlink(path).startswith("socket:") for path in descriptors.iterdir())


def test_sigkill_takes_at_most_the_last_second(bcg, record, shim):
    shim.stop_clocks()
    kept = {}
    for seed in range(8):
        session = record(seed=seed, sanitized=False)
        progress = []
        for _ in range(session.random.randrange(12, 40)):
            session.run(0.1)
            progress.append((session.now_s(), len(session.sent)))
            # Simulated time must not outrun the disk.
            wait_for(lambda: not session.disk()["backlog_bytes"])
        killed_s = session.now_s() + STEP_NS / SECOND_NS
        # Odd seeds bring on a commit, so that the kill can fall inside it.
        shim.passed_ns += 5 * STEP_NS if seed % 2 else STEP_NS
        session.send_due()
        time.sleep(session.random.uniform(0, 0.002))
        session.daemon.kill()
        stored = session.stored()
        assert stored == session.sent[:len(stored)]
        assert len(stored) >= max(count for at_s, count in progress if at_s <= killed_s - 1)
        kept[session.id] = (len(stored), session.stored("t")[-1], session.now_s())

    Daemon(bcg)
    assert bcg.value("pragma integrity_check") == "ok"
    rows = bcg.query("select id, state, duration, samples,"
                     " (select count(*) from samples where session_id = id)"
                     " from sessions join channels on session_id = id")
    assert len(rows) == len(kept)
    for session_id, state, duration_s, counted, present in rows:
        count, last_s, killed_s = kept[session_id]
        assert (state, counted, present) == ("interrupted", count, count)
        assert last_s <= duration_s <= min(last_s + 1, killed_s)


def test_sigterm_keeps_the_bytes_that_wait_in_the_port(bcg, record):
    session = record()
    session.run(1)
    with session.daemon.frozen():
        session.shim.passed_ns += 12 * SECOND_NS  # more bytes than one read gives
        session.send_due()
        session.daemon.process.send_signal(signal.SIGTERM)
    session.daemon.wait()
    assert session.stored() == session.sent
    assert bcg.value("select state from sessions") == "complete"


def test_the_first_commit_after_a_hold_up_has_what_waited_in_the_port(bcg, record, shim):
    shim.stop_clocks()
    session = record()
    with session.daemon.frozen():
        shim.passed_ns += 12 * SECOND_NS
        session.send_due()
    ((stored,),) = wait_for(lambda: bcg.query(
        "select samples from sessions join channels on session_id = id where duration > 11"))
    assert stored == len(session.sent)


def test_a_disk_that_hangs_for_30_s_loses_nothing(record, shim):
    session = record()
    session.run(1)
    shim.hanging = True
    session.run(30)
    assert session.disk()["state"] == "stalled"
    shim.hanging = False
    session.run(1)
    session.stop_with_nothing_lost()


def test_a_lock_held_for_30_s_loses_nothing(bcg, record):
    session = record()
    with contextlib.closing(sqlite3.connect(bcg.db, timeout=60, isolation_level=None)) as other:
        other.execute("begin immediate")
        session.run(30)
        assert "locked" in session.disk()["problem"]
    session.stop_with_nothing_lost()


@pytest.mark.parametrize("control, code, words", [
    ("write_errno", errno.ENOSPC, "is full"), ("write_errno", errno.EIO, "I/O error"),
    ("sync_errno", errno.EIO, "I/O error")])
def test_a_failing_disk_is_shown_and_recording_resumes(bcg, record, shim, control, code, words):
    session = record()
    session.run_until(session.stored, "the first commit")
    before = session.stored()
    setattr(shim, control, code)
    session.run_until(lambda: session.disk()["state"] == "failing", "the failure")
    session.run(3)
    assert words in bcg("status", sanitized=False).stdout
    assert session.stored()[:len(before)] == before
    setattr(shim, control, 0)
    session.stop_with_nothing_lost()


def test_a_disk_that_stays_full_leaves_a_gap_on_record(bcg, record, shim):
    shim.stop_clocks()
    session = record("--backlog", 0.02)
    shim.write_errno = errno.ENOSPC
    session.run_until(lambda: session.disk()["shedding"], "the backlog's limit")
    session.run(3)
    shim.write_errno = 0
    session.run_until(lambda: not session.disk()["shedding"], "the end of the gap")
    session.run(1)
    shed_s = session.daemon.ask("stop")["shed_s"]

    ((gap_s, length_s, _),) = session.events("disk_gap")
    stored, times = session.stored(), session.stored("t")
    missing = len(session.sent) - len(stored)
    at = max(range(1, len(times)), key=lambda i: times[i] - times[i - 1])
    assert stored == session.sent[:at] + session.sent[at + missing:]
    assert length_s == pytest.approx(shed_s) and length_s >= 2.5
    assert (times[at - 1], times[at]) == pytest.approx((gap_s, gap_s + length_s), abs=0.5)
    assert bcg.query("select samples, lost from channels") == [(len(stored), missing)]


def test_a_disk_that_never_recovers_keeps_what_was_stored(bcg, record, shim):
    session = record()
    session.run_until(session.stored, "the first commit")
    shim.write_errno = errno.EIO
    session.run_until(lambda: session.disk()["state"] == "failing", "the failure")
    stored = session.stored()
    session.daemon.process.terminate()
    wait_for(lambda: session.daemon.status()["session"]["state"] == "stopping")
    shim.passed_ns += 80 * SECOND_NS
    session.daemon.wait(status=1)
    assert "the end of the session is lost" in session.daemon.log
    Daemon(bcg)
    assert session.stored() == stored
    assert bcg.value("select state from sessions") == "interrupted"


def test_start_warns_when_space_is_short(bcg, daemon, shim):
    running = daemon({"name": "chair", "protocol": "bcg-chair"}, env=shim.env)
    assert "free" not in bcg("start").stderr
    running.ask("stop")
    shim.free_bytes = 50_000_000
    assert "only 50 MB are free" in bcg("start").stderr


@pytest.mark.parametrize("outlasts_session", [False, True])
def test_a_long_reader_blocks_nothing_and_leaves_no_large_wal(bcg, record, shim, outlasts_session):
    session = record(sanitized=False)
    wal, limit = Path(f"{bcg.db}-wal"), 4 << 20
    with contextlib.closing(sqlite3.connect(f"file:{bcg.db}?mode=ro", uri=True)) as reader:
        reader.execute("begin")
        seen = reader.execute("select count(*) from samples").fetchall()
        while wal.stat().st_size <= limit:
            for _ in range(20):
                assert session.daemon.ask("mark", text=session.random.randbytes(500).hex())["ok"]
            session.run(0.5)
            assert session.now_s() < 600
        if outlasts_session:
            session.stop_with_nothing_lost()
        assert reader.execute("select count(*) from samples").fetchall() == seen
    if outlasts_session:
        shim.passed_ns += 10 * SECOND_NS
        wait_for(lambda: wal.stat().st_size == 0, "the idle daemon to empty the WAL")
    else:
        session.run_until(lambda: wal.stat().st_size <= limit, "the WAL to shrink")
        session.stop_with_nothing_lost()


@contextlib.contextmanager
def read_access_alone(bcg):
    """Gives a function that runs a command. Root is not held by permissions, so it is nobody."""
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    files = list(bcg.folder.glob("bcg.db*"))
    for path in files:
        path.chmod(0o444)
    bcg.folder.chmod(0o555)
    try:
        yield lambda *command: subprocess.check_output(command, cwd=bcg.folder, env=bcg.env,
                                                       text=True, **user)
    finally:
        bcg.folder.chmod(0o755)
        for path in files:
            path.chmod(0o644)


def test_read_access_is_enough_whatever_the_daemon_does(bcg, record):
    shutil.copy(bcg.command("bcg", [], sanitized=False)[0], bcg.folder)
    count = "select count(*) from samples"

    def check(least, database=bcg.db):
        with read_access_alone(bcg) as run:
            assert int(run("sqlite3", "-cmd", ".timeout 5000", database, count)) >= least > 0
            assert int(run("./bcg", "sql", "--csv", count).split()[-1]) >= least

    first = record(sanitized=False)
    first.run_until(first.stored, "the first commit")
    check(len(first.stored()))
    first.stop_with_nothing_lost()
    check(len(first.sent))
    first.daemon.stop()
    check(len(first.sent))

    second = record(sanitized=False)
    second.run_until(second.stored, "the first commit")
    total = bcg.value(count)
    second.daemon.kill()
    check(total)

    running = Daemon(bcg, sanitized=False)
    subprocess.run(["sqlite3", bcg.db, count], check=True)
    check(total)
    running.stop()
    subprocess.run(["sqlite3", bcg.db, count], check=True)
    check(total, f"file:{bcg.db}?immutable=1")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two other users")
def test_a_sticky_folder_keeps_the_wal_files_from_a_writable_shell(bcg, record):
    session = record(sanitized=False)
    session.run(1)
    session.daemon.stop()
    bcg.folder.chmod(0o1777)
    for path in bcg.folder.glob("bcg.db*"):
        path.chmod(0o666)
    command = ["sqlite3", bcg.db, "select count(*) from samples"]
    subprocess.run(command, check=True, user=NOBODY, group=NOBODY, cwd=bcg.folder)
    with read_access_alone(bcg) as run:
        assert int(run(*command)) == len(session.sent)


@pytest.mark.parametrize("sanitized", [True, False])
def test_100_cycles_store_no_sample_twice_and_leak_nothing(bcg, board, daemon, shim, sanitized):
    chair = board("chair", "bcg-chair")
    running = daemon(chair, env=shim.env, sanitized=sanitized)
    process = Path(f"/proc/{running.process.pid}")
    values, sent, use = random.Random(1), [], {}
    for session in range(1, 101):
        with open(bcg.folder / "cycle.capture", "wb") as capture:
            assert running.ask("start", files=[capture.fileno()], capture=True)["ok"]
        data = values.choices(range(255), k=20)
        chair.write(bytes(data))
        sent += [(session, value) for value in data]
        assert running.ask("stop")["session_id"] == session
        if session in (20, 100):
            with running.connect() as client:  # its answer shows that earlier clients are closed
                for _ in range(2):
                    client.sendall(b'{"command": "status"}\n')
                    client.recv(65536)
                resident = int((process / "statm").read_text().split()[1]) * mmap.PAGESIZE
                use[session] = len(os.listdir(process / "fd")), resident
    assert use[100][0] == use[20][0]
    # ASan keeps freed memory, and reports at the exit what was never freed.
    assert sanitized or use[100][1] - use[20][1] < 1 << 20
    running.stop()
    assert bcg.query("select session_id, raw from samples order by session_id, t") == sent


def test_a_step_of_the_wall_clock_moves_no_sample(bcg, record, shim):
    shim.stop_clocks()
    session = record()
    moments = []
    for step_s in (3600, -7200):
        session.run(2)
        before_s = session.now_s()
        shim.stepped_ns += step_s * SECOND_NS
        session.run(1)
        moments.append((before_s, session.now_s(), step_s))
    session.stop_with_nothing_lost()
    for (t, _, detail), (before_s, after_s, step_s) in zip(session.events("clock_step"), moments,
                                                           strict=True):
        assert before_s - 0.1 <= t <= after_s
        assert float(detail.split()[-2]) == pytest.approx(step_s, abs=0.1)
    last_s = (session.sent_until_ns - session.start_ns) / SECOND_NS
    true_s = [last_s - n * PERIOD_NS / SECOND_NS for n in reversed(range(len(session.sent)))]
    assert session.stored("t") == pytest.approx(true_s, abs=0.2)
    assert not session.events("suspend") and not session.events("disconnect")


def test_a_suspend_leaves_an_honest_gap(bcg, record, shim):
    shim.stop_clocks()
    session = record()
    session.run(2)
    before, asleep_s = len(session.sent), session.now_s()
    shim.suspended_ns += 600 * SECOND_NS
    shim.pass_until(lambda: session.daemon.device("chair")["connected"], "the port to open again")
    session.sent_until_ns = shim.now_ns()
    awake_s = session.now_s()
    session.run(2)
    session.stop_with_nothing_lost()
    ((t, _, detail),) = session.events("suspend")
    assert t == pytest.approx(asleep_s, abs=1)
    assert float(detail.split()[-2]) == pytest.approx(600, abs=0.1)
    times = session.stored("t")
    assert times[before - 1] <= asleep_s and times[before] == pytest.approx(awake_s, abs=0.2)
    assert not session.events("clock_step") and session.daemon.log.count("connected on") == 2


def test_a_mark_keeps_its_time_while_the_daemon_is_frozen(bcg, board, daemon, shim):
    running = daemon(board("chair", "bcg-chair"), env=shim.env)
    running.ask("start")
    with running.frozen():
        before_ns = shim.now_ns()
        marking = bcg.spawn("mark", "now", sanitized=False)
        descriptors = Path(f"/proc/{marking.process.pid}/fd")
        wait_for(lambda: has_socket(descriptors), "bcg mark to connect")
        after_ns = shim.now_ns()
        shim.passed_ns += 3 * SECOND_NS
    marking.wait()
    running.ask("stop")
    start_ns = bcg.value("select clock_start_ns from sessions")
    t = bcg.value("select t from events where kind = 'mark'")
    assert before_ns <= start_ns + t * SECOND_NS <= after_ns
