"""The ADAS1000 recorder's real image in Unicorn, when its chip, its card or its power fails."""
import functools
import random
import subprocess

import numpy as np
import pytest

from adas1000_model import Adas1000
from bridge_runs import (MISSING, STARTED, STUCK, bridge, card_samples, check_card, check_samples,
                         codes, command, events, import_card, parse, replay, sent_samples, stored)
from sd_card_model import SECTOR, SdCard

PUBLISHED = (b"EKG:" + b"\x80\x00\x01" * 2500 + b":EKG").ljust(15 * SECTOR, b"\0")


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


def written(card):
    return [number for _, number, _ in card.writes]


def recordings(bcg):
    return bcg.column("select metadata ->> 'recording' from sessions order by id")


@functools.cache
def three_seconds():
    return bridge(card=SdCard()).run(3.5)


def cut_at(mbed, count, draw):
    """The card after `count` writes, with the next one torn."""
    card = SdCard(sectors={number: data for _, number, data in mbed.card.writes[:count]})
    _, number, data = mbed.card.writes[count]
    kept = draw.randrange(SECTOR)
    card.sectors[number] = data[:kept] + draw.choice([bytes, draw.randbytes])(SECTOR - kept)
    return card


def test_a_power_cut_at_any_write_costs_only_the_block_at_hand(bcg):
    mbed, draw = three_seconds(), random.Random(1)
    for count in range(15, 45):
        (session,), _ = import_card(bcg, cut_at(mbed, count, draw))
        check_card(bcg, session, mbed, range(count // 15))


@pytest.mark.parametrize("seed", range(5))
def test_the_next_recording_follows_a_cut_one(bcg, seed):
    first, draw = three_seconds(), random.Random(seed)
    count = draw.randrange(15, 45)
    card = cut_at(first, count, draw)
    if seed % 2:
        card.unreadable.add(first.card.writes[count][1])
    second = bridge(Adas1000(ppm=100), card).run(1.4)
    assert min(written(card)) >= 2048 + count // 15 * 15
    assert import_card(bcg, card)[0] == recordings(bcg) == [1, 2]
    check_card(bcg, 1, first, range(count // 15))
    check_card(bcg, 2, second, {0})


@pytest.mark.parametrize("kind, blank", [("sd1", 0xFF), ("sdsc", 0)])
def test_an_old_card_is_filled_to_its_end(bcg, kind, blank):
    card = SdCard(kind, count=4096, blank=blank)
    card.put(2048, PUBLISHED * 135)
    mbed = bridge(card=card).run(1.5)
    assert written(card) == list(range(4073, 4088))
    assert (mbed.lit(1), mbed.lit(1.5)) == ({1}, {4}) and len(sent_samples(mbed)) > 700
    assert import_card(bcg, card) == ([1, 2], [])
    check_card(bcg, 2, mbed, {0})


def test_recordings_of_the_published_recorder_are_stepped_over(bcg):
    card = SdCard()
    card.put(4, PUBLISHED * 137)  # to sector 2058
    card.put(2059 + 15 + 7, PUBLISHED * 3)
    mbed = bridge(card=card).run(2.4)
    assert written(card) == [*range(2059, 2074), *range(2126, 2141)]
    sessions, _ = import_card(bcg, card)
    assert [len(card_samples(bcg, session)) for session in sessions] == [68500, 500, 1500, 500]
    check_card(bcg, 4, mbed, {1})


def test_a_month_on_the_card_is_passed_in_time():
    block = [data for _, _, data in three_seconds().card.writes[:15]]

    class Month(dict):
        def get(self, number, blank):
            return block[(number - 2048) % 15] if 0 <= number - 2048 < 15 * 2_592_000 else blank

    card = SdCard()
    card.sectors = Month()
    bridge(card=card).run(1.4)
    assert written(card)[0] == 2048 + 15 * 2_592_000 and card.reads < 150
    assert card.writes[14][2][340:348] == b"BCG1\0\0\0\2", "it is not the second recording"


@pytest.mark.parametrize("program", ["mkfs.vfat", "mkfs.ext4"])
def test_a_real_file_system_is_not_written_to(tmp_path, program):
    with open(tmp_path / "image", "wb") as image:
        image.truncate(8 << 20)
    subprocess.run([f"/usr/sbin/{program}", tmp_path / "image"], check=True, capture_output=True)
    card = SdCard(count=16384)
    card.put(0, (tmp_path / "image").read_bytes())
    mbed = bridge(card=card).run(1.4)
    assert not card.writes and mbed.lit(1.4) == {3, 4} and len(sent_samples(mbed)) > 650


def test_a_slow_card_loses_nothing_for_three_seconds_and_then_whole_blocks(bcg):
    card = SdCard()
    card.stalls = {0: 0.5, 1: 0.5, 7: 0.5, 14: 0.5, 45: 3.5}
    mbed = bridge(card=card).run(9.5)
    assert import_card(bcg, card) == ([1], [])
    check_card(bcg, 1, mbed, {0, 1, 2, 3, 4, 5, 7, 8})
    assert bcg.query("select t, count from events where kind = 'loss'") == [(6, 500)]
    assert list(sent_samples(mbed)) == list(range(len(sent_samples(mbed))))


def test_a_refused_write_and_a_loose_card_do_not_end_the_recording(bcg):
    card = SdCard()
    card.refusals.add(5)
    mbed = bridge(card=card)
    mbed.at(2.0, card.remove)
    mbed.at(2.9, lambda: card.insert(mbed.now))
    mbed.run(4.5)
    assert (mbed.lit(2.8), mbed.lit(4.5)) == ({3}, {1})
    assert import_card(bcg, card)[0] == [1]
    check_card(bcg, 1, mbed, range(4))


def test_a_card_that_comes_late_begins_its_own_recording(bcg):
    card = SdCard()
    card.remove()
    mbed = bridge(card=card)
    mbed.at(4.3, lambda: card.insert(mbed.now))
    mbed.run(5.9)
    assert import_card(bcg, card) == ([1], [])
    check_card(bcg, 1, mbed, {2, 3, 4}, first=2)


def test_new_settings_begin_a_recording_that_states_them(bcg):
    chip, card = Adas1000(), SdCard()
    chip.pace_ticks = {400}
    mbed = bridge(chip, card)
    mbed.host_sends(0.401, command(0x47))
    mbed.run(1.9)
    assert import_card(bcg, card) == ([1, 2], [])
    check_card(bcg, 1, mbed, {0})
    check_card(bcg, 2, mbed, {0}, run=1)
    assert bcg.query("select metadata ->> 'gain', metadata ->> 'filter' from sessions") == [
        (1.4, 40), (4.2, 150)]
    assert bcg.column("select max(value / raw) from samples group by session_id") == pytest.approx(
        [0.153269e-3, 0.153269e-3 / 3], rel=1e-5)
    assert bcg.query("select session_id, kind from events order by t") == [
        (2, "lead_off_unreliable"), (2, "pace")]
    assert bcg("import", "card.img", "--recording", 2).stdout == "2\n"
    assert recordings(bcg) == [1, 2]


def test_a_flapping_electrode_crowds_out_no_mark(bcg):
    chip, card = Adas1000(), SdCard()
    mbed = bridge(chip, card)
    for step in range(100):
        mbed.at(0.1 + step / 100, lambda: chip.off.symmetric_difference_update({"v1"}))
    mbed.press(1, 1.05)
    mbed.run(2.4)
    import_card(bcg, card)
    assert len(events(bcg, "mark")) == 1
    off, on = ([t for t, _ in events(bcg, kind)] for kind in ("lead_off", "lead_on"))
    assert max(t for t in off if t < 1) > max(t for t in on if t < 1) and on[-1] > off[-1] > 0


def test_a_reset_in_the_middle_of_a_write_is_survived(bcg):
    card = SdCard()
    first = bridge(card=card)
    first.run(three_seconds().card.writes[5][0] / 1e9 - 0.0003)
    assert card.data, "the reset missed the sector"
    card.busy_until = card.powered_at = 0
    second = bridge(card=card).run(1.4)
    assert import_card(bcg, card)[0] == [1]
    check_card(bcg, 1, second, {0})


def test_the_card_is_imported_from_a_block_device(bcg):
    mbed = three_seconds()
    image = SdCard(count=131072, sectors=mbed.card.sectors).save(bcg.folder / "card.img")
    made = subprocess.run(["/usr/sbin/losetup", "--find", "--show", "--read-only", image],
                          text=True, capture_output=True)
    if made.returncode:
        pytest.skip(f"no loop device: {made.stderr}")
    try:
        assert bcg("import", made.stdout.strip()).stdout == "1\n"
    finally:
        subprocess.run(["/usr/sbin/losetup", "--detach", made.stdout.strip()], check=True)
    check_card(bcg, 1, mbed, range(3))
