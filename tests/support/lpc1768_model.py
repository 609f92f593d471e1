"""An mbed LPC1768 in Unicorn, with an ADAS1000 on p5 to p10, an SD card on p11 to p14 and a button
on p15. Times are in nanoseconds.

The model is strict: an unknown or unpowered register, a wrong mode or an overrun fails the test.

Unicorn has no clock. Each register access costs a few cycles, and instructions cost nothing unless
`count_instructions` is set, which is slow. When the image polls a status register twice and nothing
has happened in between, time leaps to the next event.
"""
import collections
import math
import struct

import unicorn
from unicorn import arm_const

REGISTERS = {
    "WDT": (0x40000000, {0: "WDMOD", 4: "WDTC", 8: "WDFEED"}),
    "TIM0": (0x40004000, {4: "TCR", 8: "TC", 0xC: "PR"}),
    "UART0": (0x4000C000, {0: "THR", 4: "DLM", 8: "FCR", 0xC: "LCR", 0x14: "LSR", 0x28: "FDR"}),
    "PINCON": (0x4002C000, {0: "PINSEL0", 4: "PINSEL1"}),
    "SSP0": (0x40088000, {0: "CARD_CR0", 4: "CARD_CR1", 8: "CARD_DR", 0xC: "CARD_SR",
                          0x10: "CARD_CPSR"}),
    "SSP1": (0x40030000, {0: "CR0", 4: "CR1", 8: "DR", 0xC: "SR", 0x10: "CPSR"}),
    "SC": (0x400FC000, {0: "FLASHCFG", 0x80: "PLL0CON", 0x84: "PLL0CFG", 0x88: "PLL0STAT",
                        0x8C: "PLL0FEED", 0xC4: "PCONP", 0x104: "CCLKCFG", 0x10C: "CLKSRCSEL",
                        0x1A0: "SCS"}),
    "GPIO0": (0x2009C000, {0: "FIODIR", 0x14: "FIOPIN", 0x18: "FIOSET", 0x1C: "FIOCLR",
                           0x20: "FIO1DIR", 0x38: "FIO1SET", 0x3C: "FIO1CLR"}),
}
POWER_BITS = {"TIM0": 1 << 1, "UART0": 1 << 3, "SSP1": 1 << 10, "GPIO0": 1 << 15, "SSP0": 1 << 21}
AT_RESET = {"FLASHCFG": 0x303A, "PCONP": 0x042887DE, "FDR": 0x10, "DLL": 1}
POLLED = {"LSR", "SR", "SCS", "PLL0STAT"}
READ_ONLY = {"LSR", "SR", "CARD_SR", "PLL0STAT"}
DRDY, RESET, SELECT, CARD_SELECT, BUTTON = 1 << 0, 1 << 1, 1 << 6, 1 << 16, 1 << 23
LED_PINS = {1: 18, 2: 20, 3: 21, 4: 23}
HOST_BAUD = 230400
CYCLES_AN_ACCESS = 4
CYCLES_A_CODE_BYTE = 0.75  # an estimate: 1.5 for a short instruction, 3 for a long one
LONGEST_LEAP_NS = 1_000_000


class Lpc1768:
    """After run(), `sent` holds (start of the start bit, byte) for all that left the UART, and
    `leds` holds (time, the numbers of those that are lit) for each change."""

    def __init__(self, image, chip, card=None, count_instructions=False):
        self.image, self.chip, self.card = image, chip, card
        self.count_instructions = count_instructions
        self.pressed = False
        self.leds = [(0, set())]
        self.now = 0
        self.sent = []
        self.script = []
        self.watchdog_resets = 0
        self.error = None

    def at(self, seconds, action):
        self.script.append((seconds * 1e9, action))
        self.script.sort(key=lambda entry: entry[0])

    def host_sends(self, seconds, data):
        for index, byte in enumerate(data):
            self.at(seconds + (index + 1) * 10 / HOST_BAUD, lambda byte=byte: self.receive(byte))

    def press(self, from_s, to_s):
        self.at(from_s, lambda: setattr(self, "pressed", True))
        self.at(to_s, lambda: setattr(self, "pressed", False))

    def lit(self, seconds):
        return [leds for at, leds in self.leds if at <= seconds * 1e9][-1]

    def jam_spi(self):
        """The SSP finishes nothing more until the next reset."""
        self.spi_free_at = math.inf

    def run(self, seconds):
        self.end = seconds * 1e9
        while self.now < self.end:
            self.boot()
            if self.error:
                raise self.error
            if self.now < self.end:
                assert self.now >= self.watchdog_at, "the image hangs without touching a register"
                self.watchdog_resets += 1
        return self

    def boot(self):
        vectors = struct.unpack_from("<8I", self.image)
        assert sum(vectors) % 2**32 == 0, "the boot ROM would refuse the vector checksum"
        assert all(vector & 1 for vector in vectors[1:7]), "a handler is not Thumb code"
        assert self.image[0x2FC:0x300] == b"\xff" * 4, "the read protection word is in use"
        self.reset_peripherals()
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M3)
        self.cpu.mem_map(0, 512 << 10, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.cpu.mem_write(0, self.image)
        for ram in 0x10000000, 0x2007C000:
            self.cpu.mem_map(ram, 32 << 10, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
            self.cpu.mem_write(ram, b"\xa5" * (32 << 10))
        for block, (base, _) in REGISTERS.items():
            self.cpu.mmio_map(base, 0x4000, self.on_read, block, self.on_write, block)
        if self.count_instructions:
            self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self.on_block)
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, vectors[0])
        self.cpu.emu_start(vectors[1], 0xFFFFFFFE, timeout=120 * unicorn.UC_SECOND_SCALE)

    def reset_peripherals(self):
        self.registers = collections.defaultdict(int, AT_RESET)
        self.core_hz = 4e6
        self.pll_control = self.pll_config = self.outputs = self.led_outputs = 0
        self.crystal_at = self.locked_at = self.watchdog_at = self.timer_from = math.inf
        self.feeding = None
        self.received = collections.deque()
        self.spi_results = collections.deque()  # (when it is complete, value)
        self.spi_free_at = self.uart_free_at = self.fifo_empty_at = self.polled_at = 0
        self.card_results, self.card_free_at = collections.deque(), 0
        self.half_word = None
        self.eventful = True

    # Time

    def on_block(self, _cpu, _address, size, _data):
        self.now += size * CYCLES_A_CODE_BYTE * 1e9 / self.core_hz

    def leap(self):
        events = [self.chip.next_tick, self.chip.ready_at, self.fifo_empty_at, self.crystal_at,
                  self.locked_at, self.card_free_at, self.now + LONGEST_LEAP_NS]
        events += [queue[0][0] for queue in (self.script, self.spi_results) if queue]
        self.now = max(self.now, min(event for event in events if event > self.polled_at))

    def begin_access(self, block, offset, size, reading):
        name = REGISTERS[block][1].get(offset)
        assert name and size == 4, f"unknown register: {block} + {offset:#x}, {size} bytes"
        assert block not in POWER_BITS or self.registers["PCONP"] & POWER_BITS[block], (
            f"{block} has no power")
        assert self.feeding in (None, name), f"{name} came in the middle of a feed"
        self.now += CYCLES_AN_ACCESS * 1e9 / self.core_hz
        if reading and name in POLLED:
            if not self.eventful:
                self.leap()
            self.eventful, self.polled_at = False, self.now
        while self.now >= self.chip.next_tick:
            self.chip.tick()
            self.eventful |= name not in POLLED
        while self.script and self.now >= self.script[0][0]:
            self.script.pop(0)[1]()
            self.eventful = True
        if self.now >= self.end or self.now >= self.watchdog_at:
            self.cpu.emu_stop()
        return name

    # An exception cannot cross Unicorn, so these keep the first for run().

    def on_read(self, cpu, offset, size, block):
        try:
            name = self.begin_access(block, offset, size, True)
            reader = getattr(self, "read_" + name, None)
            return reader() if reader else self.registers[name]
        except Exception as error:
            self.error = self.error or error
            cpu.emu_stop()
            return 0

    def on_write(self, cpu, offset, size, value, block):
        try:
            name = self.begin_access(block, offset, size, False)
            assert name not in READ_ONLY, f"{name} is read-only"
            self.eventful = True
            self.registers[name] = value
            if writer := getattr(self, "write_" + name, None):
                writer(value)
        except Exception as error:
            self.error = self.error or error
            cpu.emu_stop()

    def functions(self, *pins):
        return {self.registers[f"PINSEL{pin // 16}"] >> 2 * (pin % 16) & 3 for pin in pins}

    # Clock, watchdog and timer

    def fed(self, name, value):
        assert value == (0x55 if self.feeding else 0xAA), f"wrong {name} sequence"
        self.feeding = None if self.feeding else name
        return not self.feeding

    def write_SCS(self, value):
        assert value == 0x20, "a 12 MHz crystal needs the low range"
        self.crystal_at = self.now + 500_000

    def read_SCS(self):
        return self.registers["SCS"] | (self.now >= self.crystal_at) << 6

    def write_CLKSRCSEL(self, value):
        assert value == 1 and self.now >= self.crystal_at, "the crystal is not running"
        assert not self.pll_control & 2, "the PLL's source changed while it was connected"
        self.update_clock()

    def write_CCLKCFG(self, _):
        self.update_clock()

    def write_PLL0FEED(self, value):
        if not self.fed("PLL0FEED", value):
            return
        control, config = self.registers["PLL0CON"], self.registers["PLL0CFG"]
        if not control & 1:
            self.locked_at = math.inf
        elif not self.pll_control & 1 or config != self.pll_config:
            self.locked_at = self.now + 100_000
        assert not control & 2 or self.now >= self.locked_at, "the PLL was connected unlocked"
        self.pll_control, self.pll_config = control, config
        self.update_clock()

    def read_PLL0STAT(self):
        return self.pll_config | self.pll_control << 24 | (self.now >= self.locked_at) << 26

    def update_clock(self):
        assert self.timer_from == math.inf, "the clock changed under the running timer"
        hz = 12e6 if self.registers["CLKSRCSEL"] else 4e6
        if self.pll_control == 3:
            hz *= 2 * ((self.pll_config & 0x7FFF) + 1) / ((self.pll_config >> 16 & 0xFF) + 1)
            assert 275e6 <= hz <= 550e6, "the PLL's oscillator is out of range"
        self.core_hz = hz / (self.registers["CCLKCFG"] + 1)
        flash = self.registers["FLASHCFG"]
        assert flash & 0xFFF == 0x03A, "FLASHCFG's reserved bits changed"
        assert self.core_hz <= min(100e6, 20e6 * ((flash >> 12) + 1)), "too fast for the flash"

    @property
    def peripheral_ns(self):
        return 4e9 / self.core_hz

    def write_WDFEED(self, value):
        if self.fed("WDFEED", value) and self.registers["WDMOD"] == 3:
            self.watchdog_at = self.now + max(self.registers["WDTC"], 0xFF) * 1000

    def write_TCR(self, value):
        assert value == 1
        self.timer_from = self.now

    def read_TC(self):
        """Starts near the top, as it would be after 71 minutes, so that every run sees it wrap."""
        count = (self.now - self.timer_from) / (self.peripheral_ns * (self.registers["PR"] + 1))
        return (int(max(count, 0)) - 300_000) % 2**32

    # GPIO

    def write_FIOSET(self, value):
        self.outputs |= value
        self.drive()

    def write_FIOCLR(self, value):
        self.outputs &= ~value
        self.drive()

    def write_FIODIR(self, value):
        assert not value & (DRDY | BUTTON), "an input is driven from both ends"
        self.drive()

    def is_low(self, pin):
        return bool(self.registers["FIODIR"] & ~self.outputs & pin)

    def drive(self):
        self.chip.set_reset(self.is_low(RESET), self.now)
        assert self.is_low(SELECT) or (self.now >= self.spi_free_at and self.half_word is None
                                       or self.spi_free_at == math.inf), "deselected in a word"

    def read_FIOPIN(self):
        return 0xFFFFFFFF ^ DRDY * self.chip.drdy_is_low(self.now) ^ BUTTON * self.pressed

    def write_FIO1SET(self, value):
        self.light(self.led_outputs | value)

    def write_FIO1CLR(self, value):
        self.light(self.led_outputs & ~value)

    def light(self, outputs):
        self.led_outputs = outputs
        driven = outputs & self.registers["FIO1DIR"]
        self.leds.append((self.now, {led for led, pin in LED_PINS.items() if driven >> pin & 1}))

    # SSP0

    def write_CARD_DR(self, value):
        if not self.card_results:
            prescaler = self.registers["CARD_CPSR"]
            assert self.registers["CARD_CR1"] == 2, "the SSP is not an enabled master"
            assert self.registers["CARD_CR0"] == 7, "not 8-bit SPI in mode 0"
            assert prescaler >= 2 and prescaler % 2 == 0
            assert self.functions(15, 17, 18) == {2} and self.functions(16) == {0}, "wrong pins"
            self.card_bit_ns = self.peripheral_ns * prescaler
        assert len(self.card_results) < 8, "SSP FIFO overrun"
        self.card_free_at = max(self.now, self.card_free_at) + 8 * self.card_bit_ns
        self.card_results.append(
            self.card.exchange(value, self.card_free_at, self.is_low(CARD_SELECT),
                               1e9 / self.card_bit_ns) if self.card else 0xFF)

    def read_CARD_SR(self):
        return (self.now < self.card_free_at) << 4

    def read_CARD_DR(self):
        assert self.card_results and self.now >= self.card_free_at, "nothing has come yet"
        self.eventful = True
        return self.card_results.popleft()

    # SSP1

    def write_DR(self, value):
        control, prescaler = self.registers["CR0"], self.registers["CPSR"]
        assert self.registers["CR1"] == 2, "the SSP is not an enabled master"
        assert control & 0xFF == 0xCF, "not 16-bit SPI in mode 3"
        assert prescaler >= 2 and prescaler % 2 == 0
        assert self.functions(7, 8, 9) == {2} and self.functions(0, 1, 6) == {0}, "wrong SPI pins"
        assert self.is_low(SELECT), "the chip is not selected"
        assert len(self.spi_results) < 8, "SSP FIFO overrun"
        bit_ns = self.peripheral_ns * prescaler * ((control >> 8) + 1)
        self.spi_free_at = max(self.now, self.spi_free_at) + 16 * bit_ns
        if self.half_word is None:
            self.answer, self.half_word = self.chip.begin_word(self.now), value
            self.spi_results.append((self.spi_free_at, self.answer >> 16))
        else:
            self.chip.end_word(self.half_word << 16 | value, self.now)
            self.half_word = None
            self.spi_results.append((self.spi_free_at, self.answer & 0xFFFF))

    def read_SR(self):
        return (bool(self.spi_results) and self.now >= self.spi_results[0][0]) << 2

    def read_DR(self):
        assert self.read_SR(), "the SSP's empty FIFO was read"
        return self.spi_results.popleft()[1]

    # UART0

    @property
    def baud(self):
        add, multiplier = self.registers["FDR"] & 15, self.registers["FDR"] >> 4
        divisor = self.registers["DLM"] << 8 | self.registers["DLL"]
        assert add < multiplier and divisor >= (3 if add else 1), "a forbidden UART divider"
        return 1e9 / (self.peripheral_ns * 16 * divisor * (1 + add / multiplier))

    def write_DLM(self, _):
        assert self.registers["LCR"] & 0x80, "UART interrupts are not modelled"

    def write_THR(self, value):
        if self.registers["LCR"] & 0x80:
            self.registers["DLL"] = value
            return
        baud = self.baud
        assert self.registers["LCR"] == 3 and self.registers["FCR"] & 1, "not 8N1 with FIFOs"
        assert self.functions(2, 3) == {1}, "wrong UART pins"
        assert abs(baud / HOST_BAUD - 1) < 0.011, f"{baud:.0f} baud"
        assert len(self.sent) < 16 or self.sent[-16][0] <= self.now, "UART FIFO overrun"
        self.fifo_empty_at = max(self.now, self.uart_free_at)
        self.uart_free_at = self.fifo_empty_at + 10e9 / baud
        self.sent.append((self.fifo_empty_at, value))

    def receive(self, byte):
        if self.functions(3) == {1}:
            assert len(self.received) < 16, "UART receiver overrun"
            self.received.append(byte)

    def read_THR(self):
        assert self.received and not self.registers["LCR"] & 0x80, "nothing was received"
        self.eventful = True
        return self.received.popleft()

    def read_LSR(self):
        return bool(self.received) | (self.now >= self.fifo_empty_at) << 5
