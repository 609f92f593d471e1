"""What the clock makes of sketches and counters, from a capture to the database."""
import math
import random

import pytest

BYTE_S = 10 / 115200
SKETCH = {"name": "a", "protocol": "text", "signals": ["value"], "delay_ms": 0}
COUNTED = {**SKETCH, "rate": 100, "counter": "n"}
TIMED = {**SKETCH, "signals": ["ms", "value"], "time": "ms", "time_unit": "ms"}


def record(bcg, device, lines, byte_s=BYTE_S, timer_s=1e-3, head=""):
    """Replays (time, text) lines through a wire and a latency timer. The first is never stored."""
    reads, free_s = {}, 0
    for start_s, text in [(0.001, "\n"), *lines]:
        free_s = max(free_s, start_s)
        for byte in text.encode() if isinstance(text, str) else text:
            free_s += byte_s
            reads.setdefault(math.ceil(free_s / timer_s), bytearray()).append(byte)
    bcg.station(device)
    rows = [f"{round(tick * timer_s * 1e9) + 50_000} a {data.hex()}\n"
            for tick, data in reads.items()]
    bcg.replay(bcg.write("a.capture", "0 a open\n" + head + "".join(rows)))


def paced(seconds, pause=lambda n: 0.01003):
    times = [0.05]
    while times[-1] < seconds:
        times.append(times[-1] + pause(len(times)))
    return times


def assert_times(bcg, true_s, limit_ms):
    """They are within the limit, and timing_error covers them. Returns that, in ms."""
    stored = bcg.column("select t from samples where channel = 'a.value' order by t")
    assert len(stored) == len(true_s)
    worst_ms = 1e3 * max(abs(got - true) for got, true in zip(stored, true_s))
    claim_ms = bcg.value("select 1e3 * timing_error from channels where channel = 'a.value'")
    assert worst_ms <= min(limit_ms, claim_ms)
    return claim_ms


def kinds(bcg):
    return bcg.column("select kind from events where kind <> 'connect' order by t")


def lost(bcg):
    return bcg.value("select lost from channels where channel = 'a.value'")


@pytest.mark.parametrize("settings", [{}, {"rate": 100}])
def test_an_erratic_loop_is_followed_and_its_delay_taken_off(bcg, settings):
    rng = random.Random(1)
    times = paced(15, lambda n: rng.uniform(0.002, 0.018))
    record(bcg, {**SKETCH, **settings, "delay_ms": 40}, [(t, "512\r\n") for t in times])
    assert assert_times(bcg, [t - 0.04 for t in times], 1.3) < 5
    assert lost(bcg) == 0


def test_events_are_as_early_as_their_samples(bcg):
    frames = [bytes([n % 200]) for n in range(1000)]
    frames[300] += bytes([0xFB, 0x11, 0xF8])
    bcg.station({"name": "a", "protocol": "eg01000", "rate": 100, "delay_ms": 40})
    bcg.replay([(0, "a", b"\xf8")] + [(round((0.1 + n / 100 + len(frame) / 960) * 1e9), "a", frame)
                                      for n, frame in enumerate(frames) if not 600 <= n < 610])
    times = dict(bcg.query("select kind, t from events"))
    assert times["lead_off"] == pytest.approx(3.1 - 0.04, abs=0.005)
    assert times["loss"] == pytest.approx(6.1 - 0.04, abs=0.002)


def test_side_values_have_their_delay_taken_off(bcg):
    bcg.station({"name": "a", "protocol": "bcg-chest", "delay_ms": 40})
    bcg.replay([(n * 2_000_000, "a", bytes([n % 200] + [255, 100] * (n % 50 == 0)))
                for n in range(1, 2000)])
    last_s = bcg.value("select max(t) from samples where channel = 'a.resp'")
    assert last_s == pytest.approx(3.9 - 0.002, abs=0.001)  # the belt has a delay of its own


def test_a_sketch_that_catches_up_has_its_lateness_covered(bcg):
    times = paced(8, lambda n: {97: 0.035, 98: 0.0005, 99: 0.0005, 0: 0.004}.get(n % 100, 0.01))
    record(bcg, {**SKETCH, "rate": 100}, [(t, "512\r\n") for t in times])
    assert_times(bcg, times, 30)


@pytest.mark.parametrize("byte_s", [1e-6, BYTE_S])
@pytest.mark.parametrize("late_s", [0.004, 0.025])
def test_so_has_one_that_does_so_only_once(bcg, late_s, byte_s):
    times = paced(30)
    times[700:704] = [max(t, times[700] + late_s + n * 2e-5) for n, t in enumerate(times[700:704])]
    record(bcg, {**SKETCH, "rate": 100}, [(t, "512\r\n") for t in times], byte_s)
    assert assert_times(bcg, times, 30) < 1e3 * late_s + 3
    assert bcg.value("select min(timing_error) from spans") < 2e-3


@pytest.mark.parametrize("timer_s, period_s", [(1e-3, 0.01003), (0.016, 0.01003), (1e-3, 0.4)])
@pytest.mark.parametrize("signals", [["value", "x", "y"], ["x", "y", "value"], ["y", "x", "value"]])
def test_a_pass_begins_after_the_loops_wait_whatever_the_order_of_signals(
        bcg, signals, timer_s, period_s):
    times = paced(300 * period_s, lambda n: period_s)
    record(bcg, {**SKETCH, "signals": signals},
           [(t, f">value:{n}\r\n>x:{n}\r\n>y:{n}\r\n") for n, t in enumerate(times)],
           timer_s=timer_s)
    assert_times(bcg, times, 1.3)
    assert bcg.query("select count(*), count(distinct t) from samples group by raw") == [
        (3, 1)] * len(times)
    assert kinds(bcg) == []


def test_a_full_wire_is_a_mismatch_and_its_queue_is_covered(bcg):
    times = paced(6, lambda n: 5 / 960 if n > 13 else 1e-4)
    record(bcg, {**SKETCH, "baud": 9600}, [(t, "512\r\n") for t in times], byte_s=1 / 960)
    assert assert_times(bcg, times, 70) > 66
    assert "raise the baud rate" in bcg.value("select detail from events where kind = 'mismatch'")


@pytest.mark.parametrize("text, head, byte_s, claim_ms", [
    ("512,16384,-1234,5678\r\n", "", 1e-6, (0, 3)),  # more than the wire could carry
    ("512\r\n", "", 1e-6, (5.2, 9)),  # or an adapter that waits for an idle line
    ("512\r\n", "#: transport a native_usb\n", 1e-6, (0, 3)),
    ("512\r\n", "#: transport a radio\n", 1e-6, (25, 29)),
    ("512\r\n", "", 1 / 960, (0, 3))])
def test_the_reads_show_whether_there_is_a_wire(bcg, text, head, byte_s, claim_ms):
    times, signals = paced(5), ["value", "x", "y", "z"][:text.count(",") + 1]
    record(bcg, {**SKETCH, "baud": 9600, "signals": signals}, [(t, text) for t in times], byte_s,
           head=head)
    assert claim_ms[0] < assert_times(bcg, times, 0.5) < claim_ms[1]
    assert kinds(bcg) == []


def test_a_uart_that_the_driver_names_keeps_its_wire_though_lines_come_whole(bcg):
    times = paced(5)
    record(bcg, {**SKETCH, "baud": 9600}, [(t + 5 / 960, "512\r\n") for t in times], 1e-6,
           head="#: transport a uart\n")
    assert assert_times(bcg, times, 0.5) < 3


@pytest.mark.parametrize("stamp, events", [
    (lambda t: int(t * 1002 + 60000) % 2**16, []),
    (lambda t: int(t * 999 + 2**31 - 3000) % 2**32 - 2**31, []),
    (lambda t: int(t * 1000 + 2**32 - 3000) % 2**32, []),
    (lambda t: int(t * 1000 + (9000 if t < 6 else -6000)), ["restart"]),
    (lambda t: int(t * 1000 + (t > 6) * 1.7e12), ["restart"])])
def test_a_boards_own_time_holds_across_wraps_and_resets(bcg, stamp, events):
    rng = random.Random(2)
    times = paced(12, lambda n: rng.uniform(0.005, 0.02))
    record(bcg, TIMED, [(t, f"{stamp(t)},512\r\n") for t in times], timer_s=0.016)
    assert assert_times(bcg, times, 1.2) < 6
    assert kinds(bcg) == events


@pytest.mark.parametrize("jump, gap_s, count, events", [
    (20000, 0, 0, ["restart"]), (1_700_000_000, 0, 0, ["restart"]),
    (50, 0.5, 50, ["stall", "loss"]), (0, 2, 0, ["stall"])])
def test_a_counter_is_held_against_the_time(bcg, jump, gap_s, count, events):
    times = paced(8, lambda n: 0.01003 + gap_s * (n == 300))
    record(bcg, COUNTED, [(t, f"{n + jump * (n >= 300)},512\r\n") for n, t in enumerate(times)])
    assert_times(bcg, times, 1.3)
    assert (lost(bcg), kinds(bcg)) == (count, events)


@pytest.mark.parametrize("settings, count", [({}, 0), ({"rate": 100}, 300)])
def test_a_silence_is_a_stall_and_with_a_rate_a_loss(bcg, settings, count):
    times = paced(9, lambda n: 0.01003 * (301 if n == 300 else 1))
    record(bcg, {**SKETCH, **settings}, [(t, "512\r\n") for t in times])
    assert assert_times(bcg, times, 1.3) < 5
    assert bcg.value("select duration from events where kind = 'stall'") == pytest.approx(3, 0.01)
    assert lost(bcg) == count


def test_single_lost_lines_of_a_steady_sketch_are_counted(bcg):
    times = paced(20, lambda n: 0.01003 * (2 if n % 77 == 0 and n < 1800 else 1))
    record(bcg, {**SKETCH, "rate": 100}, [(t, "512\r\n") for t in times])
    assert_times(bcg, times, 1)
    assert lost(bcg) == 23


def test_a_loop_that_slows_to_half_loses_nothing(bcg):
    times = paced(20, lambda n: 0.01003 * (2 if n > 1400 else 1))
    record(bcg, {**SKETCH, "rate": 100}, [(t, "512\r\n") for t in times])
    assert_times(bcg, times, 1.3)
    assert lost(bcg) == 0


@pytest.mark.parametrize("period_s, events", [(0.0101, []), (0.0103, ["off_rate"])])
def test_a_rate_two_percent_off_is_noted(bcg, period_s, events):
    record(bcg, {**SKETCH, "rate": 100}, [(t, "512\r\n") for t in paced(5, lambda n: period_s)])
    assert kinds(bcg) == events


@pytest.mark.parametrize("timer_s", [1e-3, 0.016])
@pytest.mark.parametrize("frames, gap_s", [(1177, 2.465), (581, 0.53), (1163, 0.36), (113, 0.44)])
def test_a_reset_olimex_has_lost_nothing(bcg, frames, gap_s, timer_s):
    """Its counter's jump to 0 fits the silence but for whole wraps, or overshoots it."""
    times = paced(9, lambda n: 0.004009 + gap_s * (n == frames))
    sent = [(t, bytes([0xA5, 0x5A, 2, (n - frames * (n >= frames)) % 256, *[1] * 13]))
            for n, t in enumerate(times)]
    record(bcg, {"name": "a", "protocol": "olimex", "channels": 1, "signals": ["value"],
                 "delay_ms": 0}, sent, 10 / 57600, timer_s)
    assert_times(bcg, times, 3)
    assert lost(bcg) == 0 and [kind for kind in kinds(bcg) if kind != "stall"] == ["restart"]
