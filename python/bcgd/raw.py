"""Puts a session on the one even grid that MNE needs."""
from __future__ import annotations

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from .coding import Floats
from .errors import Error
from .table import Table, optional

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6}
MNE_TYPES = {"ecg", "eeg", "emg", "eog"}
SLOWEST_WAVE_HZ = 5  # below this, a channel without a rate holds numbers such as SpO2
GAP_PERIODS = 1.75  # between a late sample and a lost one


class Wave(NamedTuple):
    name: str
    kind: str | None
    unit: str | None
    rate: float | None
    t: Floats
    value: Floats


def _rate(wave: Wave) -> float:
    if len(wave.t) < 2:
        return 0
    return wave.rate or float(np.round(1 / np.median(np.diff(wave.t)), 3))


def _gaps(wave: Wave, duration: float) -> list[tuple[float, float]]:
    edges = np.concatenate([[min(0, wave.t[0])], wave.t, [max(duration, wave.t[-1])]])
    steps = np.diff(edges)
    long = steps > GAP_PERIODS / _rate(wave)
    return list(zip(edges[:-1][long].tolist(), steps[long].tolist()))


def make(waves: list[Wave], only_waves: bool, rate: float | None, marks: Table,
         session: dict[str, Any]) -> Any:
    mne = optional("mne")
    waves = [wave for wave in waves if _rate(wave) and (
        not only_waves or wave.rate or _rate(wave) >= SLOWEST_WAVE_HZ)]
    if not waves:
        raise Error("those channels have no samples; channels() lists the others")
    rate = rate or max(map(_rate, waves))
    grid = np.arange(math.floor(max(wave.t[-1] for wave in waves) * rate + 1e-6) + 1) / rate
    types = [wave.kind if wave.kind in MNE_TYPES and wave.unit in VOLTS else "misc"
             for wave in waves]
    data = np.array([np.interp(grid, wave.t, wave.value) * VOLTS.get(wave.unit or "", 1)
                     for wave in waves])
    made = mne.io.RawArray(data, mne.create_info([wave.name for wave in waves], rate, types),
                           verbose=False)
    started = session["started_at"] or ""
    if started.endswith("Z"):
        made.set_meas_date(datetime.datetime.fromisoformat(started[:-1] + "+00:00"))
    notes: list[tuple[float, float, str, tuple[str, ...]]] = [
        (mark["t"], 0, mark["text"], ()) for mark in marks]
    notes += [(at, length, "BAD_gap", (wave.name,))
              for wave in waves for at, length in _gaps(wave, grid[-1])]
    if notes:
        at, lengths, texts, names = zip(*notes)
        made.set_annotations(mne.Annotations(at, lengths, texts, ch_names=names),
                             emit_warning=False)
    return made
