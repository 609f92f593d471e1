"""Exports read by wfdb, pyxdf, scipy and the BIDS validator, and imports of what others wrote."""
import datetime
import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import pyxdf
import scipy.io
import scipy.io.wavfile
import wfdb

LEADS = [f"ecg.{name}" for name in ("lead_i", "lead_ii", "lead_iii", "avr", "avl", "avf")]
COUNTS = np.random.default_rng(1).integers(-120, 120, (1000, 2))


@pytest.fixture(scope="module")
def lab(module_bcg):
    """Two analysed sessions of one subject, and one of another, with a loss and a mark."""
    bcg = module_bcg
    bcg("--capture", "a.cap", "--duration", 20, "--fault", "loss:ecg@8+0.5", program="bcgsim")
    for session, subject in enumerate(("S-1", "S-1", "S1"), 1):
        bcg("replay", "a.cap", "--config", "a.cap.json", "--subject", subject)
        bcg("mark", "--session", session, "--at", 5, "pidätä hengitystä")
    bcg("analyze", 1)
    return bcg


def stored(bcg, channel, session=1):
    return np.array(bcg.query("select t, value from samples where session_id = ? and channel = ?"
                              " order by t", session, channel)).T


def wide(lab, *options):
    lab("export", 1, "-o", "wide.csv", "--wide", "--force", *options)
    labels = (lab.folder / "wide.csv").read_text().split("\n")[0].split(",")[1:]
    values = np.genfromtxt(lab.folder / "wide.csv", delimiter=",", skip_header=1)[:, 1:]
    return {label.split(" (")[0]: column for label, column in zip(labels, values.T)}


def test_wfdb_reads_an_export(lab):
    lab("export", 1, "-o", "rec.hea", "--beats", env={"TZ": "UTC"})
    record, wanted = wfdb.rdrecord(lab.folder / "rec"), wide(lab)
    assert record.sig_name == list(wanted) and set(LEADS) < set(wanted)
    for name, values in zip(record.sig_name, record.p_signal.T):
        np.testing.assert_allclose(values, wanted[name], atol=1e-6)
    assert np.isnan(record.p_signal[int(8.2 * record.fs), record.sig_name.index("ecg.lead_ii")])
    started = datetime.datetime.fromisoformat(lab.value("select min(started_at) from sessions"))
    assert record.base_datetime == started.replace(tzinfo=None)
    digital = wfdb.rdrecord(lab.folder / "rec", physical=False)
    assert [sum % 65536 for sum in digital.checksum] == digital.calc_checksum()

    notes = wfdb.rdann(str(lab.folder / "rec"), "atr")
    beats = lab.column("select t from beats where kind = 'ecg' and session_id = 1 order by t")
    assert [n / record.fs for n, symbol in zip(notes.sample, notes.symbol) if symbol != '"'] == (
        pytest.approx(beats, abs=0.51 / record.fs))
    assert len(beats) > 15 and 5 * record.fs in notes.sample


def test_pyxdf_reads_an_export(lab):
    lab("export", 1, "-o", "a.xdf")
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(lab.folder / "a.xdf")[0]}
    for name in "ecg.ll", "chair.bcg":
        stream = streams[name]
        np.testing.assert_allclose([stream["time_stamps"], stream["time_series"][:, 0]],
                                   stored(lab, name), atol=1e-9, rtol=0)
    assert ["pidätä hengitystä"] in streams["Markers"]["time_series"]


def test_scipy_reads_an_export(lab):
    lab("export", 1, "-o", "a.mat", "--beats")
    file = scipy.io.loadmat(lab.folder / "a.mat", simplify_cells=True)
    assert np.array_equal([file["ecg_ll"]["t"], file["ecg_ll"]["value"]], stored(lab, "ecg.ll"))
    assert (file["ecg_lead_ii"]["unit"], file["session"]["subject"]) == ("mV", "S-1")
    assert file["events"]["t"][list(file["events"]["text"]).index("pidätä hengitystä")] == 5
    assert list(file["beats"]["t"]) == lab.column(
        "select t from beats where kind = 'ecg' and session_id = 1 order by t")


def test_the_validator_takes_a_study(lab):
    lab("export", "--format", "bids", "-o", "study")
    done = subprocess.run([Path(sys.executable).with_name("bids-validator-deno"), "--json",
                           lab.folder / "study"], capture_output=True, text=True)
    report = json.loads(done.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert done.returncode == 0 and len(report["summary"]["subjects"]) == 2
    stem = lab.folder / "study/sub-S1/beh/sub-S1_task-bcg_run-1_recording-ecg_physio"
    about = json.loads(stem.with_suffix(".json").read_text())
    table = np.genfromtxt(gzip.open(stem.with_suffix(".tsv.gz"), "rt"), missing_values="n/a")
    np.testing.assert_array_equal(table[:, about["Columns"].index("ecg.lead_ii")],
                                  wide(lab, "--rate", about["SamplingFrequency"])["ecg.lead_ii"])


@pytest.mark.parametrize("coding", ["16", "24", "32", "80", "212", "516"])
def test_import_from_wfdb(bcg, coding):
    wfdb.wrsamp("r", 360, ["mV", "mmHg"], ["II", "ABP"], d_signal=COUNTS, fmt=[coding] * 2,
                adc_gain=[200, 12.5], baseline=[3, -20], write_dir=bcg.folder,
                base_datetime=datetime.datetime(2137, 10, 26, 16, 57, 9, 250000))
    wfdb.wrann("r", "atr", np.array([5, 500, 90000]), ["N", "+", "V"], aux_note=["", "(AFIB", ""],
               fs=720, write_dir=bcg.folder)
    assert "warning" not in bcg("import", "r").stderr
    for name, values in zip(("II", "ABP"), wfdb.rdrecord(bcg.folder / "r").p_signal.T):
        np.testing.assert_allclose(stored(bcg, name), [np.arange(1000) / 360, values], atol=1e-9)
    assert bcg.query("select round(t * 720), detail from events order by t") == [
        (5, "N"), (500, "+ (AFIB"), (90000, "V")]
    assert bcg.value("select started_at from sessions") == "2137-10-26T16:57:09.250"


@pytest.mark.parametrize("save", [
    lambda path, file: scipy.io.savemat(path, file, format="4"),
    lambda path, file: scipy.io.savemat(path, file, do_compression=True),
    lambda path, file: scipy.io.savemat(path, {"recording": file}),
], ids=["4", "7", "structure"])
def test_import_from_matlab(bcg, save):
    save(bcg.folder / "a.mat", {"ecg": COUNTS[:, 0] / 8, "ppg": COUNTS[:, 1].astype("int16"),
                                "Fs": 250.0})
    bcg("import", "a.mat")
    np.testing.assert_allclose(stored(bcg, "ecg"), [np.arange(1000) / 250, COUNTS[:, 0] / 8])
    assert list(stored(bcg, "ppg")[1]) == list(COUNTS[:, 1])


@pytest.mark.parametrize("name", ["testdouble_6.1_SOL2", "testdouble_7.4_GLNX86",
                                  "testhdf5_7.4_GLNX86"])
def test_import_from_matlab_itself(bcg, name):
    bcg("import", Path(scipy.io.__file__).parent / f"matlab/tests/data/{name}.mat", "--rate", 1)
    np.testing.assert_allclose(stored(bcg, "testdouble")[1], np.linspace(0, 2 * np.pi, 9))


@pytest.mark.parametrize("file", [
    {"data": COUNTS.T, "isi": 4.0, "isi_units": "ms", "labels": ["ECG", "PPG"],
     "units": ["mV   ", "Volts"]},
    {"data": np.c_[np.arange(1000) / 250, COUNTS], "labels": ["t", "ECG", "PPG"],
     "units": np.array(["s", "mV", "V"], dtype=object)},
    {"data": COUNTS.T.ravel(), "datastart": [[1], [1001]], "dataend": [[1000], [2000]],
     "samplerate": [[250], [250]], "titles": ["ECG", "PPG"], "unittext": ["V ", "mV"],
     "unittextmap": [[2], [1]]},
], ids=["acqknowledge", "times", "labchart"])
def test_import_of_a_matrix(bcg, file):
    scipy.io.savemat(bcg.folder / "a.mat", file)
    bcg("import", "a.mat")
    assert bcg.query("select channel, unit, nominal_rate from channels") == [
        ("ECG", "mV", 250), ("PPG", "V", 250)]
    assert list(stored(bcg, "PPG")[1]) == list(COUNTS[:, 1])


@pytest.mark.parametrize("coding", ["int16", "int32", "float32"])
def test_import_from_a_wav_file(bcg, coding):
    scipy.io.wavfile.write(bcg.folder / "a.wav", 1000, COUNTS.astype(coding))
    bcg("import", "a.wav")
    np.testing.assert_allclose(stored(bcg, "ch2"), [np.arange(1000) / 1000, COUNTS[:, 1]])


def test_import_from_a_workbook(bcg):
    book, start = openpyxl.Workbook(), datetime.datetime(2040, 2, 29, 23, 59, 59)
    book.active.append(["Recorded in room 4"])
    sheet = book.create_sheet("Data")
    for row in [["Trial 3"], [], ["When", "ECG (µV)", None, "Comment"]] + [
            [start + datetime.timedelta(milliseconds=4 * n), count / 8, None,
             "stands up" if n == 500 else None] for n, count in enumerate(COUNTS[:, 0])]:
        sheet.append(row)
    book.save(bcg.folder / "a.xlsx")
    assert "only Data was read" in bcg("import", "a.xlsx").stderr
    np.testing.assert_allclose(stored(bcg, "ECG"), [np.arange(1000) / 250, COUNTS[:, 0] / 8])
    assert bcg.query("select t, detail from events") == [(2, "stands up")]
    assert bcg.value("select started_at from sessions") == "2040-02-29T23:59:59.000"
