"""What real sketches print: several lines a pass, slow values, banners and failed readings."""
import pytest


def replay(bcg, passes, **keys):
    """Each of `passes` is what one pass of the loop prints, 10 ms after the last."""
    bcg.station({"name": "a", "protocol": "text", **keys})
    bcg.replay([(0, "a", "open"), *((1e7 * (n + 1), "a", text.encode())
                                    for n, text in enumerate(["\n", *passes]))])


def raw(bcg, signal="value"):
    return bcg.column("select raw from samples where channel = ? order by t", f"a.{signal}")


def times(bcg, signal):
    return bcg.column("select t from samples where channel = ? order by t", f"a.{signal}")


def details(bcg, kind):
    return bcg.column("select detail from events where kind = ? order by t", kind)


BANNERS = ["MPU6050 Found!\n", "Sample rate: 100 Hz\n", "ecg: 250 Hz\n", "Starting in 3\n",
           *(f"Attempt: {n}\n" for n in range(5)), "Ready\n"]


@pytest.mark.parametrize("shape, signal", [
    ("{}\n", "value"), ("Cell output val: {}.00\n", "value"), ("ecg: {} mV\n", "ecg"),
    ("Raw ecg={}\n", "ecg")])
def test_a_number_in_a_banner_is_no_sample(bcg, shape, signal):
    replay(bcg, BANNERS + [shape.format(n) for n in range(500, 530)], signals=signal)
    assert raw(bcg, signal) == list(range(500, 530))
    assert details(bcg, "mismatch") == [] and bcg.column("select lost from channels") == [0]


def test_the_lines_of_one_pass_share_its_time_even_when_heard_from_the_middle(bcg):
    shape = "Accel X: {0}, Y: {0} m/s^2\nGyro X: {0}, Y: {0} rad/s\n\n"
    replay(bcg, [">ir:0\n", *(f">red:{n}\n>ir:{n}\n" + shape.format(n) for n in range(1, 30))],
           signals=["red", "ir", "Accel_X", "Accel_Y", "Gyro_X", "Gyro_Y"])
    assert raw(bcg, "ir") == list(range(30))
    for signal in "red", "Accel_Y", "Gyro_X":
        assert raw(bcg, signal) == list(range(1, 30))
        assert times(bcg, signal) == times(bcg, "ir")[1:]
    assert bcg.column("select kind from channels limit 2") == ["pleth"] * 2


@pytest.mark.parametrize("keys", [
    {"signals": ["S", "B"]}, {"signals": ["B", "S"]}, {"signals": ["B", "S"], "slow": "B"}])
def test_slow_values_between_fast_ones_move_no_time(bcg, keys):
    replay(bcg, [f"S{n}\n" + (f"B{n}\n" if n % 20 == 19 else "") for n in range(70)], **keys)
    assert raw(bcg, "S") == list(range(70)) and raw(bcg, "B") == [19, 39, 59]
    fast = times(bcg, "S")
    assert max(abs(later - t - 0.01) for t, later in zip(fast, fast[1:])) < 0.001
    assert times(bcg, "B") == pytest.approx(fast[19::20], abs=0.011)


@pytest.mark.parametrize("keys", [
    {"signals": ["a", "b"]}, {"signals": ["time", "a", "b"], "time": "time", "time_unit": "ms"}])
def test_teleplot_with_a_time_on_every_line(bcg, keys):
    replay(bcg, [f">a:{10 * n}:{n}\n>b:{10 * n + 1}:{n}\n=====\n" for n in range(30)],
           **keys)
    assert raw(bcg, "a") == raw(bcg, "b") == list(range(30))
    assert times(bcg, "a") == times(bcg, "b") and details(bcg, "skipped_line") == []


def test_nan_costs_one_value_and_a_bang_is_lead_off(bcg):
    replay(bcg, ["1,2\n", "ovf,4\n", "5,nan\n", "!\n", "!\n", "7,8\n"], signals=["x", "y"])
    assert (raw(bcg, "x"), raw(bcg, "y")) == ([1, 5, 7], [2, 4, 8])
    assert bcg.column("select kind from events where kind like 'lead%' order by t") == [
        "lead_off", "lead_on"]
    assert bcg.column("select lost from channels") == [0, 0]


def test_a_garbled_labelled_line_stores_nothing(bcg):
    lines = [f"red={n}, ir={n}\n" for n in range(100, 130)]
    lines[10:13] = "red=1x0, ir=110\n", "red=11red=111, ir=111\n", "red=1.1.2, ir=112\n"
    replay(bcg, lines, signals=["red", "ir"])
    assert raw(bcg, "red") == [*range(100, 110), *range(113, 130)]


def test_a_garbled_time_is_a_skipped_line(bcg):
    stamps = [5000 + 10 * n for n in range(30)]
    stamps[10], stamps[20] = 510, 55200
    replay(bcg, [f"{stamp},{n}\n" for n, stamp in enumerate(stamps)],
           signals=["t", "value"], time="t", time_unit="ms")
    assert raw(bcg) == [n for n in range(30) if n not in (10, 20)]


@pytest.mark.parametrize("later, words", [("1 2 3\n", "no line has"), ("Error: 5\n", "changed")])
def test_a_mismatch_shows_the_line(bcg, later, words):
    replay(bcg, ["512\n"] * 10 + [later] * 30)
    (detail,) = details(bcg, "mismatch")
    assert words in detail and f'"{later.strip()}"' in detail


def test_text_on_the_chairs_port_is_not_a_bcg(bcg):
    replay(bcg, [f"{500 + n % 9}\r\n" for n in range(300)], protocol="bcg-chair")
    assert "lines of text" in details(bcg, "mismatch")[0]
    assert len(raw(bcg, "bcg")) < 70
