"""Size, speed and growth, in simulated time."""
import shutil
import subprocess
import time

from figures import Figure
from measuring import ADAS, EIGHT_BIT, STATION, cost, fast_forward, median_times

DAY_S = 24 * 3600
USUAL_S = 110
WINDOW = ("select t, value from samples where session_id = 1 and channel = 'chair.bcg' "
          "and t >= {0} and t < {0} + 10")
BLOCKS = " and block_start between {0} - 10 and {0} + 10"


def size(bcg):
    """Half an hour, committed twice a second; the whole file counts."""
    for name, devices, most in (("8-bit boards", EIGHT_BIT, 1.8), ("ADAS1000", [ADAS], 3.5)):
        bcg.station(*devices)
        bcg.db = bcg.folder / f"{most}.db"
        fast_forward(bcg, bcg.db, 1800, 0.5)
        stored = sum(path.stat().st_size for path in (bcg.db, bcg.db.with_suffix(".db-wal")))
        yield Figure(f"bytes a sample, {name}",
                     stored / bcg.value("select sum(samples) from channels"), most=most)


def day(bcg):
    bcg.station(*STATION)
    sessions = {bcg.folder / "short.db": USUAL_S, bcg.folder / "day.db": DAY_S + 1}
    for database, seconds in sessions.items():
        memory_mb = fast_forward(bcg, database, seconds, 5, "--latency", 4)
    yield Figure("peak memory after a simulated hour", memory_mb[0], "MB")
    yield Figure("peak memory after 24 simulated hours", memory_mb[23], "MB", most=12)

    def own(database, at_s):
        assert bcg("sql", "--csv", "--db", database, WINDOW.format(at_s)).stdout.count("\n") > 4900

    def stock(database, at_s):
        rows = subprocess.check_output(
            ["sqlite3", "-readonly", database, (WINDOW + BLOCKS).format(at_s) + " order by t"])
        assert rows.count(b"\n") > 4900

    for name, query in (("bcg sql", own), ("sqlite3", stock)):
        short_s, day_s = median_times([lambda path=path, at_s=seconds // 2: query(path, at_s)
                                       for path, seconds in sessions.items()])
        yield Figure(f"10 s window by {name}: 24 hours against 110 s", day_s / short_s, "x", most=2)


def simulate(bcg, seconds):
    bcg("--config", bcg.config, "--capture", "station.capture", "--duration", seconds,
        program="bcgsim")


def replay_speed(bcg):
    bcg.station(*STATION)
    simulate(bcg, 1800)
    start_s = time.perf_counter()
    bcg("replay", "station.capture")
    yield Figure("replay of the station", 1800 / (time.perf_counter() - start_s), "x real",
                 least=1000)


def growth(bcg):
    """Ten times the size may cost ten times the CPU, with a fifth to spare, and no more memory
    than the fixed buffers that the small run did not fill."""
    bcg.station(*STATION)
    jobs = {"replay": ("replay", "station.capture"), "analysis": ("analyze", 1),
            **{f"export to {kind}": ("export", 1, "--force", "-o", f"out.{kind}")
               for kind in ("bdf", "xdf")},
            "export to csv": ("export", 1, "--force", "--wide", "-o", "out.csv"),
            **{f"import of {kind}": ("import", f"out.{kind}") for kind in ("bdf", "csv")}}
    costs = []
    for seconds in (3 * USUAL_S, 30 * USUAL_S):
        simulate(bcg, seconds)
        (bcg.folder / "db").mkdir()
        costs.append([cost(bcg, *args, "--db", "db/bcg.db") for args in jobs.values()])
        shutil.rmtree(bcg.folder / "db")
    for name, (small_s, small_mb), (large_s, large_mb) in zip(jobs, *costs):
        yield Figure(f"{name}: CPU at ten times the size", large_s / small_s, "x", most=12)
        yield Figure(f"{name}: memory, against {small_mb:.0f} MB", large_mb, "MB",
                     most=round(small_mb + 6))


CHECKS = [size, replay_speed, growth, day]
