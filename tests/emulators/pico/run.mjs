// node run.mjs IMAGE.uf2 OPTIONS < ROWS > EVENTS
//
// A row is three 16-bit words for one sample: flexor, extensor, and a mask of the GPIOs that are
// grounded. The power fails after the last. An event is three doubles: a kind, a time in
// microseconds and a value. The options are JSON:
//
//   hang     the row at which the ADC hangs
//   flash    a file that keeps the flash between runs; `eraseMs` and `cut` are flash.mjs's
//   host     a computer is plugged in. It lists [row, action, argument] for host.mjs
//   port     a descriptor that is joined to the USB serial port. The rows repeat until it closes
//   reason   the watchdog's register of that name
//
// rp2040js lets a block work while it is in reset or has no clock, so such set-up is checked here.
import { Buffer } from "node:buffer";
import { existsSync, readFileSync, readSync, writeFileSync, writeSync } from "node:fs";
import process from "node:process";
import { buffer } from "node:stream/consumers";
import { GPIOPinState, Simulator } from "rp2040js";
import { attachFlash, FLASH_BYTES } from "./flash.mjs";
import { attachHost } from "./host.mjs";

const [BYTE, CONVERSION, WRIST, FIST, LED, WATCHDOG, BAUD, USB, REPLY] = Array(9).keys();
const SWITCH_PINS = [2, 3, 4, 5];
const FLASH = 0x10000000;
const LOADER = 0x20041f00;
const RESETS = 0x4000c000;
const RESET_BITS = new Map([
  [0x40014, 5], [0x4001c, 8], [0x40028, 12], [0x40034, 22], [0x4004c, 0], [0x40050, 14],
  [0x40054, 21], [0x4002c, 13], [0x50100, 24], [0x50110, 24],
]);
// What a register must have been given before the first sample: name, address, mask, value.
const SET_UP = [
  ["flash read command", 0x180000f4, 0xffffffff, 0x03000218],
  ["flash enabled", 0x18000008, 1, 1],
  ["crystal", 0x40024000, 0xffffff, 0xfabaa0],
  ["reference clock", 0x40008030, 3, 2],
  ["PLL powered", 0x40028004, 0x29, 0],
  ["UART clock", 0x40008048, 0x8e0, 0x800],
  ["USB's PLL powered", 0x4002c004, 0x29, 0],
  ["ADC clock", 0x40008060, 0x8e0, 0x800],
  ["USB clock", 0x40008054, 0x8e0, 0x800],
  ["USB pins", 0x50110074, 0xf, 9],
  ["USB's sense of VBUS", 0x50110078, 0xc, 0xc],
  ["USB's pull-up", 0x5011004c, 0x20010000, 0x20010000],
  ["microsecond tick", 0x4005802c, 0x3ff, 0x20c],
  ["watchdog's reach", 0x40010008, 0x1ffff, 0x1fffc],
  ["UART pin", 0x40014004, 0x1f, 2],
  ["8N1 with a queue", 0x4003402c, 0xff, 0x70],
  ["UART enabled", 0x40034030, 0x101, 0x101],
  ["flexor pad", 0x4001c06c, 0xcc, 0x80],
  ["extensor pad", 0x4001c070, 0xcc, 0x80],
  ...SWITCH_PINS.map((pin) => [`pull-up on GP${pin}`, 0x4001c004 + 4 * pin, 0x4c, 0x48]),
];

const { rp2040: chip, clock } = new Simulator();
const rows = new Uint16Array(new Uint8Array(await buffer(process.stdin)).buffer);
const options = JSON.parse(process.argv[3]);
const events = [];
const written = new Map();
let row = -1;
let running = true;

function note(kind, value) {
  events.push(kind, clock.micros, value);
}

function fail(source, message) {
  throw new Error(`${source}: ${message}`);
}

function boot(uf2) {
  if (options.flash && existsSync(options.flash)) chip.flash.set(readFileSync(options.flash));
  for (let at = 0; at < uf2.length; at += 512) {
    chip.flash.set(uf2.subarray(at + 32, at + 288), uf2.readUInt32LE(at + 12) - FLASH);
  }
  chip.sram.fill(0xa5);
  chip.sram.set(chip.flash.subarray(0, 256), LOADER - 0x20000000);
  chip.writeUint32(RESETS, 0x1ffffff);
  chip.core.PC = LOADER;
  chip.core.SP = LOADER;
}

function watchSetUp() {
  chip.writeUint32 = (address, value) => {
    const bit = RESET_BITS.get(address >>> 12);
    if (bit !== undefined && (chip.readUint32(RESETS) >> bit) & 1) {
      fail(address.toString(16), "written while in reset");
    }
    if (address === 0x18000008 && value && chip.core.PC >= LOADER) {
      if (written.get(0x18000000) !== 0x001f0300) fail("flash frame", "not set up");
    }
    written.set(address >>> 0, value);
    Object.getPrototypeOf(chip).writeUint32.call(chip, address, value);
  };
}

function checkSetUp() {
  delete chip.writeUint32;
  for (const [name, address, mask, value] of SET_UP) {
    if (!written.has(address) || (written.get(address) & mask) !== value) fail(name, "not set up");
  }
  if (chip.pllUsb.frequency !== 48e6) fail("ADC and USB clock", `${chip.pllUsb.frequency} Hz`);
  chip.logger.warn = fail;
  note(BAUD, chip.uart[0].baudRate);
}

function setSwitches(grounded) {
  for (const pin of SWITCH_PINS) {
    const high = !((grounded >> pin) & 1);
    if (chip.gpio[pin].rawInputValue !== high) chip.gpio[pin].setInputValue(high);
  }
}

function watchServo(pin, kind) {
  let roseAt = null;
  chip.gpio[pin].addListener((state) => {
    if (state === GPIOPinState.High) {
      roseAt = clock.micros;
    } else if (roseAt !== null) {
      if (clock.micros > roseAt) events.push(kind, roseAt, clock.micros - roseAt);
      roseAt = null;
    }
  });
}

function takeUsb(bytes) {
  if (options.port) unsent.push(bytes);
  else bytes.forEach((byte) => note(USB, byte));
}

// Like the kernel, it stops fetching from the board while the program does not read.
function servePort() {
  try {
    const bytes = Buffer.alloc(64);
    const size = readSync(options.port, bytes);
    if (size) host.send(bytes.toString("latin1", 0, size));
  } catch (error) {
    running &&= error.code === "EAGAIN";
  }
  try {
    const bytes = Buffer.concat(unsent.splice(0));
    unsent.push(bytes);
    unsent[0] = bytes.subarray(writeSync(options.port, bytes));
  } catch (error) {
    running &&= error.code === "EAGAIN";
  }
  host.read(unsent[0].length === 0);
}

const unsent = [];
const host = options.host && attachHost(chip, takeUsb, (byte) => note(REPLY, byte));
const convert = chip.adc.onADCRead;
chip.adc.onADCRead = (channel) => {
  if (channel === 0) {
    if (++row === 0) checkSetUp();
    running = Boolean(options.port) || 3 * row < rows.length;
    if (options.port && row % 8 === 0) servePort();
    while (options.host?.[0]?.[0] === row) {
      const [, action, argument] = options.host.shift();
      host[action](argument);
    }
    if (!running || row === options.hang) return;
    setSwitches(rows[(3 * row + 2) % rows.length]);
    note(CONVERSION, row);
  }
  chip.adc.channelValues[channel] = rows[(3 * row + channel) % rows.length];
  convert(channel);
};
chip.logger = { debug() {}, info() {}, warn() {}, error: fail };
chip.uart[0].onByte = (byte) => note(BYTE, byte);
chip.gpio[25].addListener((state) => note(LED, Number(state === GPIOPinState.High)));
const watchdog = chip.peripherals[0x40058];
watchdog.onWatchdogTrigger = () => {
  watchdog.alarm.enable = false; // or it would fire for ever at this instant
  note(WATCHDOG, 1);
  running = false;
};
watchdog.reason = options.reason ?? 0;
attachFlash(chip, options, () => (running = false));
watchServo(16, WRIST);
watchServo(18, FIST);
setSwitches(rows[2]);
boot(readFileSync(process.argv[2]));
watchSetUp();

while (running) {
  if (chip.core.waiting) clock.tick(clock.nanosToNextAlarm);
  else clock.tick((chip.core.executeInstruction() * 1e9) / chip.clkSys);
  if (row < 0 && clock.micros > 100000) fail("start-up", "no sample");
}
if (options.flash) writeFileSync(options.flash, chip.flash.subarray(0, FLASH_BYTES));
process.stdout.write(new Uint8Array(new Float64Array(events).buffer));
