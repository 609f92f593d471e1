"""bcg calibrate, with a simulated calibrator that falls silent."""
from harness import Daemon, wait_for


def test_a_calibrator_that_stops_sending_is_named(bcg):
    bcg.station({"name": "cal", "protocol": "calibrator"})
    simulator = bcg.spawn("--config", bcg.config, "--dir", "ports", program="bcgsim")
    station = bcg.folder / "ports/bcgsim.json"
    wait_for(station.exists)
    running = Daemon(bcg, "--config", station)
    wait_for(lambda: running.device("cal")["frames"])
    with simulator.frozen():
        assert "has stopped sending" in bcg("calibrate", status=1).stderr
    assert running.status()["session"] is None
