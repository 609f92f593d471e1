"""Sessions, their channels, and what is stored beside them. Times are seconds into the session."""
from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import checksum, coding, raw
from .coding import Floats
from .errors import DamageError, Error
from .stored import Stored
from .table import Table

# Of the left arm, the leg and the right arm, as in the view limb_leads.
_LIMB_LEADS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "lead_i": lambda left, leg, right: left - right,
    "lead_ii": lambda left, leg, right: leg - right,
    "lead_iii": lambda left, leg, right: leg - left,
    "avr": lambda left, leg, right: right - (left + leg) / 2,
    "avl": lambda left, leg, right: left - (leg + right) / 2,
    "avf": lambda left, leg, right: leg - (left + right) / 2,
}


def open(path: str | os.PathLike[str]) -> Database:
    """Opens a database of any released version for reading, also while it is being recorded to."""
    return Database(path)


class Database:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored = Stored(path)

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stored.connection.close()

    def sessions(self) -> Table:
        with self._stored.snapshot():
            for (id,) in self._stored.rows("SELECT id FROM sessions"):
                Session(self._stored, id)
            return self._stored.table("SELECT * FROM sessions ORDER BY id")

    def session(self, id: int | str = "last") -> Session:
        found = self._stored.rows("SELECT max(id) FROM sessions WHERE ?1 = 'last' OR id = ?1",
                                  id if isinstance(id, str) else int(id))[0][0]
        if found is None:
            raise Error(f"there is no session {id}; sessions() lists them")
        return Session(self._stored, found)

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Table:
        """Any query on the SQL views. It checks no checksum."""
        return self._stored.table(sql, parameters)


class Session:
    """`info` is its row of the view `sessions` when it was asked for. All else is read anew."""

    def __init__(self, stored: Stored, id: int) -> None:
        self._stored = stored
        self.id = id
        with stored.snapshot():
            what = f"session {id}"
            rows = (stored.check(what, checksum.SESSION, "stored_sessions", id)
                    + stored.check(what, checksum.DETAILS, "stored_details", id))
            (self.info,) = stored.table("SELECT * FROM sessions WHERE id = ?", [id])
            if (stored.version >= 2 and len(rows) != 2
                    or self.info["state"] not in ("recording", "complete", "interrupted")):
                raise DamageError(what)
        self.metadata: dict[str, str] = json.loads(self.info["metadata"] or "{}")

    def __repr__(self) -> str:
        return f"<Session {self.id}: {self.info['subject']}, {self.info['duration']:.1f} s>"

    def _own(self, view: str, order: str, channel: str | None = None) -> Table:
        where = "" if channel is None else "AND channel = ?2"
        return self._stored.table(
            f"SELECT * FROM {view} WHERE session_id = ?1 {where} ORDER BY {order}",
            [self.id] if channel is None else [self.id, channel])

    def _stored_channels(self) -> dict[str, dict[str, Any]]:
        with self._stored.snapshot():
            self._stored.check(f"a channel of session {self.id}", checksum.CHANNEL,
                               "stored_channels", self.id)
            return {row["name"]: row for row in self._own("stored_channels", "id")}

    def channels(self) -> Table:
        """The stored channels. `leads()` names those that are worked out from them."""
        with self._stored.snapshot():
            self._stored_channels()
            return self._stored.table("SELECT * FROM channels WHERE session_id = ?", [self.id])

    def _leads(self) -> dict[str, Channel]:
        stored = self._stored_channels()
        by_name = {name.lower(): row for name, row in stored.items()}
        leads: dict[str, Channel] = {}
        for prefix in dict.fromkeys(f"{row['device']}." if row["device"] else ""
                                    for row in stored.values()):
            own = {name[len(prefix):]: row for name, row in by_name.items()
                   if name.startswith(prefix.lower())}
            names = next((names for names in (("la", "ll", "ra"), ("lead_i", "lead_ii"))
                          if all(name in own for name in names)
                          and len({own[name]["timeline"] for name in names}) == 1), None)
            if not names:
                continue
            limbs = [own[name] for name in names]
            for lead, formula in _LIMB_LEADS.items():
                leads[prefix + lead] = Channel(self, prefix + lead, limbs, _limb_lead(formula))
            for chest in (f"v{number}" for number in range(1, 7)):
                if chest in own and own[chest]["timeline"] == limbs[0]["timeline"]:
                    name = f"{prefix}lead_{chest}"
                    leads[name] = Channel(self, name, [*limbs, own[chest]], _chest_lead)
        return {name: lead for name, lead in leads.items() if name.lower() not in by_name}

    def leads(self) -> list[str]:
        """The ECG leads that `channel` gives beside the stored channels, such as `ecg.avf`."""
        return list(self._leads())

    def channel(self, name: str) -> Channel:
        stored = self._stored_channels()
        if name in stored:
            return Channel(self, name, [stored[name]], lambda values: values[0])
        leads = self._leads()
        if name not in leads:
            raise Error(f"session {self.id} has no channel {name!r};"
                        f" it has {', '.join([*stored, *leads]) or 'none'}")
        return leads[name]

    def _check_events(self) -> None:
        what = f"an event of session {self.id}"
        count = len(self._stored.check(what, checksum.EVENT, "stored_events", self.id))
        if self._stored.version >= 2 and self._stored.rows(
                "SELECT 1 FROM stored_sessions WHERE id = ? AND events <> ?", self.id, count):
            raise DamageError(what)

    def events(self) -> Table:
        with self._stored.snapshot():
            self._check_events()
            return self._own("events", "t")

    def marks(self) -> Table:
        """`t`, `text`, and whether it is a `point` or begins a condition."""
        return Table(["t", "text", "point"], [
            (event["t"], event["detail"], int(event["duration"] == 0))
            for event in self.events() if event["kind"] == "mark"])

    def beats(self, channel: str | None = None) -> Table:
        """Empty until `bcg analyze` has run, as are the next two."""
        return self._own("beats", "channel, t", channel)

    def breaths(self, channel: str | None = None) -> Table:
        return self._own("breaths", "channel, t", channel)

    def results(self, by_condition: bool = False) -> Table:
        """A row for each figure. Read its `warning` before you use it."""
        if by_condition and self._stored.version < 2:
            raise Error("this database is older than conditions; run 'bcg analyze' on it")
        return self._own("condition_results" if by_condition else "results", "position")

    def to_mne(self, channels: Sequence[str] | None = None, rate: float | None = None) -> Any:
        """An `mne.io.Raw` of some channels, or of all waves and leads.

        MNE needs one even grid, at `rate` or the highest rate among them. So the values are
        interpolated, with no filter. A gap is filled, and annotated BAD_gap.
        """
        with self._stored.snapshot():
            chosen = [self.channel(name) for name in (
                [*self._stored_channels(), *self.leads()] if channels is None else channels)]
            waves = [raw.Wave(own.name, own.kind, own.unit, own.rate, *own.read()) for own in chosen
                     if channels is not None or own.kind != "setting"]
            return raw.make(waves, channels is None, rate, self.marks(), self.info)


def _limb_lead(formula: Callable[[Floats, Floats, Floats], Floats]
               ) -> Callable[[list[Floats]], Floats]:
    return lambda limbs: formula(limbs[0], limbs[1], limbs[2] if len(limbs) == 3 else np.zeros(1))


def _chest_lead(values: list[Floats]) -> Floats:
    """Beside electrodes a chest channel is one too; beside leads it is a lead already."""
    return values[3] - (values[0] + values[1] + values[2]) / 3 if len(values) == 4 else values[2]


class Channel:
    """A stored channel, or an ECG lead that is worked out from some."""

    def __init__(self, session: Session, name: str, sources: list[dict[str, Any]],
                 combine: Callable[[list[Floats]], Floats]) -> None:
        self._session = session
        self._names = [source["name"] for source in sources]
        self._combine = combine
        self.name = name
        self.kind: str | None = sources[0]["kind"]
        self.unit: str | None = sources[0]["unit"]
        self.rate: float | None = sources[0]["nominal_rate"]
        self.timing_error: float | None = sources[0]["timing_error"]

    def __repr__(self) -> str:
        return f"<Channel {self.name}: {self.kind}, in {self.unit}>"

    def read(self, start: float = -math.inf, stop: float = math.inf, *,
             raw: bool = False) -> tuple[Floats, Floats]:
        """The times and values from `start` up to `stop`. A lost sample is a gap in the times."""
        stored = self._session._stored
        what = f"{self.name} of session {self._session.id}"
        with stored.snapshot():
            rows = self._session._stored_channels()
            if not rows:
                raise Error(f"session {self._session.id} has been deleted; open another")
            sources = [rows[name] for name in self._names]
            times = stored.spans(what, sources[0], start, stop)
            first = int(times.firsts.min()) if len(times.firsts) else 0
            end = int((times.firsts + times.counts).max(initial=0))
            t, *values = coding.align(
                [times, *(stored.blocks(what, source, first, end) for source in sources)])
        for own, source in zip([] if raw else values, sources):
            own *= source["scale"]
            own += source["shift"]
        value = self._combine(values)
        if np.any(t[1:] < t[:-1]):
            order = np.argsort(t, kind="stable")
            t, value = t[order], value[order]
        window = slice(*t.searchsorted([start, stop]).tolist())
        return t[window], value[window]
