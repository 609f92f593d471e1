"""A study in the browser: the plan, every correction, the table, and the printed report."""
import json
import re
import subprocess

import pytest
from browser import PHONE, TABLET, Browser
from harness import Daemon, wait_for
from selenium.webdriver import Keys
from view_server import Server

ECG = "ecg.lead_ii"


def simulate(bcg, seconds, *options):
    bcg("--capture", "s.cap", "--duration", seconds, *options, program="bcgsim", sanitized=False)
    bcg("replay", "s.cap", "--config", "s.cap.json", "--subject", "Ad", sanitized=False)


def open_page(bcg, part=""):
    page = Browser(bcg)
    page.driver.get(Server(bcg).address + part)
    return page


def settled(page, bcg, corrections):
    """Waits for so many corrections to be in force, analysed and shown."""
    wait_for(lambda: bcg.value(
        "select count(*) = ? and (select a.revision = s.revision from analyses a, sessions s"
        " where s.id = 1 and session_id = 1) from corrections where undone_at is null",
        corrections), f"{corrections} corrections")
    page.find("#results[aria-busy=false]")
    page.span()


def beats(bcg):
    return dict(bcg.query("select t, label from beats where channel = ? order by t", ECG))


def measure(page, bcg):
    page.point("chest.resp", 10, 20)
    page.sees("#measure", "Mean")
    start, end = map(float, re.findall(r"\d+\.\d+", page.text("#picked"))[:2])
    assert (start, end) == pytest.approx((10, 20), abs=0.2)
    shown = re.search(r"chest.resp.*\s+(\S+)", page.text("#measure"))[1]
    assert float(shown) == pytest.approx(bcg.value(
        "select avg(value) from samples where channel = 'chest.resp' and t between ? and ?",
        start, end), abs=0.2)
    page.press("zs")
    assert page.span() == pytest.approx([start, end], abs=0.01)
    scales = page.texts("#session .dygraph-axis-label-y")
    page.press("0")
    assert page.span()[1] > 59 and page.texts("#session .dygraph-axis-label-y") == scales
    page.press("s")


def correct_beats(page, bcg):
    before = beats(bcg)
    t = next(t for t in before if t > 30)
    page.point(ECG, t - 0.4)
    page.press("]")
    page.sees("#picked", f"{t:.3f} s")
    page.press("e")
    settled(page, bcg, 1)
    assert beats(bcg)[t] == "ectopic"
    page.press(Keys.DELETE)
    settled(page, bcg, 2)
    assert t not in beats(bcg)
    page.press("a")
    settled(page, bcg, 3)
    assert list(beats(bcg)) == pytest.approx(list(before), abs=0.005)
    page.press("uuu")
    settled(page, bcg, 0)
    assert beats(bcg) == before


def correct_the_rest(page, bcg):
    page.point(ECG, 40, 45)
    page.press("x")
    settled(page, bcg, 1)
    assert not [t for t in beats(bcg) if 40.2 < t < 44.8]
    for count, (text, t) in enumerate([("rest", 0), ("hlod", "0:30")]):
        page.point(ECG, 5)
        page.press("m")
        page.fill(text=text, t=t)
        settled(page, bcg, 2 + count)
    page.click("#tab-moments")
    page.click("#marks li:nth-child(2) .plain")
    page.fill(text="hold")
    page.click("#tab-details")
    page.click("#edit")
    page.fill(subject="Ada", metadata="group=a")
    settled(page, bcg, 6)
    assert page.texts("#session-ribbon button") == ["rest", "hold"]

    r_to_j = "select value from results where channel = 'chair.bcg' and name = 'r_to_j_ms'"
    before = bcg.value(r_to_j)
    page.point("chair.bcg", 5)
    page.press(Keys.ENTER)
    page.fill(delay=20 + bcg.value("select delay_ms from channels where channel = 'chair.bcg'"))
    settled(page, bcg, 7)
    assert bcg.value(r_to_j) == pytest.approx(before - 20, abs=3)
    later = bcg.value("select 1000 * t from waves where channel = 'chair.bcg' and wave = 'L'"
                      " and phase = 'all'")
    page.click("#tab-results")
    page.click("#results .chart")
    page.fill(ms=round(later))
    settled(page, bcg, 8)
    assert bcg.value(r_to_j) == pytest.approx(later, abs=15)
    page.click("#tab-history")
    page.click("#history li:nth-child(3) button")
    page.sees("#history .undone", "group")
    assert bcg.query("select subject, metadata from sessions") == [("Ada", "{}")]


def import_and_compare(page, bcg):
    bcg("export", 1, "-o", "other.edf", sanitized=False)
    page.click("#to-sessions")
    for name in "bare.csv", "other.edf":
        bcg.write("bare.csv", "x\n" + "1\n2\n" * 50)
        page.find("#import-files").send_keys(str(bcg.folder / name))
        page.fill(subject="Bo")
        if name == "bare.csv":
            assert "Rate (Hz)" in page.text("dialog .error") and "--" not in page.text("dialog")
            page.fill(rate=10)
        page.sees("#list-message", f"Imported {name}")
    page.click("[aria-label='Delete session 2']")
    page.fill()
    assert bcg.column("select id from sessions") == [1, 3]

    page.click("#to-study")
    wait_for(lambda: bcg.value("select count(*) from analyses") == 2, "the analysis")
    page.sees("#study-plot", "hold")
    page.click("#study-csv")
    assert page.download("study.csv").decode().splitlines() == bcg(
        "results", "--csv").stdout.splitlines()


def test_from_a_recording_to_the_table(bcg):
    simulate(bcg, 60)
    page = open_page(bcg, "#sessions/1")
    page.span()
    page.click("#analyze")
    page.sees("#results", "Analysed from 0.0 to 60.0 s")
    measure(page, bcg)
    correct_beats(page, bcg)
    correct_the_rest(page, bcg)
    import_and_compare(page, bcg)
    assert [error for error in page.errors() if "status of 422" not in error] == []
    for size in TABLET, PHONE:
        page.resize(*size)
        for part in "#study", "#sessions", "#sessions/1", "#live":
            page.driver.execute_script("location.hash = arguments[0]", part)
            wait_for(lambda: not page.too_wide("html, header, main"), f"{part} to fit {size}")
            assert " --" not in page.text("main")


def test_a_plan_prompts_and_keys_mark(bcg):
    bcg.station({"name": "arm", "protocol": "emg"})
    bcg.spawn("--config", bcg.config, "--dir", ".", program="bcgsim", sanitized=False)
    wait_for((bcg.folder / "bcgsim.json").exists, "the simulator")
    bcg.station(*json.loads((bcg.folder / "bcgsim.json").read_text())["devices"])
    Daemon(bcg, sanitized=False)
    page = open_page(bcg)
    page.sees("#devices", "Raw input")
    page.shows("#devices .warning")  # a mode is no trouble
    page.type("#plan", "rest=1, grip=10m")
    page.submit("#plan")
    page.sees("#prompt-now", "Grip")
    wait_for(lambda: re.fullmatch(r"9:\d\d|10:00", page.text("#prompt-left")), "the time left")
    page.sees("#live-ribbon", "grip")
    page.press(" ")
    frozen = page.inked_shares("#live")
    page.press("1m")
    wait_for(lambda: bcg.value("select count(*) from marks") == 4, "the marks")
    wait_for(lambda: bcg.value("select duration from sessions") > 12, "some contractions")
    assert page.inked_shares("#live") == frozen
    page.click("#stop")
    page.sees("#recorder-message .verdicts", "arm")
    assert sorted(bcg.query("select text, point from marks")) == [
        ("grip", 0), ("mark", 1), ("rest", 0), ("rest", 0)]

    page.click("#recorder-message a")
    page.span()
    page.click("#analyze")
    page.sees("#session-traces", "(RMS)")
    page.span()
    page.shows("#session .trace-name b",
               "arm.flexor", "arm.flexor (RMS)", "arm.extensor", "arm.extensor (RMS)")
    assert min(page.inked_shares("#session")) > 0.85 and page.errors() == []


def test_the_printed_report_is_short(bcg):
    simulate(bcg, 90)
    for t, text in (0, "rest"), (30, "breath hold"), (55, "recovery"):
        bcg("mark", "--session", 1, "--at", t, text, sanitized=False)
    bcg("report", 1, "-o", "r.pdf")
    pdf = (bcg.folder / "r.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and len(re.findall(rb"/Type /Page\b", pdf)) <= 5
    first = subprocess.run(["pdftotext", "-l", "1", bcg.folder / "r.pdf", "-"], check=True,
                           capture_output=True, text=True).stdout
    for words in "Verdict on the data", "breath hold", "Averaged BCG", "R-to-J", "Pulse arrival":
        assert words in first
