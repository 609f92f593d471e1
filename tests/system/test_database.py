"""The views in stock SQLite, and bcg sql, sessions and delete."""
import contextlib
import csv
import io
import json
import os
import random
import re
import sqlite3
import subprocess

import pytest

from harness import ROOT, wait_for

NOTE = '=SUM(A1) "é", \x1b[2J\nsecond line'
CHAIR = {"name": "chair", "protocol": "bcg-chair"}


@pytest.fixture(scope="module")
def station(module_bcg):
    """A session of the whole station, with a loss and a replug in it."""
    module_bcg("--capture", "sim.cap", "--duration", 24, "--write-config", module_bcg.config,
               "--fault", "loss:chair@8+0.2", "--fault", "unplug:chest@14+2",
               program="bcgsim", env={"BCG_CONFIG": ""}, sanitized=False)
    module_bcg("replay", "sim.cap", "--subject", "S1", "--note", NOTE, sanitized=False)
    return module_bcg


def record_chair(bcg, values, *args):
    bcg.station(CHAIR)
    reads = [((at + 10) * 2_000_000, values[at:at + 10])
             for at in range(0, len(values), 10)]
    lines = "".join(f"{at_ns} chair {data.hex()}\n" for at_ns, data in reads)
    capture = bcg.write("replayed.capture", f"# bcg-capture 1\n0 chair open\n{lines}")
    bcg("replay", capture, *args, sanitized=False)
    return bcg.value("select max(id) from sessions")


def noise(seed, count=5000):
    """Every block of it has a zero, and so is stored as these very bytes."""
    values = bytearray(random.Random(seed).choices(range(255), k=count))
    values[::100] = bytes(len(values[::100]))
    return bytes(values)


def on_disk(bcg):
    return b"".join(path.read_bytes() for path in bcg.folder.glob("bcg.db*"))


def test_the_documented_queries_run_in_the_stock_shell(station):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/schema.md").read_text(), re.S)
    assert len(queries) >= 2
    for query in queries:
        shell = subprocess.run(["sqlite3", "-readonly", "-json", station.db, query],
                               capture_output=True, text=True, check=True)
        assert len(json.loads(shell.stdout)) == len(station.json("sql", query)) > 0, query


def test_every_column_is_documented(station):
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    for name, column in station.query(
            "select m.name, c.name from sqlite_master m, pragma_table_info(m.name) c where"
            " m.name not like 'stored%' and m.name not like 'coding%' and m.name not like 'sql%'"):
        assert f"`{name}`" in manual and f"`{column}`" in manual


@pytest.mark.parametrize("rest", [
    "where channel = 'chair.bcg' and session_id = 1 order by t",
    "where t between 9.5 and 9.6 order by channel, t",
    "where channel like 'OXI%' and channel <> 'oximeter.pleth' order by channel, t desc",
    "where session_id = '1' and channel in ('chest.resp', 'chest.bcg') and t > 23 order by t, 2",
    "where channel = 'CHEST.RESP' collate nocase and block_start <= 3 order by t",
    "where t < 0.05 or (channel = 'ecg.v1' and t > 23.9) or t < 0.06 order by channel, t",
    "where channel = 'chest.resp' and t < '5' order by t",
    "where channel = 'chest.resp' and t = (select max(t) from samples where channel like '%resp')",
    "join events e using (session_id) where kind = 'disconnect' and channel = 'chair.bcg'"
    " and samples.t between e.t - 0.01 and e.t + 0.01 order by samples.t",
])
def test_bcg_sql_gives_the_rows_of_the_view(station, rest):
    query = f"select samples.*, typeof(raw) from samples {rest}"
    rows = [tuple(row.values()) for row in station.json("sql", query)]
    assert rows and rows == station.query(query)


def test_channels_count_their_samples(station):
    assert (station.query("select channel, count(*) from samples group by 1 order by 1")
            == station.query("select channel, samples from channels order by 1"))


def test_a_window_takes_no_more_steps_in_a_long_session(bcg):
    def steps(session, from_s):
        taken = []
        with contextlib.closing(sqlite3.connect(bcg.db)) as database:
            database.set_progress_handler(lambda: taken.append(1), 1000)
            ((count,),) = database.execute(
                "select count(value) from samples where session_id = ?1 and channel = 'chair.bcg'"
                " and t >= ?2 and t < ?2 + 10 and block_start between ?2 - 10 and ?2 + 10",
                (session, from_s))
        assert abs(count - 5000) <= 1
        return len(taken)

    short = steps(record_chair(bcg, noise(1, 20_000)), 20)
    assert steps(record_chair(bcg, noise(2, 100_000)), 150) < 1.5 * short


def test_text_stays_text_and_numbers_stay_exact(station):
    query = "select note, 0.1 + 0.2 as a, -5 as b, null as c, x'00ff' as d, 1e-9 as e from sessions"
    assert station.json("sql", query) == [
        {"note": NOTE, "a": 0.1 + 0.2, "b": -5, "c": None, "d": "00ff", "e": 1e-9}]
    assert list(csv.reader(io.StringIO(station("sql", query, "--csv").stdout)))[1] == [
        "'" + NOTE, repr(0.1 + 0.2), "-5", "", "00ff", "0.000000001"]
    for table in station("sql", query).stdout, station("sessions").stdout:
        assert "\\x1b[2J\\nsecond line" in table and len(table.splitlines()) == 2
    assert station.json("sql", "select cast(x'ff' as text) as a") == [{"a": "\ufffd"}]
    assert station.json("sql", "select 1 where 0; -- nothing") == []
    (session,) = station.json("sessions")
    assert (session["id"], session["note"], session["state"]) == (1, NOTE, "complete")


@pytest.mark.parametrize("query", [
    "delete from stored_blocks", "delete from samples", "drop view events", "vacuum",
    "create temp table t(a)", "attach 'other.db' as other", "vacuum into 'other.db'",
    "pragma user_version = 7", "pragma journal_mode = delete", "pragma wal_checkpoint",
    "select 1; delete from stored_events", "begin immediate", "", "select nothing",
])
def test_sql_only_reads(station, query):
    before = station.db.read_bytes()
    done = station("sql", query, status=1, sanitized=query.startswith("select"))
    assert done.stderr and not done.stdout
    assert station.db.read_bytes() == before and not (station.folder / "other.db").exists()


def test_sql_describes_the_schema(station):
    assert station.json("sql", "pragma journal_mode") == [{"journal_mode": "wal"}]
    assert [row["name"] for row in station.json("sql", "pragma table_info(samples)")] == [
        "session_id", "channel", "t", "raw", "value", "block_start"]


@pytest.mark.parametrize("kind, words", [
    ("text", "not a bcg database"), ("foreign", "not a bcg database"),
    ("newer", "newer bcg"), ("cut", "damaged"),
])
def test_other_files_are_refused_untouched(bcg, kind, words):
    record_chair(bcg, noise(1))
    ours = bcg.db.read_bytes()
    for path in bcg.folder.glob("bcg.db*"):
        path.unlink()
    bcg.write("bcg.db", {"text": b"time,value\n", "foreign": b"", "newer": ours,
                         "cut": ours[:20_000]}[kind])
    if kind in ("foreign", "newer"):
        with contextlib.closing(sqlite3.connect(bcg.db)) as database:
            database.executescript("pragma journal_mode = wal; create table notes(a);"
                                   + ("pragma user_version = 99" if kind == "newer" else ""))
    before = bcg.db.read_bytes()
    for command in ["sessions"], ["delete", "1", "--yes"], ["replay", "replayed.capture"]:
        assert words in bcg(*command, status=1, sanitized=command == ["sessions"]).stderr
    assert bcg.db.read_bytes() == before
    assert kind == "cut" or len(list(bcg.folder.glob("bcg.db*"))) == 1


@pytest.mark.parametrize("has_wal_files", [True, False])
def test_read_access_is_enough(bcg, has_wal_files):
    record_chair(bcg, noise(1))
    commands = [["./bcg", "sql", "select count(*) from samples"]]
    bcg.write("bcg", open(bcg.command("bcg", [], sanitized=False)[0], "rb").read())
    if has_wal_files:
        commands.append(["sqlite3", bcg.db, "select count(*) from samples"])
    else:
        subprocess.run(["sqlite3", bcg.db, "select 1 from sessions"], check=True)
    assert (bcg.folder / "bcg.db-wal").exists() == has_wal_files
    for path in [*bcg.folder.iterdir(), bcg.folder]:
        path.chmod(0o555)
    # Root is not held by permissions, so it reads as the user nobody.
    user = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}
    for command in commands:
        assert "5000" in subprocess.check_output(command, cwd=bcg.folder, env=bcg.env, text=True,
                                                 **user)


@pytest.mark.parametrize("large", [False, True])
def test_delete_leaves_no_trace_and_spares_the_rest(bcg, large):
    values = [noise(seed) for seed in range(3)]
    for number, name in enumerate(["kept", "SECRET", "kept"]):
        record_chair(bcg, values[number], "--subject", f"{name}-subject", "--note", name * 900)
    with contextlib.closing(sqlite3.connect(bcg.db, isolation_level=None)) as database:
        database.execute("insert into beats(session_id, channel, t) values(2, 'SECRET', 1)")
        if large:
            # Too large to be written anew beside a recording.
            database.executescript("create table ballast as select zeroblob(9 << 20);"
                                   "update stored_sessions set state = 'recording' where id = 1")
        pieces = [b"SECRET", *(values[1][at:at + 16] for at in range(0, 5000, 476))]
        before = on_disk(bcg)
        assert all(piece in before for piece in pieces)
        bcg("delete", 2, "--yes")
        after = on_disk(bcg)
        assert not any(piece in after for piece in pieces)
    assert bcg.value("pragma integrity_check") == "ok"
    assert bytes(bcg.column("select raw from samples order by session_id, t")) == (
        values[0] + values[2])
    assert "no session 2" in bcg("delete", 2, "--yes", status=1).stderr
    bcg("delete", "last", "--yes")
    assert record_chair(bcg, values[0]) == 4


def test_delete_asks_first(bcg):
    record_chair(bcg, noise(1), "--subject", "S7")
    assert "--yes" in bcg("delete", 1, input="y\n", status=1).stderr
    for answer, left in (b"\n", 1), (b"y\n", 0):
        keyboard, terminal = os.openpty()
        os.write(keyboard, answer)
        done = subprocess.run(bcg.command("bcg", ["delete", 1]), env=bcg.env, stdin=terminal,
                              capture_output=True, text=True)
        os.close(keyboard)
        os.close(terminal)
        assert "subject S7" in done.stderr and done.returncode == left
        assert bcg.value("select count(*) from sessions") == left


def test_delete_works_beside_a_recording_and_refuses_it(bcg, board, daemon):
    record_chair(bcg, noise(1), "--subject", "SECRET")
    chair = board("chair", "bcg-chair")
    daemon(chair)
    chair.play(lambda number: bytes([number % 251]), 500)
    bcg("start")

    def stored():
        return bcg.column("select raw from samples where session_id = 2 order by t")

    wait_for(stored)
    assert "still recording" in bcg("delete", "last", "--yes", status=1).stderr
    bcg("delete", 1, "--yes")
    assert b"SECRET" not in on_disk(bcg)
    count = len(stored())
    wait_for(lambda: len(stored()) > count)
    bcg("stop")
    values = stored()
    assert values == [(values[0] + i) % 251 for i in range(len(values))]
