"""bcg export, read back with MNE, an XDF parser of the tests' own, and Python's csv."""
import csv
import json
import resource
import shutil
import signal
import subprocess

import numpy as np
import pytest

import xdf
from harness import wait_for

WAVES, STATION = 1, 2  # the sessions
WAVE_HZ, WAVE_COUNTS, MIDDLE = 40, 100, 128
LEFT, RIGHT = "seat-of-the-left-chair", "seat-of-the-other-chair"
LONG_MARK = "Übung: 深呼吸 und dann die Luft anhalten, 深呼吸深呼吸深呼吸 <&> bis zum Signal"
MARKS = [(0.1 + 0.17 * n, f"mark {n}") for n in range(350)]


def wave(t):
    return MIDDLE + WAVE_COUNTS * np.sin(2 * np.pi * WAVE_HZ * t)


def wave_capture():
    """Two drifting chairs feel one wave for a minute, and one is unplugged from 20 to 23 s."""
    rows = [(0, f"0 {LEFT} open"), (0, f"0 {RIGHT} open"),
            (20.003, f"20003000000 {RIGHT} close"), (23, f"23000000000 {RIGHT} open")]
    for name, rate_hz, first_s in (LEFT, 500.15, 0.0004), (RIGHT, 499.9, 0.0013):
        times = np.arange(first_s, 59.7, 1 / rate_hz)
        for t, count in zip(times, np.rint(wave(times))):
            if name == LEFT or not 20 < t < 23:
                rows.append((t, f"{round(t * 1e9)} {name} {int(count):02x}"))
    for t, text in [*MARKS, (30.05, LONG_MARK)]:
        at_ns = round(t * 1e9)
        rows.append((t, f"#: event {at_ns} {at_ns} {json.dumps(dict(kind='mark', detail=text))}"))
    return "# bcg-capture 1\n" + "".join(f"{line}\n" for _, line in sorted(rows))


@pytest.fixture(scope="module")
def sessions(module_bcg):
    bcg = module_bcg
    bcg.station(*({"name": name, "protocol": "bcg-chair", "delay_ms": 0} for name in (LEFT, RIGHT)))
    bcg("replay", bcg.write("waves.cap", wave_capture()), "--subject", "Zoë <1> & 2",
        sanitized=False)
    bcg("--capture", "station.cap", "--duration", 12, "--fault", "lead-off:ecg@4+2",
        "--fault", "loss:ecg@8+0.5", program="bcgsim", sanitized=False)
    bcg("replay", "station.cap", "--config", "station.cap.json", sanitized=False)
    return bcg.db


@pytest.fixture
def lab(bcg, sessions):
    shutil.copy(sessions, bcg.db)
    return bcg


def stored(lab, session, channel):
    return np.array(lab.query("select t, value from samples where session_id = ? and channel = ?"
                              " order by t", session, channel)).T


def table(path, delimiter=","):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file, delimiter=delimiter))


def fit_wave(t, values):
    """The wave's amplitude, and its delay in seconds."""
    angle = 2 * np.pi * WAVE_HZ * t
    (sine, cosine, _), *_ = np.linalg.lstsq(
        np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(t)]), values, rcond=None)
    return np.hypot(sine, cosine), -np.arctan2(cosine, sine) / (2 * np.pi * WAVE_HZ)


def annotations(raw):
    notes = raw.annotations
    return list(zip(notes.onset, notes.duration, notes.description))


def check_waves(lab, raw):
    """Each channel keeps the phase that its stored times give it, so they keep their alignment."""
    assert len(set(raw.ch_names)) == 2 and raw.info["sfreq"] == 500 and raw.n_times == 30000
    for name, values in zip((LEFT, RIGHT), raw.get_data()):
        t, original = stored(lab, WAVES, f"{name}.bcg")
        for start in 1, 19, 23.01, 58:
            part = (raw.times > start) & (raw.times < start + 0.99)
            own = (t > start) & (t < start + 0.99)
            amplitude, delay_s = fit_wave(raw.times[part], values[part])
            assert amplitude == pytest.approx(WAVE_COUNTS, rel=0.002)
            assert delay_s == pytest.approx(fit_wave(t[own], original[own])[1], abs=5e-6)
    right = raw.get_data()[1]
    assert np.ptp(right[(raw.times > 20.01) & (raw.times < 22.99)]) == 0

    notes = annotations(raw)
    marks = [(onset, text) for onset, _, text in notes if text.startswith("mark")]
    assert marks == [(pytest.approx(t, abs=1e-4), text) for t, text in MARKS]
    pieces = [text.removeprefix("...") for onset, _, text in notes if abs(onset - 30.05) < 1e-3]
    assert "".join(pieces) == LONG_MARK
    spans = {text.split()[0]: (onset, length) for onset, length, text in notes if length}
    assert spans == {"gap": pytest.approx((20, 3), abs=0.005),
                     "disconnect": pytest.approx((20, 3), abs=0.005),
                     "padding": pytest.approx((59.7, 0.3), abs=0.005)}


def check_station(lab, mne):
    chosen = ["--channel", "ecg.la,ecg.lead_ii", "--channel", "oximeter.spo2", "--rate", 500]
    warning = lab("export", STATION, "-o", "ecg.edf", *chosen).stderr
    assert "ecg.la loses resolution" in warning and "BDF" in warning and "spo2" not in warning
    assert lab("export", STATION, "-o", "ecg.bdf", *chosen).stderr == ""
    lab("export", STATION, "-o", "ecg.csv", *chosen)
    expected = np.genfromtxt(lab.folder / "ecg.csv", delimiter=",", skip_header=1).T[1:]
    for name, bits in ("ecg.edf", 16), ("ecg.bdf", 24):
        raw = mne.io.read_raw(lab.folder / name, preload=True)
        assert raw.ch_names == ["ecg.la", "ecg.lead_ii", "oximeter.spo2"]
        for values, wanted, to_unit in zip(raw.get_data(), expected, (1e3, 1e3, 1)):
            step = (np.nanmax(wanted) - np.nanmin(wanted)) / 2**bits
            assert np.nanmax(abs(values[:len(wanted)] * to_unit - wanted)) < 0.51 * step + 1e-9
        spans = {text: (onset, length) for onset, length, text in annotations(raw)}
        assert spans["lead_off ecg: la"] == pytest.approx((4, 2), abs=0.02)
        assert spans["gap ecg"] == pytest.approx((8, 0.5), abs=0.02)
    lab("export", STATION, "-o", "part.bdf", "--from", 5, "--to", 7)
    raw = mne.io.read_raw(lab.folder / "part.bdf")
    assert raw.n_times == 2 * raw.info["sfreq"]
    assert annotations(raw) == [(0, pytest.approx(1, abs=0.02), "lead_off ecg: la")]


def test_mne_reads_edf_and_bdf(lab):
    """One test, since importing MNE takes longer than all the rest."""
    import mne
    mne.set_log_level("ERROR")
    for name, kind in ("waves.edf", b"EDF+C"), ("waves.bdf", b"BDF+C"):
        lab("export", WAVES, "-o", name)
        header = (lab.folder / name).read_bytes()[:256]
        assert header[192:197] == kind and header[8:].isascii()
        check_waves(lab, mne.io.read_raw(lab.folder / name, preload=True))
    check_station(lab, mne)

    crowd = "".join(f'#: event 1000 1000 {{"kind": "mark", "detail": "{n}"}}\n' for n in range(200))
    lab.station({"name": "chair", "protocol": "bcg-chair"})
    samples = "".join(f"{n * 2000000} chair 80\n" for n in range(1, 400))
    lab.replay(lab.write("crowd.cap", f"# bcg-capture 1\n0 chair open\n{crowd}{samples}"))
    lab("export", "last", "-o", "crowd.edf")
    raw = mne.io.read_raw(lab.folder / "crowd.edf")
    assert set(raw.annotations.description) >= {*map(str, range(200)), "padding"}
    assert np.all(raw.get_data() == 128)


def test_marks_come_back_whole_from_an_import(lab):
    lab("export", WAVES, "-o", "a.edf")
    session = int(lab("import", "a.edf").stdout)
    assert set(lab.query("select round(t, 4), detail from events where session_id = ?", session)
               ) >= {(round(t, 4), text) for t, text in [*MARKS, (30.05, LONG_MARK)]}


def test_values_far_below_one_are_not_rounded_to_counts(bcg):
    values = [n * 1e-8 for n in range(-50, 50)]
    path = bcg.write("in.csv", "a (V)\n" + "".join(f"{value}\n" for value in values))
    bcg("import", path, "--rate", 100)
    bcg("export", 1, "-o", "a.bdf")
    bcg("import", "a.bdf")
    assert stored(bcg, 2, "a")[1] == pytest.approx(values, abs=1e-12)


def test_xdf_keeps_every_time(lab):
    lab("export", WAVES, "-o", "waves.xdf")
    header, streams = xdf.read(lab.folder / "waves.xdf")
    assert header.findtext("version") == "1.0" and header.findtext("subject") == "Zoë <1> & 2"
    for name in f"{LEFT}.bcg", f"{RIGHT}.bcg":
        stream = streams[name]
        assert np.array_equal([stream.times, stream.values], stored(lab, WAVES, name))
        assert stream.info.findtext("desc/synchronization/can_drop_samples") == "true"
        assert stream.info.findtext("desc/channels/channel/label") == name
    markers = list(zip(streams["Markers"].times, streams["Markers"].values))
    assert set(markers) >= {*lab.query("select t, detail from events where kind = 'mark'")}
    assert (23, f"connect {RIGHT}") in markers and (30.05, LONG_MARK) in markers


def test_long_csv_is_exact(lab):
    lab("export", STATION, "-o", "long.csv", "--from", 7, "--to", 9)
    header, *rows = table(lab.folder / "long.csv")
    assert header == ["channel", "t", "raw", "value", "unit"]
    assert sorted((row[0], *map(float, row[1:4])) for row in rows) == lab.query(
        "select channel, t, raw, value from samples where session_id = ? and t >= 7 and t < 9"
        " order by 1, 2", STATION)


def test_csv_for_spreadsheets(lab):
    subprocess.run(["sqlite3", lab.db, "update stored_channels set name = '=SUM(1;2),µ',"
                    " unit = '@x', crc = NULL where name = 'ecg.v1'; update stored_sessions"
                    f" set events = NULL, crc = NULL where id = {STATION}"], check=True)
    chosen = ["--channel", "=SUM(1;2),µ", "--from", 7.9, "--to", 8.1]
    lab("export", STATION, "-o", "plain.csv", "--wide", *chosen)
    lab("export", STATION, "-o", "sheet.CSV", "--wide", "--semicolon", *chosen)
    lab("export", STATION, "-o", "long.csv", *chosen)
    header, *rows = table(lab.folder / "sheet.CSV", ";")
    assert header == ["t", "'=SUM(1;2),µ (@x)"] and len(rows) == 100
    assert rows[0][0] == "7,9" and "," in rows[0][1] and rows[-1] == ["8,098", ""]
    assert [[cell.replace(",", ".") for cell in row] for row in rows] == table(
        lab.folder / "plain.csv")[1:]
    assert table(lab.folder / "long.csv")[1][::4] == ["'=SUM(1;2),µ", "'@x"]


def files(lab):
    return {path.name for path in lab.folder.iterdir() if not path.name.startswith(lab.db.name)}


def test_refusals_change_nothing(lab):
    kept = lab.write("kept.xdf", "precious")
    (lab.folder / "link.csv").symlink_to(lab.db)
    (lab.folder / "folder.csv").mkdir()
    before = files(lab)
    for args, status, words in [
        (["-o", "kept.xdf"], 1, "--force"),
        (["-o", "kept.xdf", "--force", "--from", 100], 1, "nothing to export"),
        (["-o", "link.csv", "--force"], 1, "the database itself"),
        (["-o", "folder.csv", "--force"], 1, "not a regular file"),
        (["-o", "absent/a.csv"], 1, "No such file"),
        (["-o", "a.csv", "--channel", "chair.bcg,nose"], 1, "no channel 'nose'"),
        (["-o", "a.edf", "--rate", 3.14159], 1, "rounder --rate"),
        (["-o", "a.txt"], 2, ".edf, .bdf, .xdf or .csv"),
        (["-o", "a.edf", "--wide"], 2, "--wide"),
        (["-o", "a.xdf", "--rate", 100], 2, "--rate"),
        (["-o", "a.csv", "--from", 2, "--to", 1], 2, "--to"),
    ]:
        assert words in lab("export", STATION, *args, status=status).stderr
    assert files(lab) == before and kept.read_text() == "precious"
    kept.chmod(0o600)
    lab("export", STATION, "-o", kept, "--force")
    assert kept.read_bytes().startswith(b"XDF:") and kept.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["a.edf", "a.xdf", "a.csv"])
def test_a_file_that_does_not_fit_leaves_nothing(lab, name):
    lab("export", STATION, "-o", name, sanitized=False)
    size = (lab.folder / name).stat().st_size
    (lab.folder / name).unlink()
    for room in size // 2, size - 1:
        done = subprocess.run(
            lab.command("bcg", ["export", STATION, "-o", name]), cwd=lab.folder, env=lab.env,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
            capture_output=True, text=True)
        assert done.returncode == 1 and f"cannot write {name}" in done.stderr
        assert "make room" in done.stderr and not files(lab)


def test_a_signal_leaves_nothing(bcg):
    """An hour at this rate takes minutes to write."""
    bcg("import", bcg.write("hour", "a\n" + "1\n2\n" * 1800), "--rate", 1)
    export = bcg.spawn("export", 1, "-o", "a.csv", "--rate", 100000)
    wait_for(lambda: list(bcg.folder.glob(".bcg-*.part")))
    export.stop(signal.SIGTERM, -signal.SIGTERM)
    assert not [*bcg.folder.glob(".bcg-*"), *bcg.folder.glob("a.csv*")]


def test_a_recording_exports_as_of_one_moment(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    daemon(chair)
    chair.play(lambda n: bytes([n % 200]), 500)
    bcg("start")
    wait_for(lambda: bcg.value("select ifnull(sum(samples), 0) from channels"))
    assert "still recording" in bcg("export", "last", "-o", "live.xdf").stderr
    bcg("stop")
    values = xdf.read(bcg.folder / "live.xdf")[1]["chair.bcg"].values
    assert values and values == list(stored(bcg, 1, "chair.bcg")[1][:len(values)])
