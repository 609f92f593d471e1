"""The formats besides EDF and tables, the way back of each export, and the files beside one."""
import gzip
import io
import math
import struct
import wave
import zipfile
import zlib

import numpy as np
import pytest
from harness import wait_for

MARK = "pidätä hengitystä"


@pytest.fixture(scope="module")
def lab(module_bcg):
    bcg = module_bcg
    bcg("--capture", "a.cap", "--duration", 10, "--fault", "lead-off:ecg@1+1",
        "--fault", "loss:ecg@6+0.5", program="bcgsim", sanitized=False)
    bcg("replay", "a.cap", "--config", "a.cap.json", "--subject", "S-1", sanitized=False)
    bcg("mark", "--session", 1, "--at", 3, MARK, sanitized=False)
    bcg("analyze", 1, sanitized=False)
    return bcg


def lead_ii(bcg, session):
    return np.array(bcg.query("select t, lead_ii from limb_leads where session_id = ?"
                              " order by t", session)).T


@pytest.mark.parametrize("name, options, exact, with_events", [
    ("a.csv", [], True, False), ("a.xdf", [], True, True), ("a.mat", [], True, True),
    ("w.csv", ["--wide"], False, False), ("a.bdf", [], False, True), ("a.hea", [], False, True)])
def test_an_export_comes_back(lab, name, options, exact, with_events):
    lab("export", 1, "-o", name, "--channel", "ecg.la,ecg.ll,ecg.ra,oximeter.spo2", *options)
    done = lab("import", name)
    session = int(done.stdout)
    assert "warning" not in done.stderr and "ecg.la, ecg.ll, ecg.ra: ecg, mV" in done.stderr
    (t, values), (own_t, own_values) = lead_ii(lab, session), lead_ii(lab, 1)
    assert not np.any((t > 6.02) & (t < 6.48)) and abs(len(t) - len(own_t)) < 20
    assert t[-1] == pytest.approx(own_t[-1], abs=0.003)
    if exact:
        np.testing.assert_allclose([t, values], [own_t, own_values], rtol=0, atol=1e-8)
    assert np.percentile(abs(values - np.interp(t, own_t, own_values))[t > 3], 95) < 0.02
    if with_events:
        events = lab.query("select t, device, kind, detail from events where session_id = ? and"
                           " (kind like 'lead_o%' or detail = ?) and t > 0.5 order by t",
                           session, MARK)
        assert [event[1:] for event in events] == [
            ("ecg", "lead_off", "la"), ("ecg", "lead_on", None),
            (None, "annotation" if name == "a.bdf" else "mark", MARK)]
        assert [event[0] for event in events] == pytest.approx([1, 2, 3], abs=0.02)


def test_marks_beats_and_leads_go_with_a_csv(lab):
    lab("export", 1, "-o", "t.csv", "--wide", "--marks", "--beats", "--to", "0:09")
    labels = (lab.folder / "t.csv").read_text().split("\n")[0]
    assert labels.index("oximeter.spo2") < labels.index("ecg.lead_ii (mV)")
    assert f"\n3,6,mark,{MARK}\n" in (lab.folder / "t.marks.csv").read_text()
    assert len((lab.folder / "t.beats.csv").read_text().splitlines()) == 1 + lab.value(
        "select count(*) from beats where session_id = 1 and t < 9")


def test_intervals_for_kubios_show_a_gap(lab):
    query = ("select t, interval from beats where session_id = 1 and kind = 'ecg'"
             " and interval notnull order by t")
    assert "gaps" in lab("export", 1, "--format", "rr", "-o", "all.txt").stderr
    np.testing.assert_allclose(np.loadtxt(lab.folder / "all.txt"), lab.query(query), atol=1e-6)
    lab("export", 1, "--format", "rr", "-o", "part.txt", "--to", 6)
    np.testing.assert_allclose(np.loadtxt(lab.folder / "part.txt"),
                               [1e3 * rr for t, rr in lab.query(query) if t < 6], atol=1e-3)


def test_several_sessions(bcg):
    table = "t,ECG (mV)\n0,1\n0.5,2\n"
    done = bcg("import", bcg.write("a.csv", table), "absent", bcg.write("b.csv", table),
               "--subject", "Zoë", status=1)
    assert done.stdout == "1\n2\n" and "absent: cannot open" in done.stderr
    assert "bcg analyze 1" in bcg("export", 1, "-o", "a.mat", "--beats", status=1).stderr
    bcg("export", 1, 2, "-o", "s.xdf")
    bcg("export", 1, "last", "-o", "all.db")
    assert "here already, as session 2" in bcg("import", "all.db").stderr
    bcg("export", "--format", "bids", "-o", "study")
    assert "--force" in bcg("export", "--format", "bids", "-o", "study", status=1).stderr
    bcg("import", "s-2.xdf",
        "study/sub-Zo/beh/sub-Zo_task-bcg_run-2_recording-signals_physio.tsv.gz")
    assert bcg.query("select session_id, channel, t, value from samples where session_id > 2") == [
        (session, "ECG", t, value) for session in (3, 4) for t, value in ((0, 1), (0.5, 2))]


@pytest.mark.parametrize("start, local", [
    ("2024-07-01T21:30:00.250Z", "2024-07-02T00:30:00.250000"),
    ("2050-01-01T10:00:00Z", "2050-01-01T12:00:00"),
    ("2024-07-01T21:30:00", "2024-07-01T21:30:00")])
def test_edf_starts_in_local_time(bcg, start, local):
    bcg("import", bcg.write("a.csv", f"time,a\n{start},1\n"), "--rate", 1, sanitized=False)
    bcg("export", 1, "-o", "a.edf", env={"TZ": "EET-2EEST,M3.5.0/3,M10.5.0/4"})
    bcg("import", "a.edf", sanitized=False)
    assert bcg.value("select started_at from sessions where id = 2") == local


def test_warnings_of_lost_resolution_and_of_size(bcg):
    rows = "".join(f"{n / 1000},{n * 300 + n // 2 % 2}\n" for n in range(300))
    bcg("import", bcg.write("a.csv", f"t,a\n{rows}2000000,1\n"), sanitized=False)
    assert "a loses resolution" in bcg("export", 1, "-o", "a.edf", "--to", 0.3).stderr
    assert "in time" in bcg("export", 1, "-o", "a.bdf", "--to", 0.3, "--rate", 100).stderr
    export = bcg.spawn("export", 1, "-o", "huge.csv", "--wide")
    wait_for(lambda: "large file" in export.log)
    export.kill()


def xdf_chunk(tag, content):
    return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content


def xdf_header(stream, form, rate):
    return xdf_chunk(2, struct.pack("<I", stream) + (
        f"<info><name>S{stream}</name><type>ECG</type><channel_count>1</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format></info>"
    ).encode())


def test_xdf_streams_meet_on_one_clock(bcg):
    """The samples' computer is 100 s behind and 0.1 % slow, and stamps with jitter."""
    samples = b"".join(struct.pack("<Bdh", 8, n / 100.1 + 0.003 * math.sin(n * n), -n)
                       for n in range(2000))
    data = (b"XDF:" + xdf_header(1, "int16", 100) + xdf_header(2, "string", 0)
            + xdf_chunk(3, struct.pack("<IBI", 1, 4, 2000) + samples)
            + b"".join(xdf_chunk(4, struct.pack("<Idd", 1, t, 100 + t / 1000 + 0.2 * (t == 10)))
                       for t in range(0, 21, 2))
            + xdf_chunk(3, struct.pack("<IBBBdBB", 2, 1, 1, 8, 115, 1, 2) + b"go"))
    assert "cut short" in bcg("import", bcg.write("a.xdf", data + b"\4\xff\0\0\0\3")).stderr
    t, values = np.array(bcg.query("select t, value from samples order by t")).T
    np.testing.assert_allclose([t, values], [np.arange(2000) / 100, -np.arange(2000)], atol=5e-4)
    assert bcg.query("select round(t, 3), detail from events") == [(15, "go")]
    assert bcg.query("select channel, kind from channels") == [("S1", "ecg")]


def test_xdf_timing_error_reaches_every_stamp(bcg):
    """A sender's loop that is slow for a third of each three seconds."""
    stamps = np.cumsum([0] + [0.0106 if n % 300 < 100 else 0.01 for n in range(2999)])
    samples = b"".join(struct.pack("<Bdh", 8, t, 0) for t in stamps)
    bcg("import", bcg.write("a.xdf", b"XDF:" + xdf_header(1, "int16", 100)
                            + xdf_chunk(3, struct.pack("<IBI", 1, 4, 3000) + samples)))
    off = np.abs(bcg.column("select t from samples order by t") - stamps).max()
    assert 0.01 < off == pytest.approx(bcg.value("select timing_error from channels"), abs=1e-4)


def test_wfdb_segments_and_damage(bcg):
    bcg.write("r.hea", "r/4 2 10 7\nlayout 0\none 2\n~ 3\ntwo 2\n")
    bcg.write("layout.hea", "layout 2 10 0\n~ 0 100/mV 0 0 0 0 0 II\n~ 0 1/% 0 0 0 0 0 SpO2\n")
    bcg.write("one.hea", "one 1 10 2\none.dat 212 200(2)/mV 12 0 0 5 0 II\n")
    bcg.write("one.dat", b"\xfe\x8f\x00")
    bcg.write("two.hea", "two 2 10 2\ntwo.dat 80 1/% 8 0 0 0 0 SpO2\ntwo.dat 80 100 8 0 0 0 0 II\n")
    bcg.write("two.dat.gz", gzip.compress(bytes([225, 129, 226])))
    warnings = bcg("import", "r").stderr
    assert "checksum" in warnings and "1 of its 2 frames" in warnings
    assert bcg.query("select channel, t, value from samples order by 1, 2") == [
        ("II", 0, -0.02), ("II", 0.5, 0.01), ("SpO2", 0.5, 97)]
    bcg.write("loop.hea", "loop/101 1 10\n" + "one 2\n" * 101)
    assert "over 100 times" in bcg("import", "loop", status=1).stderr
    bcg.write("far.hea", "far 1\n../one.dat 212\n")
    assert "not in its own folder" in bcg("import", "far.hea", status=1).stderr


def test_wav(bcg):
    with wave.open(str(bcg.folder / "a.wav"), "wb") as file:
        file.setparams((2, 3, 500, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(3, "little", signed=True) for n in (1, -2, 3, -2**23)))
    bcg("import", "a.wav")
    assert bcg.query("select channel, t, value from samples order by 1, 2") == [
        ("ch1", 0, 1), ("ch1", 0.002, 3), ("ch2", 0, -2), ("ch2", 0.002, -2**23)]


def workbook(sheet):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", '<w><sheet name="a" id="1"/></w>')
        archive.writestr("xl/_rels/workbook.xml.rels", '<r><Relationship Id="1" Target="a"/></r>')
        archive.writestr("xl/styles.xml", '<s><cellXfs><xf/><xf numFmtId="22"/></cellXfs></s>')
        archive.writestr("xl/sharedStrings.xml", "<s><si><r><t>E</t></r><r><t>CG</t></r></si></s>")
        archive.writestr("xl/a", sheet)
    return file.getvalue()


def test_workbook(bcg):
    rows = "".join(f'<row><c s="1"><v>{45385.5 + n / 86400}</v></c>'
                   f'<c r="C{n + 2}"><v>{n}.125</v></c></row>' for n in range(3))
    bcg("import", bcg.write("a", workbook(f'<s><row><c r="C1" t="s"><v>0</v></c></row>{rows}</s>')))
    assert bcg.query("select channel, t, value from samples") == [
        ("ECG", n, n + 0.125) for n in range(3)]
    assert bcg.value("select started_at from sessions") == "2024-04-03T12:00:00.000"


def matlab(packed):
    return b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize("name, make, words", [
    ("a.gz", lambda: gzip.compress(b"0\n" * 2**24), "unpacks to over 100 times"),
    ("a.xlsx", lambda: workbook(b"<s>" + b" " * 2**25), "unpacks to over 100 times"),
    ("a.mat", lambda: matlab(zlib.compress(bytes(2**25))), "unpacks to over 100 times"),
    ("a.mat", lambda: matlab(zlib.compress(bytes(999)))[:-3], "cut short"),
    ("a.gz", lambda: gzip.compress(b"1\n2\n")[:-8] + bytes(8), "damaged"),
    ("a.xlsx", lambda: workbook('<!DOCTYPE s [<!ENTITY a "b">]><s/>'), "XML is damaged"),
    ("a.acq", lambda: bytes(range(99)), "AcqKnowledge"),
    ("a", lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "Excel 97"),
], ids=range(8))
def test_refusal_names_the_cause(bcg, name, make, words):
    assert words in bcg("import", bcg.write(name, make()), status=1, sanitized=False).stderr
    assert not bcg.db.exists()
