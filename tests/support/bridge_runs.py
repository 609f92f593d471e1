"""Runs the ADAS1000 recorder's real image in Unicorn, and reads what it sent and wrote."""
import collections
import itertools

import numpy as np
import pytest

from adas1000_model import ELECTRODES, Adas1000
from harness import BUILD
from lpc1768_model import Lpc1768

ECG = {"name": "ecg", "protocol": "adas1000", "delay_ms": 0}
IMAGE = BUILD / "firmware" / "adas1000.bin"
STARTED, MISSING, STUCK, RUNNING = range(4)
FIRST_TICK = 21  # the bridge lets those before it pass while the filters settle
Frame = collections.namedtuple("Frame", "at_ns counter size")
Status = collections.namedtuple("Status", "at_ns code settings")


def bridge(chip=None, card=None, **options):
    return Lpc1768(IMAGE.read_bytes(), chip or Adas1000(), card, **options)


def crc8(data):
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return crc


def command(settings):
    word = bytes([0x7E, settings, settings ^ 0xFF])
    return word + bytes([crc8(word)])


def parse(mbed):
    """The frames and the statuses. Every byte must belong to one, but for a cut-off end."""
    data = bytes(byte for _, byte in mbed.sent)
    frames, statuses, at = [], [], 0
    while at < len(data):
        size = 4 if data[at] == 0x7D else 40 if data[at + 24:at + 25] == b"\x1b" else 36
        word = data[at:at + size]
        if len(word) < size:
            break
        if size == 4:
            assert crc8(word) == 0
            statuses.append(Status(mbed.sent[at][0], word[1], word[2]))
        else:
            assert word[-4] == 0x7C and crc8(word[-4:-1] + word[-7:-4]) == word[-1]
            frames.append(Frame(mbed.sent[at][0], word[-3] << 8 | word[-2], size))
        at += size
    return frames, statuses


def codes(mbed):
    return [status.code for status in parse(mbed)[1]]


def replay(bcg, mbed, **settings):
    """The host reads every 0.9 ms whatever has arrived, up to the last complete word."""
    frames, statuses = parse(mbed)
    complete = mbed.sent[:sum(frame.size for frame in frames) + 4 * len(statuses)]
    byte_ns, step_ns = 10e9 / mbed.baud, 900_001
    reads = itertools.groupby(complete, lambda sent: (sent[0] + byte_ns) // step_ns + 1)
    bcg.station({key: value for key, value in {**ECG, **settings}.items() if value is not None})
    bcg.replay([(0, "ecg", "open")] + [
        (step * step_ns, "ecg", bytes(byte for _, byte in sent)) for step, sent in reads])


def stored(bcg, column, electrode="la"):
    return bcg.column(f"select {column} from samples where channel = ? order by t",
                      f"ecg.{electrode}")


def forwarded_ticks(mbed):
    """The chip's tick before each whole frame on the wire."""
    times = np.array([tick[0] for tick in mbed.chip.ticks])
    return [mbed.chip.ticks[np.searchsorted(times, frame.at_ns) - 1] for frame in parse(mbed)[0]]


def check_samples(bcg, mbed):
    ticks = forwarded_ticks(mbed)
    for index, electrode in enumerate(ELECTRODES):
        assert stored(bcg, "raw", electrode) == [tick[1][index] for tick in ticks]
    assert stored(bcg, "t") == pytest.approx([tick[0] / 1e9 for tick in ticks], abs=0.0005)


def events(bcg, kind):
    return bcg.query("select t, detail from events where kind = ? order by t", kind)


def import_card(bcg, card):
    """Returns the new sessions and the warnings."""
    done = bcg("import", card.save(bcg.folder / "card.img"))
    return [int(line) for line in done.stdout.split()], [
        line for line in done.stderr.splitlines() if "warning" in line]


def card_samples(bcg, session):
    """The five codes at each tick of a session."""
    columns = [bcg.query("select cast(round(t * 500) as integer), raw from samples"
                         " where session_id = ? and channel = ? order by t", session, name)
               for name in ELECTRODES]
    return {rows[0][0]: [raw for _, raw in rows] for rows in zip(*columns, strict=True)}


def sent_samples(mbed, run=0):
    """The same for what the host was sent between one start of the chip and the next."""
    frames, statuses = parse(mbed)
    starts = [status.at_ns for status in statuses if status.code == STARTED] + [np.inf]
    return {frame.counter: tick[1] for frame, tick in zip(frames, forwarded_ticks(mbed))
            if starts[run] < frame.at_ns < starts[run + 1]}


def check_card(bcg, session, mbed, seconds, run=0, first=0):
    """The session holds exactly these seconds of the run, and its time 0 is the second `first`."""
    assert card_samples(bcg, session) == {
        tick - 500 * first: codes for tick, codes in sent_samples(mbed, run).items()
        if tick // 500 in seconds}
