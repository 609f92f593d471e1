"""The protocols text and emg, from bytes to the database."""
import random

import pytest

SKETCH = {"name": "arm", "protocol": "text", "signals": ["flexor", "extensor"]}


def replay(bcg, device, reads):
    bcg.station(device)
    lines = [f"{round(t * 1e9)} arm {data.hex()}\n" for t, data in reads]
    bcg("replay", bcg.write("c", "0 arm open\n" + "".join(lines)))


def paced(lines):
    return [(0.1 + n / 200, line.encode()) for n, line in enumerate(lines)]


def raw(bcg, signal):
    return bcg.column(f"select raw from samples where channel = 'arm.{signal}' order by t")


def details(bcg, kind):
    return bcg.column(f"select detail from events where kind = '{kind}' order by t")


def test_spellings_banners_and_garbled_lines(bcg):
    replay(bcg, SKETCH, paced([
        "9,9\n", "Rate:200 Baud:9600\n", "1,2\r\n", "-0.1; 2e3\r", "EMG logger v2\n", "3\t4\n",
        "5x,6\n", "extensor:8 flexor: 7\n", "1" * 3000 + "\n", "A0:9,A1:1\n", "A0:10,A1:2\n"]))
    assert raw(bcg, "flexor") == [1, -0.1, 3, 7, 9, 10]
    assert raw(bcg, "extensor") == [2, 2000, 4, 8, 1, 2]
    assert len(details(bcg, "skipped_line")) == 4
    assert bcg.query("select kind, timing, lost from channels") == [("emg", "arrival", 1)] * 2


def test_counter_wraps_loses_and_restarts(bcg):
    counts = [252, 253, 254, 255, 0, 1, 4, 5, 96, 7, 8, 0, 1]
    replay(bcg, {**SKETCH, "counter": "n"}, paced(f"{n},{n},0\n" for n in counts))
    assert raw(bcg, "flexor") == [n for n in counts[1:] if n != 96]
    assert details(bcg, "loss") == ["2", "1"]
    assert len(details(bcg, "restart")) == 1


@pytest.mark.parametrize("rate, jitter", [(200, 0), (200, 4e-4), (None, 4e-3)])
def test_times_follow_an_unsteady_loop_and_a_wrong_rate_is_noted(bcg, rate, jitter):
    rng = random.Random(1)
    sent = [0.1]
    for _ in range(3000):
        sent.append(sent[-1] + 0.00515 + rng.uniform(-jitter, jitter))
    replay(bcg, {**SKETCH, "rate": rate} if rate else SKETCH,
           [(t + 5 / 11520 + rng.uniform(0, 3e-4), b"1,2\r\n") for t in sent])
    times = bcg.column("select t from samples where channel = 'arm.flexor' order by t")
    assert times == pytest.approx(sent[1:], abs=1e-3)
    assert bcg.column("select kind from events") == ["connect"] + ["off_rate"] * bool(rate)


def emg_frame(n, state):
    frame, crc = bytes([0xA6, n % 256, 0x80, 0x01, 0x23, state]), 0xFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return frame + bytes([crc])


def test_emg_volts_gestures_and_losses(bcg):
    kept = [n for n in range(12000) if not 3000 <= n < 3005 and not 7000 <= n < 7600]
    replay(bcg, {"name": "arm", "protocol": "emg"},
           [(0.1 + n / 2000, emg_frame(n, n // 2500 % 4)) for n in kept])
    assert raw(bcg, "extensor") == [0x123] * len(kept)
    assert bcg.column("select distinct value from samples where channel = 'arm.flexor'") == [1.65]
    assert details(bcg, "gesture") == ["flex", "extend", "fist", "rest"]
    assert details(bcg, "loss") == ["5", "600"]


@pytest.mark.parametrize("keys, cure", [
    ({"signals": []}, "1 to 32"), ({"signals": ["a", "A"]}, "twice"), ({"signals": ["a.b"]}, "a-z"),
    ({"signals": [1]}, "in quotes"), ({"units": ["V"] * 3}, "one for each"),
    ({"scale": 0}, "erase"),
])
def test_a_wrong_list_is_explained(bcg, keys, cure):
    bcg.station({**SKETCH, **keys})
    assert cure in bcg("replay", bcg.write("c", "0 arm open\n"), status=1).stderr
