"""The daemon's side of systemd: notifications, the watchdog and reloading."""
import contextlib
import os
import queue
import signal
import socket
import sqlite3
import threading

import pytest
from harness import TIMEOUT_S, wait_for


class Manager:
    """Stands where systemd does, at the other end of NOTIFY_SOCKET.

    It reads all the time, as systemd does: a sender waits once the kernel holds ten messages.
    """

    def __init__(self, bcg):
        path = str(bcg.folder / "notify")
        self.env = {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "400000"}
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(path)
        self.messages = queue.SimpleQueue()
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        while message := self.socket.recv(4096):
            self.messages.put(message.decode())

    def close(self):
        with self.socket:
            self.socket.shutdown(socket.SHUT_RD)
            self.reader.join()

    def expect(self, start):
        """Skips to the next message that starts so."""
        for _ in range(1000):
            if (message := self.messages.get(timeout=TIMEOUT_S)).startswith(start):
                return message
        raise AssertionError(f"{start} never came")


@pytest.fixture
def manager(bcg):
    with contextlib.closing(Manager(bcg)) as own:
        yield own


def names(running):
    return [device["name"] for device in running.status()["devices"]]


def test_ready_means_that_the_socket_answers(bcg, board, manager, shim):
    shim.stop_clocks()  # READY waits only a second for the ports
    bcg.station(board("chair", "bcg-chair"), board("chest", "bcg-chest", plugged=False))
    running = bcg.spawn(program="bcgd", env={**manager.env, **shim.env})
    assert manager.expect("STATUS=") == "STATUS=Idle; 1 of 2 devices connected"
    manager.expect("READY=1")
    assert bcg.json("status")["devices"][0]["connected"]
    running.process.send_signal(signal.SIGHUP)
    assert "MONOTONIC_USEC=" in manager.expect("RELOADING=1")
    manager.expect("READY=1")


def test_watchdog_is_fed_while_a_shutdown_waits_for_the_database(bcg, board, daemon, manager):
    running = daemon(board("chair", "bcg-chair"), env=manager.env)
    running.ask("start", subject="secret")
    assert "secret" not in manager.expect("STATUS=Recording")
    with contextlib.closing(sqlite3.connect(bcg.db, timeout=TIMEOUT_S)) as writer:
        writer.execute("begin immediate")
        running.process.terminate()
        manager.expect("STOPPING=1")
        for _ in range(2):
            manager.expect("EXTEND_TIMEOUT_USEC=")
            manager.expect("WATCHDOG=1")
        assert running.process.poll() is None
    running.wait()
    assert bcg.value("select state from sessions") == "complete"


def test_reload_keeps_the_ports_of_unchanged_devices(bcg, board, daemon):
    chair, chest, ecg = (board("chair", "bcg-chair"), board("chest", "bcg-chest"),
                         board("ecg", "eg01000"))
    running = daemon(chair, chest, ecg)
    assert "unchanged" in bcg("reload").stdout
    assert ecg.read().startswith(b"S0")
    bcg.station({**ecg.entry, "rate": 100}, board("new", "eg00352"),
                {**chair.entry, "delay_ms": 3})
    assert "in use" in bcg("reload").stdout
    assert names(running) == ["ecg", "new", "chair"]
    wait_for(lambda: all(device["connected"] for device in running.status()["devices"]))
    assert ecg.read().startswith(b"S1")
    assert running.log.count("chair: connected") == 1
    descriptors = f"/proc/{running.process.pid}/fd"
    wait_for(lambda: os.readlink(chest.port) not in
             [os.path.realpath(f"{descriptors}/{name}") for name in os.listdir(descriptors)])
    chair.play(lambda n: bytes([n % 200]), 500)
    running.ask("start")
    wait_for(lambda: running.device("chair")["frames"] > 50)
    running.ask("stop")
    assert bcg.value("select samples from channels where channel = 'chair.bcg'") > 50
    running.stop()


def test_reload_takes_a_new_baud_rate_and_a_new_port(bcg, board, daemon):
    sketch, spare = board("sketch", "text", baud=9600), board("spare", "text")
    running = daemon(sketch)
    assert sketch.baud() == 9600
    bcg.station({**sketch.entry, "baud": 111111})
    running.ask("reload")
    wait_for(lambda: sketch.baud() == 111111)
    bcg.station({**sketch.entry, "baud": 111111, "port": str(spare.port)})
    running.ask("reload")
    wait_for(lambda: spare.baud() == 111111)


def test_reload_of_a_bad_file_changes_nothing(bcg, board, daemon):
    running = daemon(board("chair", "bcg-chair"))
    bcg.station({"name": "chair", "protocol": "sofa"})
    assert 'unknown protocol "sofa"' in bcg("reload", status=1).stderr
    assert "sofa" in running.status()["station"]["problem"]
    assert running.device("chair")["connected"]
    assert any("sofa" in warning for warning in running.ask("start")["warnings"])
    running.stop()


def test_reload_waits_for_the_session_to_end(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    running.ask("start")
    bcg.station(chair, board("chest", "bcg-chest"))
    assert running.ask("reload") == {"ok": True, "changed": True, "pending": True}
    assert running.status()["station"]["reload_pending"] and names(running) == ["chair"]
    running.ask("stop")
    assert not running.status()["station"]["reload_pending"]
    assert names(running) == ["chair", "chest"]
    assert "chest" not in bcg.value("select station from sessions")
    bcg.station()
    running.process.send_signal(signal.SIGHUP)
    wait_for(lambda: not names(running))
    running.stop()
