// A computer on the Pico's USB. rp2040js's own host finds the serial port and opens it; this adds
// what a test makes a program do, and checks the data toggle.
import { Buffer } from "node:buffer";
import { USBCDC } from "rp2040js";

const DATA_IN_CONTROL = 0x90;
const [AVAILABLE, STALL, DATA1] = [0x400, 0x800, 0x2000];

// `onReply` gets each byte of the answers to the action "request", and -1 for a stall.
export function attachHost(chip, onData, onReply) {
  const usb = chip.usbCtrl;
  const cdc = new USBCDC(usb);
  const [updated, written] = [usb.DPRAMUpdated.bind(usb), usb.onEndpointWrite];
  let [reading, requesting, toggle] = [true, false, 0];

  cdc.onSerialData = onData;
  usb.onEndpointWrite = (endpoint, bytes) => {
    if (requesting && endpoint === 0) bytes.forEach(onReply);
    else written(endpoint, bytes);
  };
  usb.DPRAMUpdated = (offset, value) => {
    if (offset === 0x80 && value & STALL && usb.epStallArm & 1) onReply(-1);
    if (offset === DATA_IN_CONTROL && value & AVAILABLE) {
      if (!reading) return;
      if ((value & DATA1) !== toggle) throw new Error("USB: the host would drop a packet");
      toggle ^= DATA1;
    }
    updated(offset, value);
  };

  return {
    open: () => cdc.cdcSetControlLineState(3),
    close: () => cdc.cdcSetControlLineState(0),
    read(on) {
      reading = on;
      usb.DPRAMUpdated(DATA_IN_CONTROL, chip.usbDPRAMView.getUint32(DATA_IN_CONTROL, true));
    },
    send(text) {
      const bytes = Buffer.from(text, "latin1");
      bytes.subarray(0, -1).forEach((byte) => cdc.txFIFO.push(byte));
      cdc.sendSerialByte(bytes.at(-1));
    },
    request(hex) {
      const bytes = Buffer.from(hex, "hex");
      requesting = true;
      usb.sendSetupPacket(bytes.subarray(0, 8));
      if (bytes.length > 8) usb.endpointReadDone(0, bytes.subarray(8), 2000);
    },
  };
}
