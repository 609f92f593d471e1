"""The devices that a lab can buy, simulated: through a replay and the real daemon."""
import os
import select

import bought
import pytest
from bought import ALL, WAVES, errors_s, sent, stored
from harness import Daemon, wait_for


def events(bcg, device):
    return bcg.column("select kind from events where device = ? and kind != 'connect' order by t",
                      device)


def test_each_gives_its_true_samples_at_their_true_times_and_counts_a_loss(bcg):
    bcg.station(*ALL)
    bought.replay(bcg, 9, "--fault", "loss@5+1.1", "--ppm", "contec=-33000")
    for device, wave in WAVES.items():
        got, true = stored(bcg, f"{device}.{wave}"), sent(bcg, device)
        assert abs(errors_s(got, true)).max() < 0.001, device
        assert got[0][0] < 2 and len(got[0]) >= (true[0] > got[0][0]).sum() - 10, device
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


def test_the_daemon_starts_each_and_stops_it_at_its_end(bcg):
    bcg.station(*ALL)
    station = bought.play(bcg)
    daemon = Daemon(bcg, "--config", station)
    wait_for(lambda: all(device["locked"] for device in daemon.status()["devices"]), "every clock")
    daemon.stop()
    for name in ("cyton", "bitalino", "chords", "contec"):
        assert falls_silent(station.with_name(name)), name


def falls_silent(port):
    descriptor = os.open(port, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        return wait_for(lambda: not select.select([descriptor], [], [], 0.2)[0]
                        or not os.read(descriptor, 65536), timeout_s=10)
    finally:
        os.close(descriptor)
