"""The Pico's UF2 in rp2040js: its control in full, its USB, and its log when things go wrong."""
import random

import numpy as np
import pytest

from pico_runs import (COUNT_V, EXTEND, FAILED, FIST, FITTED, FLEX, LOG_BUTTON, PROPORTIONAL, RATE,
                       RAW, RELAXED, REST, Run, changes, noise, plugged_in, samples, steps, table)

LOG_START, SECTOR = 0x10000, 4096


def test_emg_table_holds_one_count_to_either_side_of_each_threshold():
    def around(volts):
        return [(np.ceil(volts / COUNT_V) - below) * COUNT_V for below in (1, 0)]

    cases = [(0.2, v) for v in around(1.9)] + [(v, 0.2) for v in around(1.3)]
    cases += [(v, 2.5) for v in around(1)[::-1]] + [(2.5, v) for v in around(1)[::-1]]
    cases += [(v, 2) for v in around(1.6)] + [(2, v) for v in around(1.2)] + [(0, 0), (3.29, 3.29)]
    run = Run(steps(*(part for case in cases for part in ((0.25, *case), (0.4, *RELAXED)))))
    wrist = 1500
    for number, case in enumerate(cases):
        gesture = int(table(*case))
        wrist = {FLEX: 2000, EXTEND: 1000}.get(gesture, wrist)
        assert run.at(0.65 * number + 0.25) == (gesture, wrist, 2000 if gesture == FIST else 1500)
        assert run.at(0.65 * number + 0.65) == (REST, wrist, 1500)


def test_emg_raw_input_gives_unbroken_gestures_whatever_its_resting_voltage():
    rms = steps((0.6, 0.01, 0.01), *(part for strong in [(0.3, 0.02), (0.02, 0.35), (0.3, 0.3)]
                                     for part in ((0.8, *strong), (0.4, 0.01, 0.01))))
    run = Run(rms * noise(rms) + (1.55, 1.9), RAW)
    assert changes(run.gestures) == [REST, FLEX, REST, EXTEND, REST, FIST, REST]
    assert changes(run.wrist[1]) == [1500, 2000, 1000]
    assert changes(run.fist[1]) == [1500, 2000, 1500]


def test_emg_proportional_movement_follows_effort_and_holds():
    volts = steps((0.5, 1.4, 0.2), (0.3, *RELAXED), (0.5, 2.2, 0.2), (0.3, *RELAXED),
                  (1.2, 0.2, 3.2), (0.3, 1.7, 2), (0.5, 2.35, 2), (0.3, 3.2, 2), (0.3, *RELAXED))
    run = Run(volts + 0.02 * noise(volts), PROPORTIONAL)
    weak, strong = run.at(0.8)[1] - 1500, run.at(1.6)[1] - run.at(0.8)[1]
    assert weak == pytest.approx(50, abs=8) and strong == pytest.approx(185, abs=15)
    assert run.at(0.58) == run.at(0.8) and run.at(2.8) == (EXTEND, 1000, 1500)
    closing = [run.at(t)[2] for t in (3.1, 3.6, 3.9, 4.2)]
    assert closing == pytest.approx([1580, 1775, 2000, 1500], abs=16)
    assert run.at(3.2) == run.at(3.6)


def test_emg_calibration_fits_a_weak_wearer_and_a_failed_one_changes_nothing(tmp_path):
    flex, extend, rest = (0.8, 0.25), (0.2, 0.7), (0.1, 0.1)
    volts = steps((0.4, *flex), (3.3, *rest), (3, *flex), (3.2, *extend), (0.3, *rest),
                  (0.4, *flex), (0.4, *extend), (0.4, 0.7, 0.6), (10.2, *rest), (0.4, *flex))
    run = Run(volts + 0.02 * noise(volts), presses=[(0.1, 0.11), (0.4, 1), (11.8, 11.9)],
              flash=tmp_path / "flash")
    assert changes(run.states & ~3) == [0, 0x10, 0x20, 0x30, FITTED, FITTED | 0x10, FITTED | 0x20,
                                        FITTED | 0x30, FITTED | FAILED]
    assert not run.gestures[:round(10.2 * RATE)].any()
    assert [run.at(t) for t in (10.6, 11, 11.4, 22)] == [
        (FLEX, 2000, 1500), (EXTEND, 1000, 1500), (FIST, 1000, 2000), (FLEX, 2000, 1500)]
    lit = run.led[0][run.led[1] == 1]
    assert list(np.histogram(lit, [0.4, 3.44, 6.44, 9.44, 11.8])[0]) == [1, 3, 15, 0]
    assert (lit > 21).sum() == 1

    def after_power_off(jumpers=0):
        return Run(steps((0.3, *flex)), jumpers, flash=tmp_path / "flash").states[-1]

    assert (after_power_off(), after_power_off(RAW)) == (FITTED | FLEX, RAW)
    # A long press forgets them, unless the power fails before that is written.
    for cut, state in (1, FITTED | FLEX), (-1, REST):
        Run(steps((5.2, *rest)), presses=[(0, 5.1)], flash=tmp_path / "flash", cut=cut)
        assert after_power_off() == state


def wearer(seconds, seed):
    return np.random.default_rng(seed).uniform(0, 0.9, (round(seconds * RATE), 2))


def test_emg_usb_answers_what_linux_asks():
    asked = ["8006000100004000", "8006000600000a00", "800600030000ff00", "800602030904ff00",
             "800603030904ff00", "212000000000070000c20100000008", "a121000000000700"]
    run = Run(steps((0.2, *RELAXED)),
              host=[(0.1 + n / 100, "request", request) for n, request in enumerate(asked)])
    device, qualifier, languages, product, serial, _, coding = (
        list(run.replies[1][(run.replies[0] - 0.1) // 0.01 == n]) for n in range(len(asked)))
    assert bytes(device[:12]) == bytes.fromhex("1201000202000040 8a2e 0a00") and len(device) == 18
    assert (qualifier, languages) == ([-1], [4, 3, 9, 4])
    assert [bytes(text[2:]).decode("utf-16-le") for text in (product, serial)] == [
        "EMG board", "E6614104032A5B2C"] and serial[0] == len(serial)
    assert bytes(coding).hex() == asked[5][16:]


def test_emg_usb_keeps_frames_for_a_slow_host_and_gives_a_late_one_none_that_are_old():
    run = Run(wearer(7, 1), host=[(0.3, "read", False), (1.3, "read", True), (1.6, "read", False),
                                  (6, "read", True), (6.4, "close"), (6.5, "open")])
    times, frames = run.usb[0][7::7], run.usb[1].reshape(-1, 7)[1:]
    parts = [frames[(times > start) & (times < end)] for start, end in [(0, 2), (2, 6.5), (6.5, 8)]]
    for part, end_s, least_s in zip(parts, (1.6, 6.4, 7), (1.45, 0.7, 0.35)):
        assert len(part) > least_s * RATE and any(
            np.array_equal(part, run.frames[end - len(part):end])
            for end in range(round(end_s * RATE) - 1, round(end_s * RATE) + 3))


def test_emg_recording_is_3_s_and_15_even_with_the_slowest_flash(bcg):
    flash = bcg.write("flash", b"\x5a" * (2 << 20))  # as another program left it
    run = Run(wearer(19.5, 2), host=None, flash=flash, eraseMs=400)
    t, rows = run.conversions
    assert np.abs(t - rows / RATE).max() < 1.5e-6
    dark = run.led[0][(run.led[1] == 0) & (run.led[0] > 0.1)]
    assert dark[0] == pytest.approx(3, abs=0.01) and len(dark) >= 15 and not run.led[1][-1]
    assert "warning" not in bcg("import", flash, "--format", "pico").stderr
    assert np.array_equal(samples(bcg, 1)[1], run.counts[:18 * RATE])


def test_emg_log_survives_power_cuts_at_random_writes(bcg):
    flash, draw = bcg.folder / "flash", random.Random(1)
    cuts = [17, 18, *draw.sample(range(2, 45), 3)]  # the first two are an erase and its first page
    runs = [Run(wearer(2, cut), host=None, flash=flash, cut=cut) for cut in cuts]
    with plugged_in(flash) as port:
        assert bcg("readout", port).stdout.split() == ["1", "2", "3", "4", "5"]
    for session, (run, cut) in enumerate(zip(runs, cuts), 1):
        pages = cut - -(-cut // 17)  # every 17th write is an erase
        assert np.array_equal(samples(bcg, session)[1], run.counts[:60 * pages])
    assert bcg.column("select metadata ->> 'recording' from sessions") == [1, 2, 3, 4, 5]


def test_emg_full_log_is_kept_and_shown(bcg):
    flash = bcg.folder / "flash"
    Run(wearer(1.3, 3), host=None, flash=flash)
    data = bytearray(flash.read_bytes())
    data[-2 * SECTOR:-SECTOR] = data[LOG_START:LOG_START + SECTOR]
    flash.write_bytes(data)
    second = Run(wearer(2.5, 4), host=None, flash=flash)
    assert flash.read_bytes()[:-SECTOR] == data[:-SECTOR]
    assert (second.led[0] > 1.5).sum() > 12 and len(second.frames) == 2.5 * RATE
    bcg("import", flash, "--format", "pico", "--recording", 2)
    assert np.array_equal(samples(bcg, 1)[1], second.counts[:960])


def test_emg_button_logs_beside_a_host_and_what_is_unread_is_not_erased(bcg):
    flash = bcg.folder / "flash"
    run = Run(wearer(2, 5), presses=[(0.3, 0.4), (1.2, 1.3)], button=LOG_BUTTON, flash=flash,
              host=[(0.9, "send", "bcg:read"), (1.7, "send", "bcg:wipe")])
    t, rows = run.conversions
    assert np.abs(t - rows / RATE).max() < 1.5e-6
    sent = bytes(run.usb[1].tolist())
    assert sent.count(b"bcg:done") == sent.count(b"bcg:kept") == 1
    assert bcg("import", flash, "--format", "pico").stdout == "1\n2\n"
    for session, pressed_s in (1, 0.3), (2, 1.2):
        counts = samples(bcg, session)[1]
        assert any(np.array_equal(counts, run.counts[start:start + len(counts)])
                   for start in range(round(pressed_s * RATE), round((pressed_s + 0.04) * RATE)))
