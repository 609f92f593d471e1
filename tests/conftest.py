"""The fixtures of the system and peer tests; their classes are in tests/support/harness.py."""
import functools
import signal
import tempfile

import pytest

pytest.register_assert_rewrite("harness", "chair_session")

import harness  # noqa: E402

# A shell's background job ignores Ctrl-C, and would pass that on to the programs under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


def private_bcg():
    # pytest's own folders have names too long for a Unix socket.
    with tempfile.TemporaryDirectory(prefix="bcg-", dir="/tmp") as folder:
        runner = harness.Bcg(folder)
        with runner.cleanup:
            yield runner


@pytest.fixture
def bcg():
    """Runs the programs in a folder of this test's own."""
    yield from private_bcg()


@pytest.fixture(scope="module")
def module_bcg():
    """The same, for a recording that several tests of one file only read."""
    yield from private_bcg()


@pytest.fixture
def board(bcg):
    """`board(name, protocol, **settings)` plugs in a pseudo-terminal."""
    return functools.partial(harness.Board, bcg)


@pytest.fixture
def shim(bcg):
    """Moves the clocks and breaks the disk of `daemon(..., env=shim.env)`."""
    controls = harness.Shim.create(bcg)
    yield controls
    controls.hanging = controls.write_errno = controls.sync_errno = 0


@pytest.fixture
def daemon(bcg):
    """`daemon(*devices)` writes the station file, if given any, and starts bcgd on it."""
    def start(*devices, **options):
        if devices or not bcg.config.exists():
            bcg.station(*devices)
        running = harness.Daemon(bcg, **options)
        for device in devices:
            if isinstance(device, harness.Board) and device.port.exists():
                harness.wait_for(lambda: running.device(device.entry["name"])["connected"])
        return running
    return start
