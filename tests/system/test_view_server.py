"""The routes of `bcg view` over HTTP, with the real daemon and database behind them."""
import contextlib
import shutil
import signal
import socket
import sqlite3
import stat
from pathlib import Path

import numpy as np
import pytest
from harness import Daemon, wait_for
from view_server import Server

AWKWARD = "<b>\"O'Neil\"</b> 100% é"


@pytest.fixture(scope="module")
def browser(module_bcg):
    """Session 1 is simulated, with the chair unplugged for a while. Session 2 is long and slow."""
    bcg = module_bcg
    bcg("--capture", "sim.cap", "--duration", 30, "--fault", "unplug:chair@10+2",
        program="bcgsim", sanitized=False)
    bcg("replay", "sim.cap", "--config", "sim.cap.json", sanitized=False)
    values = np.random.default_rng(1).integers(-1000, 1000, 30000)
    bcg.write("long.csv", "time,wave\n" + "".join(
        f"{i / 20},{value}\n" for i, value in enumerate(values) if not 10200 <= i < 10240))
    bcg("import", "long.csv", sanitized=False)
    server = Server(bcg)
    yield server
    server.process.stop()


def samples(bcg, session, channel):
    return np.array(bcg.query("select t, value from samples where session_id = ? and channel = ?"
                              " order by t", session, channel)).T


def test_works_without_a_daemon_or_a_database(bcg):
    server = Server(bcg)
    live = server.api("live")
    assert not live["daemon"] and live["error"] and live["status"] is None
    assert live["channels"] == [] and set(live["vitals"].values()) == {None}
    assert server.api("sessions") == {"sessions": [], "more": False}
    server.api("sessions/1", status=404)
    server.api("start", {}, status=503)
    assert not bcg.db.exists()
    assert "choose another" in bcg("view", "--no-open", "--port", server.port, status=1).stderr
    server.process.stop(signal.SIGINT)


def test_listens_on_loopback_alone(browser):
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    port = f":{browser.port:04X}"
    listening = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(port)]
    assert listening == ["0100007F" + port]


@pytest.mark.parametrize("path", ["/", "/dygraph.css", "/api/live", "/api/sessions/1", "/nothing"])
def test_every_route_demands_the_token(browser, path):
    for token in (None, browser.token[:-1], browser.token + "0", "0" * len(browser.token)):
        refusal = browser.send(path, headers={"X-Token": token})
        assert refusal.status == 403 and not refusal.getheader("Set-Cookie")
    assert browser.send(f"{path}?token={browser.token}", headers={"X-Token": None}).status != 403


def test_the_cookie_opens_only_the_files(browser):
    cookie = browser.send("/dygraph.css").getheader("Set-Cookie")
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie and browser.token not in cookie
    headers = {"X-Token": None, "Cookie": cookie.split(";")[0]}
    script = browser.send("/dygraph.min.js", headers=headers)
    assert script.data == Path("/usr/share/javascript/dygraphs/dygraph.min.js").read_bytes()
    assert browser.send("/api/sessions", headers=headers).status == 403


def test_host_and_origin_must_be_its_own(browser):
    own = f"127.0.0.1:{browser.port}"
    for headers in ({"Host": f"other.invalid:{browser.port}"}, {"Host": "127.0.0.1"},
                    {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
                    {"Origin": f"http://{own}.invalid"}):
        assert browser.send("/api/sessions", headers=headers).status == 403, headers
    answer = browser.send("/api/sessions", headers={"Origin": f"http://{own}"})
    assert answer.status == 200
    assert answer.getheader("Content-Security-Policy").startswith("default-src 'none'")
    assert answer.getheader("Cache-Control") == "no-store"


def test_bad_requests_are_refused(browser):
    for path in ("start", "mark", "stop", "sessions/1/analyze", "sessions/1/export",
                 "sessions/1/correct", "sessions/1/undo", "sessions/1/delete"):
        browser.api(path, status=405)
    for body in (b"[]", b"{", b'{"text":"a\\u0000b"}', b"{}\0{}", b"[" * 5000):
        browser.api("mark", body, status=400)
    assert browser.send("/api/mark", b"", {"Content-Length": "200000"}).status == 413
    assert browser.send("/api/sessions/1", method="DELETE").status == 405
    for query in ({"pixels": 0}, {"pixels": 1e9}, {"to": "nan"}, {"from": 2, "to": 1},
                  {"high_pass": 0.001}):
        browser.api("sessions/1/trace", status=400, channel="chair.bcg", **query)
    browser.api("sessions/1/trace", status=404, channel=b"\xff")
    browser.api("sessions/99", status=404)
    browser.api("sessions/1/export", {"format": "../x"}, status=400)


def test_a_stalled_client_holds_up_nobody(browser):
    with socket.create_connection(("127.0.0.1", browser.port)) as stalled:
        stalled.sendall(b"GET /api/live HTTP/1.1\r\n")
        assert browser.api("live")["now"] > 0


def test_a_short_trace_has_every_sample_and_the_gap(browser, module_bcg):
    t, value = samples(module_bcg, 1, "chair.bcg")
    inside = (t >= 9) & (t < 14)
    reduced, times, least, most = browser.trace("chair.bcg", 9, 14, 2000)
    gap = np.isnan(least)
    assert not reduced and gap.sum() == 1 and 10 < times[gap][0] < 13
    assert times[~gap] == pytest.approx(t[inside], abs=1e-6)
    assert np.array_equal(least[~gap], value[inside]) and np.array_equal(most[~gap], value[inside])
    assert len(browser.trace("chair.bcg", 100, 200, 10)[1]) == 0


@pytest.mark.parametrize("from_s, to_s, pixels", [(500, 530, 120), (0, 1500, 100), (0, 1500, 750),
                                                  (-30, 1530, 156), (505.21, 1100.21, 1)])
def test_a_long_trace_has_each_pixels_extremes(browser, module_bcg, from_s, to_s, pixels):
    t, value = samples(module_bcg, 2, "wave")
    places = np.floor((t - from_s) / ((to_s - from_s) / pixels))
    expected = [value[places == place] for place in range(pixels) if (places == place).any()]
    for _ in ("read", "cached"):
        reduced, _, least, most = browser.trace("wave", from_s, to_s, pixels, session=2)
        gap = np.isnan(least)
        assert reduced and gap.sum() == (pixels > 1)
        assert list(least[~gap]) == [part.min() for part in expected]
        assert list(most[~gap]) == [part.max() for part in expected]


def test_statistics_use_every_sample(browser, module_bcg):
    t, value = samples(module_bcg, 1, "chair.bcg")
    inside = value[(t >= 3) & (t <= 11)]
    found = browser.api("sessions/1/statistics", channel="chair.bcg", to=11, **{"from": 3})
    assert [found["samples"], found["mean"], found["sd"], found["min"]["value"],
            found["max"]["value"]] == pytest.approx(
        [len(inside), inside.mean(), inside.std(ddof=1), inside.min(), inside.max()])
    assert found["start"]["value"] == inside[0]
    assert found["end"]["value"] is None, "it lies in the gap"
    found = browser.api("sessions/1/statistics", channel="chair.bcg", to=3, **{"from": 3})
    assert found["start"]["t"] == pytest.approx(t[abs(t - 3).argmin()], abs=1e-6)


def test_the_verdict_names_the_unplugged_board(browser):
    verdicts = {one["device"]: one for one in browser.api("sessions/1")["verdicts"]}
    assert not verdicts["chair"]["sound"] and "missing" in verdicts["chair"]["text"]
    assert verdicts["chest"]["sound"]


def test_an_import_and_a_filter_that_moves_nothing_and_has_no_seam(bcg):
    t = np.arange(150000) / 250
    wave = np.sin(2 * np.pi * 6 * t)
    noisy = 900 + wave + 5 * np.sin(2 * np.pi * 0.1 * t) + np.sin(2 * np.pi * 50 * t)
    table = {"-a b.csv": ("x\n" + "".join(f"{value:.4f}\n" for value in noisy)).encode()}
    server = Server(bcg)
    assert "--rate" in server.upload(table, status=422)["error"]
    server.upload({"../x.csv": b"1"}, status=400)
    server.upload({"x.csv": b"1"}, status=400, db="other.db")
    assert server.upload(table, rate="250", subject=AWKWARD)["sessions"] == [1]
    assert bcg.query("select subject, origin from sessions") == [(AWKWARD, "-a b.csv")]
    wait_for(lambda: not list(bcg.folder.glob("bcg-view-*")), "the copies to go")

    band = {"channel": "x", "high_pass": 1, "low_pass": 25, "notch": 1}
    near = server.api("sessions/1/trace", to=102, **{"from": 100}, **band)
    assert near["min"] == pytest.approx(wave[25000:25500], abs=0.02)
    whole = server.api("sessions/1/statistics", to=595, **{"from": 5}, **band)
    assert whole["samples"] == 147501 and whole["max"]["value"] == pytest.approx(1, abs=0.02)
    for options, top in (band, 1), ({"channel": "x"}, 907):
        cached = server.api("sessions/1/trace", pixels=50, **options)
        assert cached["max"][1:-1] == pytest.approx([top] * 48, abs=0.1)
    server.api("sessions/1/delete", {})
    assert server.api("sessions")["sessions"] == []


def test_corrections_show_at_once_and_are_undone(browser, module_bcg, bcg):
    shutil.copy(module_bcg.db, bcg.db)
    server = Server(bcg)
    server.api("sessions/1/analyze", {})
    top = server.trace("chest.bcg", 0, 30, 1)[3][0]
    server.correct({"what": "subject", "text": "B"}, {"what": "invert", "channel": "x"}, status=422)
    server.correct({"what": "erase"}, status=400)
    server.correct({"what": "add_mark", "t": 14, "text": AWKWARD},
                   {"what": "scale", "channel": "chest.bcg", "value": 2})
    detail = server.api("sessions/1")
    assert detail["session"]["subject"] is None and not detail["session"]["analyzed"]
    assert all("outdated" in result["warning"] for result in detail["results"])
    assert server.trace("chest.bcg", 0, 30, 1)[3][0] == 2 * top
    server.api("sessions/1/undo", {})
    assert server.trace("chest.bcg", 0, 30, 1)[3][0] == top

    csv = server.send("/api/study", {"sessions": [1]}).data.decode()
    assert csv == bcg("results", 1, "--csv", sanitized=False).stdout
    study = server.api("study")
    assert [(row["session_id"], row["condition"]) for row in study["rows"]] == [
        (1, None), (1, AWKWARD), (2, None)]
    place = [column["main"] for column in study["columns"]].index(True)
    assert study["rows"][1]["figures"][place]["value"] == pytest.approx(bcg.value(
        "select value from condition_results where channel = ? and name = ?",
        study["columns"][place]["channel"], study["columns"][place]["name"]))


def test_a_damaged_stretch_is_refused(browser, module_bcg, bcg):
    shutil.copy(module_bcg.db, bcg.db)
    change(bcg, "update stored_blocks set base = base + 1 where first = 0 and channel_id ="
           " (select id from stored_channels where name = 'chair.bcg')")
    server = Server(bcg)
    for route in "trace", "statistics":
        for options in {}, {"high_pass": 1}:
            refusal = server.api(f"sessions/1/{route}", status=500, channel="chair.bcg", **options)
            assert "chair.bcg" in refusal["error"] and "damaged" in refusal["error"]
    assert len(server.trace("chair.bcg", 25, 26, 1000)[1]) == pytest.approx(500, abs=5)


def test_analysis_marks_and_report(browser, module_bcg):
    before = browser.api("sessions/1")
    assert not before["session"]["analyzed"] and before["results"] == []
    assert before["from"] <= 0 and before["to"] == pytest.approx(30, abs=0.1)
    derived = {channel["channel"]: channel["derived"] for channel in before["channels"]}
    assert derived["ecg.lead_ii"] and not derived["chair.bcg"]
    assert b"The session has not been analysed" in browser.send("/api/sessions/1/report").data
    assert module_bcg.value("select count(*) from analyses") == 0

    assert browser.api("sessions/1/report", {}) == {"ok": True}
    after = browser.api("sessions/1")
    assert after["session"]["analyzed"] is True and after["results"]
    marks = browser.api("sessions/1/marks", to=20, **{"from": 5})
    beats = module_bcg.column("select t from beats where t >= 5 and t < 20 order by channel, t")
    assert beats and [beat["t"] for beat in marks["beats"]] == pytest.approx(beats)
    assert "disconnect" in [event["kind"] for event in marks["events"]]
    assert marks["truncated"] == []
    report = browser.send("/api/sessions/1/report")
    assert report.status == 200 and b"<svg" in report.data
    assert "script-src" not in report.getheader("Content-Security-Policy")


def change(bcg, sql):
    with contextlib.closing(sqlite3.connect(bcg.db)) as database, database:
        database.execute(sql)


def test_analysing_again_keeps_the_users_choices(browser, module_bcg, bcg):
    shutil.copy(module_bcg.db, bcg.db)
    bcg("analyze", 1, "--ecg", "ecg.lead_i", "--bcg", "chest.bcg", "--emg", "chair.bcg",
        "--trigger", "pleth", "--before", 0.4, "--after", 0.3, "--from", 2.5, "--to", 25,
        "--pressure-slope", 40, "--arm-length", 0.72, "--pressure-offset", -4.5, sanitized=False)
    chosen, results = bcg.value("select settings from analyses"), bcg.query("select * from results")
    change(bcg, "delete from results")
    server = Server(bcg)
    server.api("sessions/1/analyze", {})
    assert bcg.value("select settings from analyses") == chosen
    assert bcg.query("select * from results") == results

    change(bcg, "update analyses set duration = 26")
    assert b"cover only the first 26 s" in server.send("/api/sessions/1/report").data
    server.api("sessions/1/report", {})
    assert bcg.query("select settings, duration > 29 from analyses") == [(chosen, 1)]
    assert server.api("sessions/1")["options"]["bcg"] == ["chest.bcg"]
    server.api("sessions/1/analyze", {"options": {"db": "other.db"}}, status=400)
    server.api("sessions/1/analyze", {"options": {"from": "0:10", "bcg": ["chair.bcg"]}})
    assert server.api("sessions/1")["options"] == {"from": 10, "bcg": ["chair.bcg"]}


def test_an_emgs_contractions_and_amplitudes(bcg):
    t = np.arange(12000) / 1000
    values = 1.5 + np.where(abs(t - 4) < 1, 0.4, 0.004) * np.sin(857 * t)
    bcg.write("arm.csv", "time (s),EMG (V)\n" + "".join(
        f"{at:.3f},{value:.5f}\n" for at, value in zip(t, values) if not 8 <= at < 10))
    bcg("import", "arm.csv", sanitized=False)
    server = Server(bcg)
    assert [row["origin"] for row in server.api("sessions", search="ARM")["sessions"]] == [
        "arm.csv"]
    assert server.api("sessions/1/emg", channel="EMG") == {"t": [], "rms": [], "arv": []}
    server.api("sessions/1/analyze", {})
    (found,) = server.api("sessions/1/marks", to=4.5, **{"from": 4})["contractions"]
    assert (found["t"], found["end_t"], found["strength"]) == pytest.approx((3, 5, 0.28), abs=0.02)
    assert server.api("sessions/1/marks", **{"from": 6})["contractions"] == []

    stored = np.array(bcg.query("select t, rms, arv from emg order by t"))
    extremes = stored[sorted([stored[:, 1].argmin(), stored[:, 1].argmax()])]
    for pixels, expected in ((10000, stored), (1, extremes)):
        answer = server.api("sessions/1/emg", channel="EMG", pixels=pixels, to=12)
        points = np.array([answer["t"], answer["rms"], answer["arv"]], float).T
        gap = np.isnan(points[:, 1])
        assert points[~gap] == pytest.approx(expected, abs=1e-6)
        assert points[gap, 0] == pytest.approx([9] * (pixels > 1), abs=0.1)
    server.api("sessions/1/emg", status=404, channel="other")


def test_a_checked_sweep_shows_its_record_and_is_not_analysed(bcg):
    t = np.arange(7500) / 250
    wave = 100 * np.sin(2 * np.pi * np.select([t < 10, t < 20], [5, 10], 20) * t)
    bcg.write("sweep.csv", "a (uV)\n" + "".join(f"{value:.2f}\n" for value in wave))
    bcg("import", "sweep.csv", "--rate", 250, sanitized=False)
    server = Server(bcg)
    assert server.api("sessions/1")["session"]["qc"] is None
    bcg("qc", 1, sanitized=False)
    assert server.api("sessions/1")["session"]["qc"] == "pass"
    server.api("sessions/1/report", {})
    assert b"Calibration record" in server.send("/api/sessions/1/report").data
    assert bcg.value("select count(*) from analyses") == 0


def test_an_export_is_the_command_lines(browser, module_bcg):
    module_bcg("export", 2, "--wide", "-o", "own.csv", sanitized=False)
    answer = browser.send("/api/sessions/2/export", {"format": "wide-csv"})
    assert answer.data == (module_bcg.folder / "own.csv").read_bytes()
    assert answer.getheader("Content-Disposition") == 'attachment; filename="session-2-wide.csv"'
    for name, start in ("mat", b"MATLAB"), ("db", b"SQLite"):
        assert browser.send("/api/sessions/2/export", {"format": name}).data.startswith(start)
    assert not list(module_bcg.folder.glob("bcg-view-*"))


def test_long_lists_are_paged_or_thinned(bcg):
    bcg.write("short.csv", "time,wave\n0,1\n1,2\n2,3\n")
    bcg("import", "short.csv", "--time-unit", "s", sanitized=False)
    with contextlib.closing(sqlite3.connect(bcg.db)) as database, database:
        database.executemany(
            "insert into stored_sessions(id, subject, state, duration, commits)"
            " values(?, ?, 'complete', 1, 0)",
            [(i, AWKWARD if i == 7 else "S") for i in range(2, 131)])
        database.executemany(
            "insert into stored_events(session_id, t, number, kind) values(1, ?, ?, ?)",
            [(i / 4000, i + 9, "stall" if i % 1000 else "mark") for i in range(8000)])
        database.executemany("insert into beats(session_id, channel, t) values(1, 'wave', ?)",
                             [(i / 4000,) for i in range(8000)])
    server = Server(bcg)
    first = server.api("sessions")
    rest = server.api("sessions", before=first["sessions"][-1]["id"])
    assert [row["id"] for row in first["sessions"] + rest["sessions"]] == list(range(130, 0, -1))
    assert first["more"] and not rest["more"]
    for search in ("o'neil", "%"):
        found = server.api("sessions", search=search)["sessions"]
        assert [row["subject"] for row in found] == [AWKWARD]
    marks = server.api("sessions/1/marks")
    kinds = [event["kind"] for event in marks["events"]]
    assert marks["truncated"] == ["events", "beats"] and marks["beats"] == []
    assert kinds.count("mark") == 8 and 100 < kinds.count("stall") < 300
    server.process.stop()


def test_the_browser_is_opened_without_the_token_in_its_arguments(bcg):
    bcg.write("xdg-open", '#!/bin/sh\necho "$@" >opening; /bin/mv opening opened\n').chmod(0o755)
    server = Server(bcg, env={"DISPLAY": ":0", "PATH": str(bcg.folder),
                              "XDG_RUNTIME_DIR": str(bcg.folder)})
    wait_for((bcg.folder / "opened").exists)
    page = Path((bcg.folder / "opened").read_text().strip())
    assert server.token not in str(page) and server.token in page.read_text()
    assert stat.S_IMODE(page.stat().st_mode) == 0o600
    server.process.stop()
    assert not page.exists()


def test_watch_record_and_reconnect(bcg):
    bcg.spawn("--write-config", bcg.config, "--heart-rate", 120, program="bcgsim", sanitized=False)
    wait_for(bcg.config.exists)
    daemon, server = Daemon(bcg), Server(bcg)
    wait_for(lambda: all(device["locked"] for device in daemon.status()["devices"]))
    assert "duration_s" in server.api("start", {"duration_s": "1"}, status=409)["error"]
    assert server.api("start", {"subject": AWKWARD, "duration_s": None})["session_id"] == 1
    assert server.api("mark", {"text": AWKWARD})["ok"]

    answers = [server.api("live")]

    def poll():
        answers.append(server.api("live", since=answers[-1]["now"]))
        return answers[-1]["vitals"]["spo2"] and answers[-1]["now"] > answers[0]["now"] + 3

    wait_for(poll, "three seconds of samples")
    assert answers[-1]["vitals"]["heart_rate"] == pytest.approx(120, rel=0.15)
    assert answers[-1]["status"]["session"]["subject"] == AWKWARD
    assert server.api("stop", {})["ended_by"] == "stop"
    waves = {}
    for answer in answers:
        for channel in answer["channels"]:
            waves.setdefault(channel["channel"], []).extend(zip(channel["t"], channel["value"]))
    assert set(waves) == {"chair.bcg", "chest.bcg", "chest.resp", "oximeter.pleth", "ecg.lead_i",
                          "ecg.lead_ii", "ecg.v1", "ecg.v2"}
    assert all((np.diff(np.array(wave)[:, 0]) > 0).all() for wave in waves.values())

    # What was watched is what was stored, at the same time on the session's clock.
    zero_s = bcg.value("select clock_start_ns / 1e9 from sessions")
    t, value = np.array(waves["ecg.lead_ii"]).T
    assert len(t) < 510 * (t[-1] - t[0])
    stored_t, stored = np.array(bcg.query("select t, lead_ii from limb_leads")).T
    near = abs(stored_t + zero_s - t[value.argmax()]) < 0.2
    assert stored[near].max() == pytest.approx(value.max(), rel=0.05)
    assert bcg.column("select detail from events where kind = 'mark'") == [AWKWARD]

    daemon.stop()
    wait_for(lambda: not server.api("live")["daemon"])
    Daemon(bcg)
    wait_for(lambda: any(channel["t"] for channel in server.api("live")["channels"]))
    server.process.stop()


def test_clipping_shows(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    daemon(chair)
    server = Server(bcg)
    for byte, clipping in ((100, False), (0, True)):
        chair.play(lambda _, byte=byte: bytes([byte]), 500)
        wait_for(lambda: any(byte in each["value"] and each["clipping"] is clipping
                             for each in server.api("live")["channels"]))


def test_the_daemon_keeps_samples_only_while_somebody_watches(board, daemon, shim):
    chair = board("chair", "bcg-chair")
    running = daemon(chair, env=shim.env)

    def send(data):
        frames = running.device("chair")["frames"]
        chair.write(data)
        wait_for(lambda: running.device("chair")["frames"] == frames + len(data))

    send(bytes([50] * 500))
    first = running.ask("live")
    assert first["waves"][0]["raw"] == []
    data = bytes(1 + i % 200 for i in range(5000))
    send(data)
    second = running.ask("live", cursor=first["cursor"])
    third = running.ask("live", cursor=second["cursor"])
    assert second["more"] and not third["more"]
    assert second["waves"][0]["raw"] + third["waves"][0]["raw"] == list(data)

    shim.passed_ns += 11 * 10**9
    running.ask("start")
    running.ask("stop")  # which flushes, as the next tick would
    assert running.ask("live")["waves"][0]["raw"] == []
