"""Finding boards: the probe, and ports that are slow, silent or absent."""
import fcntl
import json
import os
import subprocess

from harness import BUILD, ROOT, wait_for

# Makes the opening of a port hang for as long as the file named by STUCK exists.
STUCK_ADAPTER = """
#include <stdlib.h>
#include <unistd.h>
int tcflush(int descriptor, int queue) {
    while (access(getenv("STUCK"), F_OK) == 0) usleep(10000);
    return 0;
}
"""
# Stands in for sysfs: each line of the file "adapters" is a tty, a USB path and a serial number.
LISTED_ADAPTERS = """
#include <stdio.h>
#include "bcg/recorder/find.h"
bcg_port_list __wrap_bcg_port_scan(const char *folder) {
    bcg_port_list ports = {0};
    bcg_port_info port = {.usb_vendor = 0x0403, .usb_product = 0x6001};
    FILE *file = fopen("adapters", "r");
    while (fscanf(file, "%s %s %s", port.path, port.usb_path, port.usb_serial) == 3) {
        sprintf(port.usb_interface, "%s:1.0", port.usb_path);
        BCG_PUSH(ports, port);
    }
    fclose(file);
    return ports;
}
"""
ADAS_FRAME = bytes.fromhex("80000000 11800000 12800CBE 137FF342 14800001 157FFFFF 4141C62A")


def use_listed_adapters(bcg, program, folder):
    """From now on `program` is a build that sees the adapters of list_adapters()."""
    path = bcg.folder / program
    subprocess.run(
        ["gcc", f"-I{ROOT}/include", "-xc", "-", "-xnone", BUILD / f"obj/src/{folder}/main.o",
         "-Wl,--wrap=bcg_port_scan", "-o", path,
         *os.environ["BCG_LIBS"].split()],
        input=LISTED_ADAPTERS, text=True, check=True)
    usual = bcg.command
    bcg.command = lambda name, args, sanitized: (
        [str(path), *map(str, args)] if name == program else usual(name, args, sanitized))


def list_adapters(bcg, *rows):
    lines = [f"{os.readlink(one.port)} {path} {serial}\n" for one, path, serial in rows]
    bcg.write("adapters.new", "".join(lines)).rename(bcg.folder / "adapters")


def test_usb_matches_follow_a_board_and_refuse_doubt(bcg, board, daemon):
    use_listed_adapters(bcg, "bcgd", "recorder/daemon")
    first, other, again = (board(name, "bcg-chair") for name in "abc")
    list_adapters(bcg, (first, "1-1", "A"), (other, "1-2", "B"))
    running = daemon(*({"name": name, "protocol": "bcg-chair", "usb": usb} for name, usb in [
        ("chair", {"serial": "A"}), ("same", {"path": "1-1"}), ("any", {"vendor": "0403"})]))
    wait_for(lambda: running.device("chair")["port"] == os.readlink(first.port))
    assert "already the port of chair" in running.device("same")["problem"]
    assert all(word in running.device("any")["problem"] for word in ("serial A", "serial B"))
    list_adapters(bcg, (again, "1-3", "A"), (other, "1-2", "B"))
    first.unplug()
    wait_for(lambda: running.device("chair")["port"] == os.readlink(again.port))
    assert not running.device("any")["connected"]


def test_probe_prefers_a_unique_serial_number(bcg, board):
    use_listed_adapters(bcg, "bcg", "cli")
    boards = [board(name, "eg00352") for name in "abc"]
    for one in boards:
        one.play(lambda n: bytes.fromhex("f900fa00fc0afb02"), 10)
    list_adapters(bcg, *zip(boards, ("1-1", "1-2", "1-3"), ("OWN", "SAME", "SAME")))
    devices = json.loads(bcg("ports", "--probe").stdout)["devices"]
    assert {device["name"]: device["usb"] for device in devices} == {
        "oximeter": {"serial": "OWN"}, "oximeter2": {"path": "1-2"}, "oximeter3": {"path": "1-3"}}


def test_probe_writes_a_station_that_the_daemon_takes(bcg, board, daemon):
    plays = [
        ("bcg-chair", lambda n: bytes([100 + n % 50]), 500),
        ("bcg-chest", lambda n: b"\x80" + (b"\xff\x40" if n % 50 == 0 else b""), 500),
        ("eg01000", lambda n: b"\x80" + (b"\xfa\x3c\xf8" if n % 250 == 0 else b""), 300),
        ("eg00352", lambda n: bytes.fromhex("f900fa00fc0afb02"), 1),
        ("adas1000", lambda n: ADAS_FRAME, 1000),
    ]
    boards = [board(f"b{i}", protocol) for i, (protocol, _, _) in enumerate(plays)]
    noise, silent, held, busy = (board(name, "bcg-chair") for name in ("n", "s", "h", "b"))
    holder = daemon(held)
    for one, (_, frame, rate_hz) in zip(boards, plays):
        one.play(frame, rate_hz)
    noise.play(lambda n: b"$GPGGA,,,\r\n", 5)
    other = os.open(busy.port, os.O_RDWR | os.O_NOCTTY)
    bcg.cleanup.callback(os.close, other)
    fcntl.flock(other, fcntl.LOCK_EX)

    ports = [one.port for one in (*boards, noise, silent, held, busy)]
    done = bcg("ports", "--probe", *ports, "absent", boards[0].port.name)
    devices = json.loads(done.stdout)["devices"]
    assert [(device["protocol"], device["port"]) for device in devices] == [
        (one.entry["protocol"], str(one.port)) for one in boards]
    assert [device.get("rate") for device in devices] == [None] * 4 + [1000]
    for words in ("tty-b0: bcg-chair: a guess", "tty-n: not recognised", "tty-s: silent",
                  "tty-h is held by bcgd", "tty-b is busy", "no such port: absent"):
        assert words in done.stderr
    assert not any(one.read() for one in boards)

    holder.stop()
    bcg.write("station.json", done.stdout)
    running = daemon()
    wait_for(lambda: all(device["frames"] or device["no_finger"]
                         for device in running.status()["devices"]))


def test_probe_usage(bcg):
    assert "--probe" in bcg("ports", "absent", status=2).stderr
    assert json.loads(bcg("ports", "--probe", "absent", status=1).stdout) == {"devices": []}


def test_a_stuck_open_holds_up_no_other_board(bcg, board, daemon):
    shim, stuck = bcg.folder / "stuck.so", bcg.folder / "stuck"
    subprocess.run(["gcc", "-shared", "-fPIC", "-xc", "-", "-o", shim], input=STUCK_ADAPTER,
                   text=True, check=True)
    chair, chest = board("chair", "bcg-chair"), board("chest", "bcg-chest", plugged=False)
    running = daemon(chair, chest, env={"LD_PRELOAD": str(shim), "STUCK": str(stuck)},
                     sanitized=False)
    stuck.touch()
    chest.plug()
    descriptors = f"/proc/{running.process.pid}/fd"
    wait_for(lambda: os.readlink(chest.port) in
             [os.path.realpath(f"{descriptors}/{name}") for name in os.listdir(descriptors)])
    chair.play(lambda n: b"\x80", 500)
    wait_for(lambda: running.device("chair")["frames"] > 100)
    assert not running.device("chest")["connected"]
    stuck.unlink()
    wait_for(lambda: running.device("chest")["connected"])


def test_silent_and_absent_boards_are_named(bcg, board, daemon):
    absent = {"name": "chair", "protocol": "bcg-chair", "usb": {"serial": "NOT-PLUGGED-IN"}}
    running = daemon(board("ecg", "adas1000"), absent)
    assert "silent" in wait_for(lambda: running.device("ecg")["problem"])
    wait_for(lambda: "no USB adapter matches" in running.device("chair")["problem"])
    assert "\necg " in bcg("status").stdout
    warnings = bcg("start").stderr
    assert "ecg: silent" in warnings and "chair: no such port" in warnings
    running.stop()
