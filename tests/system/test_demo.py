"""scripts/demo, copied out of the checkout as a package would install it."""
import contextlib
import os
import shutil
import signal
import subprocess

import pytest
from harness import BUILD, TIMEOUT_S, ROOT


@pytest.fixture
def demo(bcg):
    """Starts the demo in a process group of its own, with its results in an awkward folder."""
    programs = bcg.folder / "installed programs"
    programs.mkdir()
    shutil.copy(ROOT / "scripts" / "demo", programs / "bcg-demo")
    for name in ("bcg", "bcgd", "bcgsim"):
        (programs / name).symlink_to(BUILD / "asan" / name)
    bcg.db = bcg.folder / ("Ann's long folder " * 10) / "demo.db"

    def end(process):
        process.terminate()
        process.communicate(timeout=TIMEOUT_S)

    def start(seconds):
        process = subprocess.Popen(
            [programs / "bcg-demo", "--seconds", str(seconds), bcg.db.parent], env=bcg.env,
            cwd=bcg.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            start_new_session=True)
        bcg.cleanup.callback(lambda: process.poll() is None and end(process))
        return process
    return start


def finish(process, status):
    output = process.communicate(timeout=2 * TIMEOUT_S)[0]
    assert process.returncode == status, output
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, 0)
        pytest.fail("the demo left a process running")
    return output


def test_demo_records_the_four_boards(bcg, demo):
    output = finish(demo(5), 0)
    assert str(bcg.db) in output and "Try next" in output and "oximeter.spo2" in output
    assert output.rstrip().endswith(" view")
    assert bcg.query("select subject, state from sessions") == [("demo", "complete")]
    assert bcg.query("select planned_duration, ended_by from sessions") == [(5, "duration")]
    counts = dict(bcg.query("select channel, samples from channels"))
    duration_s = bcg.value("select duration from sessions")
    for channel, rate_hz in [("chair.bcg", 500), ("chest.bcg", 500), ("ecg.la", 500),
                             ("oximeter.pleth", 50)]:
        assert counts[channel] == pytest.approx(duration_s * rate_hz, rel=0.1)
    assert not os.path.exists(bcg.env["BCG_DB"]) and not bcg.socket.exists()


def test_demo_stops_its_programs_when_interrupted(demo):
    process = demo(600)
    assert any("chair" in line for line in process.stdout)
    process.send_signal(signal.SIGTERM)
    finish(process, 1)


def test_demo_says_why_the_daemon_failed(bcg, demo):
    bcg.db.parent.mkdir()
    bcg.db.write_text("not a database, " * 100)
    assert "bcgd:" in finish(demo(1), 1)
    assert bcg.db.read_text() == "not a database, " * 100
