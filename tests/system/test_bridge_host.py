"""The host's side of the ECG boards, against bcgsim and scripted status words."""
import json

import numpy as np
import pytest
from harness import wait_for


def status_word(code):
    word, crc = bytes([0x7D, code, 0]), 0xFF
    for byte in word:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return word + bytes([crc])


def test_losses_are_exact_and_a_reset_is_none(bcg):
    bcg.station({"name": "ecg", "protocol": "adas1000", "gain": 4.2, "test_tone": True})
    bcg("--capture", "sim.cap", "--duration", 6, "--truth", "truth.jsonl", "--config", bcg.config,
        "--fault", "loss@1+0.002", "--fault", "loss@2+0.7", "--fault", "reset@4+0.3",
        program="bcgsim")
    bcg("replay", "sim.cap")
    truth = map(json.loads, (bcg.folder / "truth.jsonl").read_text().splitlines())
    (lost,) = [row["lost"] for row in truth if row["kind"] == "board"]
    assert bcg.value("select lost from channels where channel = 'ecg.la'") == lost > 300
    assert bcg.value("select max(value) - min(value) from samples "
                     "where channel = 'ecg.la' and t < 4") == pytest.approx(1, abs=0.01)
    assert bcg.value("select min(t) from events where kind = 'test_tone'") < 0.1
    assert bcg.value("select min(t) from events where kind = 'mismatch'") == pytest.approx(
        4.3, abs=0.1)


def test_a_missing_chip_is_a_fault_and_nothing_else(bcg):
    bcg.station({"name": "ecg", "protocol": "adas1000"})
    bcg.replay([(0, "ecg", "open")] + [(n * 5e8, "ecg", status_word(1)) for n in range(1, 30)])
    assert set(bcg.column("select kind from events")) - {"connect"} == {"fault"}


def test_the_command_is_sent_again_during_a_mismatch(board, daemon):
    ecg = board("ecg", "adas1000", gain=2.1)
    running = daemon(ecg)
    heard = bytearray()

    def commands():
        heard.extend(ecg.read())
        return heard.count(b"\x7e\x01\xfe")

    wait_for(commands)
    ecg.write(status_word(3))
    wait_for(lambda: running.device("ecg")["mismatch"])
    wait_for(lambda: commands() >= 2)


def test_status_prints_a_pending_and_a_refused_reload(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    assert "Station:" not in bcg("status").stdout
    running.ask("start")
    bcg.station(chair, board("chest", "bcg-chest"))
    running.ask("reload")
    assert "! a reload waits" in bcg("status").stdout
    bcg.station({"name": "chair", "protocol": "sofa"})
    running.ask("reload")
    assert "! the last reload was refused: " in bcg("status").stdout


def test_the_leads_cancel_a_common_mode_that_the_stored_electrodes_keep(bcg):
    """At another baud rate the simulated chip has the fixed reference of release 1."""
    bcg.station({"name": "new", "protocol": "adas1000"},
                {"name": "old", "protocol": "adas1000", "baud": 180000})
    bcg("--capture", "sim.cap", "--duration", 2, "--config", bcg.config, program="bcgsim")
    bcg("replay", "sim.cap")

    def hum_mv(sql, name):
        t, mv = np.array(bcg.query(f"select t, value from {sql}", name)).T
        return 2 * abs(np.mean((mv - mv.mean()) * np.exp(2j * np.pi * 50 * t)))

    assert [hum_mv("samples where channel = ?", f"{device}.v1") for device in ("new", "old")] == (
        pytest.approx([0, 2], abs=0.05))
    assert hum_mv("chest_leads where device = ? and lead like '%v1'", "old") < 0.05


def test_the_eg01000s_lead_comes_back_without_a_status(bcg):
    bcg.station({"name": "ecg", "protocol": "eg01000"})
    bcg("--capture", "sim.cap", "--duration", 7, "--config", bcg.config,
        "--fault", "lead-off@2+2.5", program="bcgsim")
    bcg("replay", "sim.cap")
    assert bcg.query("select kind, t from events where kind like 'lead%'") == [
        ("lead_off", pytest.approx(2, abs=0.1)), ("lead_on", pytest.approx(5, abs=0.55))]
