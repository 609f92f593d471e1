"""Stands for the system bus and logind, as far as one Inhibit call goes."""
import contextlib
import os
import select
import socket
import struct
import threading

RETURN, ERROR = 2, 3
ERROR_NAME, REPLY_SERIAL, SIGNATURE, UNIX_FDS = 4, 5, 8, 9


def string(text):
    return struct.pack("<I", len(text)) + text + b"\0"


def padded(data):
    return data + bytes(-len(data) % 8)


def message(kind, serial, signature, body, *more_fields):
    fields = b""
    for code, type_code, value in (
            (REPLY_SERIAL, b"u", struct.pack("<I", serial)),
            (SIGNATURE, b"g", b"\1" + signature + b"\0"), *more_fields):
        fields = padded(fields) + bytes([code, 1]) + type_code + b"\0" + value
    head = struct.pack("<cBBBIII", b"l", kind, 0, 1, len(body), serial, len(fields))
    return padded(head + fields) + body


class Logind:
    def __init__(self, bcg):
        self.denies, self.calls, self._locks = False, [], []
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(bcg.folder / "bus"))
        self._listener.listen()
        bcg.cleanup.callback(self._listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._listen, daemon=True).start()

    def held(self):
        """How many of its locks are still open."""
        return len(self._locks) - len(select.select(self._locks, [], [], 0)[0])

    def _listen(self):
        with contextlib.suppress(OSError), self._listener:
            while True:
                with self._listener.accept()[0] as client, client.makefile("rb") as stream:
                    self._serve(client, stream)

    def _serve(self, client, stream):
        answers = {b"AUTH": b"DATA", b"DATA": b"OK " + b"1" * 32, b"NEGO": b"AGREE_UNIX_FD"}
        while answer := answers.get(stream.readline().lstrip(b"\0")[:4]):
            client.sendall(answer + b"\r\n")
        while head := stream.read(16):
            body_size, serial, fields_size = struct.unpack("<4xIII", head)
            fields, body = stream.read(fields_size + -fields_size % 8), stream.read(body_size)
            if b"Hello" in fields:
                client.sendall(message(RETURN, serial, b"s", string(b":1.1")))
            elif self.denies:
                name = (ERROR_NAME, b"s", string(b"org.freedesktop.DBus.Error.AccessDenied"))
                client.sendall(message(ERROR, serial, b"s", string(b"Access denied"), name))
            else:
                self.calls.append(fields + body)
                ours, theirs = os.pipe()
                self._locks.append(ours)
                count = (UNIX_FDS, b"u", struct.pack("<I", 1))
                socket.send_fds(client, [message(RETURN, serial, b"h", bytes(4), count)], [theirs])
                os.close(theirs)
