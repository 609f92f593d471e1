"""What the checks share: the product's results, figures with targets, and matching of events."""
import csv
import math
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from figures import Figure, Shipped
from harness import SHARED

RECORDINGS = Path(os.environ.get("BCG_RECORDINGS") or SHARED / "recordings")
LAST_SESSION = "session_id = (select max(id) from sessions)"


class Product(Shipped):
    """Reads the results of the analysis."""

    def analyze(self, *options):
        """Analyses the last session, which the other methods then read."""
        self("analyze", "last", *options)

    def array(self, columns, table, channel, condition="1"):
        """A row for each column, with NAN for NULL."""
        rows = self.query(
            f"select {', '.join(columns)} from {table} where channel = ? and {condition} "
            f"and {LAST_SESSION} order by t", channel)
        return np.array(rows, dtype=float).reshape(-1, len(columns)).T

    def times(self, table, channel):
        return self.array(["t"], table, channel)[0]

    def intervals(self, channel):
        """When each interval that counts ended, and its length, in seconds."""
        return self.array(["t", "interval"], "beats", channel, "interval is not null")

    def ecg_channel(self):
        return self.value("select distinct channel from beats where kind = 'ecg' "
                          f"and {LAST_SESSION}")

    def result(self, name, channel=None):
        """One figure of the summary; NAN when the product gave none."""
        return mean(self.column(
            "select value from results where name = ? and channel = coalesce(?, channel) "
            f"and value is not null and {LAST_SESSION}", name, channel))

    def warned(self, name):
        """Whether that figure has a warning wherever it is given."""
        return not self.value("select count(*) from results where name = ? and warning is null "
                              f"and {LAST_SESSION}", name)

    def average(self, channel):
        """The number of beats in the average of all beats, and its mean."""
        counts, wave = self.array(["beats", "mean"], "averages", channel, "phase = 'all'")
        return mean(counts), wave


@dataclass
class Tally:
    matched: int = 0
    marked: int = 0
    found: int = 0

    def __add__(self, other):
        return Tally(self.matched + other.matched, self.marked + other.marked,
                     self.found + other.found)

    @property
    def sensitivity(self):
        return 100 * self.matched / self.marked

    @property
    def predictivity(self):
        return 100 * self.matched / self.found if self.found else math.nan

    @property
    def f1(self):
        return 2 * self.matched / (self.marked + self.found)


@dataclass
class Verdicts:
    """A figure that is not given counts as one with a warning."""

    count: int = 0
    warned: int = 0
    silent: list = field(default_factory=list)

    def add(self, record, right, warned):
        self.count += 1
        self.warned += warned
        self.silent += [] if right or warned else [record]

    def figures(self, name, most_silent, most_warned):
        which = f" ({' '.join(self.silent)})" if self.silent else ""
        yield Figure(f"{name}: wrong with no warning{which}", 100 * len(self.silent) / self.count,
                     "%", most=most_silent)
        yield Figure(f"{name}: warnings, of {self.count}", 100 * self.warned / self.count, "%",
                     most=most_warned)


def read_marks(path):
    with open(path, newline="") as file:
        return [(float(time), label) for time, label in list(csv.reader(file))[1:]]


def match(marks, found, window_s):
    """Pairs sorted times one to one, each within `window_s` of its mark."""
    matched = at = 0
    for mark in marks:
        while at < len(found) and found[at] < mark - window_s:
            at += 1
        if at < len(found) and found[at] <= mark + window_s:
            matched += 1
            at += 1
    return Tally(matched, len(marks), len(found))


def within(times, spans):
    inside = np.zeros(len(times), dtype=bool)
    for start, end in spans:
        inside |= (start <= times) & (times <= end)
    return inside


def nearest(times, wanted):
    """For each wanted time, the index of the nearest of `times`."""
    return np.searchsorted((times[:-1] + times[1:]) / 2, wanted)


def mean(values):
    return np.mean(values) if len(values) else math.nan


def interval_figures(name, bcg, channel, reference, spans, most_ms):
    """Every interval that the BCG gave in the spans, against the reference beats' interval."""
    times, intervals = bcg.intervals(channel)
    ends, true_intervals = reference[1:], np.diff(reference)
    lag_s = np.median(times - ends[nearest(ends, times)]) if len(times) else 0
    beats = nearest(ends, times - lag_s)
    wanted = within(ends, spans) & within(reference[:-1], spans)
    scored = wanted[beats] & within(times - lag_s, spans)
    error_ms = 1000 * mean(abs(intervals - true_intervals[beats])[scored])
    coverage = 100 * len(set(beats[scored])) / wanted.sum()
    yield Figure(f"BCG intervals, {name}: mean error", error_ms, "ms", most=most_ms)
    yield Figure(f"BCG intervals, {name}: coverage", coverage, "%", least=85)
