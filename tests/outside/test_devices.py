"""Bytes from other makers' hardware and firmware, against their own decoders and known inputs."""
import csv
import gzip
import struct

import numpy as np
import pytest
from harness import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "devices"


def table(name):
    with open(FOLDER / name, newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


def replay(bcg, data, ends_s, **device):
    """Each byte is read in the millisecond after it has ended."""
    bcg.station({"name": "d", **device})
    reads_ms = np.ceil(np.asarray(ends_s) * 1000).astype(int) + 1
    cuts = [0, *(np.flatnonzero(np.diff(reads_ms)) + 1), len(data)]
    bcg.replay([(0, "d", "open")]
               + [(reads_ms[a] * 10**6, "d", data[a:b]) for a, b in zip(cuts, cuts[1:])])


def replay_firmware(bcg, name, baud, **device):
    with gzip.open(FOLDER / f"firmware/{name}.times.gz") as file:
        written_s = np.loadtxt(file)
    replay(bcg, (FOLDER / f"firmware/{name}.bin").read_bytes(), written_s + 10 / baud, **device)


def stored(bcg, signal, column="raw"):
    return np.array(bcg.column(f"select {column} from samples where channel = ? order by t",
                               f"d.{signal}"))


def lost(bcg):
    return set(bcg.column("select lost from channels where nominal_rate is not null"))


def events(bcg):
    return bcg.query("select kind, detail from events where kind not in"
                     " ('connect', 'start', 'stop', 'stall', 'out_of_range') order by t")


def test_a_real_cyton_as_its_maker_decodes_it(bcg):
    data, maker = (FOLDER / "cyton/first639.bin").read_bytes(), table("cyton/first639.maker.csv")
    at = np.arange(len(data))
    replay(bcg, data, at // 33 / 250 + (at % 33 + 1) / 11520, protocol="cyton")
    for number in range(1, 9):
        assert stored(bcg, f"ch{number}", "value") == pytest.approx(maker[f"uV{number}"], abs=6e-4)
    sampled = (maker["g_x"] != 0) | (maker["g_y"] != 0) | (maker["g_z"] != 0)
    for axis in "xyz":
        assert stored(bcg, axis, "value") == pytest.approx(1000 * maker[f"g_{axis}"][sampled])
    assert lost(bcg) == {0} and events(bcg) == []
    assert bcg.column("select detail from events where kind = 'out_of_range'") == [
        "ch5,ch6,ch7,ch8"]


@pytest.mark.parametrize("inputs, rate", [(1, 100), (3, 100), (5, 100), (6, 1000)])
def test_the_bitalino_firmware_as_its_maker_decodes_it(bcg, inputs, rate):
    name = f"bitalino_{inputs}ch_{rate}hz"
    replay_firmware(bcg, name, 115200, protocol="bitalino", rate=rate,
                    channels=list(range(1, inputs + 1)))
    maker, truth = table(f"firmware/{name}.maker.csv"), table(f"firmware/{name}.truth.csv")
    for number in range(1, inputs + 1):
        assert list(stored(bcg, f"a{number}")) == list(maker[f"A{number}"])
    converted_s = truth["time_s"][truth["input"] == 0][:len(maker["A1"])]
    assert np.abs(stored(bcg, "a1", "t") - converted_s).max() < 0.0025
    assert stored(bcg, "a1", "value") == pytest.approx((maker["A1"] / 1024 - 0.5) * 3)
    assert lost(bcg) == {0} and events(bcg) == []


def test_a_bitalino_that_skips_frames_behind_a_slow_link(bcg):
    data = (FOLDER / "firmware/bitalino_6ch_slow_link.bin").read_bytes()
    maker = table("firmware/bitalino_6ch_slow_link.maker.csv")
    replay(bcg, data, 2.4 + np.arange(len(data)) * 11 / 57692, protocol="bitalino")
    for number in range(1, 7):
        assert list(stored(bcg, f"a{number}")) == list(maker[f"A{number}"])
    assert lost(bcg) == {((np.diff(maker["seq"]) - 1) % 16).sum()} == {846}


@pytest.mark.parametrize("name, protocol, baud, missing", [
    ("chords_uno", "chords", 115200, 0), ("chords_uno_stray_byte", "chords", 115200, 250),
    ("olimex", "olimex", 57600, 0)])
def test_the_arduino_sketches_against_their_inputs(bcg, name, protocol, baud, missing):
    replay_firmware(bcg, name, baud, protocol=protocol)
    truth = table(f"firmware/{name}.truth.csv")
    for number in range(1, 7):
        own = truth["input"] == number - 1
        times_s, converted_s = stored(bcg, f"ch{number}", "t"), truth["time_s"][own]
        nearest = np.abs(converted_s[None, :] - times_s[:, None]).argmin(axis=1)
        # After its halt the sketch sends one frame while the next conversion overwrites it.
        assert (stored(bcg, f"ch{number}") != truth["count"][own][nearest]).sum() <= (missing > 0)
        assert np.abs(times_s - converted_s[nearest]).max() < 0.002
        assert own.sum() - missing - len(times_s) in (0, 1)  # the run may end within a frame
    assert lost(bcg) == {missing}
    assert events(bcg) == ([("loss", "249"), ("loss", "1")] if missing else [])
    assert bcg.value("select count(*) from channels") == 6


@pytest.mark.parametrize("name", ["nsr", "sinus-pvc"])
def test_a_real_olimex_with_stale_frames_and_a_counter_that_stands(bcg, name):
    data = (FOLDER / f"olimex/{name}.bin").read_bytes()
    replay(bcg, data, np.arange(len(data)) / 17 / 125, protocol="olimex", rate=125)
    frames = [struct.unpack_from(">6H", data, at + 4)
              for at in range(data.index(b"\xa5\x5a\x02\x00"), len(data) - 16)
              if data.startswith(b"\xa5\x5a\x02", at)]
    got = list(zip(*(stored(bcg, f"ch{number}") for number in range(1, 7))))
    assert got[-len(frames):] == frames and len(got) - len(frames) <= 14  # the stale ones
    assert np.max(got) <= 1023 and max(lost(bcg)) <= 3
    assert stored(bcg, "ch1", "t")[-1] == pytest.approx(len(data) / 17 / 125, abs=0.02)
