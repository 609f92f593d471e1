"""A session of the real daemon in simulated time."""
import random

from harness import Daemon, wait_for

SECOND_NS = 10**9
PERIOD_NS = 2_000_000
STEP_NS = SECOND_NS // 10


class Recording:
    """A session of a chair that sends random values at 500 Hz by the daemon's clock."""

    def __init__(self, bcg, chair, shim, *args, seed=0, sanitized=True, **start):
        self.bcg, self.chair, self.shim = bcg, chair, shim
        self.random, self.sent = random.Random(seed), []
        bcg.station(chair)
        self.daemon = Daemon(bcg, *args, env=shim.env, sanitized=sanitized)
        wait_for(lambda: self.daemon.device("chair")["connected"])
        self.id = self.daemon.ask("start", **start)["session_id"]
        self.start_ns = bcg.value("select clock_start_ns from sessions where id = ?", self.id)
        self.sent_until_ns = shim.now_ns()

    def now_s(self):
        return (self.shim.now_ns() - self.start_ns) / SECOND_NS

    def send_due(self):
        count = (self.shim.now_ns() - self.sent_until_ns) // PERIOD_NS
        values = self.random.choices(range(255), k=count)
        self.chair.write(bytes(values))
        self.sent += values
        self.sent_until_ns += count * PERIOD_NS

    def run(self, seconds):
        for _ in range(round(seconds * SECOND_NS / STEP_NS)):
            self.shim.passed_ns += STEP_NS
            self.send_due()
            wait_for(lambda: self.daemon.device("chair")["frames"] >= len(self.sent))

    def run_until(self, condition, what):
        wait_for(lambda: self.run(0.5) or condition(), what)

    def disk(self):
        return self.daemon.status()["disk"]

    def stored(self, column="raw"):
        return self.bcg.column(f"select {column} from samples where session_id = ? order by t",
                               self.id)

    def events(self, kind):
        return self.bcg.query("select t, duration, detail from events where kind = ?", kind)

    def stop_with_nothing_lost(self):
        assert self.daemon.ask("stop")["shed_s"] == 0
        assert self.stored() == self.sent
        assert self.disk()["state"] == "ok" and not self.events("disk_gap")
