// The Pico's W25Q16 flash behind the SSI, which rp2040js lacks. What its data sheet forbids fails.
import { BasePeripheral } from "rp2040js";

const [PROGRAM, READ, STATUS, ENABLE, ERASE, UNIQUE_ID] = [0x02, 0x03, 0x05, 0x06, 0x20, 0x4b];
const [CTRLR0, SER, SR, DR0, SS_CTRL] = [0x00, 0x10, 0x28, 0x60, 0x0c];
const [LOW, HIGH] = [0x200, 0x300];
const ID = [0xe6, 0x61, 0x41, 0x04, 0x03, 0x2a, 0x5b, 0x2c];
const PROGRAM_US = 700;
export const FLASH_BYTES = 2 << 20;

// The power fails during write number `cut`, which then changes only some of its bits.
export function attachFlash(chip, { eraseMs = 45, cut = -1 }, onCut) {
  const ssi = chip.peripherals[0x18000];
  const [read, write] = [ssi.readUint32.bind(ssi), ssi.writeUint32.bind(ssi)];
  const received = [];
  let sent = null; // while selected
  let [enabled, slave, busyUntil, writes] = [false, 0, 0, 0];
  const address = () => (sent[1] << 16) | (sent[2] << 8) | sent[3];
  const busy = () => chip.clock.micros < busyUntil;

  function check(condition, message) {
    if (!condition) throw new Error(`flash: ${message}`);
  }

  function exchange(byte) {
    check(sent && slave === 1 && read(CTRLR0) === 0x70000, "not selected for 8-bit SPI");
    const place = sent.push(byte) - 1;
    check(sent[0] === STATUS || !busy(), "a command while it is busy");
    if (sent[0] === STATUS) return Number(busy());
    if (sent[0] === READ && place > 3) return chip.flash[(address() + place - 4) % FLASH_BYTES];
    return sent[0] === UNIQUE_ID && place > 4 ? ID[place - 5] : 0xff;
  }

  function change(size, wanted, durationUs) {
    check(enabled, "a write that was not enabled");
    check(address() % size === 0 && address() < FLASH_BYTES, "a wrong address");
    const torn = writes++ === cut;
    for (let i = 0; i < size; i++) {
      const before = chip.flash[address() + i];
      const done = torn && i >= (cut * 37) % 256 ? (i * 2654435761) >>> 24 : 0xff;
      chip.flash[address() + i] = (wanted(before, i) & done) | (before & ~done);
    }
    [enabled, busyUntil] = [false, chip.clock.micros + durationUs];
    if (torn) onCut();
  }

  function finish() {
    if (sent[0] === ENABLE) enabled = sent.length === 1;
    if (sent[0] === ERASE && sent.length === 4) change(4096, () => 0xff, 1000 * eraseMs);
    if (sent[0] === PROGRAM) {
      check(sent.length <= 4 + 256, "more than a page");
      change(256, (before, i) => before & (sent[4 + i] ?? 0xff), PROGRAM_US);
    }
    sent = null;
  }

  ssi.readUint32 = (offset) => {
    if (offset === SR) return received.length ? 0xe : 0x6;
    return offset === DR0 ? received.shift() : read(offset);
  };
  ssi.writeUint32 = (offset, value) => {
    if (offset === SER) slave = value;
    else if (offset === DR0) received.push(exchange(value));
    else write(offset, value);
  };
  chip.peripherals[0x40018] = Object.assign(new BasePeripheral(chip, "IO_QSPI"), {
    readUint32: () => 0,
    writeUint32(offset, value) {
      check(offset === SS_CTRL && [LOW, HIGH].includes(value), "an unknown use of its pins");
      if (value === LOW) sent ??= [];
      else if (sent) finish();
    },
  });
}
