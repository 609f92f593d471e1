"""Damage, backups, sessions between databases, and files of an older schema."""
import contextlib
import functools
import lzma
import os
import sqlite3
import struct
import subprocess
import zlib

import pytest

from harness import ROOT, wait_for

RELEASE_1 = lzma.decompress((ROOT / "tests/released/1/sample.db.xz").read_bytes())
VIEWS = ("channels", "samples", "events", "spans", "marks", "conditions", "limb_leads",
         "chest_leads")


def change(path, script):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(script)


def content(path, session):
    """All that SQL shows of a session, without its number."""
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        tables = [name for name, in database.execute(
            "select m.name from sqlite_master m, pragma_table_info(m.name) c where"
            " m.type = 'table' and c.name = 'session_id' and m.name not like 'stored%'")]
        return {name: [row[1:] for row in database.execute(
            f"select * from {name} where {'id' if name == 'sessions' else 'session_id'} = ?",
            (session,))] for name in ("sessions", *VIEWS, *tables)}


@pytest.fixture(scope="module")
def recorded(module_bcg):
    """Session 1 is the station, and 2 has an ADAS1000. Both are recorded by this version."""
    module_bcg("--capture", "a.cap", "--duration", 16, "--fault", "unplug:chair@3+6",
               "--config", ROOT / "config/station-eg01000.json", program="bcgsim", sanitized=False)
    module_bcg("replay", "a.cap", "--config", ROOT / "config/station-eg01000.json",
               "--subject", "S1", sanitized=False)
    module_bcg("--capture", "b.cap", "--duration", 0.6, "--write-config", "b.json",
               program="bcgsim", env={"BCG_CONFIG": ""}, sanitized=False)
    module_bcg("replay", "b.cap", "--config", "b.json", sanitized=False)
    module_bcg("edit", 1, "--channel", "chest.bcg", "--delay-ms", 9, sanitized=False)
    module_bcg("analyze", 1, sanitized=False)
    return module_bcg.db.read_bytes()


def flip(bcg, found):
    """Changes one bit in the middle of those bytes, behind SQLite's back."""
    data = bytearray(bcg.db.read_bytes())
    at = -1
    while (at := data.find(found, at + 1)) >= 0:
        data[at + len(found) // 2] ^= 4
    bcg.db.write_bytes(data)


def block_at(bcg, session, channel, number):
    return bcg.query(
        "select b.id, data, first, count from stored_blocks b join stored_channels c on c.id ="
        " channel_id where session_id = ? and name = ? and first <= ? order by first desc",
        session, channel, number)[0]


def test_an_unplugged_board_has_missing_seconds(bcg, recorded):
    bcg.write("bcg.db", recorded)
    missing = dict(bcg.query("select channel, missing_s from channels where session_id = 1"))
    assert missing.pop("chair.bcg") == pytest.approx(6, abs=0.05)
    assert set(missing.values()) == {0}


def test_the_checksum_is_the_documented_one(bcg, recorded):
    bcg.write("bcg.db", recorded)
    for *numbers, data, crc in bcg.query(
            "select channel_id, first, count, width, base, gap, divisor, data, crc"
            " from stored_blocks"):
        packed = b"".join(b"\5" if number is None else struct.pack("<Bd", 2, number)
                          for number in numbers)
        assert zlib.crc32(packed + (b"\5" if data is None else b"\4" + data)) == crc % 2**32


@pytest.mark.parametrize("fault", ["value", "block gone", "time", "span gone"])
def test_damage_is_refused_named_and_left_out_of_a_salvage(bcg, recorded, fault):
    bcg.write("bcg.db", recorded)
    run = functools.partial(bcg, sanitized=fault == "value")
    whole = "select t, raw from samples where session_id = 1 and channel = 'ecg.ecg' order by t"
    before = bcg.query(whole)
    block, data, first, count = block_at(bcg, 1, "ecg.ecg", 4000)
    if fault in ("time", "span gone"):
        where = ("session_id = 1 and first <= 4000 and first + count > 4000 and timeline ="
                 " (select timeline from stored_channels where name = 'ecg.ecg')")
        ((period, first, count),) = bcg.query(
            f"select period, first, count from stored_spans where {where}")
        change(bcg.db, f"delete from stored_spans where {where}" if fault != "time" else
               f"update stored_spans set period = {period * 1.00001!r} where {where}")
    elif fault == "value":
        flip(bcg, data)
    else:
        change(bcg.db, f"delete from stored_blocks where id = {block}")
    for command in (["export", 1, "-o", "a.csv"], ["export", 1, "-o", "a.db"], ["analyze", 1],
                    ["sql", "select sum(t * value) from samples"]):
        assert "session 1 is damaged: ecg.ecg from" in run(*command, status=1).stderr
    run("backup", "a.db", status=1)
    assert not list(bcg.folder.glob("a.*"))
    assert run("sql", whole.replace("order", "and t < 0.5 order")).stdout.count("\n") > 100

    line, *_ = bcg("check", "--save", "new.db", status=1).stdout.splitlines()
    session, channel, stretch = line.split(", ")
    from_s, _, to_s, _, lost, *_ = stretch.split()
    assert (session, channel, int(lost)) == ("session 1", "ecg.ecg", count)
    assert [float(from_s), float(to_s)] == pytest.approx(
        [before[first][0], before[first + count - 1][0]], abs=0.03)
    run("check", "new.db")
    assert content(bcg.folder / "new.db", 2) == content(bcg.db, 2)
    bcg.db = bcg.folder / "new.db"
    assert bcg.query(whole) == before[:first] + before[first + count:]
    assert bcg.query("select count, lost, samples, round(missing_s / duration, 1) from events join"
                     " channels using (session_id, device) where events.kind = 'unreadable'"
                     " and channel = 'ecg.ecg'") == [(count, count, len(before) - count, 1)]


@pytest.mark.parametrize("script, query", [
    ("update stored_blocks set base = base + 1 where channel_id in"
     " (select id from stored_channels where name = 'ecg.ra')", "avl from limb_leads"),
    ("update stored_blocks set base = base + 1 where channel_id in"
     " (select id from stored_channels where name = 'ecg.v2')", "value from chest_leads"),
    ("update stored_spans set start = start + 1 where session_id = 2", "* from spans"),
    ("update stored_channels set scale = 2 where name = 'ecg.ecg'", "value from samples"),
    ("update stored_events set t = t + 1 where kind = 'disconnect'", "* from events"),
    ("delete from stored_events where kind = 'disconnect'", "* from events"),
    ("update stored_sessions set subject = 'S3' where id = 1", "* from sessions"),
])
def test_bcg_sql_meets_damage_in_every_view(bcg, recorded, script, query):
    bcg.write("bcg.db", recorded)
    change(bcg.db, script)
    assert "is damaged" in bcg("sql", f"select {query}", status=1).stderr
    assert "damaged" in bcg("check", status=1, sanitized=False).stdout
    assert ("damaged" in bcg("sessions", sanitized=False).stdout) == ("subject" in script)


def test_sessions_move_exactly_and_only_once(bcg, recorded):
    bcg.write("bcg.db", recorded)
    bcg("export", 2, 1, "-o", "out.db")
    assert [path.name for path in bcg.folder.glob("*out.db*")] == ["out.db"]
    other = bcg.folder / "other.db"
    bcg("import", bcg.write("table.csv", "time (s),x\n0,1\n1,2\n"), "--db", other)
    bcg("import", "out.db", "--db", other)
    for session in 1, 2:
        assert content(other, session + 1) == content(bcg.db, session)
    again = bcg("import", "out.db", "--db", other)
    assert (again.stdout + again.stderr).count("already") == 2
    assert "3 sessions" in bcg("check", other).stdout
    bcg("edit", 2, "--undo", "last", "--db", other)
    bcg("edit", 1, "--undo", "last")
    assert content(other, 2)["spans"] == content(bcg.db, 1)["spans"]


def test_a_backup_beside_a_recording_is_whole(bcg, recorded, board, daemon):
    bcg.write("bcg.db", recorded)
    chair = board("chair", "bcg-chair")
    daemon(chair)
    chair.play(lambda number: bytes([number % 251]), 500)
    bcg("start")
    raw = "select raw from samples where session_id = 3 order by t"
    stored = wait_for(lambda: bcg.column(raw))
    folder = bcg.folder / "backups"
    folder.mkdir()
    others = ["bcg-20200101T000000Z.db", "bcg-20200102T000000Z.db", "bcg-notes.db"]
    for name in others:
        (folder / name).touch()
    bcg("backup", folder, "--keep", 2)
    assert "database itself" in bcg("backup", bcg.db, "--force", status=1).stderr
    bcg("stop")
    second, copy, notes = sorted(folder.iterdir())
    assert [second.name, notes.name] == others[1:]
    assert content(copy, 2) == content(bcg.db, 2)
    bcg.db = copy
    assert bcg.column(raw)[:len(stored)] == stored
    assert bcg.query("select state, ended_by from sessions where id = 3") == [
        ("interrupted", "copied")]


def test_schema_1_reads_as_it_is_and_gets_its_checksums(bcg):
    bcg.write("bcg.db", RELEASE_1)
    query = ("select uuid, continues, (select round(missing_s, 1) from channels where session_id ="
             " id and channel = 'chair.bcg') missing, (select count(*) from chest_leads) leads,"
             " (select count(*) from conditions) conditions, (select count(warning) from results)"
             " warnings from sessions")
    before = bcg.json("sql", query)
    assert [row["missing"] for row in before] == [1, 0, None]
    assert "3 from an older bcg" in bcg("check").stdout
    bcg("export", 1, "-o", "out.db")
    assert bcg.db.read_bytes() == RELEASE_1
    again = bcg("import", "out.db")
    assert "already" in again.stdout + again.stderr
    wait_for(lambda: bcg("edit", 1, 2, 3, "--note", "") and "older" not in bcg("check").stdout)
    assert bcg.json("sql", query) == before
    flip(bcg, block_at(bcg, 1, "chest.bcg", 2000)[1])
    assert "session 1, chest.bcg" in bcg("check", status=1).stdout


def test_schema_1_reads_for_a_user_who_cannot_write_it(bcg):
    bcg.write("bcg.db", RELEASE_1)
    bcg.write("bcg", open(bcg.command("bcg", [], sanitized=False)[0], "rb").read())
    for path in [*bcg.folder.iterdir(), bcg.folder]:
        path.chmod(0o555)
    user = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}
    for command, words in (("show", "1"), "holds breath"), (("results", "--csv"), "S01"):
        assert words in subprocess.run(["./bcg", *command], cwd=bcg.folder, env=bcg.env, text=True,
                                       capture_output=True, check=True, **user).stdout


def test_a_second_try_finishes_a_deletion(bcg, recorded):
    bcg.write("bcg.db", recorded)
    secret = block_at(bcg, 2, "ecg.la", 100)[1]
    change(bcg.db, "create trigger cut before delete on stored_blocks"
                   " begin select raise(fail, 'cut short'); end")
    assert "'bcg delete 2' finishes" in bcg("delete", "last", "--yes", status=1).stderr
    assert "'bcg delete 2' finishes" in bcg("show", 2, status=1).stderr
    change(bcg.db, "drop trigger cut")
    assert bcg("delete", "last", 2, "--yes").stdout == "Deleted session 2.\n"
    assert secret in recorded and secret not in bcg.db.read_bytes()
    assert bcg.column("select id from stored_sessions") == [1]
