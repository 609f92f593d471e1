"""Heart rate variability against NeuroKit2's, on the intervals that the analysis stored."""
import neurokit2
import numpy as np
import pytest
from harness import SHARED

TIME_FIGURES = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50": "pNN50", "sd1_ms": "SD1",
                "sd2_ms": "SD2"}


def compare(bcg, *options):
    ours = {entry["name"]: entry["value"]
            for entry in bcg.json("analyze", "last", *options)["results"]}
    rows = bcg.query("select t, 1000 * interval from (select *, lag(label) over (order by t) "
                     "as before from beats) where label = 'normal' and before = 'normal' "
                     "and interval is not null")
    times, intervals = np.array(rows).T
    given = {"RRI": intervals, "RRI_Time": times}
    theirs = neurokit2.hrv_time(given).join(neurokit2.hrv_nonlinear(given)).iloc[0]
    for name, their_name in TIME_FIGURES.items():
        assert ours[name] == pytest.approx(theirs["HRV_" + their_name], rel=0.005, abs=0.1), name
    # It has other segments and another interpolation.
    bands = neurokit2.hrv_frequency(given, normalize=False).iloc[0]
    assert ours["lf_ms2"] == pytest.approx(bands["HRV_LF"], rel=0.15)
    assert ours["hf_ms2"] == pytest.approx(bands["HRV_HF"], rel=0.15)


@pytest.mark.parametrize("rate, ectopic", [(55, 0), (80, 0), (70, 3)])
def test_a_simulated_heart(bcg, rate, ectopic):
    bcg.station({"name": "ecg", "protocol": "eg01000"})
    bcg("--config", bcg.config, "--capture", "sim.cap", "--duration", 300, "--heart-rate", rate,
        "--ectopic", ectopic, program="bcgsim")
    bcg("replay", "sim.cap", "--config", "sim.cap.json")
    compare(bcg)


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize("start", [0, 600, 1200])
def test_five_minutes_of_a_real_heart(bcg, start):
    bcg("import", SHARED / "recordings" / "mitdb" / "100.edf")
    compare(bcg, "--from", start, "--to", start + 300)
