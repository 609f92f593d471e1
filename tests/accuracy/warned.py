"""Checks that a figure is right or has a warning, and that not too many have one."""
import csv

import numpy as np
from figures import Figure
from harness import SHARED
from scoring import RECORDINGS, Verdicts, nearest, read_marks

NORMAL = "NLR"
FEWEST_NORMAL = 300
CLOSE_MS = 150
LATEST_CHEST_J_MS = 200
HALVES_MS = 25


def normal_to_normal(path):
    """The figures by the record's marks, or None if it has too few normal beats."""
    marks = [mark for mark in read_marks(path.with_suffix(".beats.csv")) if mark[1] not in "[]"]
    if sum(label == "N" for _, label in marks) < FEWEST_NORMAL:
        return None
    normal = np.array([label in NORMAL for _, label in marks])
    intervals = 1000 * np.diff([time for time, _ in marks])
    intervals[~(normal[1:] & normal[:-1])] = np.nan
    return {"sdnn_ms": np.nanstd(intervals, ddof=1),
            "rmssd_ms": np.sqrt(np.nanmean(np.diff(intervals) ** 2)),
            "heart_rate_max": 60000 / np.nanmin(intervals)}


def variability(bcg):
    verdicts = {"sdnn_ms": Verdicts(), "rmssd_ms": Verdicts(), "heart_rate_max": Verdicts()}
    agree = {"V": [], NORMAL: []}
    for path in sorted((RECORDINGS / "mitdb").glob("*.edf")):
        true = normal_to_normal(path)
        if not true:
            continue
        bcg("import", path)
        bcg.analyze()
        for name, value in true.items():
            error = bcg.result(name) - value
            verdicts[name].add(path.stem, abs(error) <= max(5, value / 5), bcg.warned(name))
        marks = read_marks(path.with_suffix(".beats.csv"))
        times, normal = bcg.array(["t", "label = 'normal'"], "beats", "ECG")
        symbols = [marks[at][1] for at in nearest(np.array([time for time, _ in marks]), times)]
        for kinds, found in agree.items():
            found += [label == (kinds == NORMAL) for symbol, label in zip(symbols, normal)
                      if symbol in kinds]
    for name, verdict in verdicts.items():
        yield from verdict.figures(f"{name}, MIT-BIH", 5, 100 / 3)
    yield Figure("normal beats labelled normal", 100 * np.mean(agree[NORMAL]), "%")
    yield Figure("ventricular beats labelled otherwise", 100 * np.mean(agree["V"]), "%", least=95)


def qt(bcg):
    verdicts, errors = Verdicts(), []
    with open(RECORDINGS / "qtdb" / "marks.csv", newline="") as file:
        for row in csv.DictReader(file):
            bcg("import", RECORDINGS / "qtdb" / f"{row['record']}.edf")
            bcg.analyze()
            error = bcg.result("qt_ms") - float(row["qt_ms"])
            verdicts.add(row["record"], abs(error) <= 50, bcg.warned("qt_ms"))
            errors += [] if bcg.warned("qt_ms") else [error]
    yield from verdicts.figures("QT, QT Database", 4, 30)
    yield Figure("QT without a warning: median size of the error", np.median(np.abs(errors)), "ms")


def arrival(bcg):
    """The monitor delays the pleth, so there is no true time, but all beats must share one:
    none may lie half an interval from the figure, and nearly all must be close to it."""
    verdicts = Verdicts()
    for path in sorted((RECORDINGS / "bidmc").glob("*.edf")):
        bcg("import", path)
        bcg.analyze()
        times = np.array(bcg.column("select 1000 * pat from beats where pat is not null and "
                                    "session_id = (select max(id) from sessions)"))
        off = abs(times - bcg.result("pat_r_ms"))
        paired = np.all(off < 30000 / bcg.result("heart_rate_mean", bcg.ecg_channel()))
        close = np.sum(off < CLOSE_MS) > 0.98 * len(times)
        verdicts.add(path.stem, paired and close, bcg.warned("pat_r_ms"))
    yield from verdicts.figures("pulse arrival time, BIDMC", 0, 25)


def chest_j(bcg):
    """J must lie in systole, and be the same wave when each half is analysed alone."""
    verdicts = Verdicts()
    for path in sorted((RECORDINGS / "scg").glob("*.edf")):
        bcg("import", path)
        middle_s = bcg.value("select duration / 2 from sessions order by id desc limit 1")
        found = []
        for options in (("--to", middle_s), ("--from", middle_s), ()):
            bcg.analyze(*options)
            found.append(bcg.result("r_to_j_ms"))
        right = found[2] < LATEST_CHEST_J_MS and not np.nanmax(found) - np.nanmin(found) > HALVES_MS
        verdicts.add(path.stem, right, bcg.warned("r_to_j_ms"))
    if verdicts.count:
        yield from verdicts.figures("R-to-J, chest recordings", 0, 100 / 3)
    else:
        print(f"{RECORDINGS / 'scg'} is absent: R-to-J is not scored on chest recordings.")
    bcg("import", RECORDINGS / "chest" / "nilspod.edf")
    bcg.analyze()
    yield Figure("R-to-J with an ECG that is 120 ms late: has a warning",
                 bcg.warned("r_to_j_ms"), least=1)


def shapes(bcg):
    for file, name, true, most in (("diastole", "r_to_j_ms", 90, 2),
                                   ("diastole", "ejection_ms", 295, 3),
                                   ("notch", "ij_amplitude", 1.9, 0.1)):
        bcg("import", SHARED / "files" / f"{file}.csv")
        bcg.analyze()
        error = np.nan if bcg.warned(name) else bcg.result(name) - true
        yield Figure(f"{file}.csv: error of {name}", error, "", -most, most)


CHECKS = [variability, qt, arrival, chest_j, shapes]
