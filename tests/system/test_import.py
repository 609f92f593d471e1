"""bcg import: EDF and BDF, and what holds for every format."""
import os
import signal

import pytest
from harness import wait_for

SECTOR = 512


def block(second):
    counts = (0x800000 + second * 10000 + frame * 5 + lead
              for frame in range(500) for lead in range(5))
    data = b"EKG:" + b"".join(count.to_bytes(3, "big") for count in counts) + b":EKG"
    return data.ljust(15 * SECTOR, b"\0")


def edf(signals, records, *, variant="", duration="1", count=None, width=2, patient="X X X X"):
    """A signal is (label, unit, physical low, top, samples a record). A record has a list of
    numbers for each signal, or a text for an annotation signal."""
    def text(value, size):
        return str(value).encode("latin-1").ljust(size)[:size]
    top = 2 ** (8 * width - 1)
    data = b"0       " if width == 2 else b"\xffBIOSEMI"
    data += text(patient, 80) + text("Startdate X X X X", 80) + b"02.03.2109.30.05"
    data += text(256 * (len(signals) + 1), 8) + text(variant, 44)
    data += text(len(records) if count is None else count, 8) + text(duration, 8)
    data += text(len(signals), 4)
    rows = [(label, "", unit, low, high, -top, top - 1, "", samples, "")
            for label, unit, low, high, samples in signals]
    for column, size in zip(zip(*rows), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        data += b"".join(text(value, size) for value in column)
    for record in records:
        for (*_, samples), part in zip(signals, record):
            data += (part.encode().ljust(samples * width, b"\0") if isinstance(part, str) else
                     b"".join(n.to_bytes(width, "little", signed=True) for n in part))
    return data


ECG = ("ECG", "mV", -32768, 32767, 2)
NOTES = ("EDF Annotations", "", -1, 1, 40)
THREE = [[[1, 2]], [[3, 4]], [[5, 6]]]


def stamped(*starts):
    return [[[2 * n + 1, 2 * n + 2], f"+{start}\x14\x14\0"] for n, start in enumerate(starts)]


def load(bcg, data, *args, status=0):
    return bcg("import", bcg.write("in", data), *args, status=status)


@pytest.mark.parametrize("width", [2, 3])
def test_edf_mixed_rates_and_negative_gain(bcg, width):
    top = 2 ** (8 * width - 1)
    signals = [("Fp1", "µV", 100, -100, 2), ("Resp", "", "-0,5", "0,5", 1)]
    records = [[[-top, top - 1], [top - 1]], [[top - 1, -top], [-top]]]
    assert "warning" not in load(bcg, edf(signals, records, duration="0.5", width=width)).stderr
    assert bcg.query("select channel, unit, t, round(value, 9) from samples"
                     " join channels using(session_id, channel) order by 1, 3") == [
        ("Fp1", "uV", 0, 100), ("Fp1", "uV", 0.25, -100), ("Fp1", "uV", 0.5, -100),
        ("Fp1", "uV", 0.75, 100), ("Resp", "", 0, 0.5), ("Resp", "", 0.5, -0.5)]
    assert bcg.query("select started_at, duration, state, source from sessions") == [
        ("2021-03-02T09:30:05", 1, "complete", "import")]


@pytest.mark.parametrize("variant, starts, times, warning", [
    ("EDF+D", (0, 1, 7.25), [0, 0.5, 1, 1.5, 7.25, 7.75], ""),
    ("EDF+D", (0, 3, 1), [0, 0.5, 3, 3.5], "record 3"),
    ("EDF+C", (0, 0, 0), [0, 0.5, 1, 1.5, 2, 2.5], "header's rates"),
    ("EDF+C", (0, 1, 9), [0, 0.5, 1, 1.5, 9, 9.5], "has a gap"),
])
def test_edf_record_times(bcg, variant, starts, times, warning):
    done = load(bcg, edf([ECG, NOTES], stamped(*starts), variant=variant))
    assert warning in done.stderr and bool(warning) == ("warning" in done.stderr)
    assert bcg.query("select t, raw from samples order by t") == list(zip(times, range(1, 7)))


def test_edf_annotations_and_a_start_within_the_second(bcg):
    records = stamped(0.25, 1.25)
    records[0][1] += "+1.5\x152.5\x14yskä\x14two\x14\0+0.75\x14it's\x14\0"
    load(bcg, edf([ECG, NOTES], records, variant="EDF+C", patient="S07 F X Name"))
    assert bcg.query("select t, kind, detail, duration from events order by t, detail") == [
        (0.5, "annotation", "it's", None), (1.25, "annotation", "two", 2.5),
        (1.25, "annotation", "yskä", 2.5)]
    assert bcg.query("select subject, started_at from sessions") == [
        ("S07", "2021-03-02T09:30:05.250000")]
    assert bcg.value("select min(t) from samples") == 0


def test_edf_joins_the_pieces_of_a_long_mark(bcg):
    first = "a" * 39 + " "
    records = stamped(0, 1, 2)
    for n, text in enumerate((first, "...goes on", "...is its own")):
        records[n][1] += f"+1.000{n}\x14{text}\x14\0"
    load(bcg, edf([ECG, NOTES], records, variant="EDF+C"))
    assert bcg.column("select detail from events order by 1") == [
        "...is its own", first + "goes on"]


def test_edf_of_annotations_alone(bcg):
    load(bcg, edf([NOTES], [["+0\x14\x14\0+30\x1560\x14W\x14\0"]], variant="EDF+C", duration="0"))
    assert bcg.query("select t, detail from events") == [(30, "W")]
    assert bcg.value("select duration from sessions") == 90


@pytest.mark.parametrize("data, samples, warning", [
    (edf([ECG], THREE, count=-1), 6, ""),
    (edf([ECG], THREE)[:-1], 4, "truncated"),
    (edf([ECG], THREE, count=1), 6, "all are kept"),
    (edf([ECG], THREE).replace(b" ", b"\0"), 6, ""),
    (edf([ECG], THREE).replace(b"02.03.21", b"00.00.00"), 6, "no valid start"),
    (edf([("ECG", "mV", 0, 0, 2)], THREE), 6, "bare counts"),
    (edf([ECG], THREE, patient="two\r\nlines"), 6, ""),
], ids=range(7))
def test_edf_as_real_programs_leave_it(bcg, data, samples, warning):
    done = load(bcg, data)
    assert warning in done.stderr and bool(warning) == ("warning" in done.stderr)
    assert bcg.column("select value from samples order by t") == list(range(1, samples + 1))


def test_labels_give_names_and_kinds(bcg):
    kinds = {"EKG2": "ecg", "MLII": "ecg", "Lead II": "ecg", "V1": "ecg", "ecg.resp": "resp",
             "SCG z": "bcg", "AccX": "bcg", "PPG": "pleth", "EMG (left)": "emg", "C3-A2": "eeg",
             "SpO2": "spo2", "Resp rate": "resp_rate", "Vout": "other", "Phase II": "other"}
    labels = [*kinds, "V1", "", "Pleth [mV]"]
    load(bcg, edf([(label, "mV", -1, 1, 1) for label in labels], [[[0]] * len(labels)]),
         "--kind", "ch16=BCG", "--subject", "S1")
    assert dict(bcg.query("select channel, kind from channels")) == {
        **kinds, "V1_2": "ecg", "ch16": "bcg", "Pleth": "pleth"}
    assert bcg.value("select subject from sessions") == "S1"


def test_an_axis_is_known_by_its_unit(bcg):
    load(bcg, "t,X [mg],y_g,Z (mG),weight (g)\n0,1,2,3,4\n0.5,2,1,2,1\n")
    assert bcg.column("select kind from channels") == ["bcg", "bcg", "other", "other"]


@pytest.mark.parametrize("data, args, status, message", [
    (b"", [], 1, "it is empty"),
    (bytes(range(256)) * 9, [], 1, "no known format"),
    (block(0)[:4000], [], 1, "every block is damaged"),
    (edf([ECG], THREE)[:300], [], 1, "ends inside its EDF header"),
    (edf([ECG], THREE, duration="0"), [], 1, "no possible rate"),
    (block(0), ["--kind", "x=ecg"], 1, "which has la, ll"),
    (block(0), ["--kind", "la=heart"], 2, "the kinds are"),
    (block(0), ["--format", "xls"], 2, "the formats are"),
], ids=range(8))
def test_refusal_leaves_no_database(bcg, data, args, status, message):
    assert message in load(bcg, data, *args, status=status).stderr
    assert not bcg.db.exists()


def test_only_files_are_read(bcg):
    os.mkfifo(bcg.folder / "pipe")
    for path, message in ("pipe", "pipe"), ("-", "pipe"), (".", "directory"), ("x", "cannot open"):
        assert message in bcg("import", path, status=1).stderr.split(":", 2)[2]


def test_interrupted_import_leaves_nothing(bcg):
    load(bcg, edf([ECG], THREE))
    with open(bcg.folder / "long", "wb") as long:
        long.write(edf([("ECG", "mV", -1, 1, 1000)], [], count=-1))
        long.truncate(2 ** 34)
    importing = bcg.spawn("import", "long")
    wait_for(lambda: bcg.value("select count(*) from stored_blocks") > 1)
    importing.stop(signal.SIGINT, status=1)
    assert bcg.column("select id from stored_sessions") == [1]
    assert bcg.value("select count(*) from stored_blocks") == 1


def test_import_beside_a_recording(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    chair.play(lambda n: bytes([n % 200]), 500)
    recording = running.ask("start", subject="S1")["session_id"]
    assert load(bcg, block(0)).stdout == f"{recording + 1}\n"
    assert bcg.column("select state from sessions order by id") == ["recording", "complete"]
