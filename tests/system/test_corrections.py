"""Conditions, corrections, and the table of a study."""
import csv
import io
import json

import pytest

from harness import ROOT

STATION = ROOT / "config/station-eg01000.json"
SAMPLES = "select t, raw, value from samples where session_id = 1 and channel = ? order by t"


@pytest.fixture(scope="module")
def study(module_bcg):
    """Two analysed sessions with conditions, and a third that is short and has an ADAS1000."""
    def run(*args, **options):
        module_bcg(*args, sanitized=False, **options)

    run("--capture", "a.cap", "--duration", 45, "--config", STATION, program="bcgsim")
    for session in 1, 2:
        run("replay", "a.cap", "--config", STATION, "--subject", f"S{session}")
    for at_s, text in (0, "rest"), (15, "hold"), (30, "rest"):
        run("mark", "--session", 1, "--at", at_s, text)
    run("analyze", 1)
    run("--capture", "b.cap", "--duration", 1, "--write-config", "b.json", program="bcgsim",
        env={"BCG_CONFIG": ""})
    run("replay", "b.cap", "--config", "b.json")
    return module_bcg.db.read_bytes()


@pytest.fixture
def lab(bcg, study):
    bcg.write("bcg.db", study)
    return bcg


def outdated(lab):
    flagged, figures = lab.query(
        "select total(warning like 'outdated%'), count(*) from (select warning from results"
        " union all select warning from condition_results)")[0]
    assert flagged in (0, figures)
    return bool(flagged)


def test_a_mark_begins_a_condition_unless_it_is_a_point(lab):
    def conditions():
        return lab.query("select condition, t, round(end_t) from conditions order by t")

    assert conditions() == [("rest", 0, 15), ("hold", 15, 30), ("rest", 30, 45)]
    lab("edit", 1, "--mark", 2, "--point")
    assert conditions() == [("rest", 0, 30), ("rest", 30, 45)]
    lab("edit", 1, "--mark", 3, "--text", "after", "--at", "0:20")
    lab("edit", 1, "--mark", 1, "--remove")
    assert conditions() == [("after", 20, 45)] and outdated(lab)
    assert [(mark["t"], mark["type"]) for mark in lab.json("show", 1)["marks"]] == [
        (15, "point"), (20, "condition")]
    for _ in range(3):
        lab("edit", 1, "--undo", "last")
    assert conditions() == [("rest", 0, 15), ("hold", 15, 30), ("rest", 30, 45)]
    assert not outdated(lab)


def test_the_description_is_corrected_on_record(lab):
    lab("edit", 1, 2, "--subject", "S'9", "--set", 'a"b=1', "--set", "age=30")
    lab("edit", 1, "--set", "age=31", "--unset", 'a"b', "--note", "=1+1")
    assert [(row["subject"], row["metadata"]) for row in lab.json("sessions")[:2]] == [
        ("S'9", {"age": "31"}), ("S'9", {'a"b': "1", "age": "30"})]
    assert lab.query("select what, key, value, replaced from corrections where session_id = 1"
                     " and what <> 'mark' order by number") == [
        ("subject", None, "S'9", "S1"), ("metadata", 'a"b', "1", None),
        ("metadata", "age", "30", None), ("metadata", 'a"b', None, "1"),
        ("note", None, "=1+1", None), ("metadata", "age", "31", "30")]
    assert "undo it first" in lab("edit", 1, "--undo", 6, status=1).stderr
    lab("edit", 1, "--undo", 4)
    assert lab.value("select subject from sessions where id = 1") == "S1" and not outdated(lab)


def test_a_channel_is_corrected_everywhere_and_undone_exactly(lab):
    before, other = lab.query(SAMPLES, "ecg.ecg"), lab.query(SAMPLES, "chest.resp")
    spans = lab.query("select * from stored_spans")
    warnings = lab.column("select warning from results")
    lab("edit", 1, "--channel", "ecg.ecg", "--invert", "--scale", 0.1, "--delay-ms", 7)
    lab("edit", 1, "--channel", "ecg.ecg", "--delay-ms", -900, "--kind", "other")
    after = lab.query(SAMPLES, "ecg.ecg")
    assert [row[1] for row in after] == [row[1] for row in before]
    assert max(max(abs(t - old_t - 0.9), abs(value + (raw - 128) * 0.1))
               for (t, raw, value), (old_t, _, _) in zip(after, before)) < 2e-9
    own = lab.json("sql", SAMPLES.replace("?", "'ecg.ecg'"))
    assert [tuple(row.values()) for row in own] == after
    assert lab.query(SAMPLES.replace("order", "and t >= 12 and t < 22 and block_start between 2"
                                     " and 22 order"), "ecg.ecg") == [
        row for row in after if 12 <= row[0] < 22]
    assert lab.query(SAMPLES, "chest.resp") == other and outdated(lab)
    lab("check")
    for number in 4, 5, 8, 7, 6:
        lab("edit", 1, "--undo", number, sanitized=number == 7)
    assert lab.query(SAMPLES, "ecg.ecg") == before
    assert lab.query("select * from stored_spans") == spans
    assert lab.column("select warning from results") == warnings


def test_an_ecg_keeps_its_leads_when_it_is_delayed(lab):
    leads = "select t, lead_i from limb_leads union all select t, value from chest_leads"
    before = lab.query(leads)
    delay_ms = lab.value("select delay_ms from channels where channel = 'ecg.la'")
    lab("edit", 3, "--channel", "ecg.lead_ii", "--delay-ms", delay_ms + 50)
    assert lab.query(leads) == [(pytest.approx(t - 0.05, abs=2e-9), value) for t, value in before]
    assert "ecg.la, ecg.ll" in lab("edit", 3, "--channel", "ecg.avl", "--invert", status=1).stderr


def test_beats_and_stretches_survive_a_new_analysis(lab):
    beats = "select t, label from beats where session_id = 1 and channel = 'ecg.ecg' order by t"
    before = lab.query(beats)
    gone, odd = before[20][0], before[30][0]
    lab("edit", 1, "--channel", "ecg.ecg", "--remove-beat", gone + 0.05, "--add-beat", gone + 0.2,
        "--label-beat", f"{odd}=ectopic")
    lab("edit", 1, "--leave-out", "3-9", "--reason", "cough")
    assert outdated(lab) and lab.json("show", 1)["analysis"] == "outdated"
    lab("results", 1)
    after = dict(lab.query(beats))

    def labels_near(at_s):
        return [label for t, label in after.items() if abs(t - at_s) < 0.06]

    assert not outdated(lab) and labels_near(odd) == ["ectopic"]
    assert not labels_near(gone) and labels_near(gone + 0.2)
    assert not any(3 < t < 9 and label == "normal" for t, label in after.items())


@pytest.mark.parametrize("options, status, words", [
    ([], 2, "say what"), (["--kind", "ecg"], 2, "--channel"), (["--set", "a"], 2, "K=V"),
    (["--subject", "new", "--channel", "chair.bcg", "--kind", "heart"], 1, "bcg, ecg"),
    (["--channel", "chair", "--invert"], 1, "chair.bcg"), (["--mark", 4, "--remove"], 1, "no mark"),
    (["--channel", "chair.bcg", "--scale", 0], 1, "scale"),
    (["--leave-out", "9-3"], 1, "end after"),
    (["--leave-out", "1m-2m"], 1, "outside"), (["--subject", "x" * 300], 1, "at most"),
])
def test_a_wrong_correction_changes_nothing(lab, study, options, status, words):
    assert words in lab("edit", 1, *options, status=status, sanitized=status == 1).stderr
    assert lab.db.read_bytes() == study


def test_the_table_has_a_row_for_each_session_and_condition(lab):
    lab("edit", 2, "--set", "group=b", "--set", "subject=other")
    rows = lab.json("results")
    assert [tuple(row.values())[:4] for row in rows] == [
        (1, "S1", None, None), (1, "S1", "rest", None), (1, "S1", "hold", None),
        (2, "S2", None, "b"), (3, None, None, None)]
    assert list(rows[0])[:5] == ["session_id", "subject", "condition", "group", "set.subject"]
    for session, condition, column, value, warning in lab.query(
            "select session_id, null, channel || '.' || name, value, warning from results union all"
            " select session_id, condition, channel || '.' || name, value, warning"
            " from condition_results"):
        (row,) = [row for row in rows
                  if (row["session_id"], row["condition"]) == (session, condition)]
        assert row[column] == value and (warning or "") in (row["warnings"] or "")
    assert rows[2]["ecg.ecg.beats"] < rows[1]["ecg.ecg.beats"] < rows[3]["ecg.ecg.beats"]

    analysed = lab.query("select * from analyses where session_id < 3")
    table = list(csv.DictReader(io.StringIO(lab("results", 2, 1, "--csv").stdout)))
    assert [json.loads(row["ecg.ecg.heart_rate_mean"]) for row in table] == [
        rows[i]["ecg.ecg.heart_rate_mean"] for i in (3, 0, 1, 2)]
    assert "whole session  rest" in lab("results", 1).stdout
    assert lab.query("select * from analyses where session_id < 3") == analysed
    assert not any("analysed only" in (row["warnings"] or "") for row in rows)
    lab("analyze", 2, "--from", 10, "--to", 40, sanitized=False)
    assert "analysed only from 10 s to 40 s" in lab("results", 2, sanitized=False).stdout


def test_an_import_shows_its_file(bcg):
    bcg("import", bcg.write("table.csv", "time (s),x\n0,1\n1,2\n"))
    assert "table.csv" in bcg("sessions").stdout and "table.csv" in bcg("show", "last").stdout
    assert [one["id"] for one in bcg.json("show", 1, "last")] == [1]
