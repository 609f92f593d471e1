"""The daemon starts, keeps alive and stops the devices that need it, and reads those it is fed."""
import itertools
import socket
import time

from chair_session import SECOND_NS
from harness import TIMEOUT_S, wait_for

CONTEC_START, CONTEC_STOP, CONTEC_ALIVE = (bytes([0x7D, 0x81, code] + [0x80] * 6)
                                           for code in (0xA1, 0xA2, 0xAF))
CONTEC_PACKET = bytes.fromhex("01e0849392bce3ffff")


def expect(board, wanted, meanwhile=lambda: None):
    """Reads until `wanted` has come, and returns all of it."""
    heard = bytearray()

    def has_come():
        meanwhile()
        heard.extend(board.read())
        return wanted in heard
    wait_for(has_come, wanted)
    return heard


def test_an_oximeter_on_bluetooth_is_started_kept_alive_and_stopped(bcg, board, daemon, shim):
    shim.stop_clocks()
    oximeter = board("oximeter", "contec", port=str(bcg.folder / "rfcomm0"))
    running = daemon(oximeter, env=shim.env)

    def pass_time(packets):
        for _ in range(4):
            shim.passed_ns += SECOND_NS // 4
            oximeter.write(CONTEC_PACKET * packets)
            running.status()

    expect(oximeter, CONTEC_START, lambda: pass_time(0))
    assert CONTEC_START not in expect(oximeter, CONTEC_ALIVE, lambda: pass_time(15))
    expect(oximeter, CONTEC_START, lambda: pass_time(0))  # switched off behind its open port
    cause = running.device("oximeter")["problem"]
    assert "switch" in cause and f"oximeter: {cause}" in running.ask("start")["warnings"]
    wait_for(lambda: pass_time(15) or "answers again" in running.log)

    oximeter.unplug()
    wait_for(lambda: "Bluetooth" in running.log)
    oximeter.plug()
    expect(oximeter, CONTEC_START, lambda: pass_time(0))
    running.stop()
    assert oximeter.read().endswith(CONTEC_STOP)
    assert bcg.query("select kind, detail from events where kind like 'no_answer%'")[:2] == [
        ("no_answer", cause), ("no_answer_cleared", "")]


def test_a_board_left_streaming_is_stopped_before_it_is_believed(bcg, board, daemon, shim):
    shim.stop_clocks()
    cyton, counter = board("cyton", "cyton", plugged=False), itertools.count()
    running = daemon(cyton, env=shim.env)

    def pass_time(value=None):
        shim.passed_ns += SECOND_NS // 25
        for n in itertools.islice(counter, 10 if value else 0):
            cyton.write(bytes([0xA0, n % 256] + [0, 0, value] * 8 + [0] * 6 + [0xC0]))
        return running.device("cyton")

    running.ask("start")
    cyton.plug()
    shim.pass_until(lambda: running.device("cyton")["connected"])
    expect(cyton, b"ss", lambda: pass_time(1))
    expect(cyton, b"v", pass_time)
    cyton.write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
    for _ in range(8):
        expect(cyton, b"X", pass_time)
        cyton.write(b"Success: Channel set$$$")
    expect(cyton, b"b", pass_time)
    wait_for(lambda: pass_time(2)["frames"] > 20)
    running.ask("stop")
    assert bcg.column("select distinct raw from samples where channel = 'cyton.ch1'") == [2]


def test_a_step_is_said_at_its_own_baud_rate(board, daemon):
    sensor, heard, bauds = board("sensor", "witmotion", plugged=False, baud=115200), b"", set()
    daemon(sensor)
    sensor.plug()
    # A round that this test sleeps through is followed by another, since the sensor stays silent.
    deadline_s = time.monotonic() + TIMEOUT_S
    while bauds != {9600, 115200}:
        assert time.monotonic() < deadline_s
        time.sleep(0.002)
        if news := sensor.read():
            heard += news
            bauds.add(sensor.baud())
    assert heard.startswith(bytes.fromhex("ffaa6988b5" "ffaa040600"))


def test_a_device_without_a_port_is_fed_through_the_socket(bcg, board, daemon):
    eeg = {"name": "eeg", "protocol": "lsl", "stream": "EEG"}
    running = daemon(eeg, {**eeg, "name": "other", "stream": "Other"}, board("chair", "bcg-chair"))
    assert "bcg lsl" in running.device("eeg")["problem"]
    assert running.device("eeg")["settings"]["stream"] == "EEG"
    assert "stream socket" in running.ask("feed", device="eeg")["error"]
    ours, theirs = socket.socketpair()
    with ours, theirs:
        assert "no port" in running.ask("feed", [theirs.fileno()], device="chair")["error"]
        assert running.ask("feed", [theirs.fileno()], device="eeg")["ok"]
        assert "already" in running.ask("feed", [theirs.fileno()], device="eeg")["error"]
        theirs.close()
        bcg.station(eeg)
        running.ask("reload")
        assert running.device("eeg")["connected"]
        bcg.station({**eeg, "stream": "Another"})
        running.ask("reload")
        assert ours.recv(1) == b""

    cursor = running.ask("live")["mark_cursor"]
    running.ask("start")
    running.ask("mark", text="go", device="eeg")
    assert "no device" in running.ask("mark", text="go", device="ecg")["error"]
    running.ask("stop")
    live = running.ask("live", mark_cursor=cursor)
    assert [(mark["text"], mark["device"]) for mark in live["marks"]] == [("go", "eeg")]
    assert running.ask("live", mark_cursor=live["mark_cursor"])["marks"] == []
    assert bcg.column("select device from events where kind = 'mark'") == ["eeg"]
    running.stop()
