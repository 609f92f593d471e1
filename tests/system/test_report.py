"""bcg report: what the page says and draws is compared with the database."""
import contextlib
import re
import shutil
import sqlite3
from html.parser import HTMLParser

import numpy as np
import pytest

HOSTILE = "<script>alert('x')</script> & \"</title></svg><img src=x>"
OWN_TAGS = set("""html head meta title style body article header footer sup h1 h2 h3 p dl dt dd
    ul li b i span div table thead tbody tr th td
    figure figcaption svg g path text circle""".split())


class Page(HTMLParser):
    """Every page is checked for foreign markup, broken numbers and drawings past their edges."""

    def __init__(self, path):
        super().__init__()
        self.html = path.read_text(encoding="utf-8")
        self.words = []
        self.feed(self.html)
        self.text = " ".join(self.words)
        assert self.html.endswith("</html>\n")
        assert not re.search(r"\b(nan|inf|null)\b", self.html)
        for tag in "div", "table", "figure", "svg", "ul":
            assert len(re.findall(f"<{tag}[ >]", self.html)) == self.html.count(f"</{tag}>")

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        assert tag in OWN_TAGS and not {"src", "href", "style"} & set(attrs)
        if tag == "svg":
            self.size = np.array(attrs["viewbox"].split()[2:], float)
        if tag == "path" and attrs["class"].startswith(("line", "band", "dots")):
            for part in parts(attrs["d"]):
                assert (part >= 0).all() and (part <= self.size).all()

    def handle_data(self, data):
        self.words += [data] if data.strip() else []

    def section(self, heading):
        return self.html.split(f"<h2>{heading}</h2>")[1].split("<h2>")[0]

    def figure(self, heading, title):
        return next(figure for figure in self.section(heading).split("<figure>")
                    if f"<b>{title}</b>" in figure)


def parts(path):
    return [np.array(re.sub(r"[hv]\d+|z", "", part).split(), float).reshape(-1, 2)
            for part in path.split("M")[1:]]


def drawn(figure, style):
    """The unbroken parts of a series in the units of linear axes, as their ticks give them."""
    def scale(pattern):
        ticks = [(float(pixel), float(label.replace("−", "-")))
                 for pixel, label in re.findall(pattern, figure)]
        return np.poly1d(np.polyfit(*zip(*ticks), 1))
    x = scale(r"d='M([\d.]+) \d+V\d+'/><text[^>]*>([^<]*)")
    y = scale(r"d='M\d+ ([\d.]+)H\d+'/><text[^>]*>([^<]*)")
    path = re.search(f"class='{style}[^']*' d='([^']*)'", figure)[1]
    return [np.column_stack([x(part[:, 0]), y(part[:, 1])]) for part in parts(path)]


def report(bcg):
    bcg("report", "last", "-o", "report.html", "--force")
    return Page(bcg.folder / "report.html")


def change(bcg, sql, *parameters):
    with contextlib.closing(sqlite3.connect(bcg.db)) as db, db:
        db.execute(sql, parameters)


def simulate(bcg, seconds, *faults):
    bcg("--capture", "s.cap", "--duration", seconds, *(f"--fault={fault}" for fault in faults),
        program="bcgsim", sanitized=False)
    bcg("replay", "s.cap", "--config", "s.cap.json", "--subject", HOSTILE, "--note", HOSTILE,
        sanitized=False)


def import_rows(bcg, header, rows):
    text = "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])
    bcg("import", bcg.write("t.csv", text), "--rate", 100, "--time-column", "none",
        "--delimiter", "comma", sanitized=False)


@pytest.fixture(scope="module")
def page(module_bcg):
    simulate(module_bcg, 45, "lead-off:ecg@4+2", "loss:ecg@8+0.5", "movement@14+2")
    for t, text in (0, "rest"), (25, HOSTILE):
        module_bcg("mark", "--session", 1, "--at", t, text, sanitized=False)
    return report(module_bcg)


@pytest.fixture
def analyzed(page, module_bcg, bcg):
    shutil.copy(module_bcg.db, bcg.db)
    return bcg


def test_users_text_stays_text(page):
    for heading in "Figures", "Averaged BCG", "Marks", "Session":
        assert "&#60;script&#62;" in page.section(heading)
    assert "not a medical device" in page.text


def test_tables_agree_with_the_database(page, module_bcg):
    rates = module_bcg.column(
        "SELECT value FROM (SELECT channel, name, value, -1 AS position FROM results UNION ALL"
        " SELECT channel, name, value, position FROM condition_results)"
        " WHERE channel = 'ecg.lead_ii' AND name = 'heart_rate_mean' ORDER BY position")
    row = re.search(r"Heart rate, mean.*?ecg.lead_ii(.*?)<tr>", page.section("Figures"), re.S)[1]
    shown = re.findall(r"number[^>]*>([\d.]+)", row)
    assert list(map(float, shown)) == pytest.approx(rates, abs=0.05) and len(rates) == 3
    warnings = module_bcg.column("SELECT warning FROM results WHERE warning NOTNULL UNION"
                                 " SELECT warning FROM condition_results WHERE warning NOTNULL")
    assert warnings and all(warning.split(";")[0] in page.text for warning in warnings)
    assert "analysed from 0.0 to 45.0 s" in page.text and " --" not in page.text
    assert "lead off" in page.section("Verdict on the data")
    lost = module_bcg.value("SELECT lost FROM channels WHERE channel = 'ecg.la'")
    assert lost > 0 and re.search(rf"ecg.la ecg 500 \S+ \d+ {lost} 0\.5 fit", page.text)
    assert "lead_off" in page.section("Events")
    assert "not calibrated in mg" in page.section("Notes")


def test_every_signal_shows_the_same_good_stretch(page, module_bcg):
    start, end = map(int, re.search(r"From (\d+) to (\d+) s", page.text).groups())
    assert start >= 16 and end == start + 15
    for channel in module_bcg.column("SELECT channel FROM channels WHERE device <> 'ecg'"):
        (line,) = drawn(page.figure("Signals", channel), "line")
        (first, least, most), = module_bcg.query(
            "SELECT min(t), min(value), max(value) FROM samples"
            " WHERE channel = ? AND t BETWEEN ? AND ?", channel, start, end)
        assert line[0, 0] == pytest.approx(first, abs=0.03)
        assert (line[:, 1].min(), line[:, 1].max()) == pytest.approx(
            (least, most), abs=0.01 * (most - least or 1))
    beats = module_bcg.column("SELECT t FROM beats WHERE channel = 'ecg.lead_ii'"
                              " AND t BETWEEN ? AND ? ORDER BY t", start, end)
    ticks = drawn(page.figure("Signals", "ecg.lead_ii"), "ticks")
    assert [tick[0, 0] for tick in ticks] == pytest.approx(beats, abs=0.01) and len(beats) > 10


def test_trends_spectra_and_averages(page, module_bcg):
    figure = page.figure("Trends", "Pulse arrival")
    assert np.vstack(drawn(figure, "line"))[:, 1] == pytest.approx(module_bcg.column(
        "SELECT 1e3 * pat FROM beats WHERE pat IS NOT NULL ORDER BY t"), abs=0.5)
    assert "class='line" in page.figure("Spectra", "chest.resp")
    for title, phase in ("All beats", "all"), ("Breathing out", "expiration"):
        figure = page.figure("Averaged BCG by breathing", title)
        (beats, top), = module_bcg.query("SELECT beats, max(mean) FROM averages"
                                         " WHERE channel = 'chair.bcg' AND phase = ?", phase)
        assert f"{beats} beats, SNR" in figure
        assert drawn(figure, "line")[0][:, 1].max() == pytest.approx(top, rel=0.01)
        assert drawn(figure, "band")[0][:, 1].max() > top
        assert set("IJK") <= set(re.findall(r"class='label'[^>]*>(\w)", figure))


def test_the_median_beat_and_the_poincare_plot(page, module_bcg):
    (beat,) = drawn(page.figure("Heartbeats", "Median beat"), "line")
    assert beat[beat[:, 1].argmax()] == pytest.approx(
        (0, module_bcg.value("SELECT max(value) FROM median_beats")), abs=0.01)
    intervals = np.array(module_bcg.column(
        "SELECT 1e3 * interval FROM beats WHERE channel = 'ecg.lead_ii' ORDER BY t"), float)
    dots = np.vstack(drawn(page.figure("Heartbeats", "Poincaré plot"), "dots"))
    pairs = np.column_stack([intervals[:-1], intervals[1:]])
    assert len(dots) > 5 and all(np.nanmin(abs(pairs - dot).max(axis=1)) < 1 for dot in dots)


def test_a_gap_stays_a_gap(bcg):
    simulate(bcg, 10, "unplug:chair@4+1")
    page = report(bcg)
    assert re.search(r"flawed><b>chair</b>\s1\.\d s missing", page.section("Verdict on the data"))
    before, after = drawn(page.figure("Signals", "chair.bcg"), "line")
    assert before[-1, 0] == pytest.approx(4, abs=0.1) and after[0, 0] > 4.9


def test_analyses_again_only_when_the_session_has_grown(analyzed):
    analyzed("analyze", 1, "--pressure-slope", 30, "--arm-length", 0.7, "--pressure-offset", 60,
             "--ecg", "ecg.lead_i", sanitized=False)
    change(analyzed, "UPDATE analyses SET analyzed_at = 'long ago'")
    assert "long ago" in report(analyzed).text
    change(analyzed, "UPDATE analyses SET duration = 20")
    text = report(analyzed).text
    assert "long ago" not in text and "Systolic pressure" in text
    assert "(bpm) ecg.lead_i " in text and "arm length 0.7 m" in text


def test_says_so_when_it_cannot_analyse(analyzed):
    change(analyzed, "CREATE TRIGGER no BEFORE INSERT ON analyses"
           " BEGIN SELECT raise(FAIL, 'refused'); END")
    analyzed("edit", 1, "--channel", "chair.bcg", "--invert", sanitized=False)
    assert re.search("correction has outdated the figures.*refused", report(analyzed).text)
    change(analyzed, "UPDATE analyses SET duration = 20")
    assert re.search("cover only the first 20 s.*refused", report(analyzed).text)
    change(analyzed, "DELETE FROM analyses")
    assert "The session could not be analysed" in report(analyzed).text


def test_events_and_marks_are_bounded(analyzed):
    for kind in "mark", "pace":
        change(analyzed, "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 5000)"
               " INSERT INTO stored_events(session_id, t, number, kind, detail)"
               " SELECT 1, i / 200.0, -i * ?, ?, ? || CAST(x'ff1b' AS TEXT) FROM n",
               10 if kind == "mark" else 100000, kind, HOSTILE)
    change(analyzed, "UPDATE stored_sessions SET events = NULL, crc = NULL")
    page = report(analyzed)
    assert "The first 100 of 5002" in page.text and "pace 5000" in page.text
    assert "lead_on" in page.section("Events").split("<h3>")[0], "a rare kind is still listed"
    assert page.section("Marks").count("<tr>") == 101 and "\x1b" not in page.html


@pytest.mark.parametrize("values", [[1, 2], [7] * 3000, [1e300, -1e300] * 50, [1e-300, 0] * 50],
                         ids=["two", "flat", "huge", "tiny"])
def test_odd_signals(bcg, values):
    import_rows(bcg, ["ecg", "bcg", "<b>'"], [[value] * 3 for value in values])
    page = report(bcg)
    assert page.section("Signals").count("<svg") == 3
    assert "no usable" in page.section("Notes")


def test_a_calibration_record_keeps_units_apart_and_names_the_failed(bcg):
    t = np.arange(3000) / 100
    wave = np.sin(2 * np.pi * np.select([t < 10, t < 20], [3, 5], 10) * t)
    import_rows(bcg, ["a (uV)", "<b> (mV)"], np.column_stack([100 * wave, 0.1 * wave]).round(5))
    bcg("qc", "last", "--amplitude", 200, status=1, sanitized=False)
    page = report(bcg)
    assert "<b> failed" in page.text and page.section("Response").count("<svg") == 5
    assert re.search(r"Amplitude \(uV\).* 5 5.000 \S+ 200 .*Amplitude \(mV\).* 5 5.000 \S+ 0.200 ",
                     page.text)


def test_no_samples(bcg):
    bcg.station({"name": "chair", "protocol": "bcg-chair"})
    bcg("replay", bcg.write("e.cap", "# bcg-capture 1\n0 chair open\n1000000000 chair close\n"),
        sanitized=False)
    assert "This session has no samples" in report(bcg).text


def test_several_sessions_and_damage(analyzed):
    import_rows(analyzed, ["a"], [[1], [2]])
    analyzed("report", 2, 1, "-o", "both.html")
    assert re.findall(r"<h1>Session (\d)", Page(analyzed.folder / "both.html").html) == ["2", "1"]
    change(analyzed, "UPDATE stored_blocks SET base = base + 1 WHERE first = 0 AND channel_id ="
           " (SELECT id FROM stored_channels WHERE name = 'oximeter.quality')")
    assert "damaged" in analyzed("report", 1, "-o", "bad.html", status=1).stderr
    assert not (analyzed.folder / "bad.html").exists()


def test_refusals(analyzed):
    assert "Chromium" in analyzed("report", 1, "-o", "r.PDF", status=1, env={"PATH": "/no"}).stderr
    assert not (analyzed.folder / "r.PDF").exists()
    kept = analyzed.write("kept.html", "mine")
    assert "--force" in analyzed("report", 1, "-o", kept, status=1).stderr
    analyzed("report", 9, "-o", kept, "--force", status=1)
    analyzed("report", 1, "-o", analyzed.db, "--force", status=1)
    assert "-o FILE" in analyzed("report", 1, status=2).stderr
    assert kept.read_text() == "mine" and analyzed.value("SELECT count(*) FROM sessions") == 1
