"""The page of bcg view in headless Chromium, against the real daemon and simulator."""
import json
import re

import pytest
from browser import LAPTOP, TABLET, Browser
from harness import Daemon, wait_for
from selenium.webdriver import ActionChains, Keys
from view_server import Server

HOSTILE = "<img src=x onerror=alert(1)>&amp;\"'"
LEADS = ["ecg.lead_i", "ecg.lead_ii", "ecg.lead_v1", "ecg.lead_v2"]
WAVES = ["ecg.lead_ii", "chair.bcg", "chest.bcg", "oximeter.pleth", "chest.resp"]


def watch(page):
    page.sees("#live-traces", "spare.bcg\ncount · 1–25 Hz\nUnplugged")
    page.click("#live summary")
    page.click("#live-channels [value='spare.bcg']")
    page.press(Keys.ESCAPE)
    page.shows("#live .trace-name b", *LEADS, *WAVES[1:])
    wait_for(lambda: min(page.inked_shares("#live")) > 0.1, "a line in every trace")
    assert {"mV", "count", "count · 1–25 Hz"} <= set(page.texts("#live .trace-name span"))
    page.sees("#devices", "Unplugged")
    page.sees("#devices", "Lead off: LA")
    page.until("#live .trace-name em", lambda notes: notes[:2] == ["Lead off: LA", ""])
    wait_for(lambda: page.text("#spo2").isdigit(), "SpO2")
    for size in TABLET, LAPTOP:
        page.resize(*size)
        wait_for(lambda: not page.overflowing("html, #live, #live-traces"), "the page to fit")


def record(page, bcg):
    assert page.find("#duration").get_attribute("value") == "110"
    page.type("#note", HOSTILE)
    page.type("#subject", "Ada")
    page.submit("#subject")
    page.sees("#indicator", "Recording")
    wait_for(lambda: re.fullmatch(r"[01]:\d\d left", page.text("#countdown")), "the countdown")
    page.sees("#recorder-message .warning", "spare")
    page.type("#mark-text", HOSTILE, Keys.ENTER)
    page.sees("#recorder-message", HOSTILE)
    page.click("#stop")
    page.sees("#indicator", "Not recording")
    page.sees("#recorder-message .verdicts .warning", "spare")
    assert bcg.query("select subject, note, state from sessions where id = 2") == [
        ("Ada", HOSTILE, "complete")]
    assert bcg.column("select detail from events where kind = 'mark'") == [HOSTILE]


def run_station(page, bcg):
    page.sees("#trouble", "The daemon is away")
    assert not page.find("#start").is_enabled()
    bcg.spawn("--dir", ".", "--fault", "lead-off@0+600", program="bcgsim", sanitized=False)
    simulated = bcg.folder / "bcgsim.json"
    wait_for(simulated.exists, "the simulator")
    spare = {"name": "spare", "protocol": "bcg-chair"}
    bcg.station(*json.loads(simulated.read_text())["devices"], spare)
    daemon = Daemon(bcg, sanitized=False)
    watch(page)
    record(page, bcg)

    daemon.stop()
    page.sees("#trouble", "The daemon is away")
    assert page.text("#spo2") == "–"
    Daemon(bcg, sanitized=False)
    wait_for(lambda: page.text("#spo2").isdigit(), "the page to reconnect")
    page.shows("#trouble")
    page.click("#recorder-message a")
    page.sees("#session-ribbon", HOSTILE)
    page.click("#tab-details")
    page.sees("#session-facts", HOSTILE)


def search(page):
    page.click("#to-sessions")
    page.shows("#session-rows a", "Session 2", "Session 1")
    page.type("#search", "Ada")
    page.shows("#session-rows a", "Session 2")
    page.type("#search", "nobody")
    page.sees("#list-message", "No session matches")
    page.type("#search", "onerror")
    page.sees("#session-rows", "Session 1")
    assert page.text("#session-rows").count(HOSTILE) == 2
    page.click("#session-rows a[href$='/1']")
    page.sees("#session-title", "Session 1")
    page.span()
    page.click("#tab-details")
    page.sees("#session-facts", "replay")


def browse(page):
    assert page.span() == pytest.approx([0, 40], abs=0.2)
    inked = dict(zip(page.texts("#session .trace-name b"), page.inked_shares("#session")))
    assert sorted(inked) == sorted(WAVES)
    assert inked["chest.bcg"] > 0.85
    assert inked["chest.bcg"] - inked["chair.bcg"] > 0.08, "the line must break at the gap"
    page.sees("#verdicts .warning", "missing")
    page.click("#tab-moments")
    page.sees("#events", "Disconnect (chair)")
    for keys, span in [("+", [10, 30]), (Keys.RIGHT, [15, 35]), (Keys.HOME, [0, 20]),
                       ("0++", [15, 25])]:
        page.press(keys)
        assert page.span() == pytest.approx(span, abs=0.2)
    traces = page.find("#session-traces")
    ActionChains(page.driver, duration=0).drag_and_drop_by_offset(traces, -200, 0).perform()
    start, end = page.span()
    assert 17 < start < 19 and end - start == pytest.approx(10, abs=0.1)


def analyse_export_and_report(page, bcg):
    page.click("#tab-results")
    page.sees("#results", "Not analysed yet")
    page.click("#analyze")
    page.sees("#results", "bpm")
    assert bcg.value("select count(*) from beats where session_id = 1") > 30
    page.sees("#session-traces", "R-to-J")
    page.click("#tab-moments")
    page.sees("#rejected", "chair.bcg: ")
    page.click("#export")
    page.fill()
    assert b"EDF+" in page.download("session-1.edf")[:256]
    page.click("#show-report")
    page.driver.switch_to.frame(page.find("#report iframe"))
    page.sees("body", HOSTILE)
    wait_for(lambda: page.driver.execute_script("return document.readyState") == "complete")
    assert page.texts("svg") and not page.texts("img")
    page.driver.switch_to.default_content()


def test_page_from_watching_to_the_report(bcg):
    """One test, so that there is one browser. Session 1 is 40 s with a pulled cable."""
    bcg("--capture", "sim.cap", "--duration", 40, "--fault", "unplug:chair@20+5",
        program="bcgsim", sanitized=False)
    bcg("replay", "sim.cap", "--config", "sim.cap.json", "--subject", HOSTILE, sanitized=False)
    page = Browser(bcg)
    page.driver.get(Server(bcg).address)
    run_station(page, bcg)
    search(page)
    browse(page)
    analyse_export_and_report(page, bcg)
    assert page.errors() == [] and page.texts("img") == []
