"""bcg record, and the probe, on sketches that nobody has configured."""
import json
import signal
import subprocess
import termios

import numpy as np
from harness import BUILD, wait_for

SKETCHES = {
    "plain": (lambda n: f"{500 + n % 90}\r\n", {"signals": ["value"]}),
    "counted": (lambda n: f"{n},{n % 7},{n % 5}\n",
                {"signals": ["ch1", "ch2", "ch3"], "counter": "ch1"}),
    "timed": (lambda n: f"{n % 7}\t{n * 10}\n",
              {"signals": ["ch1", "ch2"], "time": "ch2", "time_unit": "ms"}),
    "teleplot": (lambda n: f">red:{n % 7}\n>ir:{n % 5}\n", {"signals": ["red", "ir"]}),
    "beats": (lambda n: f"{n % 7}\n" + ("A beat!\nBPM: 72\n" if n % 80 == 0 else ""),
              {"signals": ["value", "BPM"], "slow": ["BPM"]}),
    "units": (lambda n: f"Weight: {n % 7}.5 kg\n", {"signals": ["Weight"], "units": ["kg"]}),
    "prose": (lambda n: f"The value is {n % 7}\n", {"signals": ["The_value_is"]}),
    "stamped": (lambda n: f">a:{n * 10}:{n % 7}\n>b:{n * 10}:{n % 5}\n",
                {"signals": ["time", "a", "b"], "time": "time", "time_unit": "ms"}),
    "loose": (lambda n: "!\r\n", {"kinds": "ecg"}),
}


def test_probe_finds_each_sketchs_columns(bcg, board):
    boards = [board(name, "text") for name in SKETCHES]
    for one, (line, _) in zip(boards, SKETCHES.values()):
        one.play(lambda n, line=line: line(n).encode(), 100)
    done = bcg("ports", "--probe", *(one.port for one in boards))
    found = json.loads(done.stdout)["devices"]
    assert {device.pop("protocol") for device in found} == {"text"}
    assert [{key: value for key, value in device.items() if key not in ("name", "port")}
            for device in found] == [keys for _, keys in SKETCHES.values()]
    assert "heard: Weight: " in done.stderr and "channel sketch4.ir: pleth" in done.stderr
    assert not any(one.read() for one in boards)


def test_probe_finds_the_baud_rate(bcg, board):
    sketch = board("a", "text")
    sketch.play(lambda n: b"512\r\n" if termios.tcgetattr(sketch._master)[4] == termios.B9600
                else b"\x00\xf8\x80\xff" * 20, 100)
    (found,) = json.loads(bcg("ports", "--probe", sketch.port).stdout)["devices"]
    assert (found["protocol"], found["baud"]) == ("text", 9600)


def test_record_needs_no_station_and_saves_the_one_that_it_found(bcg, board):
    sketch = board("a", "text")
    bare = {"BCG_DB": "", "BCG_CONFIG": "", "BCG_SOCKET": "", "HOME": str(bcg.folder)}
    running = bcg.spawn("record", sketch.port, "--send", "g\\n", "--save", "found.json",
                        "--subject", "S1", env=bare)
    assert set(wait_for(sketch.read).splitlines(keepends=True)) == {b"g\n"}
    sketch.play(lambda n: f"ecg={n}\n".encode(), 200)
    bcg.db = bcg.folder / "bcg.db"
    wait_for(lambda: "is recording" in running.log)
    wait_for(lambda: bcg.value("select count(*) from samples") > 1)
    running.process.send_signal(signal.SIGINT)
    assert running.process.wait() == 0
    assert bcg.query("select subject, state from sessions") == [("S1", "complete")]
    values = bcg.column("select raw from samples where channel = 'sketch.ecg' order by t")
    assert set(np.diff(values)) == {1}
    assert "heard: ecg=" in running.log

    bcg("record", "--config", "found.json", "--duration", "0.3s", env=bare)
    assert bcg.column("select kind from channels where session_id = 2") == ["ecg"]
    assert "exists" in bcg("record", sketch.port, "--save", "found.json", status=1).stderr


def test_the_example_sketch_keeps_its_pace_and_its_times(bcg):
    t = np.arange(300_000) * 1e-5
    rows = np.zeros((len(t), 8), np.uint16)
    rows[:, 0] = 2500 + 2000 * np.sin(2 * np.pi * 10 * t)
    done = subprocess.run([BUILD / "run-avr", BUILD / "firmware/timed.elf"], input=rows.tobytes(),
                          stdout=subprocess.PIPE, check=True)
    sent = [(int(words[0]) * 62.5, bytes([int(words[2])]))
            for words in map(bytes.split, done.stdout.splitlines()) if words[1:2] == [b"uart"]]
    bcg.station({"name": "a", "protocol": "text", "signals": ["us", "ecg"], "time": "us",
                 "time_unit": "us"})
    bcg.replay([(0, "a", "open"), *((ns + 87_000, "a", byte) for ns, byte in sent)])
    t, raw = np.array(bcg.query("select t, raw from samples order by t")).T
    assert len(t) > 740 and np.abs(np.diff(t) - 0.004).max() < 5e-5
    phase = np.angle(np.sum((raw[:725] - raw[:725].mean()) * 1j * np.exp(-20j * np.pi * t[:725])))
    assert abs(phase / (20 * np.pi)) < 0.0005
