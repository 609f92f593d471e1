"""The checksums of schema 2, as src/store/checksum.h defines them."""
from __future__ import annotations

import struct
import zlib
from typing import Any

BLOCK = "channel_id, first, count, width, base, gap, divisor, data"
SPAN = "session_id, timeline, first, count, width, gap, start, period, error_ns, offsets"
EVENT = "session_id, t, number, device, kind, detail, count, duration"
CHANNEL = ("id, session_id, timeline, scale, shift, samples, lost, name, device, kind, unit,"
           " timing, raw_low, raw_top, nominal_rate, measured_rate, timing_error, delay_ms,"
           " missing_s, values_end, times_end, inverted, recorded_scale, recorded_shift,"
           " recorded_timeline, recorded_delay_ms")
SESSION = ("id, duration, events, (SELECT count(*) FROM stored_channels"
           " WHERE session_id = stored_sessions.id), started_at, source, subject, note, uuid,"
           " continues, planned_duration")
DETAILS = "session_id, clock_start_ns, version, origin, metadata, station, plan"

_NUMBER = struct.Struct("<Bd")


def _encode(cell: Any) -> bytes:
    if isinstance(cell, (int, float)):
        return _NUMBER.pack(2, cell + 0.0)
    if isinstance(cell, str):
        return b"\3" + cell.encode(errors="surrogateescape")
    return b"\5" if cell is None else b"\4" + bytes(cell)


def is_sound(row: tuple[Any, ...], required: bool) -> bool:
    """The row's last cell is the checksum of the others, or None in a session of schema 1."""
    if row[-1] is None:
        return not required
    crc = zlib.crc32(b"".join(map(_encode, row[:-1])))
    return isinstance(row[-1], int) and crc == row[-1] & 0xFFFFFFFF
