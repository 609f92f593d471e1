"""Cards of the published recorder: one that we did not write, and some with real ECGs."""
import numpy as np
import pytest

from cards import COUNT_MV, blocks_of
from harness import SHARED, needs_shared

pytestmark = needs_shared


def test_the_published_card_holds_the_test_tone_on_its_electrodes(bcg):
    assert "1 cut" in bcg("import", SHARED / "files/adas1000-card.img").stderr
    assert bcg.query("select channel, samples from channels") == [
        (name, 1000) for name in ("la", "ll", "ra", "v1", "v2")]
    assert bcg.value("select raw from samples where channel = 'la' and t = 0") == 0x800000
    assert bcg.value("select max(value) - min(value) from samples where channel = 'la'") == (
        pytest.approx(1, abs=0.01))


@pytest.mark.parametrize("record", ["ludb", "ptb", "ptb-xl"])
def test_real_leads_are_told_from_electrodes(bcg, record):
    bcg("import", SHARED / f"recordings/ecg12/{record}.edf")
    i, ii, v1, v2 = (np.array(bcg.column(
        "select value from samples where channel = 'ECG ' || ? order by t", name)[:1500])
        for name in ("I", "II", "V1", "V2"))
    leads = np.c_[i, ii, ii - i, v1, v2]
    wilson = np.c_[2 * i - ii, 2 * ii - i, -i - ii, 3 * v1, 3 * v2] / 3
    noise = np.random.default_rng(1).normal(0, 0.005, leads.shape)
    for mv, resting, first in [(leads, 0x800000, "lead_i"), (leads / 2, 0, "lead_i"),
                               (wilson, 0x800000, "la"), (wilson - wilson[:, [2]], 0x800000, "la")]:
        card = bcg.write("card", blocks_of((mv + noise) / COUNT_MV + resting))
        session = int(bcg("import", card).stdout)
        assert bcg.value("select min(channel) from channels where session_id = ?",
                         session) == first
        assert bcg.column("select lead_ii from limb_leads where session_id = ? order by t",
                          session) == pytest.approx(ii, abs=0.05)
