"""bcg import of ADAS1000 cards. Those that the firmware writes are in test_firmware_adas1000.py."""
import struct
import zlib

import numpy as np
import pytest

from cards import COUNT_MV, SECTOR, blocks_of


def block(second):
    counts = (0x800000 + second * 10000 + frame * 5 + lead
              for frame in range(500) for lead in range(5))
    data = b"EKG:" + b"".join(count.to_bytes(3, "big") for count in counts) + b":EKG"
    return data.ljust(15 * SECTOR, b"\0")


def spoil(data, sector, fill=b"\0"):
    return data[:sector * SECTOR] + fill * SECTOR + data[(sector + 1) * SECTOR:]


def block_starts(bcg):
    """The time of each block's first sample, and the second that it was made for."""
    return bcg.query("select t, (raw - 0x800000) / 10000 from samples"
                     " where channel = 'la' and (raw - 0x800000) % 10000 = 0 order by t")


def load(bcg, data, *args, status=0):
    return bcg("import", bcg.write("in", data), *args, status=status)


def heart_mv():
    """Three seconds of LA, LL, RA, V1 and V2, whose QRS and T waves point different ways."""
    t = np.arange(1500)[:, None] / 500 % 0.8
    return (np.exp(-((t - 0.2) / 0.015) ** 2) * [0.2, 0.7, -0.5, -0.6, 0.9]
            + np.exp(-((t - 0.5) / 0.05) ** 2) * [0.1, 0.1, -0.15, 0.1, 0.3])


def card_in(form, gain=1.4):
    mv = heart_mv()
    if form == "wilson":
        mv -= mv[:, :3].mean(axis=1, keepdims=True)
    elif form == "hum":
        mv += 5 * np.sin(np.arange(1500)[:, None] * np.pi / 5)
    elif form != "quiet":
        mv[:, :3] = mv[:, [0, 1, 1]] - mv[:, [2, 2, 0]]
    counts = (mv + np.random.default_rng(1).normal(0, 0.004, mv.shape)) / COUNT_MV * gain / 1.4
    return blocks_of(counts / 2 if form == "digital" else counts + 0x800000)


def own(recording, second):
    data = block(second)[:7508] + b"BCG1" + struct.pack(">II", recording, second)
    data = data.ljust(7676, b"\0")
    return data + zlib.crc32(data).to_bytes(4, "big")


@pytest.mark.parametrize("before", [b"", bytes(3 * SECTOR), b"\xff" * 1030 * SECTOR,
                                    bytes(range(256)) * 2], ids=len)
def test_card_starts_at_any_sector(bcg, before):
    done = load(bcg, before + block(0) + block(1) + block(2)[:3000])
    assert done.stdout == "1\n" and "1 cut or damaged block" in done.stderr
    assert bcg.query("select channel, kind, unit, nominal_rate, samples from channels") == [
        (name, "ecg", "mV", 500, 1000) for name in ("la", "ll", "ra", "v1", "v2")]
    assert bcg.query("select t, raw, value from samples where channel = 'ra' order by t")[501] == (
        pytest.approx((1.002, 0x800000 + 10007, (0x800000 + 10007) * 0.153269e-3)))


@pytest.mark.parametrize("damaged", [
    spoil(block(1), 0), spoil(block(1), 14), spoil(block(1), 6, b"\xff"), bytes(15 * SECTOR)],
    ids=["opening", "closing", "middle", "all"])
def test_card_keeps_true_times_after_damage(bcg, damaged):
    assert "1 damaged block at sector 15" in load(bcg, block(0) + damaged + block(2)).stderr
    assert block_starts(bcg) == [(0, 0), (2, 2)]
    assert bcg.query("select t, kind, count, duration from events") == [(1, "loss", 500, 1)]
    assert bcg.column("select distinct lost from channels") == [500]


def test_card_keeps_a_block_at_the_rail(bcg):
    assert "warning" not in load(bcg, block(0)[:304] + b"\xff" * 3000 + block(0)[3304:]).stderr


def test_card_of_many_gigabytes_with_two_recordings(bcg):
    with open(bcg.folder / "card", "wb") as card:
        for at, second in (2 ** 32, 0), (2 ** 33, 7):
            card.seek(at)
            card.write(block(second))
        card.truncate(2 ** 34)
    assert "another recording" in bcg("import", "card").stderr
    assert block_starts(bcg) == [(0, 0), (2, 7)]
    assert bcg.query("select t, kind from events") == [(2, "restart")]


@pytest.mark.parametrize("form", ["quiet", "hum", "wilson", "analog", "digital"])
def test_card_gives_lead_ii_in_any_format(bcg, form):
    leads = form in ("analog", "digital")
    assert (f"format {form}-lead" in load(bcg, card_in(form)).stderr) == leads
    assert bcg.column("select channel from channels")[0] == ("lead_i" if leads else "la")
    assert bcg.column("select lead_ii from limb_leads order by t") == pytest.approx(
        heart_mv() @ [0, 1, -1, 0, 0], abs=0.03)


def test_card_options_give_format_and_gain(bcg):
    data = card_in("analog", gain=4.2)
    assert "warning" not in load(bcg, data, "--card-format", "analog-lead", "--gain", 4.2).stderr
    assert bcg.value("select max(lead_ii) from limb_leads") == pytest.approx(1.2, abs=0.02)
    assert "the format analog-lead" in load(bcg, data, "--card-format", "electrode").stderr
    assert bcg.value("select min(channel) from channels where session_id = 2") == "la"
    for option, value, cure in [("--gain", 2, "2.1"), ("--card-format", "leads", "analog-lead"),
                                ("--recording", 1, "no numbers")]:
        assert cure in load(bcg, data, option, value, status=1).stderr


def test_card_whose_format_changes_gives_two_sessions(bcg):
    assert load(bcg, card_in("wilson") + bytes(20 * SECTOR) + card_in("analog")).stdout == "1\n2\n"
    assert bcg.column("select min(channel) from channels group by session_id") == ["la", "lead_i"]


def test_card_shows_its_leads_past_damage_or_warns_of_them(bcg):
    still = blocks_of(np.full((500, 5), 0x800000))
    assert "are read in the format analog" in load(
        bcg, still + spoil(still, 0) + card_in("analog")).stderr
    assert "at 15 s the samples look like the format analog-lead" in load(
        bcg, card_in("wilson") * 5 + card_in("analog")).stderr


@pytest.mark.parametrize("place", [4000, 7509, 7519], ids=["sample", "trailer", "number"])
def test_our_own_blocks_show_a_flipped_bit(bcg, place):
    damaged = bytearray(own(7, 1))
    damaged[place] ^= 4
    done = load(bcg, own(7, 0) + damaged + own(7, 2) + own(7, 2) + own(8, 0))
    assert done.stdout == "1\n2\n" and "1 cut or damaged block left out at sector 15" in done.stderr
    assert block_starts(bcg) == [(0, 0), (0, 0), (2, 2)]
    assert bcg.query("select session_id, t, kind, count from events") == [(1, 1, "loss", 500)]


def test_a_recording_is_imported_once(bcg):
    long = b"".join(own(7, second) for second in range(120))
    assert "so dated at the import" in load(bcg, long).stderr
    assert bcg.value("select json_extract(metadata, '$.dated') from sessions") == "at import"
    done = load(bcg, long + own(8, 0))
    assert done.stdout.split()[0] == "1" and done.stderr.count("here already") == 1
    assert bcg.column("select duration from stored_sessions") == [120, 1]
    # The same number and first block, from a card that was cleared or a copy that is less damaged.
    assert "here already" not in load(bcg, own(8, 0) + own(8, 1)).stderr
    assert "here already" not in load(bcg, block(0)).stderr
    assert "here already" in load(bcg, bytes(SECTOR) + block(0)).stderr
    assert "here already" not in load(bcg, block(0), "--gain", 2.1).stderr


def test_a_pico_log_is_imported_once(bcg):
    def log(last):
        pages = (b"EMG1" + struct.pack(">II", 1, 60 * n) + bytes([n and last, 0, 0, 0]) * 60
                 for n in range(2))
        return b"".join(page + zlib.crc32(page).to_bytes(4, "big") for page in pages)
    assert [load(bcg, log(last)).stdout for last in (1, 1, 2)] == ["1\n", "1\n", "2\n"]
