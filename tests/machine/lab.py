"""The emulated machine as a lab uses it: four boards from bcgsim, the service and its database."""
import contextlib
import json
import shutil
import sqlite3
import subprocess

from machine import wait_for

MEMBER, OUTSIDER = "member", "outsider"
DATABASE = "/var/lib/bcgd/bcg.db"
STATION_FILE = "/etc/bcgd/station.json"
DEVICES = [
    {"name": "chair", "protocol": "bcg-chair", "usb": {"serial": "CHAIR"}},
    {"name": "chest", "protocol": "bcg-chest", "usb": {"path": "1-2"}},
    {"name": "ecg", "protocol": "adas1000", "port":
        "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_ECG-if00-port0"},
    {"name": "oximeter", "protocol": "eg00352", "usb": {"serial": "OXIMETER"}},
]
# Each board's signals, in the order of `raw` in bcgsim's truth.
WAVES = {"chair": ["bcg"], "chest": ["bcg"], "ecg": ["la", "ll", "ra", "v1", "v2"],
         "oximeter": ["pleth"]}


class Lab:
    def __init__(self, machine, simulator, package):
        self.machine = machine
        self.package = machine.put(package)
        self.figures = []
        self._ports = machine.folder / "ports"
        self._truth = machine.folder / "truth.jsonl"
        # The long latency timer spares the emulated processor most of its interrupts.
        self.simulator = subprocess.Popen([
            simulator, "--dir", self._ports, "--latency", "16",
            "--truth", self._truth, "--truth-samples"])

    def close(self):
        self.machine.cut_power()
        self.simulator.terminate()
        self.simulator.wait()

    def plug(self, name, usb_port):
        wait_for((self._ports / "bcgsim.json").exists, "bcgsim")
        self.machine.plug(name.upper(), usb_port, self._ports / name)

    def plug_all(self):
        for usb_port, name in enumerate(WAVES, 1):
            self.plug(name, usb_port)

    def member(self, script):
        return self.machine.run(script, MEMBER)

    def write_station(self, text):
        (self.machine.share / "station.json").write_text(text)
        self.machine.run(f"cat /mnt/station.json >{STATION_FILE}")

    def status(self):
        """None while the daemon does not answer."""
        status, output = self.machine.attempt("bcg status --json", MEMBER)
        return json.loads(output) if status == 0 else None

    def devices(self):
        return {device["name"]: device for device in (self.status() or {}).get("devices", [])}

    def wait_until_ready(self):
        def ready():
            devices = self.devices()
            return devices.keys() == WAVES.keys() and all(
                device["connected"] and device["locked"] for device in devices.values())
        wait_for(ready, "four boards with locked clocks")

    def start(self, options=""):
        self.wait_until_ready()
        self.member(f"bcg start --subject S01 {options}")
        return wait_for(lambda: self.status()["session"]["id"], "the session")

    def record(self, seconds):
        """Waits until every connected board has sent that much more."""
        goals = {name: device["frames"] + seconds * device["nominal_rate"]
                 for name, device in self.devices().items() if device["connected"]}
        assert goals
        wait_for(lambda: all(device["frames"] >= goals.get(name, 0)
                             for name, device in self.devices().items()), "samples")

    def session(self, number):
        """Has a member back the database up with the stock shell, and checks its integrity."""
        verdict = self.member(f"rm -f copy.db*; sqlite3 -readonly {DATABASE} "
                              "'pragma integrity_check' '.backup copy.db'")
        assert verdict == "ok"
        self.machine.run(f"cat /home/{MEMBER}/copy.db >/mnt/copy.db")
        copy = self.machine.folder / f"copy-{number}.db"
        shutil.move(self.machine.share / "copy.db", copy)
        return Session(copy, number, self._sent())

    def _sent(self):
        sent = {name: [] for name in WAVES}
        for line in self._truth.read_text().split("\n")[:-1]:
            entry = json.loads(line)
            if entry["kind"] == "sample":
                sent[entry["device"]].append((entry["t"], tuple(entry["raw"])))
        return sent


class Session:
    """A stored session beside what the boards sent."""

    def __init__(self, path, number, sent):
        self._path, self._number, self._sent = path, number, sent
        (self.state,), = self.query("select state from sessions where id = :id")

    def query(self, sql, **parameters):
        with contextlib.closing(sqlite3.connect(self._path)) as database:
            return database.execute(sql, {"id": self._number, **parameters}).fetchall()

    def links(self, device):
        return [kind for kind, in self.query(
            "select kind from events where session_id = :id and device = :device "
            "and kind in ('connect', 'disconnect') order by t", device=device)]

    def frames(self, device):
        return list(zip(*(
            [raw for raw, in self.query(
                "select raw from samples where session_id = :id and channel = :channel order by t",
                channel=f"{device}.{signal}")] for signal in WAVES[device]), strict=True))

    def runs(self, device):
        """Splits the stored frames, in time order, into unbroken runs of the sent ones. Each is
        (frames, when its first was sent, when its last was), and none overlaps the one before."""
        times, sent = zip(*self._sent[device])
        stored, runs, earliest = self.frames(device), [], 0
        while stored:
            length, first = max((matching(stored, sent, first), first)
                                for first in range(earliest, len(sent)))
            assert length >= min(len(stored), 20), f"{device} never sent {stored[:20]}"
            runs.append((length, times[first], times[first + length - 1]))
            stored, earliest = stored[length:], first + length
        return runs


def matching(stored, sent, first):
    count, limit = 0, min(len(stored), len(sent) - first)
    while count < limit and stored[count] == sent[first + count]:
        count += 1
    return count
