"""Drives the real programs, built with ASan and UBSan, inside one private folder.

The fixtures that hand these classes to a test are in tests/conftest.py.
"""
import contextlib
import ctypes
import fcntl
import json
import mmap
import os
import select
import signal
import socket
import sqlite3
import struct
import subprocess
import threading
import time
import tty
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BCG_BUILD", ROOT / "build"))
SANITIZED = BUILD if os.environ.get("BCG_UNSANITIZED") else BUILD / "asan"
SHARED = ROOT.parent / "shared"
TIMEOUT_S = 60
TCGETS2 = 0x802C542A
SANITIZER_STATUS = 99
SANITIZER_WORDS = ("AddressSanitizer", "LeakSanitizer", "runtime error:")

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def wait_for(condition, what=None, timeout_s=TIMEOUT_S):
    """Returns the first true value of condition(), or fails the test."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.5, 0.2)
    return value


def check_sanitizers(output):
    assert not any(word in output for word in SANITIZER_WORDS), output


class Bcg:
    """`bcg("sql", "select 1").stdout` runs bcg on this folder's station, database and socket."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.config = self.folder / "station.json"
        self.db = self.folder / "bcg.db"
        self.socket = self.folder / "bcgd.sock"
        self.env = {
            **os.environ,
            "BCG_CONFIG": str(self.config),
            "BCG_DB": str(self.db),
            "BCG_SOCKET": str(self.socket),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.folder / 'bus'}",
            "ASAN_OPTIONS": f"exitcode={SANITIZER_STATUS}",
            "UBSAN_OPTIONS": f"exitcode={SANITIZER_STATUS}:print_stacktrace=1",
        }
        self.cleanup = contextlib.ExitStack()

    @staticmethod
    def command(program, args, sanitized=True):
        return [str((SANITIZED if sanitized else BUILD) / program), *map(str, args)]

    def __call__(self, *args, status=0, program="bcg", input="", env=None, sanitized=True):
        """Runs to the end in the folder and checks the exit status, unless that is None."""
        done = subprocess.run(
            self.command(program, args, sanitized), cwd=self.folder, input=input,
            env={**self.env, **(env or {})}, capture_output=True, encoding="utf-8",
            errors="surrogateescape", timeout=4 * TIMEOUT_S)
        check_sanitizers(done.stderr)
        assert status in (None, done.returncode), (
            f"{program} {args} exited with {done.returncode}\n{done.stdout}{done.stderr}")
        return done

    def json(self, *args):
        return json.loads(self(*args, "--json").stdout)

    def spawn(self, *args, program="bcg", env=None, sanitized=True):
        """Starts a program in the background. It is ended with the test."""
        return Process(self, self.command(program, args, sanitized), env)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def station(self, *devices):
        """Writes the station file from dicts or Boards. A dict needs no port for a replay."""
        entries = [device.entry if isinstance(device, Board) else dict(device)
                   for device in devices]
        for entry in entries:
            if "usb" not in entry and entry.get("protocol") != "lsl":
                entry.setdefault("port", str(self.folder / f"tty-{entry['name']}"))
        return self.write(self.config.name, json.dumps({"devices": entries}, indent=1))

    def replay(self, capture, *args):
        """Replays a Path, or (nanoseconds, device, bytes or word) rows; returns the session id."""
        if not isinstance(capture, Path):
            lines = [f"{int(at_ns)} {device} {what if isinstance(what, str) else what.hex()}\n"
                     for at_ns, device, what in capture]
            capture = self.write("replayed.capture", "# bcg-capture 1\n" + "".join(lines))
        self("replay", capture, *args)
        return self.value("select max(id) from sessions")

    def query(self, sql, *parameters):
        """The rows, as tuples, through Python's stock SQLite."""
        with contextlib.closing(sqlite3.connect(f"file:{self.db}?mode=ro", uri=True,
                                                timeout=TIMEOUT_S)) as database:
            return database.execute(sql, parameters).fetchall()

    def column(self, sql, *parameters):
        return [row[0] for row in self.query(sql, *parameters)]

    def value(self, sql, *parameters):
        (value,) = self.column(sql, *parameters)
        return value


class Process:
    """A program in the background, with both of its outputs in `log`."""

    def __init__(self, bcg, command, env=None):
        self.log_path = bcg.folder / f"{Path(command[0]).name}-{time.monotonic_ns()}.log"
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                command, cwd=bcg.folder, env={**bcg.env, **(env or {})},
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        bcg.cleanup.callback(self._end)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait(self, status=0):
        returned = self.process.wait(TIMEOUT_S)
        check_sanitizers(self.log)
        assert status in (None, returned), f"exited with {returned}\n{self.log}"
        return returned

    def stop(self, signal_number=signal.SIGTERM, status=0):
        self.process.send_signal(signal_number)
        return self.wait(status)

    def kill(self):
        self.stop(signal.SIGKILL, -signal.SIGKILL)

    @contextlib.contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def _end(self):
        try:
            self.stop(status=None)
        finally:
            self.process.kill()


class Daemon(Process):
    """bcgd, once it answers on its socket."""

    def __init__(self, bcg, *args, env=None, sanitized=True):
        super().__init__(bcg, bcg.command("bcgd", args, sanitized), env)
        self.socket = bcg.socket
        wait_for(self._answers, "bcgd to answer")

    def _answers(self):
        assert self.process.poll() is None, f"bcgd ended\n{self.log}"
        with contextlib.suppress(OSError):
            return self.status()

    def connect(self):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(TIMEOUT_S)
        try:
            client.connect(str(self.socket))
        except OSError:
            client.close()
            raise
        return client

    def ask(self, command, files=(), **members):
        """One request on the control socket, with the descriptors in `files`, and its answer."""
        with self.connect() as client, client.makefile("rb") as answers:
            line = json.dumps({"command": command, **members}).encode() + b"\n"
            sent = socket.send_fds(client, [line], files) if files else 0
            client.sendall(line[sent:])
            return json.loads(answers.readline())

    def status(self):
        return self.ask("status")

    def device(self, name):
        return next(device for device in self.status()["devices"] if device["name"] == name)


class Shim(ctypes.Structure):
    """The controls of tests/shim/faults.c, for a program that is started with `env`."""

    _fields_ = [(name, ctypes.c_int64) for name in (
        "passed_ns", "suspended_ns", "stepped_ns", "hanging", "write_errno", "sync_errno",
        "free_bytes", "clock_error_us", "overruns", "framing_errors", "still_ns", "still_wall_ns")]

    @classmethod
    def create(cls, bcg):
        path = bcg.write("shim", bytes(cls(free_bytes=10**12)))
        with open(path, "r+b") as file:
            shim = cls.from_buffer(mmap.mmap(file.fileno(), 0))
        shim.env = {"LD_PRELOAD": str(BUILD / "faults.so"), "BCG_SHIM": str(path),
                    "ASAN_OPTIONS": bcg.env["ASAN_OPTIONS"] + ":verify_asan_link_order=0"}
        return shim

    def now_ns(self):
        """CLOCK_BOOTTIME as that program sees it."""
        real_ns = self.still_ns or time.clock_gettime_ns(time.CLOCK_BOOTTIME)
        return real_ns + self.passed_ns + self.suspended_ns

    def stop_clocks(self):
        """For a program that starts after this, no time passes but what the test adds."""
        self.still_ns, self.still_wall_ns = self.now_ns(), time.time_ns()

    def pass_until(self, condition, what=None, step_ns=100_000_000):
        """As wait_for(), with a step of time after each look."""
        def look():
            if not (value := condition()):
                self.passed_ns += step_ns
            return value
        return wait_for(look, what or condition)


class Board:
    """A pseudo-terminal behind a link, which the test plays as a board."""

    def __init__(self, bcg, name, protocol, plugged=True, **settings):
        self.port = Path(settings.get("port", bcg.folder / f"tty-{name}"))
        self.entry = {"name": name, "protocol": protocol, "port": str(self.port), **settings}
        self._master = self._player = None
        self._quiet = threading.Event()
        bcg.cleanup.callback(self.unplug)
        if plugged:
            self.plug()

    def plug(self):
        self._master, slave = os.openpty()
        tty.setraw(slave)
        fcntl.fcntl(self._master, fcntl.F_SETFL, os.O_NONBLOCK)
        self.port.symlink_to(os.ttyname(slave))
        os.close(slave)

    def unplug(self):
        self.pause()
        if self._master is not None:
            self.port.unlink()
            os.close(self._master)
            self._master = None

    def write(self, data):
        """Sends all of `data`. Wait until the daemon is connected: it drops what came before."""
        while data:
            assert select.select([], [self._master], [], TIMEOUT_S)[1], "nobody reads the port"
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._master, data):]

    def read(self):
        """What the host has sent since the last call."""
        try:
            return os.read(self._master, 4096)
        except OSError:
            return b""

    def baud(self):
        """The rate that the host has set, from the kernel's termios2."""
        return struct.unpack("40xI", fcntl.ioctl(self._master, TCGETS2, bytes(44)))[0]

    def play(self, frame, rate_hz):
        """Sends the bytes frame(0), frame(1), ... in real time, until pause() or unplug().

        A closed port drops them. An open one loses none, however long its reader is held up.
        """
        def run():
            start_s, sent, waiting = time.monotonic(), 0, b""
            hang_up = select.poll()
            hang_up.register(self._master, select.POLLHUP)
            while not self._quiet.wait(0.004):
                due = int((time.monotonic() - start_s) * rate_hz)
                waiting += b"".join(map(frame, range(sent, due)))
                sent = due
                with contextlib.suppress(OSError):
                    waiting = b"" if hang_up.poll(0) else waiting[os.write(self._master, waiting):]

        self.pause()
        self._quiet.clear()
        self._player = threading.Thread(target=run, daemon=True)
        self._player.start()

    def pause(self):
        if self._player:
            self._quiet.set()
            self._player.join()
            self._player = None
