"""The ADAS1000 as its SPI, RESET and DRDY pins show it. Times are in nanoseconds.

It models 2 kHz electrode frames only, and refuses any other use. Filters and noise are left out:
an input is a known function of time, so that a test can say what each sample must be. The body
carries mains hum, which the right-leg drive cancels only if electrodes make up the common mode.
"""
import math

ECGCTL, LOFFCTL, RESPCTL, PACECTL, CMREFCTL, TESTTONE = 1, 2, 3, 4, 5, 8
FRMCTL, FILTCTL, LOFFUTH, LOFFLTH, FRAMES = 0x0A, 0x0B, 0x0C, 0x0D, 0x40
AT_RESET = {ECGCTL: 0, LOFFCTL: 0, RESPCTL: 0, PACECTL: 0xF88, CMREFCTL: 0xE00000, TESTTONE: 0,
            FRMCTL: 0x079000, FILTCTL: 0, LOFFUTH: 0xFFFF, LOFFLTH: 0}
# Each word's address, and the bit of FRMCTL that removes it.
WORDS = {0x11: 23, 0x12: 22, 0x13: 21, 0x14: 20, 0x15: 19, 0x1A: 14, 0x1B: 13, 0x1C: 12,
         0x1D: 11, 0x06: 10}
ELECTRODES = ("la", "ll", "ra", "v1", "v2")
GAINS = (1.4, 2.1, 2.8, 4.2)
FILTERS_HZ = (40, 150, 250, 450)
RESET_RECOVERY_NS = 1_500_000
POWER_UP_NS = 15_000_000
HUM_V, RIGHT_LEG_GAIN = 0.02, 100
RAIL_V = 1.7  # above the inputs' middle
RESP_COUNT_V = 0.2606e-6


def crc_step(crc):
    for _ in range(8):
        crc = (crc << 1 ^ (0x5D6DCB if crc & 0x800000 else 0)) & 0xFFFFFF
    return crc


CRC_TABLE = [crc_step(byte << 16) for byte in range(256)]


def crc_word(words):
    crc = 0xFFFFFF
    for byte in b"".join(word.to_bytes(4, "big") for word in words) + b"\x41":
        crc = (crc << 8 & 0xFFFFFF) ^ CRC_TABLE[crc >> 16 ^ byte]
    return 0x41FFFFFF ^ crc


def body_volts(index, seconds):
    return 0.002 * math.sin(2 * math.pi * (3 + index) * seconds) + 0.01 * (index + seconds)


def resp_volts(seconds):
    return 0.3 + 0.001 * math.sin(2 * math.pi * seconds)


class Adas1000:
    """`mishaps` maps a tick, counted over all runs, to "silent", "late", "busy" or "damaged"."""

    def __init__(self, ppm=0, mishaps=None):
        self.ppm = ppm
        self.mishaps = mishaps or {}
        self.present = True
        self.permanent_mishap = None
        self.off = set()  # electrodes
        self.offsets = {}  # volts, by electrode
        self.pace_ticks = set()
        self.ticks = []  # (time, codes, volts)
        self.resets = 0
        self.in_reset = False
        self.usable_at = 0
        self.clear()

    def clear(self):
        self.registers = dict(AT_RESET)
        self.framing = self.overflowed = False
        self.buffer = None  # the oldest sample not yet read
        self.outgoing = []
        self.next_tick = self.ready_at = math.inf

    def unplug(self):
        self.present = False
        self.clear()

    def set_reset(self, low, now):
        if low and not self.in_reset:
            self.resets += 1
            self.clear()
        if self.in_reset and not low:
            self.usable_at = now + RESET_RECOVERY_NS
        self.in_reset = low

    @property
    def gain(self):
        return GAINS[self.registers[ECGCTL] >> 8 & 3]

    @property
    def filter_hz(self):
        return FILTERS_HZ[self.registers[FILTCTL] >> 2 & 3]

    @property
    def mishap(self):
        return self.permanent_mishap or self.mishaps.get(len(self.ticks) - 1)

    def volts(self, seconds):
        """Each electrode against the common mode."""
        tone, reference = self.registers[TESTTONE], self.registers[CMREFCTL]
        common = [index for index in range(5) if reference >> (23 - index) & 1]
        hum = HUM_V * math.sin(2 * math.pi * 50 * seconds)
        if common and reference & 0xE == 0xA:
            hum /= RIGHT_LEG_GAIN
        inputs = [RAIL_V if name in self.off else
                  body_volts(index, seconds) + hum + self.offsets.get(name, 0)
                  for index, name in enumerate(ELECTRODES)]
        if tone & 5 == 5:
            assert tone >> 19 == 31
            inputs = [0.0005 * math.sin(2 * math.pi * (10, 150)[tone >> 3 & 3] * seconds)] * 5
        against = sum(inputs[index] for index in common) / len(common) if common else 0
        limit = 1.39 / self.gain
        return [max(-limit, min(limit, each - against)) for each in inputs]

    def tick(self):
        now = self.next_tick
        volts = self.volts(now / 1e9)
        codes = [0x800000 + round(each * self.gain * 0xFFFFFF / 3.6) for each in volts]
        self.ticks.append((now, codes, volts))
        self.overflowed = self.buffer is not None
        self.buffer = self.buffer or codes
        self.ready_at = now + {"silent": math.inf, "late": 1_200_000}.get(self.mishap, 0)
        decimation = (1, 2, 4, 4)[self.registers[FRMCTL] >> 2 & 3]
        self.next_tick += 500_000 * decimation / (1 + self.ppm / 1e6)

    def drdy_is_low(self, now):
        if self.next_tick == math.inf:
            return self.present and not self.in_reset and now >= self.usable_at
        return self.buffer is not None and now >= self.ready_at

    def frame(self):
        control = self.registers[FRMCTL]
        assert control & 0x0781D3 == 0x078010, f"FRMCTL {control:06x} is not modelled"
        assert self.ticks, "a frame was read before the first DRDY"
        detecting = (self.registers[LOFFCTL] & 3 == 1 and self.registers[LOFFCTL] >> 2 & 7
                     and self.gain < 2.8)  # at an AVDD of 3.3 V
        off = sum(1 << (22 - ELECTRODES.index(name)) for name in self.off) if detecting else 0
        busy = not self.buffer or self.mishap == "busy"
        data = {**dict(zip(WORDS, self.buffer or self.ticks[-1][1])), 0x1D: off}
        pace = self.registers[PACECTL] & 7 if len(self.ticks) - 1 in self.pace_ticks else 0
        if self.registers[RESPCTL] & 1:
            gain = (self.registers[RESPCTL] >> 8 & 15) + 1
            data[0x1B] = round(resp_volts(self.ticks[-1][0] / 1e9) * gain / RESP_COUNT_V)
        # No code comes within 960 of an end, where the out-of-range flag would rise.
        words = [1 << 31 | busy << 30 | self.overflowed << 28 | pace << 24 | 3 * bool(off) << 21]
        words += [address << 24 | data.get(address, 0)
                  for address, bit in WORDS.items() if not control >> bit & 1]
        if not control >> 9 & 1:
            words.append(crc_word(words))
        if self.mishap == "damaged":
            words[2] ^= 0x1000
        self.buffer, self.overflowed = None, False
        return words

    def begin_word(self, now):
        """What SDO carries during the next 32 clocks."""
        if not self.present:
            return 0xFFFFFFFF
        assert not self.in_reset and now >= self.usable_at, "SPI during the chip's reset"
        if self.framing and not self.outgoing:
            self.outgoing = self.frame()
        return self.outgoing.pop(0) if self.outgoing else 0

    def end_word(self, word, now):
        """Takes what SDI carried."""
        if not self.present or word == 0:
            return
        address, value = word >> 24 & 0x7F, word & 0xFFFFFF
        self.framing, self.outgoing = word == FRAMES << 24, []
        if self.framing:
            return
        assert self.drdy_is_low(now), f"{word:08x} was sent while DRDY was high"
        assert address in self.registers, f"unknown ADAS1000 register in {word:08x}"
        if not word >> 31:
            self.outgoing = [address << 24 | self.registers[address]]
            return
        self.registers[address] = value
        if address == ECGCTL and value & 6 == 6:
            assert value & 0xF804D1 == 0xF80080, f"ECGCTL {value:06x} is not modelled"
            self.next_tick = now + POWER_UP_NS
