"""The `lsl` protocol without liblsl or a network; tests/peers/test_lsl.py has those."""
import json

import pytest

HEADER = "H\t100\tFp1\teeg\tuV\tECG\tecg\tmV\n"


def test_a_missing_library_is_named_with_the_cure(bcg):
    for path, words in ("/nowhere/liblsl.so", "cannot load"), ("libm.so.6", "has no lsl_"):
        said = bcg("lsl", "--list", env={"BCG_LIBLSL": path}, status=1).stderr
        assert words in said and "mne-lsl" in said and "BCG_LIBLSL" in said


def test_late_samples_keep_their_times_and_the_rest_is_a_gap(bcg):
    bcg.write("station.json", json.dumps({"devices": [
        {"name": "a", "protocol": "lsl", "stream": "amp"}]}))
    kept = [n for n in range(10, 2000) if not 1300 <= n < 1400]
    reads = [(0, "a", "open"), (1, "a", b"\t1\t2\nS\t5\t5\t1\t2\n" + HEADER.encode())]
    for n in kept:
        read_ns = (n if not 300 <= n < 1400 else 1400) * 10**7 + 10**6
        error_ns = 200_000 if n == 700 else 50_000
        line = f"S\t{n * 10**7}\t{error_ns}\t{n}.5\t{n if n % 2 else 'nan'}\n"
        reads.append((read_ns, "a", line.encode()))
    bcg.replay(reads)
    assert bcg.query("select t, value from samples where channel = 'a.Fp1' order by t") == [
        (pytest.approx(n / 100, abs=1e-6), n + 0.5) for n in kept]
    assert bcg.query("select channel, kind, unit, nominal_rate, samples from channels") == [
        ("a.Fp1", "eeg", "uV", 100, len(kept)), ("a.ECG", "ecg", "mV", 100, len(kept) // 2)]
    lost, error = bcg.query("select lost, timing_error from channels")[0]
    assert lost == 100 and 0.0002 <= error < 0.0003
