"""bcg analyze on simulated and imported sessions. `make accuracy` scores it on real ones."""
import json

import numpy as np
import pytest

TABLES = ("analyses", "results", "analysis_notes", "beats", "breaths", "triggers", "averages",
          "waves", "pauses", "median_beats", "ecg_waves", "spectra", "emg", "contractions")


def record(bcg, seconds, *args):
    """Replays a simulated session, and returns its true beats."""
    bcg("--capture", "sim.cap", "--duration", seconds, "--truth", "truth.jsonl", "--latency", 4,
        *args, program="bcgsim", sanitized=False)
    bcg("replay", "sim.cap", "--config", "sim.cap.json", sanitized=False)
    lines = map(json.loads, (bcg.folder / "truth.jsonl").read_text().splitlines())
    return [line for line in lines if line["kind"] == "beat"]


def figures(summary):
    return {(entry["channel"], entry["name"]): entry["value"] for entry in summary["results"]}


def true_ms(beats, first, second):
    return 1000 * np.mean([beat[second] - beat[first] for beat in beats])


def import_columns(bcg, rate, **columns):
    rows = "\n".join(",".join(f"{value:.4f}" for value in row) for row in zip(*columns.values()))
    bcg("import", bcg.write("table.csv", ",".join(columns) + "\n" + rows + "\n"), "--rate", rate)


def test_a_long_session_has_each_beat_once_and_true_delays(bcg):
    beats = record(bcg, 400, "--heart-rate", 90)
    found = figures(bcg.json("analyze", "last"))
    times = np.array(bcg.column("select t from beats where channel = 'ecg.lead_ii' order by t"))
    true = np.array([beat["r"] for beat in beats if 1 < beat["r"] < 399])
    assert times[(times > 1) & (times < 399)] == pytest.approx(true, abs=1e-3)
    assert found["ecg.lead_ii", "sdnn_ms"] == pytest.approx(1000 * np.diff(true).std(), abs=0.5)
    assert found["ecg.lead_ii", "rmssd_ms"] == pytest.approx(
        1000 * np.sqrt(np.mean(np.diff(true, 2) ** 2)), abs=0.5)
    assert found["oximeter.pleth", "pat_r_ms"] == pytest.approx(true_ms(beats, "r", "pleth"), abs=1)
    assert found["chest.bcg", "pat_i_ms"] == pytest.approx(true_ms(beats, "i", "pleth"), abs=1)
    assert found["chair.bcg", "r_to_j_ms"] == pytest.approx(true_ms(beats, "r", "j"), abs=1)
    assert found["chest.resp", "breathing_rate"] == pytest.approx(14, abs=0.5)

    counts = dict(bcg.query("select distinct phase, beats from averages "
                            "where channel = 'chest.bcg'"))
    assert counts["all"] - 8 < counts["inspiration"] + counts["expiration"] <= counts["all"]
    assert "".join(bcg.column("select wave from waves where channel = 'chest.bcg' "
                              "and phase = 'all' order by t")) == "HIJKLMN"
    assert bcg.value("select hz from spectra where channel = 'chest.resp' "
                     "order by amplitude desc limit 1") == pytest.approx(14 / 60, abs=0.04)


def test_spoiled_beats_are_left_out_with_their_reason(bcg):
    record(bcg, 70, "--fault", "movement@10+3", "--fault", "lead-off@30+4",
           "--fault", "loss:chair@50+1.5")
    bcg("analyze", "last")
    beside_la = "select count(*) from beats where kind = 'ecg' and t between 30.1 and 34"
    assert bcg.value(beside_la) >= 4, "lead II does not use the electrode that is off"
    bcg("analyze", "last", "--ecg", "ecg.lead_i")
    rows = bcg.query("select t, rejected from triggers where channel = 'chair.bcg'")
    assert {why for t, why in rows if 10 < t < 12.5} <= {"movement", "clipping"}
    assert {why for t, why in rows if 50 < t < 51.5} == {"loss"}
    assert {why for t, why in rows if 28.5 < t < 35.5} - {None} == {"lead-off"}
    assert {why for t, why in rows if 15 < t < 28 or t > 53} == {None}
    assert bcg.value(beside_la) == 0
    assert bcg.value("select max(interval) from beats where t > 15") < 1.1
    assert bcg.value("select value from results where channel = 'chair.bcg' "
                     "and name = 'averaged_beats'") == sum(why is None for _, why in rows)


def test_options_are_used_and_a_second_run_replaces_the_first(bcg):
    beats = record(bcg, 40)
    bcg("analyze", "last")
    assert bcg.value("select count(systolic) from beats") == 0
    summary = bcg.json("analyze", "last", "--trigger", "pleth", "--before", 0.5, "--after", 0.2,
                       "--ecg", "ecg.lead_i", "--bcg", "chest.bcg", "--from", 5, "--to", 35,
                       "--pressure-slope", 40, "--arm-length", 0.7, "--pressure-offset", 45)
    assert summary["settings"] == json.loads(bcg.value("select settings from analyses"))
    assert bcg.column("select distinct channel from beats order by 1") == [
        "chest.bcg", "ecg.lead_i", "oximeter.pleth"]
    assert bcg.value("select count(*) from beats where t not between 5 and 35") == 0
    assert bcg.query("select min(t), max(t) from averages")[0] == pytest.approx((-0.5, 0.2),
                                                                                abs=0.003)
    found = figures(summary)
    assert found["chest.bcg", "pat_i_ms"] == pytest.approx(true_ms(beats, "i", "pleth"), abs=2)
    assert found["oximeter.pleth", "systolic_mmhg"] == pytest.approx(
        40 * 0.7 * 1000 / true_ms(beats, "r", "pleth") + 45, abs=0.5)

    again = bcg.json("analyze", "last", "--again", "--to", "0:30")["settings"]
    assert again == summary["settings"] | {"to_s": 30}

    before = bcg.query("select * from results")
    assert "chest.bcg" in bcg("analyze", "last", "--ecg", "nothing", status=1).stderr
    assert "--arm-length" in bcg("analyze", "last", "--pressure-slope", 1, status=2).stderr
    assert bcg.query("select * from results") == before
    bcg("delete", "last", "--yes")
    assert [bcg.value(f"select count(*) from {table}") for table in TABLES] == [0] * len(TABLES)


@pytest.mark.parametrize("kind", ["flat", "noise", "hum", "two samples"])
def test_no_usable_signal_gives_no_number(bcg, kind):
    t = np.arange(2 if kind == "two samples" else 30 * 250) / 250
    random = np.random.default_rng(5)
    make = {"flat": lambda: 0 * t + 3, "hum": lambda: np.sin(2 * np.pi * 50 * t)}.get(
        kind, lambda: random.normal(size=len(t)))
    import_columns(bcg, 250, ECG=make(), BCG=make(), Resp=make(), Pleth=make())
    text = bcg("analyze", "last").stdout
    for channel in ("ECG", "BCG", "Resp", "Pleth"):
        assert f"{channel}: no usable signal" in text
    assert bcg.query("select name from results union all select wave from waves") == []
    assert bcg.value("select count(*) from beats") + bcg.value("select count(*) from breaths") == 0


def spikes(t, interval):
    since = (t + 0.3) % interval - 0.3
    return np.exp(-(since / 0.012) ** 2) + 0.25 * np.exp(-((since - 0.26) / 0.06) ** 2)


def test_hum_is_no_pulse_when_thinned_nor_a_bcg_in_step_with_the_trigger(bcg):
    t = np.arange(12000) / 1000
    hum = np.sin(2 * np.pi * 60 * t)
    import_columns(bcg, 1000, ECG=spikes(t, 1), BCG=hum, Pleth=np.sin(2 * np.pi * 60.02 * t))
    assert {channel for channel, _ in figures(bcg.json("analyze", "last"))} == {"ECG"}


def test_hum_and_noise_do_not_move_the_ecgs_intervals(bcg):
    t = np.arange(7500) / 250
    clean = spikes(t, 0.857)
    import_columns(bcg, 250, clean=clean, hum=clean + 0.5 * np.sin(2 * np.pi * 60.02 * t),
                   noise=clean + np.random.default_rng(1).normal(0, 0.08, len(t)))
    found = {}
    for channel in ("clean", "hum", "noise"):
        found |= figures(bcg.json("analyze", "last", "--ecg", channel))
        for name in ("qrs_ms", "qt_ms"):
            assert found[channel, name] == pytest.approx(found["clean", name], abs=12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pleth_that_is_upside_down_gets_a_note(bcg, sign):
    phase = np.arange(0, 30, 0.01) % 0.9
    import_columns(bcg, 100, Pleth=sign * phase ** 2 * np.exp(-phase / 0.08))
    assert ("upside down" in bcg("analyze", "last").stdout) == (sign < 0)


def test_short_losses_cost_no_breath(bcg):
    t = np.array([at for at in np.arange(3000) / 50 if at % 3.1 < 2.9])
    rows = "".join(f"{at:.2f},{-np.cos(np.pi * at / 2):.3f}\n" for at in t)
    bcg("import", bcg.write("gaps.csv", "time (s),Resp\n" + rows))
    bcg("analyze", "last")
    assert bcg.column("select t from breaths order by t") == pytest.approx(range(2, 60, 4), abs=0.1)


def test_an_uneven_inverted_ecg_and_a_bcg_of_noise(bcg):
    random = np.random.default_rng(6)
    t = np.cumsum(random.uniform(0.002, 0.004, 10000))
    r = np.arange(0.5, 29.5, 0.8)
    ecg = -sum(np.exp(-((t - at) / 0.012) ** 2) + 0.2 * np.exp(-((t - at - 0.25) / 0.05) ** 2)
               for at in r) + 0.01 * random.normal(size=len(t))
    noise = random.normal(size=len(t))
    rows = "".join(f"{a:.6f},{b:.4f},{c:.3f}\n" for a, b, c in zip(t, ecg, noise))
    bcg("import", bcg.write("uneven.csv", "time (s),heart (mV),BCG\n" + rows))
    assert "heart: its kind is not known, and it was taken as the ECG" in bcg("analyze", 1).stdout
    assert "BCG: no usable signal" in bcg("analyze", "last", "--ecg", "heart").stdout
    assert bcg.column("select t from beats order by t") == pytest.approx(r, abs=1e-3)
