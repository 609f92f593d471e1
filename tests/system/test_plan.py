"""Marks and a study's plan, through the commands and the socket."""
import json

import pytest
from chair_session import SECOND_NS
from harness import Daemon, wait_for

MARKS = "select t, detail, duration from events where kind = 'mark' and session_id = ? order by t"


def test_a_plan_prompts_marks_and_ends_by_itself(bcg, board, daemon, shim):
    running = daemon(board("chair", "bcg-chair"), env=shim.env)
    plan = bcg.write("plan.txt", "\ufeff# A comment\r\nrest = 1m\r\n\r\n"
                     "breath hold = 1:30 | Breathe in, and \x1b hold\r\nrest = 200\r\n")
    starting = bcg.spawn("start", "--plan", plan)
    wait_for(lambda: "Step 1 of 3: rest" in starting.log and "until breath hold" in starting.log)
    shim.passed_ns += 70 * SECOND_NS
    wait_for(lambda: "Step 2 of 3: breath hold. Breathe in, and \\x1b hold" in starting.log)
    session = running.status()["session"]
    assert session["plan"]["left_s"] == pytest.approx(150 - session["elapsed_s"])
    assert [mark["text"] for mark in session["marks"]] == ["rest", "breath hold"]
    shim.passed_ns += 280 * SECOND_NS
    starting.wait()
    assert bcg.query(MARKS, 1) == [(0, "rest", None), (60, "breath hold", None),
                                   (150, "rest", None)]
    assert bcg.query("select planned_duration, ended_by from sessions") == [(350, "duration")]


def test_a_resumed_session_takes_up_its_plan(bcg, board, daemon, shim):
    running = daemon(board("chair", "bcg-chair"), env=shim.env)
    assert running.ask("start", resume=True, plan="a=100, b=100, c=1m")["duration_s"] == 260
    running.kill()
    shim.passed_ns += 130 * SECOND_NS
    running = Daemon(bcg, env=shim.env)
    assert running.status()["session"]["plan"]["condition"] == "b"
    running.ask("stop")
    left, last = json.loads(bcg.value("select plan from sessions where continues = 1"))
    assert 10 < left["duration_s"] <= 70 and last == {"condition": "c", "duration_s": 60}
    assert bcg.query(MARKS, 2) == [(0, "b", None)]


def test_a_duration_cuts_a_plan_short(bcg, board, daemon, shim):
    running = daemon(board("chair", "bcg-chair"), env=shim.env)
    steps = [{"condition": name, "duration_s": 100} for name in "ab"]
    running.ask("start", plan=steps, duration_s=100)
    assert running.status()["session"]["plan"]["next"] is None
    shim.passed_ns += 101 * SECOND_NS
    wait_for(lambda: not running.status()["session"])
    assert bcg.query(MARKS, 1) == [(0, "a", None)]


def test_marks_are_conditions_or_points_now_or_afterwards(bcg, board, daemon, shim):
    running = daemon(board("chair", "bcg-chair"))
    assert "for 300 s" in bcg("start", "--duration", "5m").stdout
    bcg("mark", "breath", "hold")
    bcg("mark", "--point", "cough")
    running.ask("stop")
    bcg("mark", "--session", "last", "--at", "0ms", "at", "rest")
    assert [row[1:] for row in bcg.query(MARKS, 1)] == [
        ("at rest", None), ("breath hold", None), ("cough", 0)]
    bcg("mark", "--session", 1, "--at", "1:30", "late", status=1)
