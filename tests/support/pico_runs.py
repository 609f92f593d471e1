"""Runs the Pico's UF2 in rp2040js."""
import contextlib
import json
import os
import subprocess
import tty

import numpy as np

from harness import BUILD, ROOT

UF2 = BUILD / "firmware" / "emg.uf2"
RUNNER = ["node", ROOT / "tests/emulators/pico/run.mjs", UF2]
RATE = 2000
COUNT_V = 3.3 / 4096
RAW, PROPORTIONAL, BUTTON, LOG_BUTTON = 1 << 2, 1 << 3, 1 << 4, 1 << 5
REST, FLEX, EXTEND, FIST = range(4)
FITTED, FAILED = 0x40, 0x80
RELAXED = (0.2, 0.2)


class Run:
    """Each kind of event as (seconds from the first sample, values), and the UART's frames.

    `host` is None without a computer, or else what it does, as (seconds, action, argument).
    The other options are those of run.mjs.
    """

    def __init__(self, volts, jumpers=0, presses=(), button=BUTTON, host=(), **options):
        self.counts = np.clip(np.round(volts / COUNT_V), 0, 4095).astype(np.uint16)
        grounded = np.full(len(volts), jumpers, np.uint16)
        for start_s, end_s in presses:
            grounded[round(start_s * RATE):round(end_s * RATE)] |= button
        if host is not None:
            options["host"] = [(round(at_s * RATE), *rest) for at_s, *rest in host]
        done = subprocess.run([*RUNNER, json.dumps(options, default=str)],
                              input=np.c_[self.counts, grounded].tobytes(),
                              stdout=subprocess.PIPE, check=True, timeout=240)
        kinds, us, values = np.frombuffer(done.stdout).reshape(-1, 3).T
        t = (us - us[kinds == 1][0]) / 1e6
        (self.bytes, self.conversions, self.wrist, self.fist, self.led, self.watchdog, self.baud,
         self.usb, self.replies) = (
            (t[kinds == kind], np.round(values[kinds == kind]).astype(int)) for kind in range(9))
        self.frames = self.bytes[1].reshape(-1, 7)[1:]  # the first tells of the reset
        self.states = self.frames[:, 5]
        self.gestures = self.states & 3

    def at(self, t):
        """The gesture, and the last pulses to the wrist and the fist in microseconds."""
        pulses = (widths[times < t][-1] for times, widths in (self.wrist, self.fist))
        return (self.gestures[round(t * RATE) - 1], *pulses)


def steps(*parts):
    """Each part is seconds, then the flexor's and the extensor's volts."""
    return np.vstack([np.tile(volts, (round(s * RATE), 1)) for s, *volts in parts]).astype(float)


def noise(like):
    return np.random.default_rng(1).normal(size=like.shape)


def changes(values):
    return list(values[np.r_[True, np.diff(values) != 0]])


def table(flexor, extensor):
    return np.select([(flexor >= 1.3) & (extensor < 1), (extensor >= 1.9) & (flexor < 1),
                      (flexor >= 1.6) & (extensor >= 1.2)], [FLEX, EXTEND, FIST], REST)


def capture(sent, from_s, wire_s=0):
    """Rows for Bcg.replay. Each frame arrives when its last bit has left."""
    times, data = sent[0][::7], sent[1].reshape(-1, 7)
    return [((from_s + t + wire_s) * 1e9, "arm", bytes(frame))
            for t, frame in zip(times, data.tolist())]


def samples(bcg, session, prefix=""):
    """The times, and both channels' counts."""
    flexor, extensor = (np.array(bcg.query(
        "select t, raw from samples where session_id = ? and channel = ? order by t",
        session, prefix + name)) for name in ("flexor", "extensor"))
    return flexor[:, 0], np.c_[flexor[:, 1], extensor[:, 1]]


@contextlib.contextmanager
def plugged_in(flash):
    """The path of a pseudo-terminal that is joined to the emulated board's USB."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    options = json.dumps({"flash": str(flash), "host": [], "port": master})
    with subprocess.Popen([*RUNNER, options], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          pass_fds=[master]) as board:
        os.close(master)
        board.stdin.write(bytes(6))
        board.stdin.close()
        try:
            yield os.ttyname(slave)
        finally:
            os.close(slave)
    assert board.returncode == 0
