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
           " missing_s, values_end, times_end")
SESSION = ("id, duration, events, (SELECT count(*) FROM stored_channels"
           " WHERE session_id = stored_sessions.id), started_at, source, subject, note")
DETAILS = "session_id, clock_start_ns, version, origin, metadata, station, plan"

_DOUBLE = struct.Struct("<d")


def is_sound(row: tuple[Any, ...]) -> bool:
    """The row's last cell is the checksum of the others, or None in a row of schema 1."""
    if row[-1] is None:
        return True
    crc = 0
    for cell in row[:-1]:
        if isinstance(cell, (int, float)):
            crc = zlib.crc32(_DOUBLE.pack(cell + 0.0), crc)
        elif cell is not None:
            crc = zlib.crc32(cell.encode(errors="surrogateescape") if isinstance(cell, str)
                             else cell, crc)
    return isinstance(row[-1], int) and crc == row[-1] & 0xFFFFFFFF
