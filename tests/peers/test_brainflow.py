"""BrainFlow and bcgd read the very same bytes of a simulated Cyton."""
import contextlib
import json
import os
import select
import threading

import bought
import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from harness import Daemon, wait_for


@contextlib.contextmanager
def shared(port, *hosts):
    """Each of the hosts' ports hears the board, and speaks to it."""
    descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
    done = threading.Event()

    def relay():
        while not done.is_set():
            ready = select.select([descriptor], [], [], 0.005)[0]
            data = os.read(descriptor, 4096) if ready else b""
            for host in hosts:
                host.write(data)
                os.write(descriptor, host.read())

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        os.close(descriptor)


@pytest.mark.parametrize("kind, settings", [
    (BoardIds.CYTON_BOARD, {}), (BoardIds.CYTON_BOARD, {"analog": 3}),
    (BoardIds.CYTON_DAISY_BOARD, {"daisy": True})], ids=["plain", "analog", "daisy"])
def test_their_values_agree(bcg, board, kind, settings):
    bcg.station({"name": "cyton", "protocol": "cyton", **settings})
    port = json.loads(bought.play(bcg).read_text())["devices"][0]["port"]
    ours, theirs = board("cyton", "cyton", **settings), board("brainflow", "cyton")
    parameters = BrainFlowInputParams()
    parameters.serial_port = str(theirs.port)
    BoardShim.disable_board_logger()
    brainflow = BoardShim(kind, parameters)
    with shared(port, ours, theirs):
        brainflow.prepare_session()
        brainflow.start_stream()
        bcg.station(ours)
        daemon = Daemon(bcg)  # which finds the board streaming, and starts it anew
        wait_for(lambda: daemon.device("cyton")["locked"], "the clock")
        assert daemon.ask("start")["ok"]
        enough = brainflow.get_board_data_count() + 750
        wait_for(lambda: brainflow.get_board_data_count() > enough)
        assert daemon.ask("stop")["ok"]
        enough = brainflow.get_board_data_count() + 50
        wait_for(lambda: brainflow.get_board_data_count() > enough)
        data = brainflow.get_board_data()
        brainflow.release_session()

    def values(signal, column="value"):
        return np.array(bcg.column(f"select {column} from samples where channel = ? order by t",
                                   f"cyton.{signal}"))

    leads = BoardShim.get_exg_channels(kind)
    for number, row in enumerate(leads, 1):
        # The halves of a Daisy may be paired otherwise, so each lead is looked for by itself.
        uv = values(f"ch{number}")
        run = bought.place(np.round(uv, 3), np.round(data[row], 3))
        assert len(uv) > 700 and np.ptp(uv) > 500
        assert uv == pytest.approx(data[row][run], rel=1e-9)
    if "analog" in settings:
        for pin, row in zip(["a5", "a6", "a7"], BoardShim.get_analog_channels(kind)):
            assert list(values(pin, "raw")) == list(data[row][run])
    elif not settings:
        for axis, row in zip("xyz", BoardShim.get_accel_channels(kind)):
            assert values(axis)[-1] == pytest.approx(1000 * data[row][-1])
