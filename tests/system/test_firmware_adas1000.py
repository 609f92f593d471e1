"""The ADAS1000 recorder's real image in Unicorn; its bytes and its card go into a database."""
import re
import subprocess

import numpy as np
import pytest

import adas1000_model
from adas1000_model import Adas1000, body_volts, resp_volts
from bridge_runs import (FIRST_TICK, IMAGE, RUNNING, STARTED, bridge, card_samples, check_card,
                         check_samples, codes, command, events, forwarded_ticks, import_card, parse,
                         replay, stored)
from harness import BUILD, ROOT, wait_for
from sd_card_model import SdCard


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
    # The published recorder's words, with the data sheet's common mode, CRC, LOFF and lead-off.
    assert chip.registers == {1: 0xF800AE, 2: 0x15, 3: 0, 4: 0xF88, 5: 0xE0000B, 8: 0,
                              0x0A: 0x07F418, 0x0B: 0, 0x0C: 0x0FFFFF, 0x0D: 0x0F0000}
    assert mbed.lit(1) == {3}

    replay(bcg, mbed)
    check_samples(bcg, mbed)
    assert bcg.column("select lost from channels") == [len(lost)] * 5
    assert bcg.column("select measured_rate from channels") == pytest.approx([500.1] * 5, abs=0.05)


@pytest.mark.parametrize("respiration", [False, True])
def test_bridge_sends_each_frame_at_its_default_delay_after_drdy(bcg, respiration):
    card = SdCard()
    mbed = bridge(Adas1000(ppm=-170), card, count_instructions=True)
    mbed.host_sends(0.005, command(0x20 * respiration))
    mbed.host_sends(0.08, command(0x20 * respiration))
    frames, _ = parse(mbed.run(0.1))
    delays_us = [(frame.at_ns - tick[0]) / 1000
                 for frame, tick in zip(frames, forwarded_ticks(mbed))]
    assert codes(mbed) == [STARTED, RUNNING]
    replay(bcg, mbed, delay_ms=None, respiration=respiration)
    default_us = 1000 * (bcg.value("select max(delay_ms) from channels") - 7.68)
    assert len(delays_us) > 10 and np.mean(delays_us) == pytest.approx(default_us, abs=3)
    assert card.reads > 20 and mbed.lit(0.07) == {3}, "the card was not at work meanwhile"
    assert max(delays_us) - min(delays_us) < 5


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


def test_bridge_turns_respiration_and_pace_detection_on(bcg, board, daemon):
    settings = {"respiration": True, "resp_gain": 10, "pace": True}
    port = board("ecg", "adas1000", **settings)
    running = daemon(port)
    setup = wait_for(port.read)
    running.stop()

    chip = Adas1000()
    chip.pace_ticks = {50}
    mbed = bridge(chip)
    mbed.host_sends(0.005, setup)
    replay(bcg, mbed.run(0.2), **settings)
    check_samples(bcg, mbed)
    assert stored(bcg, "value", "resp") == pytest.approx(
        [1000 * resp_volts(tick[0] / 1e9) for tick in forwarded_ticks(mbed)], abs=1e-4)
    assert events(bcg, "pace") == [(pytest.approx(chip.ticks[50][0] / 1e9, abs=0.001), "1,2,3")]
    assert not events(bcg, "mismatch")


def test_bridge_restarts_only_for_a_sound_command_that_changes_something():
    chip = Adas1000()
    mbed = bridge(chip)
    damaged = [bytes(byte ^ (index == place) for index, byte in enumerate(command(1)))
               for place in range(4)]
    mbed.host_sends(0.08, b"AT\r\n" + b"".join(damaged) + command(0x81) + bytes(range(256)))
    mbed.host_sends(0.11, b"\x7e" + command(0))
    mbed.host_sends(0.1405, command(5))
    frames, statuses = parse(mbed.run(0.25))
    assert [status[1:] for status in statuses] == [(STARTED, 0), (RUNNING, 0), (STARTED, 5)]
    assert 0.11e9 < statuses[1].at_ns < 0.115e9 and chip.resets == 2
    before = sum(frame.at_ns < statuses[2].at_ns for frame in frames)
    assert 30 < before < len(frames)
    assert [frame.counter for frame in frames] == [*range(before), *range(len(frames) - before)]


@pytest.mark.parametrize("gain, off, offsets, lead_off, out_of_range", [
    (1.4, {"v1"}, {"v2": 0.9}, "v1", None), (1.4, set(), {"v2": -1.1}, None, "v2"),
    (2.8, {"v1"}, {}, None, "v1")])
def test_bridge_shows_a_loose_or_saturated_electrode(bcg, gain, off, offsets, lead_off,
                                                     out_of_range):
    chip = Adas1000()
    mbed = bridge(chip)
    mbed.host_sends(0.005, command(adas1000_model.GAINS.index(gain)))
    mbed.at(0.12, lambda: (chip.off.update(off), chip.offsets.update(offsets)))
    mbed.at(0.16, lambda: (chip.off.clear(), chip.offsets.clear()))
    replay(bcg, mbed.run(0.2), gain=gain)
    for begins, ends, detail in [("lead_off", "lead_on", lead_off),
                                 ("out_of_range", "out_of_range_cleared", out_of_range)]:
        assert events(bcg, begins) == [(pytest.approx(0.12, abs=0.005), detail)] * bool(detail)
        assert [t for t, _ in events(bcg, ends)] == [pytest.approx(0.16, abs=0.005)] * bool(detail)
    assert bool(events(bcg, "lead_off_unreliable")) == (gain > 2.1)
    assert [2 in mbed.lit(at_s) for at_s in (0.11, 0.14, 0.18)] == [False, True, False]


def test_bridge_records_a_person_against_wilsons_terminal(bcg):
    replay(bcg, bridge().run(0.2))
    body = np.array([[body_volts(index, t) for index in range(5)] for t in stored(bcg, "t")])
    volts = (np.array(stored(bcg, "raw", "v1")) - 0x800000) * 0.153269e-6
    assert volts == pytest.approx(body[:, 3] - body[:, :3].mean(axis=1), abs=3e-5)


def test_recorder_logs_to_a_card_while_it_feeds_a_host(bcg):
    chip, card = Adas1000(mishaps={100: "busy", 519: "late", 520: "late", 521: "late"}), SdCard()
    card.stalls[3] = 0.5
    mbed = bridge(chip, card)
    for bounce in 0.5, 0.506, 0.512:
        mbed.press(bounce, bounce + 0.004)
    mbed.at(0.9, lambda: chip.off.add("v2"))
    mbed.at(1.3, chip.off.clear)
    mbed.at(1.58, lambda: chip.offsets.update(v1=1.2))
    mbed.run(2.4)
    assert [mbed.lit(at_s) for at_s in (0.3, 1, 1.5, 2)] == [{1}, {1, 2}, {1}, {1, 2}]

    assert import_card(bcg, card) == ([1], [])
    check_card(bcg, 1, mbed, {0, 1})
    zero_s = chip.ticks[FIRST_TICK][0] / 1e9
    assert bcg.query("select kind, detail, t from events order by t") == [
        (kind, detail, pytest.approx(t, abs=0.0021)) for kind, detail, t in [
            ("loss", "1", (100 - FIRST_TICK) / 500), ("mark", "button 1", 0.5 - zero_s),
            ("lead_off", "v2", 0.9 - zero_s), ("loss", "3", (519 - FIRST_TICK) / 500),
            ("lead_on", "", 1.3 - zero_s), ("out_of_range", "v1", 1.5)]]

    # As the published converter reads it, which knows nothing of losses.
    data = b"".join(sector for _, _, sector in card.writes)
    assert [number for _, number, _ in card.writes] == list(range(2048, 2078))
    blocks = re.findall(rb"EKG:(.{7500}):EKG", data, re.DOTALL)
    words = np.frombuffer(b"".join(blocks), np.uint8).reshape(1000, 5, 3) @ [65536, 256, 1]
    assert all(list(words[tick]) == each for tick, each in card_samples(bcg, 1).items())
    assert np.abs(np.diff(words[:400, 0])).max() < 2000


@pytest.mark.parametrize("sector, data", [
    (0, bytes(510) + b"\x55\xaa"), (2, bytes(56) + b"\x53\xef")], ids=["mbr", "ext4"])
def test_recorder_leaves_a_file_system_alone(sector, data):
    card = SdCard()
    card.put(sector, data)
    assert bridge(card=card).run(0.15).lit(0.15) == {3, 4}


def test_bridge_is_flashed_only_to_an_mbed_drive(tmp_path):
    make = ["make", "-C", ROOT, "flash-adas1000", f"BUILD={BUILD}", f"MBED_DRIVE={tmp_path}"]
    refused = subprocess.run(make, capture_output=True, text=True)
    assert refused.returncode and "MBED_DRIVE=" in refused.stderr and not list(tmp_path.iterdir())
    (tmp_path / "MBED.HTM").touch()
    subprocess.run(make, check=True, capture_output=True)
    assert (tmp_path / IMAGE.name).read_bytes() == IMAGE.read_bytes()
