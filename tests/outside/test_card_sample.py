"""A card in the published recorder's format that we did not write."""
import pytest
from harness import SHARED, needs_shared


@needs_shared
def test_the_published_card_holds_the_test_tone_on_its_electrodes(bcg):
    assert "1 cut" in bcg("import", SHARED / "files/adas1000-card.img").stderr
    assert bcg.query("select channel, samples from channels") == [
        (name, 1000) for name in ("la", "ll", "ra", "v1", "v2")]
    assert bcg.value("select raw from samples where channel = 'la' and t = 0") == 0x800000
    assert bcg.value("select max(value) - min(value) from samples where channel = 'la'") == (
        pytest.approx(1, abs=0.01))
