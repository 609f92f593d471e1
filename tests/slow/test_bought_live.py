"""The probe finds each bought device, and the daemon starts it again whatever has happened."""
import json
import os

import bought
import numpy as np
import pytest
from bought import ALL, WAVES, errors_s, sent, stored
from harness import Daemon, wait_for


def now_s(bcg):
    return bought.truth(bcg, "beat")[-1]["r"] - bought.truth(bcg, "start")[0]["t"]


def wait_until_well(daemon):
    wait_for(lambda: all(device["locked"] and not device.get("problem")
                         for device in daemon.status()["devices"]), "every device")


@pytest.mark.parametrize("fault", ["unplug@10+1", "reset@10+1", "off@10+7"])
def test_recording_goes_on_after(bcg, fault):
    bcg.station(*ALL)
    daemon = Daemon(bcg, "--config", bought.play(bcg, "--fault", fault))
    wait_until_well(daemon)
    assert daemon.ask("start")["ok"]
    wait_for(lambda: now_s(bcg) > 18, "the fault to end")
    wait_until_well(daemon)
    well_s = now_s(bcg)
    wait_for(lambda: now_s(bcg) > well_s + 3)
    assert daemon.ask("stop")["ok"]
    origin_s = bought.truth(bcg, "start")[0]["t"]
    wait_for(lambda: now_s(bcg) > well_s + 5)
    for device, wave in WAVES.items():
        got = stored(bcg, f"{device}.{wave}")
        after = got[:, got[0] > origin_s + well_s + 1]
        assert np.median(abs(errors_s(after, sent(bcg, device)))) < 0.004, device
    if fault.startswith("off"):
        assert bcg.column("select distinct device from events where kind = 'switched_off'"
                          " order by device") == ["contec", "cyton"]


def test_the_probe_finds_each_and_the_daemon_records_what_it_found(bcg):
    bcg.station(*ALL, {"name": "daisy", "protocol": "cyton", "daisy": True})
    ports = [device["port"] for device in json.loads(bought.play(bcg).read_text())["devices"]]
    bcg.write(bcg.config.name, bcg("ports", "--probe", *ports).stdout)
    found = json.loads(bcg.config.read_text())["devices"]
    assert [device["protocol"] for device in found] == [*WAVES, "cyton"]
    assert found[-1]["daisy"] and "daisy" not in found[0] and found[2]["board"] == "UNO-R3"

    wait_until_well(Daemon(bcg))


def test_what_a_board_left_streaming_sends_with_other_settings_is_not_stored(bcg):
    bcg.station({"name": "cyton", "protocol": "cyton", "channels": 1},
                {"name": "bitalino", "protocol": "bitalino", "channels": 1, "rate": 100})
    station = bought.play(bcg)
    daemon = Daemon(bcg)
    assert daemon.ask("start")["ok"]
    for name, words in [("cyton", b"x1000100Xb"), ("bitalino", b"\x09")]:  # gain 1; A2 at 1 kHz
        descriptor = os.open(station.with_name(name), os.O_RDWR | os.O_NOCTTY)
        os.write(descriptor, words)
        wait_for(lambda: len(bought.truth(bcg, "sample", name)) > 100)
        os.close(descriptor)
        (bcg.folder / f"tty-{name}").symlink_to(station.with_name(name))
    wait_until_well(daemon)
    assert daemon.ask("stop")["ok"]
    assert np.ptp(stored(bcg, "cyton.ch1")[1][:50]) > 800  # the noise alone, at gain 24
    assert np.diff(stored(bcg, "bitalino.a1")[0]) == pytest.approx(0.01, abs=0.001)
    assert bcg.column("select kind from events where kind in ('restart', 'damage', 'loss')") == []


def test_a_device_that_does_not_answer_is_named_with_the_likely_cause(bcg, board, daemon):
    causes = {"cyton": "radio channel", "bitalino": "battery", "chords": "upload",
              "contec": "its own cable", "nonin": "format 2 or 7", "witmotion": "wires",
              "olimex": "sketch"}
    running = daemon(*(board(protocol, protocol) for protocol in causes))
    for name, cause in causes.items():
        wait_for(lambda: cause in (running.device(name).get("problem") or ""), name)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_radios_bursts_and_long_pauses_cost_nothing(bcg, seed):
    bcg.station(*ALL)
    bought.replay(bcg, 60, "--burst", 30, "--jitter", 4, "--stall", 2000, "--stall-every", 10,
                  "--seed", seed, "--fault", "loss:bitalino@30+0.1")
    for device, wave in WAVES.items():
        got, true = stored(bcg, f"{device}.{wave}"), sent(bcg, device)
        lost, claimed_s = bcg.query("select lost, timing_error from channels where channel = ?",
                                    f"{device}.{wave}")[0]
        assert lost == bought.truth(bcg, "board", device)[0]["lost"], device
        assert abs(errors_s(got, true)).max() < min(0.01, 2 * claimed_s + 0.001), device
