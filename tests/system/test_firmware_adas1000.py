"""The real bridge image in Unicorn; its bytes go through bcg replay into a database."""
import collections
import functools
import itertools
import subprocess

import numpy as np
import pytest

import adas1000_model
from adas1000_model import ELECTRODES, Adas1000
from harness import BUILD, ROOT, wait_for
from lpc1768_model import Lpc1768

ECG = {"name": "ecg", "protocol": "adas1000", "delay_ms": 0}
IMAGE = BUILD / "firmware" / "adas1000.bin"
STARTED, MISSING, STUCK, RUNNING = range(4)
FIRST_TICK = 21  # the bridge lets those before it pass while the filters settle
Frame = collections.namedtuple("Frame", "at_ns counter")
Status = collections.namedtuple("Status", "at_ns code settings")


def bridge(chip, **options):
    return Lpc1768(IMAGE.read_bytes(), chip, **options)


def crc8(data):
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return crc


def command(settings):
    word = bytes([0x7E, settings, settings ^ 0xFF])
    return word + bytes([crc8(word)])


def parse(mbed):
    """The frames and the statuses. Every byte must belong to one, but for a cut-off end."""
    data = bytes(byte for _, byte in mbed.sent)
    frames, statuses, at = [], [], 0
    while at < len(data) and at + (size := 4 if data[at] == 0x7D else 36) <= len(data):
        word = data[at:at + size]
        if size == 4:
            assert crc8(word) == 0
            statuses.append(Status(mbed.sent[at][0], word[1], word[2]))
        else:
            assert word[32] == 0x7C and crc8(word[32:35] + word[29:32]) == word[35]
            frames.append(Frame(mbed.sent[at][0], word[33] << 8 | word[34]))
        at += size
    return frames, statuses


def codes(mbed):
    return [status.code for status in parse(mbed)[1]]


def replay(bcg, mbed, **settings):
    """The host reads every 0.9 ms whatever has arrived, up to the last complete word."""
    frames, statuses = parse(mbed)
    complete = mbed.sent[:36 * len(frames) + 4 * len(statuses)]
    byte_ns, step_ns = 10e9 / mbed.baud, 900_001
    reads = itertools.groupby(complete, lambda sent: (sent[0] + byte_ns) // step_ns + 1)
    bcg.station({**ECG, **settings})
    bcg.replay([(0, "ecg", "open")] + [
        (step * step_ns, "ecg", bytes(byte for _, byte in sent)) for step, sent in reads])


def stored(bcg, column, electrode="la"):
    return bcg.column(f"select {column} from samples where channel = ? order by t",
                      f"ecg.{electrode}")


def forwarded_ticks(mbed):
    """The chip's tick before each whole frame on the wire."""
    times = [tick[0] for tick in mbed.chip.ticks]
    return [mbed.chip.ticks[np.searchsorted(times, frame.at_ns) - 1] for frame in parse(mbed)[0]]


def check_samples(bcg, mbed):
    ticks = forwarded_ticks(mbed)
    for index, electrode in enumerate(ELECTRODES):
        assert stored(bcg, "raw", electrode) == [tick[1][index] for tick in ticks]
    assert stored(bcg, "t") == pytest.approx([tick[0] / 1e9 for tick in ticks], abs=0.0005)


def events(bcg, kind):
    return bcg.query("select t, detail from events where kind = ? order by t", kind)


def test_chip_model_gives_a_real_frames_crc():
    assert adas1000_model.crc_word(
        [0x80000000, 0x11800000, 0x12800CBE, 0x137FF342, 0x14800001, 0x157FFFFF]) == 0x4141C62A


def test_bridge_values_rate_and_losses_reach_the_database(bcg):
    mishaps = {100: "busy", 150: "damaged", 200: "late", 201: "late", 250: "silent",
               **dict.fromkeys(range(300, 307), "silent"),
               **dict.fromkeys(range(350, 500), "silent")}
    chip = Adas1000(ppm=200, mishaps=mishaps)
    mbed = bridge(chip).run(2.2)  # longer than the watchdog's timeout
    frames, statuses = parse(mbed)
    lost = {*mishaps, 251, 307, 500}  # after a silence, the chip first gives an old sample
    wanted = [tick - FIRST_TICK for tick in range(FIRST_TICK, len(chip.ticks) - 1)
              if tick not in lost]
    assert [frame.counter for frame in frames][:len(wanted)] == wanted
    assert [status[1:] for status in statuses] == [(STARTED, 0), (RUNNING, 0), (RUNNING, 0)]
    assert (chip.resets, mbed.watchdog_resets) == (1, 0)
    # The words of the published recorder, with CRC, LOFF and lead-off detection added.
    assert chip.registers == {1: 0xF800AE, 2: 0x15, 5: 0x0B, 8: 0, 0x0A: 0x07F418, 0x0B: 0}

    replay(bcg, mbed)
    check_samples(bcg, mbed)
    assert bcg.column("select lost from channels") == [len(lost)] * 5
    assert bcg.column("select measured_rate from channels") == pytest.approx([500.1] * 5, abs=0.05)


def test_bridge_sends_each_frame_at_a_fixed_time_after_drdy():
    mbed = bridge(Adas1000(ppm=-170), count_instructions=True)
    mbed.host_sends(0.08, command(0))
    frames, _ = parse(mbed.run(0.1))
    delays_us = [(frame.at_ns - tick[0]) / 1000
                 for frame, tick in zip(frames, forwarded_ticks(mbed))]
    assert codes(mbed) == [STARTED, RUNNING]
    assert len(delays_us) > 10 and 75 < min(delays_us) and max(delays_us) < 90
    assert max(delays_us) - min(delays_us) < 5


def test_bridge_passes_lead_off_on(bcg):
    chip = Adas1000()
    mbed = bridge(chip)
    mbed.at(0.12, lambda: chip.off.update({"ll", "v2"}))
    mbed.at(0.16, chip.off.clear)
    replay(bcg, mbed.run(0.2))
    at_s, detail = events(bcg, "lead_off")[0]
    assert at_s == pytest.approx(0.12, abs=0.005) and "ll,v2" in detail


@pytest.mark.parametrize("gain, filter_hz, tone", [
    (2.1, 450, False), (2.8, 150, True), (4.2, 250, False)])
def test_bridge_obeys_what_the_daemon_sends(bcg, board, daemon, gain, filter_hz, tone):
    settings = {"gain": gain, "filter": filter_hz, "test_tone": tone}
    port = board("ecg", "adas1000", **settings)
    running = daemon(port)
    setup = wait_for(port.read)
    running.stop()

    chip = Adas1000()
    mbed = bridge(chip)
    mbed.host_sends(0.03, setup)
    replay(bcg, mbed.run(0.2), **settings)
    assert (chip.gain, chip.filter_hz) == (gain, filter_hz)
    assert chip.registers[adas1000_model.TESTTONE] == (0xF80005 if tone else 0)
    check_samples(bcg, mbed)
    unit = bcg.value("select unit from channels where channel = 'ecg.la'")
    volts = np.array(stored(bcg, "value")) * {"mV": 1e-3, "uV": 1e-6}[unit]
    wanted = np.array([tick[2][0] for tick in forwarded_ticks(mbed)])
    assert volts - volts[0] == pytest.approx(wanted - wanted[0], abs=2e-7)
    assert bool(events(bcg, "test_tone")) == tone and not events(bcg, "mismatch")


def test_bridge_restarts_only_for_a_sound_command_that_changes_something():
    chip = Adas1000()
    mbed = bridge(chip)
    damaged = [bytes(byte ^ (index == place) for index, byte in enumerate(command(1)))
               for place in range(4)]
    mbed.host_sends(0.08, b"AT\r\n" + b"".join(damaged) + command(0x21) + bytes(range(256)))
    mbed.host_sends(0.11, b"\x7e" + command(0))
    mbed.host_sends(0.1405, command(5))
    frames, statuses = parse(mbed.run(0.25))
    assert [status[1:] for status in statuses] == [(STARTED, 0), (RUNNING, 0), (STARTED, 5)]
    assert 0.11e9 < statuses[1].at_ns < 0.115e9 and chip.resets == 2
    before = sum(frame.at_ns < statuses[2].at_ns for frame in frames)
    assert 30 < before < len(frames)
    assert [frame.counter for frame in frames] == [*range(before), *range(len(frames) - before)]


def test_bridge_reports_a_missing_chip_until_it_is_there(bcg):
    chip = Adas1000()
    chip.unplug()
    mbed = bridge(chip)
    mbed.at(2.3, functools.partial(setattr, chip, "present", True))
    statuses = parse(mbed.run(2.7))[1]
    assert codes(mbed) == [MISSING] * 5 + [STARTED] and mbed.watchdog_resets == 0
    assert np.diff([status.at_ns for status in statuses[:5]]) == pytest.approx(0.5e9, rel=0.02)
    replay(bcg, mbed)
    check_samples(bcg, mbed)
    assert "finds no ADAS1000" in events(bcg, "fault")[0][1]


@pytest.mark.parametrize("mishap, back_s", [("silent", 1.0), ("busy", 0.6), ("damaged", 0.6)])
def test_bridge_resets_a_stuck_chip(bcg, mishap, back_s):
    chip = Adas1000()
    mbed = bridge(chip)
    mbed.at(0.12, functools.partial(setattr, chip, "permanent_mishap", mishap))
    mbed.at(back_s + 0.12, functools.partial(setattr, chip, "permanent_mishap", None))
    mbed.run(back_s + 0.3)
    assert codes(mbed) == [STARTED] + [STUCK] * int(back_s / 0.5) + [STARTED]
    replay(bcg, mbed)
    check_samples(bcg, mbed)
    assert stored(bcg, "t")[-1] > back_s + 0.29
    assert "gives no frames" in events(bcg, "fault")[0][1]


def test_bridge_watchdog_ends_a_hang(bcg):
    mbed = bridge(Adas1000())
    mbed.at(0.12, mbed.jam_spi)
    mbed.run(2.25)
    assert mbed.watchdog_resets == 1 and codes(mbed) == [STARTED, STARTED]
    replay(bcg, mbed)
    check_samples(bcg, mbed)


def test_bridge_is_flashed_only_to_an_mbed_drive(tmp_path):
    make = ["make", "-C", ROOT, "flash-adas1000", f"BUILD={BUILD}", f"MBED_DRIVE={tmp_path}"]
    refused = subprocess.run(make, capture_output=True, text=True)
    assert refused.returncode and "MBED_DRIVE=" in refused.stderr and not list(tmp_path.iterdir())
    (tmp_path / "MBED.HTM").touch()
    subprocess.run(make, check=True, capture_output=True)
    assert (tmp_path / IMAGE.name).read_bytes() == IMAGE.read_bytes()
