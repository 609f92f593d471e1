"""Somebody else's outlet and inlet, through mne-lsl. test_lsl.py runs it inside a namespace."""
import json
import sys
import time

import numpy as np
from mne_lsl import lsl

HOSTILE = ["a b/c", "A_B_C", "", "x" * 500, "<script>\u00e4", "'; drop table--"]


def send(source_id, first):
    """Value n is stamped n / 100 s after an origin, and each 50th has a marker."""
    info = lsl.StreamInfo("My amp", "EEG", 40, 100, "float64", source_id)
    channels = info.desc.append_child("channels")
    for label in ["Fp1", *HOSTILE]:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", "microvolts")
    wave = lsl.StreamOutlet(info)
    markers = lsl.StreamOutlet(lsl.StreamInfo("stimuli", "Markers", 1, 0, "string", "m"))
    origin = lsl.local_clock() - int(first) / 100
    print(json.dumps(origin), flush=True)
    for n in range(int(first), int(first) + 12000):
        time.sleep(max(0, origin + n / 100 - lsl.local_clock()))
        values = np.full(40, n + 0.25)
        values[1] = np.nan if n % 2 else 1e300
        wave.push_sample(values, origin + n / 100)
        if n % 50 == 0:
            markers.push_sample([f"\u00e4 {n}"], origin + n / 100)


def receive(name, count):
    (info,) = lsl.resolve_streams(timeout=30, name=name)
    inlet = lsl.StreamInlet(info)
    inlet.open_stream(timeout=30)
    print("open", flush=True)
    rows = []
    while len(rows) < int(count):
        value, stamp = inlet.pull_sample(timeout=30)
        rows.append([stamp, *(value if isinstance(value, list) else value.tolist())])
    full = inlet.get_sinfo(timeout=30)
    print(json.dumps({"labels": full.get_channel_names(), "units": full.get_channel_units(),
                      "rate": full.sfreq, "rows": rows}), flush=True)


if __name__ == "__main__":
    {"send": send, "receive": receive}[sys.argv[1]](*sys.argv[2:])
