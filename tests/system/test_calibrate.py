"""bcg calibrate and bcg calibrator, against simulated boards with hidden delays."""
import json
import os
import random
import signal

import pytest
from harness import wait_for

SEEDS = int(os.environ.get("BCG_CALIBRATE_SEEDS", "3"))
WIRED = {"chair": "bcg-chair", "chest": "bcg-chest", "ecg": "adas1000", "medlab": "eg01000"}
STATION = [{"name": name, "protocol": protocol} for name, protocol in
           {**WIRED, "oximeter": "eg00352", "cal": "calibrator"}.items()]


def simulate(bcg, delays, *options):
    bcg.station(*STATION)
    bcg("--config", bcg.config, "--capture", "run.capture", "--duration", 12, *options,
        *(f"--delay={name}={ms}" for name, ms in delays.items()),
        program="bcgsim", sanitized=False)
    bcg("replay", "run.capture", sanitized=False)


def measured(result):
    return {entry["device"]: entry for entry in result["devices"]}


@pytest.mark.parametrize("seed", range(1, SEEDS + 1))
def test_hidden_delays_are_found(bcg, seed):
    draw = random.Random(seed)
    delays = {name: draw.uniform(0, 30) for name in WIRED}
    simulate(bcg, delays, "--seed", seed)
    result = bcg.json("calibrate", "--session", "last")
    for name, true_ms in delays.items():
        board = measured(result)[name]
        assert abs(board["delay_ms"] - true_ms) <= min(0.5, board["uncertainty_ms"])
    assert measured(result)["oximeter"]["delay_ms"] is None
    assert {entry["channel"] for entry in result["channels"] if entry["problem"]} == {
        "chest.resp", "oximeter.pleth"}


def test_a_named_channel_that_saw_nothing_fails(bcg):
    simulate(bcg, {"chair": 12}, "--fault", "loss:cal@1.45+0.1")
    done = bcg("calibrate", "--session", "last", "--channel", "chair.bcg", "--channel",
               "oximeter.pleth", status=1)
    assert "has 11 bursts" in done.stdout and '"delay_ms": 1' in done.stdout
    assert "oximeter.pleth did not see the bursts" in done.stderr
    assert "not a wave" in bcg("calibrate", "--session", "last", "--channel", "cal.flags",
                               status=1).stderr


def test_refusals_name_their_cure(bcg, board, daemon):
    daemon(board("chair", "bcg-chair"))
    assert '"protocol": "calibrator"' in bcg("calibrate", status=1).stderr
    assert "chair.bcg" in bcg("calibrate", "--channel", "stool.bcg", status=1).stderr
    bcg("start")
    assert "bcg stop" in bcg("calibrate", status=1).stderr
    bcg("stop")
    assert "0 whole sine bursts" in bcg("calibrate", "--session", "last", status=1).stderr


def test_live(bcg, daemon):
    bcg.station(STATION[0], STATION[-1])
    bcg.spawn("--config", bcg.config, "--dir", bcg.folder, "--write-config", "played.json",
              "--delay", "chair=21", program="bcgsim", sanitized=False)
    played = bcg.folder / "played.json"
    wait_for(played.exists)
    running = daemon(*json.loads(played.read_text())["devices"])
    wait_for(lambda: all(device["locked"] for device in running.status()["devices"]))
    running.ask("live")
    assert [wave["device"] for wave in running.ask("live")["waves"]] == ["chair"]

    chair = measured(bcg.json("calibrate", "--bursts", 4))["chair"]
    assert abs(chair["delay_ms"] - 21) < 2 + chair["uncertainty_ms"]  # the host may be busy

    def flags():
        return running.device("cal")["channels"][2]["last_value"]

    for wrong in ({"action": "hum"}, {"action": "burst"}, {"amplitude_step": 1.5}, {},
                  {"frequency_hz": 2e6}, {"waveform": "saw"}, {"action": "on", "device": "chair"}):
        assert not running.ask("calibrator", **wrong)["ok"]
    bcg("calibrator", "on", "--waveform", "square", "--frequency", 10)
    wait_for(lambda: flags() == 0b00110)
    bcg("calibrator", "sweep")
    wait_for(lambda: int(flags()) & 0b10011 == 0b10000)  # a sweep of sines, in any of its parts

    interrupted = bcg.spawn("calibrate")
    wait_for(lambda: "firing" in interrupted.log)
    interrupted.stop(signal.SIGINT, status=1)
    assert running.status()["session"] is None
    wait_for(lambda: flags() == 0)
