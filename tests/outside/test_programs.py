"""bcg import on files in the shapes that other programs write, each with its right result."""
import json
from datetime import datetime
from pathlib import Path

import pytest

FILES = Path(__file__).resolve().parents[3] / "shared/files"
EXPECTED = FILES / "programs/expected.json"
CASES = json.loads(EXPECTED.read_text())["files"] if EXPECTED.exists() else {}

pytestmark = pytest.mark.skipif(not CASES, reason="../shared is not present")


def load(bcg, name):
    return bcg("import", FILES / "programs" / name, *CASES[name]["options"], sanitized=False)


def moment(text):
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


@pytest.mark.parametrize("name", CASES)
def test_session(bcg, name):
    case, summary = CASES[name], load(bcg, name).stderr
    channels = bcg.query("select channel, unit, kind, nominal_rate, samples from channels")
    assert len(channels) == len(case["channels"])
    for (label, unit, kind, rate, samples), wanted in zip(channels, case["channels"]):
        assert (label, unit or "", kind, samples) == (
            wanted["name"] or label, wanted["unit"], wanted["kind"] or kind, wanted["samples"])
        assert not wanted["rate"] or rate == pytest.approx(
            wanted["rate"], abs=case.get("rate_tolerance", 1e-9))
        assert bcg.column("select value from samples where channel = ? order by t limit 4",
                          label) == pytest.approx(wanted["first_values"])
        assert label in summary
    if "started_at" in case:
        late = moment(bcg.value("select started_at from sessions")) - moment(case["started_at"])
        assert abs(late.total_seconds()) < 0.02
    if "duration" in case:
        assert bcg.value("select duration from sessions") == pytest.approx(
            case["duration"], abs=0.01)
    if "events" in case:
        columns = ("kind", "t", "text", "count", "duration")
        events = bcg.query("select kind, t, detail, count, duration from events order by t")
        assert len(events) == len(case["events"])
        for event, wanted in zip(events, case["events"]):
            assert {key: dict(zip(columns, event))[key] for key in wanted} == pytest.approx(wanted)


@pytest.mark.parametrize("name", [name for name in CASES if "heart_rate" in CASES[name]])
def test_heart_rate(bcg, name):
    load(bcg, name)
    bcg("analyze", 1, sanitized=False)
    assert bcg.value("select value from results where name = 'heart_rate_mean'"
                     ) == pytest.approx(CASES[name]["heart_rate"], abs=1.5)


def test_notes_on_single_files(bcg):
    for name in "marker-rows.csv", "ad8232-lead-off.txt", "own-wide-limb-leads.csv":
        load(bcg, name)
    assert bcg.column("select t from events where session_id = 1 order by t") == [5.495, 6.328]
    assert bcg.column("select round(t, 3) from samples where session_id = 2"
                      " and t between 0.994 and 1.101 order by t") == [0.995, 1.1]
    leads = bcg.column("select lead_ii from limb_leads where session_id = 3 order by t")
    assert (len(leads), leads[0]) == (1000, pytest.approx(0.01116 + 0.00744))


@pytest.mark.parametrize("name", ["table.csv", "table-excel-fi.csv", "table-utf16.txt"])
def test_one_table_in_three_notations(bcg, name):
    bcg("import", FILES / name, sanitized=False)
    assert bcg.query("select channel, unit, nominal_rate, samples from channels") == [
        ("Fp1", "uV", 250, 100), ("C3", "uV", 250, 100)]
