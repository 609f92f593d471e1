"""The Pico's UF2 in rp2040js, from the sensors' voltages to the servos and the database."""
import struct
import zlib

import numpy as np
import pytest

from pico_runs import (COUNT_V, FIST, PROPORTIONAL, RATE, RAW, RELAXED, REST, UF2, Run, capture,
                       changes, noise, plugged_in, samples, steps)


def test_emg_uf2_holds_the_image_and_a_loader_that_the_rom_accepts():
    blocks = list(struct.iter_unpack("<8I256s220xI", UF2.read_bytes()))
    for number, (*head, _, end) in enumerate(blocks):
        assert head == [0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + 256 * number, 256, number,
                        len(blocks), 0xE48BFF56]
        assert end == 0x0AB16F30
    flash = b"".join(block[8] for block in blocks)
    assert flash == UF2.with_suffix(".bin").read_bytes().ljust(len(flash), b"\0")
    # zlib's CRC is the ROM's with all bits mirrored and the result inverted.
    mirrored = bytes(int(f"{byte:08b}"[::-1], 2) for byte in flash[:252])
    crc = int(f"{zlib.crc32(mirrored) ^ 0xFFFFFFFF:032b}"[::-1], 2)
    assert flash[252:256] == crc.to_bytes(4, "little")


@pytest.mark.parametrize("jumpers", [0, RAW | PROPORTIONAL])
def test_emg_frames_are_even_and_exact(jumpers):
    run = Run(np.random.default_rng(2).uniform(0, 3.3, (RATE, 2)), jumpers)
    t, rows = run.conversions
    assert np.abs(t - rows / RATE).max() < 1.5e-6
    assert (run.bytes[0][7::7] - t).max() < 20e-6
    assert run.baud[1][0] == pytest.approx(230400, rel=0.001)
    mark, counter, high, middle, low, state, _ = run.frames.T
    assert set(mark) == {0xA6} and list(counter) == list(rows % 256)
    assert np.array_equal(np.c_[high << 4 | middle >> 4, (middle & 15) << 8 | low], run.counts)
    assert set(state & ~3) == {jumpers}
    crc = np.full(len(rows), 0xFF)
    for column in run.frames.T:
        crc ^= column
        for _ in range(8):
            crc = crc << 1 ^ (crc >> 7) * 0x107
    assert not crc.any()
    for times, _ in (run.wrist, run.fist):
        assert np.diff(times) == pytest.approx(0.02, abs=1e-6)
    assert not run.watchdog[1].size

    notice, *frames = run.usb[1].reshape(-1, 7)
    first = len(rows) - len(frames)
    assert np.array_equal(frames, run.frames[first:]) and first < 0.15 * RATE
    assert list(notice[:6]) == [0xA7, (first - 1) % 256, 0, 0, 0, jumpers]
    assert (run.usb[0][7::7] - t[first:]).max() < 120e-6


def test_emg_servos_keep_still_through_noise_and_spikes():
    volts = steps((2, 0.5, 0.5))
    volts += 0.2 * noise(volts)
    volts[1000:1060] = volts[2000:2150, 0] = 3.3
    run = Run(volts)
    assert set(run.gestures) == {REST} and set(run.wrist[1]) == set(run.fist[1]) == {1500}


def test_emg_gesture_outlasts_a_waver_about_its_threshold():
    run = Run(steps(*[(0.2, 1.65, 1.25), (0.2, 1.55, 1.15)] * 2, (0.2, 1.45, 1.15)))
    assert changes(run.gestures) == [REST, FIST, REST]
    assert run.at(0.8) == (FIST, 1500, 2000)


def test_emg_fist_does_not_flick_the_wrist():
    ramp = np.linspace((0, 0), (2.6, 1.3), RATE)
    run = Run(np.vstack([
        steps((0.12, 2.5, 0.2), (0.2, 2.5, 2.5), (0.3, 0.2, 2.5), (0.4, *RELAXED)),
        ramp, ramp[::-1]]))
    assert changes(run.gestures) == [REST, FIST, REST, FIST, REST]
    assert set(run.wrist[1]) == {1500}


def test_emg_watchdog_ends_a_hang():
    run = Run(steps((1, *RELAXED)), hang=600)
    assert len(run.frames) == 600 and run.watchdog[0] == pytest.approx([0.4], abs=0.006)


def test_emg_stream_reaches_the_database_and_a_reset_is_no_loss(bcg):
    volts = steps((0.3, 2, 0.2), (0.3, 0.2, 2.5), (0.2, 2, 2), (0.2, *RELAXED))
    run, again = Run(volts + 0.02 * noise(volts)), Run(steps((0.3, *RELAXED)), reason=1)
    bcg.station({"name": "arm", "protocol": "emg"})
    bcg.replay(capture(run.bytes, 1, 70 / 230400) + capture(again.bytes, 2.2, 70 / 230400))
    t, counts = samples(bcg, 1, "arm.")
    assert np.array_equal(counts, np.r_[run.counts, again.counts])
    assert t - t[0] == pytest.approx(np.r_[:2000, 2400:3000] / RATE, abs=1e-4)
    assert bcg.value("select max(value) from samples") == counts.max() * COUNT_V
    assert bcg.column("select detail from events where kind = 'gesture' order by t") == [
        "flex", "extend", "fist", "rest"]

    bcg.replay([(0.9e9, "arm", "open"), *capture(run.usb, 1), (2.1e9, "arm", "close"),
                (2.2e9, "arm", "open"), *capture(again.usb, 2.2)])
    assert bcg.query("select session_id, detail from events where kind in ('restart', 'loss')") == [
        (1, "its watchdog reset it"), (2, "its watchdog reset it")]


def test_emg_logs_without_a_host_and_is_read_out(bcg):
    volts = steps((0.5, *RELAXED), (0.4, 2, 0.2), (0.7, *RELAXED))
    run = Run(volts + 0.02 * noise(volts), host=None, flash=bcg.folder / "flash")
    t, rows = run.conversions
    assert np.abs(t - rows / RATE).max() < 1.5e-6
    with plugged_in(bcg.folder / "flash") as port:
        assert bcg("readout", port, "--erase", "--subject", "S1").stdout == "1\n"
        assert "empty" in bcg("readout", port).stderr
    t, counts = samples(bcg, 1)
    assert len(t) > 1.5 * RATE and np.array_equal(counts, run.counts[:len(t)])
    assert t == pytest.approx(np.arange(len(t)) / RATE)
    assert bcg.query("select subject, origin from sessions") == [("S1", port)]
    assert bcg.query("select distinct kind, unit from channels") == [("emg", "V")]
    assert bcg.query("select round(t * 2000), detail from events order by t") == list(zip(
        np.flatnonzero(np.diff(run.gestures)) + 1, ["flex", "rest"]))
