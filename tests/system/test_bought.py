"""The devices that a lab can buy, simulated: through a replay, the probe and the real daemon."""
import bought
import pytest
from bought import ALL, WAVES, errors_s, sent, stored


def events(bcg, device):
    return bcg.column("select kind from events where device = ? and kind != 'connect' order by t",
                      device)


def test_each_gives_its_true_samples_at_their_true_times_and_counts_a_loss(bcg):
    bcg.station(*ALL)
    bought.replay(bcg, 12, "--fault", "loss@6+1.1", "--ppm", "contec=-33000")
    for device, wave in WAVES.items():
        got, true = stored(bcg, f"{device}.{wave}"), sent(bcg, device)
        assert abs(errors_s(got, true)).max() < 0.001, device
        assert len(got[0]) >= len(true[0]) - 10, device
        (board,) = bought.truth(bcg, "board", device)
        assert bcg.value("select lost from channels where channel = ?",
                         f"{device}.{wave}") == board["lost"], device
        assert set(events(bcg, device)) - {"stall", "off_rate"} == {"loss"}, device


def test_a_daisys_halves_and_the_analog_pins_have_their_own_times(bcg):
    bcg.station({"name": "d", "protocol": "cyton", "daisy": True, "channels": [1, 9], "analog": 1})
    bought.replay(bcg, 5)
    for column, (signal, later_s) in enumerate([("ch1", 0), ("ch9", 0.004), ("a5", 0.008)]):
        errors = errors_s(stored(bcg, f"d.{signal}"), sent(bcg, "d", column))
        assert errors == pytest.approx(later_s, abs=0.001), signal


@pytest.mark.parametrize("devices, bcg_channel", [
    ([{"protocol": "witmotion"}, {"protocol": "olimex"}, {"protocol": "contec"}], "witmotion.y"),
    ([{"protocol": "cyton", "analog": 1, "channels": 2}, {"protocol": "nonin"}], "cyton.a5")])
def test_bought_devices_are_a_whole_station(bcg, devices, bcg_channel):
    bcg.station(*({"name": device["protocol"], **device} for device in devices))
    bought.replay(bcg, 30, "--r-to-j", 180, "--pulse-arrival", 330)
    bcg("analyze", "last")
    figures = {(channel, name): value for channel, name, value
               in bcg.query("select channel, name, value from results")}
    assert figures[bcg_channel, "r_to_j_ms"] == pytest.approx(180, abs=2)
    oximeter = devices[-1]["protocol"]
    assert figures[f"{oximeter}.pleth", "pat_r_ms"] == pytest.approx(330, abs=6)
    assert bcg.query("select distinct value from samples where channel like '%.spo2'") == [(98,)]


def test_no_finger_a_railed_input_and_a_switch_off_are_events(bcg):
    bcg.station(*ALL)
    bought.replay(bcg, 7, "--fault=no-finger@2+1", "--fault=lead-off@3+1", "--fault=off@5+9")
    for device, kind, time_s in [
            ("contec", "no_finger", 2), ("nonin", "no_finger", 2), ("contec", "switched_off", 5),
            *((device, "out_of_range", 3) for device in ("cyton", "bitalino", "chords", "olimex"))]:
        assert bcg.value("select min(t) from events where device = ? and kind = ?",
                         device, kind) == pytest.approx(time_s, abs=0.05), (device, kind)
