"""An SD card as its SPI pins show it, from chapter 7 of the Physical Layer Simplified
Specification. Times are in nanoseconds. What the specification forbids a host fails the test.

`kind` is "sd1" or "sdsc" (byte addresses; the first knows no CMD8) or "sdhc" (sector addresses).
"""
import binascii
import collections

SECTOR = 512
ILLEGAL, CRC_ERROR = 0x04, 0x08
ACCEPTED, BAD_CRC, WRITE_ERROR = 0xE5, 0xEB, 0xED
POWER_UP_NS, INITIALISING_NS, ACCESS_NS, PROGRAMMING_NS = 1e6, 15e6, 1e4, 2e5


def crc7(data):
    crc = 0
    for bit in (byte >> shift & 1 for byte in data for shift in range(7, -1, -1)):
        crc = (crc << 1 & 0x7F) ^ (0x09 if crc >> 6 ^ bit else 0)
    return crc


def with_crc16(data):
    return data + binascii.crc_hqx(data, 0).to_bytes(2, "big")


class SdCard:
    """`sectors` maps a number to its bytes, and `writes` lists (time, number, bytes) in order.

    `stalls` maps the number of a write to how many seconds it keeps the card busy, and `refusals`
    holds the numbers of writes that fail. Sectors in `unreadable` give an error token.
    """

    def __init__(self, kind="sdhc", count=62_333_952, blank=0, sectors=None):
        self.kind, self.count, self.blank = kind, count, bytes([blank]) * SECTOR
        self.sectors = dict(sectors or {})
        self.writes, self.reads, self.attempts = [], 0, 0
        self.stalls, self.refusals, self.unreadable = {}, set(), set()
        self.insert(0)

    def insert(self, now):
        self.present, self.powered_at = True, now
        self.spi_mode, self.clocks, self.busy_until = False, 0, 0
        self.go_idle()

    def remove(self):
        self.present = False

    def go_idle(self):
        self.ready_at = self.writing = self.data = self.pending = None
        self.idle, self.checks_crc, self.application, self.asked_voltage = True, False, False, False
        self.command, self.out, self.status = bytearray(), collections.deque(), 0

    def put(self, first, data):
        for at in range(0, len(data), SECTOR):
            self.sectors[first + at // SECTOR] = data[at:at + SECTOR].ljust(SECTOR, b"\0")

    def save(self, path):
        """As a sparse file, which is blank with zeros."""
        with open(path, "wb") as image:
            for number, data in sorted(self.sectors.items()):
                image.seek(number * SECTOR)
                image.write(data)
            image.truncate(self.count * SECTOR)
        return path

    def exchange(self, byte, now, selected, hz):
        """Takes a byte from DI, and returns what DO carried meanwhile."""
        if not self.present or now < self.powered_at + POWER_UP_NS:
            return 0xFF
        assert hz <= (400e3 if self.idle else 25e6), f"a clock of {hz:.0f} Hz"
        if not selected:
            self.clocks += 8 * (byte == 0xFF)
            return 0xFF
        if self.pending and not self.out and now >= self.pending[0]:
            self.out.extend(self.pending[1])
            self.pending = None
        if self.out:
            return self.out.popleft()
        if now < self.busy_until:
            return 0x00
        if self.writing is not None:
            self.take_data(byte, now)
        elif self.command or byte >> 6 == 1:
            self.command.append(byte)
            if len(self.command) == 6:
                self.obey(bytes(self.command), now)
                self.command.clear()
        return 0xFF

    def obey(self, command, now):
        index, argument = command[0] & 63, int.from_bytes(command[1:5], "big")
        sound = command[5] == crc7(command[:5]) << 1 | 1
        if not self.spi_mode and not (index == 0 and sound and self.clocks >= 74):
            return
        self.spi_mode = True
        name, self.application = f"{'a' * self.application}cmd{index}", False
        action = getattr(self, name, None)
        if not sound and (self.checks_crc or index == 8):
            errors, rest = CRC_ERROR, b""
        elif not action or self.idle and name not in "cmd0 cmd8 cmd55 acmd41 cmd58 cmd59".split():
            errors, rest = ILLEGAL, b""
        else:
            errors, rest = action(argument, now) or (0, b"")
        # The answer comes after one to eight bytes.
        self.out.extend(b"\xff" * (1 + 7 * (index == 55)) + bytes([errors | self.idle]) + rest)

    def cmd0(self, _argument, _now):
        self.go_idle()

    def cmd8(self, argument, _now):
        if self.kind == "sd1":
            return ILLEGAL, b""
        self.asked_voltage = argument >> 8 == 1
        return 0, (argument & 0xFFF).to_bytes(4, "big")

    def cmd55(self, _argument, _now):
        self.application = True

    def acmd41(self, argument, now):
        self.ready_at = self.ready_at or now + INITIALISING_NS
        understood = self.kind != "sdhc" or self.asked_voltage and argument >> 30 & 1
        self.idle = not (understood and now >= self.ready_at)

    def cmd58(self, _argument, _now):
        top = 0 if self.idle else 0xC0 if self.kind == "sdhc" else 0x80
        return 0, bytes([top, 0xFF, 0x80, 0x00])

    def cmd59(self, argument, _now):
        self.checks_crc = bool(argument & 1)

    def cmd16(self, argument, _now):
        assert argument == SECTOR

    def cmd9(self, _argument, now):
        if self.kind == "sdhc":
            csd = 1 << 126 | 9 << 80 | (self.count // 1024 - 1) << 48
        else:  # in blocks of 1024 bytes, 32 to a unit
            csd = 10 << 80 | (self.count // 64 - 1) << 62 | 3 << 47
        self.pending = now, b"\xff\xfe" + with_crc16((csd | 1).to_bytes(16, "big"))

    def cmd13(self, _argument, _now):
        status, self.status = self.status, 0
        return 0, bytes([status])

    def locate(self, argument):
        number, rest = (argument, 0) if self.kind == "sdhc" else divmod(argument, SECTOR)
        assert not rest and number < self.count, f"the address {argument} is not on the card"
        return number

    def cmd17(self, argument, now):
        number = self.locate(argument)
        self.reads += 1
        data = b"\xfe" + with_crc16(self.sectors.get(number, self.blank))
        self.pending = now + ACCESS_NS, b"\x04" if number in self.unreadable else data

    def cmd25(self, argument, _now):
        self.writing = self.locate(argument)

    def take_data(self, byte, now):
        if self.data is None:
            if byte == 0xFC:
                self.data = bytearray()
            elif byte == 0xFD:  # busy begins a byte later
                self.writing, self.busy_until = None, now + PROGRAMMING_NS
                self.out.append(0xFF)
            return
        self.data.append(byte)
        if len(self.data) < SECTOR + 2:
            return
        data, self.data = bytes(self.data), None
        if self.checks_crc and data != with_crc16(data[:SECTOR]):
            self.out.append(BAD_CRC)
            return
        self.busy_until = now + 1e9 * self.stalls.get(self.attempts, 0) + PROGRAMMING_NS
        self.attempts += 1
        if self.attempts - 1 in self.refusals:
            self.status = 0x04
            self.out.append(WRITE_ERROR)
            return
        assert self.writing < self.count, "a write past the card's end"
        self.sectors[self.writing] = data[:SECTOR]
        self.writes.append((now, self.writing, data[:SECTOR]))
        self.writing += 1
        self.out.append(ACCEPTED)
