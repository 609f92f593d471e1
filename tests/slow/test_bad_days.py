"""Flipped bits, a disk that is really full, and kills in the middle of long jobs."""
import contextlib
import lzma
import os
import random
import shutil
import signal
import sqlite3
import struct
import subprocess
import time

import pytest

from harness import BUILD, ROOT, wait_for

STATION = ROOT / "config/station-eg01000.json"
ROW_BYTES = {"details": 30, "blocks": 24, "spans": 44}


def run(bcg, *args, **options):
    return bcg(*args, sanitized=False, **options)


def record(bcg, seconds, sessions=1):
    run(bcg, "--capture", "a.cap", "--duration", seconds, "--config", STATION, "--fault",
        "loss:chest@2+0.2", program="bcgsim")
    for _ in range(sessions):
        run(bcg, "replay", "a.cap", "--config", STATION, "--subject", "S1")


def samples(path):
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return set(database.execute("select channel, t, raw, value from samples"))


def test_no_flipped_bit_changes_an_export_in_silence(bcg):
    """Half of the bits are anywhere in the recording's pages, and half at the start of one."""
    record(bcg, 12)
    sound, whole = bcg.db.read_bytes(), samples(bcg.db)
    pages = bcg.column("select pageno from dbstat where name like '%stored%'")
    export = ["export", 1, "--force", "-o", "a.xdf"]
    run(bcg, *export)
    exported = (bcg.folder / "a.xdf").read_bytes()
    seed = int(os.environ.get("SEED", 1))
    chance, refused = random.Random(seed), 0
    for trial in range(int(os.environ.get("FLIPS", 300))):
        page = 2048 * (chance.choice(pages) - 1)
        used = [at for at in range(page, page + (2048 if trial % 2 else 24)) if sound[at]]
        at, bit = chance.choice(used), 1 << chance.randrange(8)
        bcg.db.write_bytes(sound[:at] + bytes([sound[at] ^ bit]) + sound[at + 1:])
        where = f"seed {seed}: byte {at}, bit {bit}"
        status = run(bcg, *export, status=None).returncode
        assert status == 1 or (bcg.folder / "a.xdf").read_bytes() == exported, where
        if status:
            refused += 1
            assert run(bcg, "check", status=None).returncode == 1, where
        if status and refused % 8 == 0:
            run(bcg, "check", "--save", "new.db", "--force", status=1)
            assert run(bcg, "check", "new.db", status=None).returncode == 0, where
            assert samples(bcg.folder / "new.db") <= whole, where
    print(f"{refused} refused, and the others changed nothing")
    assert refused


@pytest.mark.parametrize("table", ["sessions", "details", "channels", "events", "spans", "blocks"])
def test_every_bit_of_a_row_is_guarded(bcg, table):
    """Flips every bit of the pages' headers, and of each row up to its long text or its samples."""
    record(bcg, 3, sessions=2)
    for at_s, text in (1, "rest"), (2, "hold"):
        run(bcg, "mark", "--session", 1, "--at", at_s, text)
    assert bcg.column("select text from marks") == ["rest", "hold"]
    run(bcg, "backup", "copy.db")
    data, offsets = (bcg.folder / "copy.db").read_bytes(), set()
    with contextlib.closing(sqlite3.connect(bcg.folder / "copy.db")) as database:
        pages = database.execute("select pageno, pagetype, ncell from dbstat where name like ? and"
                                 " pagetype <> 'overflow'", [f"%stored_{table}%"]).fetchall()
    for number, kind, cells in pages:
        page = 2048 * (number - 1)
        pointers = page + (8 if kind == "leaf" else 12)
        offsets.update(range(page, pointers + 2 * cells))
        for cell in struct.unpack_from(f">{cells}H", data, pointers):
            offsets.update(range(page + cell, page + min(2048, cell + ROW_BYTES.get(table, 130))))
    done = subprocess.run([BUILD / "flips", "copy.db"], input="\n".join(map(str, offsets)),
                          cwd=bcg.folder, text=True, capture_output=True, check=True)
    assert not done.stdout, done.stdout
    assert int(done.stderr) > len(offsets)


def test_a_page_that_is_gone_costs_only_its_samples(bcg):
    record(bcg, 20)
    whole, data = samples(bcg.db), bytearray(bcg.db.read_bytes())
    pages = bcg.column("select pageno from dbstat where name = 'stored_blocks'"
                       " and pagetype = 'leaf'")
    at = 2048 * pages[len(pages) // 2]
    data[at - 2048:at] = bytes(2048)
    bcg.db.write_bytes(data)
    assert "session 1, " in run(bcg, "check", "--save", "new.db", status=1).stdout
    saved = samples(bcg.folder / "new.db")
    assert saved < whole and len(whole - saved) <= 4 * 476


@pytest.fixture
def disk(bcg):
    """Puts the database on a 24 MB file system of its own, which only the programs see."""
    folder = bcg.folder / "disk"
    folder.mkdir()
    holder = subprocess.Popen(
        ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=24m none "$0" && echo && read _',
         folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    bcg.cleanup.enter_context(holder)
    if not holder.stdout.readline():
        pytest.skip("no user namespaces")
    plain = bcg.command
    bcg.command = lambda *args: ["nsenter", "-t", str(holder.pid), "-U", "-m", f"-w{bcg.folder}",
                                 "--preserve-credentials", *plain(*args)]
    bcg.env["BCG_DB"] = str(folder / "bcg.db")
    return bcg.folder / f"/proc/{holder.pid}/root{folder}"


def fill(disk):
    with open(disk / "filler", "ab", buffering=0) as filler, contextlib.suppress(OSError):
        while True:
            filler.write(bytes(4096))
    assert shutil.disk_usage(disk).free == 0


@pytest.mark.parametrize("case", ["alone", "no wal files", "schema 1", "beside a recording"])
def test_delete_frees_space_on_a_full_disk(bcg, disk, board, daemon, case):
    if case == "schema 1":
        (disk / "bcg.db").write_bytes(
            lzma.decompress((ROOT / "tests/released/1/sample.db.xz").read_bytes()))
    else:
        record(bcg, 1500, sessions=2)
    if case == "no wal files":
        for suffix in "-wal", "-shm":
            (disk / f"bcg.db{suffix}").unlink()
    if case == "beside a recording":
        chair = board("chair", "bcg-chair")
        running = daemon(chair, sanitized=False)
        chair.play(lambda number: bytes([number % 251]), 500)
        run(bcg, "start")
    fill(disk)
    if case == "beside a recording":
        wait_for(lambda: "is full" in running.log)
    bcg("delete", 1, "--yes")
    assert shutil.disk_usage(disk).free > (2e4 if case == "schema 1" else 1.2e6)
    (disk / "filler").unlink()
    if case == "beside a recording":
        run(bcg, "stop")
        raw = [row["raw"] for row in bcg.json(
            "sql", "select raw from samples where session_id = 3 order by t")]
        assert raw == [(raw[0] + i) % 251 for i in range(len(raw))]
    left = 2 if case in ("schema 1", "beside a recording") else 1
    assert f"No damage: {left} session" in run(bcg, "check").stdout


def grow_schema_1(bcg, copies):
    """Repeats the samples of the released file's first session, as later ones of that session."""
    bcg.db.write_bytes(lzma.decompress((ROOT / "tests/released/1/sample.db.xz").read_bytes()))
    with contextlib.closing(sqlite3.connect(bcg.db, isolation_level=None)) as database:
        repeat = f"with n(i) as (select 1 union all select i + 1 from n limit {copies}) "
        database.executescript(
            repeat + "insert into stored_blocks select null, channel_id, first + i * 10000, count,"
            " width, base, divisor, data from n, stored_blocks where channel_id < 10;"
            + repeat + "insert into stored_spans select 1, timeline, start + i * 20, first + i *"
            " 10000, count, period, error_ns, width, offsets from n, stored_spans"
            " where session_id = 1")


def test_a_migration_survives_kills_and_does_not_hold_up_the_daemon(bcg, daemon):
    grow_schema_1(bcg, 500)
    before = run(bcg, "check").stdout.splitlines()[0]
    bcg.station()
    for delay_s in 0, 0.002, 0.004, 0.006, 0.01, 0.02, 0.05, 0.1:
        process = bcg.spawn(program="bcgd", sanitized=False)
        time.sleep(delay_s)
        process.kill()
    assert run(bcg, "check").stdout.splitlines()[0] == before
    daemon(sanitized=False)
    left = "select count(*) from stored_sessions where crc isnull"
    assert bcg.value("pragma user_version") == 2
    wait_for(lambda: bcg.value(left) == 0)
    assert run(bcg, "check").stdout.splitlines() == [before]


def test_a_deletion_that_gets_ctrl_c_is_finished_by_the_next(bcg):
    grow_schema_1(bcg, 500)
    with contextlib.closing(sqlite3.connect(bcg.db)) as reader:  # keeps it from finishing
        reader.execute("begin")
        reader.execute("select count(*) from sessions").fetchall()
        process = bcg.spawn("delete", 1, "--yes", sanitized=False)
        wait_for(lambda: bcg.value("select count(*) from sessions") == 2)
        process.stop(signal.SIGINT, -signal.SIGINT)
    assert "Deleted" not in process.log
    assert "finishes it" in run(bcg, "show", 1, status=1).stderr
    run(bcg, "delete", 1, "--yes")
    assert bcg.db.stat().st_size < 300_000 and b"S01" not in bcg.db.read_bytes()
