"""Starts, marks and stops a recording through the daemon's socket; see docs/control.md."""
from __future__ import annotations

import json
import os
import socket
import time
from pathlib import Path
from typing import Any

from .errors import Error

TIMEOUT_S = 75  # a stop may wait a minute for the disk


def _find_socket() -> str:
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share"
    places = ["/run/bcgd/bcgd.sock", f"{data}/bcgd/bcgd.sock",
              f"{os.environ.get('XDG_RUNTIME_DIR', data)}/bcgd.sock"]
    usable = (place for place in places if os.access(place, os.W_OK))
    return os.environ.get("BCG_SOCKET", "") or next(usable, places[0])


class Recorder:
    """The daemon on this host. Each call returns its answer, and raises Error on a refusal."""

    def __init__(self, socket: str | os.PathLike[str] | None = None) -> None:
        self.socket = os.fspath(socket) if socket else _find_socket()

    def ask(self, command: str, **members: Any) -> dict[str, Any]:
        request = json.dumps({"command": command, **members}).encode() + b"\n"
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(TIMEOUT_S)
                connection.connect(self.socket)
                connection.sendall(request)
                with connection.makefile("rb") as lines:
                    answer: dict[str, Any] = json.loads(lines.readline())
        except (OSError, ValueError) as error:
            raise Error(f"no answer from bcgd at {self.socket}: {error}; check that it runs, and"
                        " that you are in the group bcg") from error
        if not answer["ok"]:
            raise Error(answer["error"])
        return answer

    def start(self, subject: str | None = None, *, note: str | None = None,
              duration: float | None = None,
              metadata: dict[str, str] | None = None) -> dict[str, Any]:
        """Read the answer's `warnings`: they name absent boards and loose leads."""
        return self.ask("start", subject=subject, note=note, duration_s=duration,
                        metadata=metadata)

    def mark(self, text: str, *, point: bool = False) -> dict[str, Any]:
        """Stamped at the call. It begins a condition, unless it is a `point`."""
        at_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME)
        return self.ask("mark", text=text, at_ns=at_ns, **({"point": True} if point else {}))

    def stop(self) -> dict[str, Any]:
        """Returns once the session is final on disk."""
        return self.ask("stop")

    def status(self) -> dict[str, Any]:
        return self.ask("status")
