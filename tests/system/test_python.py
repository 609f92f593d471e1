"""The Python package gives what the SQL views give, and refuses what is damaged."""
import contextlib
import lzma
import random
import shutil
import sqlite3
import time

import bcgd
import numpy as np
import pytest
from harness import ROOT, wait_for

CODINGS = {
    "constant": lambda rng: 7, "tenths": lambda rng: rng.randrange(-999, 999) / 10,
    "doubles": lambda rng: rng.gauss(0, 1) * 10.0 ** rng.randrange(-300, 300),
    **{f"bytes{width}": lambda rng, top=min(256**width, 2**53): rng.randrange(top) - top // 2
       for width in range(1, 8)}}


def check_against_sql(bcg):
    checked = 0
    with bcgd.open(bcg.db) as database:
        for id in database.sessions()["id"]:
            session = database.session(id)
            for name in session.channels()["channel"]:
                rows = bcg.query("select t, value, raw from samples where session_id = ?"
                                 " and channel = ? order by t", session.id, name)
                channel = session.channel(name)
                assert list(zip(*channel.read(), channel.read(raw=True)[1])) == rows
                low, high = session.info["duration"] * np.array([0.6, 0.7])
                assert list(zip(*channel.read(low, high))) == [
                    row[:2] for row in rows if low <= row[0] < high]
                checked += len(rows)
    assert checked


@pytest.fixture(scope="module")
def recorded(module_bcg):
    bcg = module_bcg
    bcg.station({"name": "ecg", "protocol": "adas1000"}, {"name": "chair", "protocol": "bcg-chair"})
    bcg("--config", bcg.config, "--capture", "c", "--duration", 30, program="bcgsim",
        sanitized=False)
    bcg("replay", "c", sanitized=False)
    bcg("mark", "--session", 1, "--at", 5, "rest", sanitized=False)
    bcg("analyze", 1, sanitized=False)
    return bcg


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/released/*/sample.db.xz")),
                         ids=lambda path: path.parent.name)
def test_every_released_version_reads_as_in_sql(bcg, path):
    bcg.db.write_bytes(lzma.decompress(path.read_bytes()))
    check_against_sql(bcg)


def test_every_coding_reads_as_in_sql(bcg):
    rng, t, lines = random.Random(1), -3.0, ["time (s)," + ",".join(CODINGS)]
    for n in range(1500):
        t += 0.01 + rng.uniform(0, 10 ** -(1 + n // 200))
        lines.append(f"{t:.9f}," + ",".join("" if rng.random() < 0.002 else repr(make(rng))
                                            for make in CODINGS.values()))
    bcg("import", bcg.write("table.csv", "\n".join(lines)), sanitized=False)
    assert set(bcg.column("select width from stored_blocks")) == {*range(8), 9}
    check_against_sql(bcg)


def test_leads_marks_beats_and_results(recorded):
    session = bcgd.open(recorded.db).session()
    for lead in "lead_i", "lead_ii", "lead_iii", "avr", "avl", "avf":
        assert list(zip(*session.channel(f"ecg.{lead}").read(1, 2))) == recorded.query(
            f"select t, {lead} from limb_leads where t >= 1 and t < 2 and block_start < 2")
    assert list(zip(*session.channel("ecg.lead_v1").read(1, 2))) == recorded.query(
        "select t, value from chest_leads where lead = 'lead_v1' and t >= 1 and t < 2"
        " and block_start < 2")
    assert list(session.marks()) == [{"t": 5, "text": "rest", "point": 0}]
    assert list(session.beats("chair.bcg")["t"]) == recorded.column(
        "select t from beats where channel = 'chair.bcg' order by t") != []
    assert "warning" in session.results().to_pandas()
    assert set(session.results(by_condition=True)["condition"]) == {"rest"}
    with pytest.raises(bcgd.Error, match="ecg.avf"):
        session.channel("nothing")


def test_a_session_as_an_mne_raw(recorded):
    session = bcgd.open(recorded.db).session()
    raw = session.to_mne(["ecg.lead_ii", "chair.bcg"])
    assert raw.get_channel_types() == ["ecg", "misc"] and raw.info["sfreq"] == 500
    t, millivolts = session.channel("ecg.lead_ii").read()
    assert raw.get_data()[0] == pytest.approx(np.interp(raw.times, t, millivolts) / 1000)
    assert (5, "rest") in zip(raw.annotations.onset, raw.annotations.description)


@pytest.mark.parametrize("harm", [
    "update stored_blocks set base = base + 1 where first = (select max(first) from stored_blocks"
    " where first < 5000 and channel_id = 1)",
    "delete from stored_blocks where first between 3000 and 4000",
    "delete from stored_blocks where id < 0", "update stored_blocks set data = x'00'",
    "update stored_spans set period = period * 1.000001",
    "delete from stored_spans where start > 12 and start < 25",
    "update stored_blocks set crc = null, base = base + 1", "update stored_events set crc = null",
    "update stored_events set kind = cast(kind as blob)", "update stored_sessions set state = 'c'",
    "update stored_channels set scale = 2 * scale", "delete from stored_events where t = 5"])
def test_damage_is_refused(recorded, bcg, harm):
    shutil.copy(recorded.db, bcg.db)
    with contextlib.closing(sqlite3.connect(bcg.db)) as database, database:
        assert database.execute(harm).rowcount
    with pytest.raises(bcgd.DamageError, match="bcg check"):
        session = bcgd.open(bcg.db).session(1)
        session.channel("ecg.la").read()
        session.marks()


def test_a_script_starts_marks_reads_and_stops(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    daemon(chair)
    chair.play(lambda n: bytes([n % 250]), 500)
    recorder = bcgd.Recorder(bcg.socket)
    recorder.start("S1", metadata={"posture": "seated"})
    before_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    recorder.mark("go", point=True)
    after_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
    session = bcgd.open(bcg.db).session()
    wait_for(lambda: len(session.channels()) and len(session.channel("chair.bcg").read()[0]) > 500)
    assert set(np.diff(session.channel("chair.bcg").read()[1]) % 250) == {1}
    recorder.stop()
    (mark,) = session.marks()
    assert before_ns <= session.info["clock_start_ns"] + round(mark["t"] * 1e9) <= after_ns
    assert mark["point"] and session.metadata == {"posture": "seated"}
    with pytest.raises(bcgd.Error, match="no session"):
        recorder.mark("late")
