"""Warnings, conditions and corrections in bcg analyze."""
import numpy as np
import pytest

RATE = 125


def bump(t, width):
    return np.exp(-(t / width) ** 2 / 2)


def beat_times(seconds):
    r = np.arange(0.5, seconds - 0.5, 0.8)
    return r + 0.02 * np.sin(1.5 * r)


def ecg_of(t, r, t_wave=0.26):
    return sum(bump(t - at, 0.012) + 0.25 * bump(t - at - t_wave, 0.04) for at in r)


def bcg_of(t, j):
    return sum(bump(t - at, 0.016) - 0.7 * bump(abs(t - at) - 0.055, 0.016) for at in j)


def load(bcg, marks=(), **columns):
    noise = np.random.default_rng(1).normal(0, 0.005, (len(columns), len(columns["time"])))
    noise[0] = 0
    np.savetxt(bcg.folder / "in.csv", (np.array(list(columns.values())) + noise).T, "%.4f", ",",
               header=",".join(columns), comments="")
    bcg("import", "in.csv", sanitized=False)
    for at, text in marks:
        bcg("mark", "--session", "last", "--at", at, text, sanitized=False)


def analyze(bcg, *options):
    summary = bcg.json("analyze", "last", *options)
    return {(entry.get("condition"), entry["channel"], entry["name"]): entry
            for entry in summary["results"] + summary["condition_results"]}


def test_each_condition_has_its_own_figures_and_the_whole_says_that_they_differ(bcg):
    t, r = np.arange(75 * RATE) / RATE, beat_times(75)
    held = (t > 24) & (t < 48)
    load(bcg, [(0, "rest"), (24, "hold"), (48, "rest"), (74.9, "end")], time=t, ECG=ecg_of(t, r),
         BCG=-bcg_of(t, r + np.where((r > 24) & (r < 48), 0.235, 0.2)),
         Resp=np.where(held, 0, 1 - np.cos(np.pi * t / 2)))
    found = analyze(bcg)
    for condition, ms, pauses in (("rest", 200, 0), ("hold", 235, 1)):
        assert found[condition, "BCG", "r_to_j_ms"]["value"] == pytest.approx(ms, abs=1)
        assert found[condition, "BCG", "r_to_j_ms"]["warning"] is None
        assert found[condition, "Resp", "pauses"]["value"] == pauses
        assert bcg.value("select 1000 * t from condition_waves where condition = ? and wave = 'J' "
                         "and phase = 'all'", condition) == pytest.approx(ms, abs=1)
    assert found[None, "BCG", "polarity"]["value"] == -1
    assert found["hold", "ECG", "beats"]["value"] == 30
    assert "needs 115 s" in found[None, "ECG", "lf_ms2"]["warning"]
    assert bcg.query("select t, end_t from pauses") == [pytest.approx((24, 48), abs=1)]
    assert bcg.value("select count(*) from condition_results") == sum(
        condition is not None for condition, _, _ in found)
    assert bcg.value("select avg(ij_amplitude) from triggers") == pytest.approx(1.7, abs=0.1)
    assert "hold" in bcg("analyze", "last").stdout
    assert analyze(bcg, "--upright")[None, "BCG", "polarity"]["value"] == 1


def test_corrections_outlast_every_analysis_until_they_are_undone(bcg):
    t, r = np.arange(40 * RATE) / RATE, beat_times(40)
    load(bcg, time=t, ECG=ecg_of(t, np.delete(r, 10)),
         BCG=bcg_of(t, r + 0.12) + 0.5 * bcg_of(t, r + 0.29))
    bcg("analyze", "last")
    for options in (("--add-beat", r[10]), ("--remove-beat", r[20]),
                    ("--label-beat", f"{r[5]}=ectopic")):
        bcg("edit", "last", "--channel", "ECG", *options, sanitized=False)
    bcg("edit", "last", "--channel", "BCG", "--j-ms", 295, sanitized=False)
    bcg("edit", "last", "--leave-out", "30-35", sanitized=False)
    found = analyze(bcg)
    kept = [at for at in np.delete(r, 20) if not 30 < at < 35]
    assert bcg.column("select t from beats where kind = 'ecg'") == pytest.approx(kept, abs=0.002)
    assert bcg.query("select label, interval from beats where kind = 'ecg' and t < 9")[5::5] == [
        ("ectopic", pytest.approx(r[5] - r[4], abs=0.002)),
        ("normal", pytest.approx(r[10] - r[9], abs=0.002))]
    assert found[None, "BCG", "r_to_j_ms"]["value"] == pytest.approx(290, abs=1)
    assert found[None, "ECG", "heart_rate_mean"]["coverage"] > 0.9
    bcg("edit", "last", "--undo", 4, sanitized=False)
    assert analyze(bcg)[None, "BCG", "r_to_j_ms"]["value"] == pytest.approx(120, abs=1)


def test_poor_coverage_and_disagreement_are_warnings_everywhere(bcg):
    t, r = np.arange(40 * RATE) / RATE, beat_times(40)
    load(bcg, time=t, ECG1=ecg_of(t, r), ECG2=ecg_of(t, r, 0.33),
         BCG1=bcg_of(t, r + np.where(r < 20, 0.15, 0.26)), BCG2=bcg_of(t, r[r < 14] + 0.2))
    found = analyze(bcg)
    assert "half gives" in found[None, "BCG1", "r_to_j_ms"]["warning"]
    assert "ECG" in found[None, "ECG1", "qt_ms"]["warning"]
    assert found[None, "ECG1", "rmssd_ms"]["warning"] is None
    rate = found[None, "BCG2", "heart_rate_mean"]
    assert rate["coverage"] < 0.4 and "rests on only" in rate["warning"]
    assert bcg.query("select warning, coverage from results where channel = 'BCG2' "
                     "and name = 'heart_rate_mean'") == [(rate["warning"], rate["coverage"])]
    text = bcg("analyze", "last").stdout
    assert f" {int(100 * rate['coverage'])} % of the time\n" in text
    assert rate["warning"] in text and "Analysed from 0.0 to 40.0 s" in text


def test_beats_in_noise_are_artefacts_and_the_variability_says_so(bcg):
    t, r = np.arange(140 * RATE) / RATE, beat_times(140)
    rumble = sum(np.sin(2 * np.pi * hz * t + hz ** 2) for hz in np.sqrt(np.arange(5, 150, 7)))
    load(bcg, time=t, ECG=ecg_of(t, r) + 0.11 * rumble * (abs(t % 20 - 10) < 3))
    found = analyze(bcg)
    assert found[None, "ECG", "ectopic_beats"]["value"] <= 1
    assert bcg.value("select count(*) from beats where label = 'artefact'") >= 5
    assert "noise hides" in found[None, "ECG", "rmssd_ms"]["warning"]


def test_a_bcg_alone_says_when_it_may_have_missed_every_second_beat(bcg):
    t, r = np.arange(100 * RATE) / RATE, beat_times(100)
    load(bcg, time=t, BCG=bcg_of(t, np.concatenate([r[:90], r[90::2]])))
    assert "every second beat" in analyze(bcg)[None, "BCG", "heart_rate_mean"]["warning"]


@pytest.mark.parametrize("ejection, size, expected",
                         [(0.29, 0.12, None), (0.19, 0.5, "few hearts"), (0.29, 0, "no valve")])
def test_a_chest_sensors_ejection_time_is_right_or_says_why_not(bcg, ejection, size, expected):
    t, r = np.arange(10000) / 500, beat_times(20)
    burst = sum(bump(t - at, 0.02) * np.sin(160 * (t - at)) for at in r + 0.08)
    load(bcg, time=t, ECG=ecg_of(t, r), BCG=burst + size * np.roll(burst, round(500 * ejection)))
    found = analyze(bcg).get((None, "BCG", "ejection_ms"))
    if size:
        assert found["value"] == pytest.approx(1000 * ejection, abs=3)
        assert expected in found["warning"] if expected else found["warning"] is None
    else:
        assert not found and expected in bcg("analyze", "last").stdout


def test_a_bed_that_swings_twice_is_no_chest_sensor(bcg):
    t, r = np.arange(20 * RATE) / RATE, beat_times(20)
    swing = sum(bump(t - at, 0.025) - 0.6 * bump(abs(t - at) - 0.08, 0.025) for at in r + 0.15)
    load(bcg, time=t, ECG=ecg_of(t, r), BCG=-swing - 0.6 * np.roll(swing, RATE * 3 // 10))
    found = analyze(bcg)
    assert (None, "BCG", "ejection_ms") not in found
    assert found[None, "BCG", "polarity"]["value"] == -1
    assert found[None, "BCG", "r_to_j_ms"]["value"] == pytest.approx(150, abs=2)


@pytest.mark.parametrize("size, drift", [(0.2, 0), (0, 1)])
def test_a_breath_hold_shows_in_a_bcg_alone(bcg, size, drift):
    t, r = np.arange(84 * RATE) / RATE, beat_times(84)
    breath = np.where((t > 32) & (t < 56), 0, 1 - np.cos(np.pi * t / 2))
    load(bcg, time=t, BCG=bcg_of(t, r) * (1 + size * breath) + drift * breath)
    found = analyze(bcg)
    assert found[None, "BCG", "breathing_rate"]["value"] == pytest.approx(15, abs=0.5)
    assert "shallow" in found[None, "BCG", "longest_pause_s"]["warning"]
    assert bcg.query("select t, end_t from pauses") == [pytest.approx((32, 56), abs=2)]


def test_a_timing_error_is_in_the_warning_of_what_rests_on_it(bcg):
    """The rows are stamped as they arrive, five at a time, which leaves half a period open."""
    t, r = np.arange(1000) / 50, beat_times(20)
    load(bcg, time=np.repeat(t[::5], 5), ECG=ecg_of(t, r))
    error_ms = 1000 * bcg.value("select timing_error from channels")
    found = analyze(bcg)
    assert f"{np.ceil(error_ms):.0f} ms off" in found[None, "ECG", "rmssd_ms"]["warning"]
    assert found[None, "ECG", "peak_max"]["warning"] is None


def test_a_bcg_alone_and_unnamed_channels_are_analysed_together(bcg):
    t, r = np.arange(40 * RATE) / RATE, beat_times(40)
    load(bcg, time=t, BCG=bcg_of(t, r) * (1 + 0.2 * np.sin(np.pi * t / 2)))
    load(bcg, time=t, a=sum(bump(t - at - 0.3, 0.08) + 0.4 * bump(t - at - 0.5, 0.1) for at in r),
         b=ecg_of(t, r))
    alone, unnamed = bcg.json("analyze", 1, 2)
    found = {entry["name"]: entry["value"] for entry in alone["results"]}
    assert alone["settings"]["trigger"] == "bcg"
    assert found["ij_amplitude"] == pytest.approx(1.7, abs=0.1)
    assert found["breathing_rate"] == pytest.approx(15, abs=0.5)
    assert (unnamed["settings"]["ecg"], unnamed["settings"]["pleth"]) == ("b", "a")
    assert all("guess" in entry["warning"] for entry in unnamed["results"])
