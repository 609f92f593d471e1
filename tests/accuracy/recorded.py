"""Checks on the public recordings in ../shared/recordings, against their own marks."""
import functools

import numpy as np
from figures import Figure
from scoring import RECORDINGS, Tally, interval_figures, match, read_marks, within

MITDB_RECORDS = 48
ORDINARY_RECORDS = ("100", "119")
BEAT_WINDOW_S = 0.15
BREATH_WINDOW_S = 1
QUIET_S = ((0, 180), (215, 425))

EG01000_HZ = 300
EG01000_COUNTS_PER_MV = 64
EG01000_BASELINE = 128
EG01000_HIGHEST = 247
EG01000_WAVE_MARKER = b"\xf8"
EG01000_BYTE_S = 10 / 9600
SAMPLES_A_READ = 30


@functools.cache
def read_ecg(path):
    """The millivolts and rate of an EDF file with one signal."""
    data = path.read_bytes()
    assert int(data[252:256]) == 1
    low, high, digital_low, digital_high = (float(data[at:at + 8]) for at in range(360, 392, 8))
    digital = np.frombuffer(data, "<i2", offset=512).astype(float)
    millivolts = low + (digital - digital_low) * (high - low) / (digital_high - digital_low)
    return millivolts, int(data[472:480]) / float(data[244:252])


def score_beats(path, found):
    marks = read_marks(path.with_suffix(".beats.csv"))
    flutter = list(zip(*([time for time, label in marks if label == edge] for edge in "[]")))
    beats = np.array([time for time, label in marks if label not in "[]"])
    return match(beats[~within(beats, flutter)], found[~within(found, flutter)], BEAT_WINDOW_S)


def eg01000_capture(path):
    """The ECG at the board's rate and default gain, clipped to its range."""
    millivolts, rate_hz = read_ecg(path)
    count = round(len(millivolts) * EG01000_HZ / rate_hz)
    resampled = np.fft.irfft(np.fft.rfft(millivolts), count) * count / len(millivolts)
    counts = EG01000_BASELINE + EG01000_COUNTS_PER_MV * (resampled - np.median(resampled))
    data = np.clip(np.rint(counts), 0, EG01000_HIGHEST).astype(np.uint8).tobytes()
    yield 0, "ecg", "open"
    for first in range(0, count, SAMPLES_A_READ):
        read = data[first:first + SAMPLES_A_READ]
        at_ns = 1e9 * ((first + len(read) - 1) / EG01000_HZ + EG01000_BYTE_S)
        yield at_ns, "ecg", read if first else EG01000_WAVE_MARKER + read
    yield at_ns, "ecg", "close"


def r_peaks(bcg):
    bcg.station({"name": "ecg", "protocol": "eg01000"})
    imported, replayed = {}, Tally()
    for path in sorted((RECORDINGS / "mitdb").glob("*.edf")):
        bcg("import", path)
        bcg.analyze()
        tally = imported[path.stem] = score_beats(path, bcg.times("beats", "ECG"))
        least = 99.9 if path.stem in ORDINARY_RECORDS else -np.inf
        for what in ("sensitivity", "predictivity"):
            yield Figure(f"R peaks, MIT-BIH {path.stem}: {what}", getattr(tally, what), "%", least)
        bcg.replay(eg01000_capture(path))
        bcg.analyze()
        replayed += score_beats(path, bcg.times("beats", "ecg.ecg"))
    pooled = sum(imported.values(), Tally())
    for what in ("sensitivity", "predictivity"):
        direct = getattr(pooled, what)
        yield Figure(f"R peaks, {pooled.marked} beats pooled: {what}", direct, "%",
                     least=99.87 if len(imported) == MITDB_RECORDS else 99.4)
        yield Figure(f"R peaks, as an EG01000's bytes: change in {what}",
                     getattr(replayed, what) - direct, "points", -0.2, 0.2)


def breaths(bcg):
    pooled = {"1": Tally(), "2": Tally()}
    for marked in sorted((RECORDINGS / "bidmc").glob("*.breaths.csv")):
        path = marked.with_name(marked.name.replace(".breaths.csv", ".edf"))
        bcg("import", path)
        bcg.analyze()
        found, record = bcg.times("breaths", "Resp"), Tally()
        marks = read_marks(marked)
        for annotator in pooled:
            times = sorted(time for time, label in marks if label == annotator)
            tally = match(times, found, BREATH_WINDOW_S)
            pooled[annotator] += tally
            record += tally
        yield Figure(f"breaths, BIDMC {path.stem}: F1", record.f1)
    for annotator, tally in pooled.items():
        yield Figure(f"breaths, pooled, annotator {annotator}: F1", tally.f1, least=0.95)


def chest_intervals(bcg):
    bcg("import", RECORDINGS / "chest" / "nilspod.edf")
    bcg.analyze()
    r_peak_times = bcg.times("beats", "ECG")
    for axis in ("head-foot", "front-back"):
        yield from interval_figures(f"chest {axis}", bcg, f"BCG {axis}", r_peak_times, QUIET_S, 10)


def ecg_waves(bcg):
    marks = read_marks(RECORDINGS / "ecg12" / "ludb.waves.csv")
    waves = [(marks[at][1], marks[at - 1][0], marks[at + 1][0]) for at in range(1, len(marks), 3)]
    qrs_s = np.mean([end - onset for label, onset, end in waves if label == "N"])
    qt_s = np.mean([after[2] - wave[1] for wave, after in zip(waves, waves[1:])
                    if (wave[0], after[0]) == ("N", "t")])
    bcg("import", RECORDINGS / "ecg12" / "ludb.edf")
    bcg.analyze("--ecg", "ECG II")
    yield Figure("LUDB lead II: error of QRS", bcg.result("qrs_ms", "ECG II") - 1000 * qrs_s,
                 "ms", -15, 15)
    yield Figure("LUDB lead II: error of QT", bcg.result("qt_ms", "ECG II") - 1000 * qt_s,
                 "ms", -25, 25)


CHECKS = [r_peaks, breaths, chest_intervals, ecg_waves]
