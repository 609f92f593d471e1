"""The Pico's UF2 in rp2040js, on recordings of real muscles."""
import numpy as np

from harness import SHARED, needs_shared
from pico_runs import COUNT_V, FAILED, FITTED, FLEX, RATE, RAW, REST, Run, changes, table

pytestmark = needs_shared


def test_emg_recorded_envelopes_follow_the_table():
    t, *envelopes = np.loadtxt(SHARED / "recordings/emg/myoware-grasp.csv", delimiter=",",
                               skiprows=1).T
    times = np.arange(10, 25, 1 / RATE)
    volts = np.column_stack([np.interp(times, t, envelope) for envelope in envelopes])
    run = Run(volts)
    wanted = table(*volts.T)
    # Judged where the table has given one answer for half a second.
    edges = np.r_[0, np.flatnonzero(np.diff(wanted)) + 1, len(wanted)]
    ends = edges[1:][np.diff(edges) > RATE / 2] - 1
    assert len(set(wanted[ends])) > 1 and list(run.gestures[ends]) == list(wanted[ends])
    assert set(run.wrist[1]) <= {1000, 1500, 2000} and set(run.fist[1]) <= {1500, 2000}


def test_emg_recorded_raw_contraction_is_recognised_once_calibrated():
    recorded = np.loadtxt(SHARED / "recordings/emg/biosppy-emg.txt").repeat(2) * COUNT_V
    rest, burst = recorded[3 * RATE:6 * RATE], recorded[round(15.6 * RATE):round(16.6 * RATE)]
    strong = np.tile(burst, 3)
    run = Run(np.c_[np.r_[rest, strong, rest, recorded[13 * RATE:19 * RATE]],
                    np.r_[rest, rest, strong, recorded[6 * RATE:12 * RATE]]],
              RAW, presses=[(0, 0.1)])
    assert run.states[-1] & (FITTED | FAILED) == FITTED
    assert changes(run.gestures) == [REST, FLEX, REST]
    assert changes(run.wrist[1]) == [1500, 2000] and set(run.fist[1]) == {1500}
