"""Takes blocks of values and spans of times apart, as include/bcg/store/coding.h defines them.

The arithmetic is that of the SQL views, step by step, so that both give the same bits.
"""
from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

BLOCK_MOST_VALUES = 480
SPAN_MOST_SECONDS = 10
DOUBLE_WIDTH = 9
SPAN_MOST_WIDTH = 5


class Numbered(NamedTuple):
    """Numbers that belong to samples; piece i has those from `firsts[i]`, `counts[i]` of them."""
    firsts: Integers
    counts: Integers
    items: Floats

    def stretches(self) -> list[tuple[int, int, int]]:
        """The first sample, the end and the place in `items` of each run without a hole."""
        ends = self.firsts + self.counts
        places = np.cumsum(self.counts) - self.counts
        heads = np.flatnonzero(self.firsts != np.append(-1, ends)[:-1])
        tails = np.append(heads, len(ends))[1:] - 1
        return list(zip(self.firsts[heads].tolist(), ends[tails].tolist(), places[heads].tolist()))


def _unsigned(data: bytes, width: int) -> NDArray[Any]:
    if width in (1, 2, 4):
        return np.frombuffer(data, f"<u{width}")
    padded: Integers = np.ndarray((len(data) // width,), "<i8", data + bytes(8), strides=(width,))
    return padded & ((1 << 8 * width) - 1)


def _by_width(counts: Integers, widths: Integers,
              blobs: Sequence[bytes | None]) -> list[tuple[int, slice, slice, bytes]]:
    """Each run of rows of one width: that, its rows, its samples and its bytes."""
    edges = [0, *(np.flatnonzero(np.diff(widths)) + 1).tolist(), len(widths)]
    places = [0, *itertools.accumulate(counts.tolist())]
    return [(int(widths[low]), slice(low, high), slice(places[low], places[high]),
             b"".join(filter(None, blobs[low:high])))
            for low, high in zip(edges, edges[1:]) if high > low]


def decode_blocks(rows: list[tuple[Any, ...]]) -> Numbered:
    """`rows` have the columns of checksum.BLOCK."""
    _, *numbers, _, divisors, blobs, _ = zip(*rows) if rows else [()] * 9
    firsts, counts, widths, bases = (np.array(column, np.int64) for column in numbers)
    raw = np.empty(counts.sum())
    for width, own, samples, data in _by_width(counts, widths, blobs):
        if width == DOUBLE_WIDTH:
            pairs = np.frombuffer(data, [("number", "<i8"), ("power", "u1")])
            powers = np.ldexp(1.0, 9 * pairs["power"].astype(np.int32) - 1074)
            raw[samples] = pairs["number"] * powers
        else:
            whole = np.repeat(bases[own], counts[own])
            if width:
                whole += _unsigned(data, width)
            raw[samples] = whole
    if any(divisors):
        raw /= np.repeat([divisor or 1.0 for divisor in divisors], counts)
    return Numbered(firsts, counts, raw)


def decode_spans(rows: list[tuple[Any, ...]]) -> Numbered:
    """`rows` have the columns of checksum.SPAN."""
    _, _, *numbers, _, starts, periods, _, blobs, _ = zip(*rows) if rows else [()] * 11
    firsts, counts, widths = (np.array(column, np.int64) for column in numbers)
    t = np.empty(counts.sum())
    ramp = np.arange(counts.max(initial=0), dtype=float)
    end = 0
    for count, start, period in zip(counts.tolist(), starts, periods):
        own = t[end:end + count]  # a span at a time stays in the processor's cache
        np.multiply(ramp[:count], period, out=own)
        own += start
        own *= 1e9
        own += 0.5 if start >= 0 else np.copysign(0.5, own)
        end += count
    np.trunc(t, out=t)
    for width, _, samples, data in _by_width(counts, widths, blobs):
        if width:
            t[samples] += _unsigned(data, width).astype(np.int64) - (1 << 8 * width - 1)
    t /= 1e9
    return Numbered(firsts, counts, t)


def align(parts: list[Numbered]) -> list[Floats]:
    """The items of the samples that every part has, in the order of the first part."""
    common: list[tuple[int, int, tuple[int, ...]]] = [
        (first, end, (place - first,)) for first, end, place in parts[0].stretches()]
    for part in parts[1:]:
        others = part.stretches()
        firsts, ends, _ = np.array(others, np.int64).reshape(-1, 3).T
        common = [(max(first, other[0]), min(end, other[1]), (*shifts, other[2] - other[0]))
                  for first, end, shifts in common
                  for other in others[int(ends.searchsorted(first, "right")):
                                      int(firsts.searchsorted(end))]]
    pieces = [[part.items[first + shifts[i]:end + shifts[i]] for first, end, shifts in common]
              for i, part in enumerate(parts)]
    return [own[0] if len(own) == 1 else np.concatenate([np.empty(0), *own]) for own in pieces]
