"""Opens a database without writing to it, and reads its rows, checking each."""
from __future__ import annotations

import contextlib
import math
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from . import checksum, coding
from .errors import DamageError, Error
from .table import Table

APPLICATION_ID = 0x42434764
SCHEMA_VERSION = 2

Row = tuple[Any, ...]


def _connect(path: Path, option: str) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.as_uri()}?{option}", uri=True, timeout=10,
                                 isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="surrogateescape")
    try:
        connection.execute("PRAGMA application_id")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class Stored:
    def __init__(self, name: str | os.PathLike[str]) -> None:
        path = Path(name).resolve()
        if not path.is_file():
            raise Error(f"there is no database at {path}; check the path")
        try:
            try:
                self.connection = _connect(path, "mode=ro")
            except sqlite3.OperationalError:
                if Path(f"{path}-wal").exists():
                    raise
                # Its folder is read-only. Without a WAL, nothing is writing to it.
                self.connection = _connect(path, "immutable=1")
        except sqlite3.Error as error:
            raise Error(f"cannot read {path}: {error}; check that it is a bcgd database, and that"
                        " you may read it and its -wal and -shm files") from error
        if self.rows("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise Error(f"{path} is not a bcgd database; 'bcg import' makes one of other files")
        if self.version > SCHEMA_VERSION:
            raise Error(f"{path} has schema {self.version}; install a newer bcgd package")

    @property
    def version(self) -> int:
        """Asked each time, since the daemon may migrate an open file."""
        return int(self.rows("PRAGMA user_version")[0][0])

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[None]:
        """All reads within see the same commit."""
        self.rows("SAVEPOINT snapshot")
        try:
            yield
        finally:
            self.rows("RELEASE snapshot")

    def table(self, sql: str, parameters: Sequence[Any] = ()) -> Table:
        try:
            cursor = self.connection.execute(sql, parameters)
            return Table([column[0] for column in cursor.description or ()], cursor.fetchall())
        except sqlite3.DatabaseError as error:
            if type(error) is sqlite3.DatabaseError:
                raise DamageError(f"the database ({error})") from error
            raise Error(f"{error}; docs/schema.md lists the views") from error

    def rows(self, sql: str, *parameters: Any) -> list[Row]:
        return self.table(sql, parameters).rows

    def has_checksums(self, session_id: int) -> bool:
        return self.version >= 2 and not self.rows(
            "SELECT 1 FROM stored_sessions WHERE id = ? AND events ISNULL AND uuid NOTNULL",
            session_id)

    def check(self, what: str, fields: str, table: str, session_id: int) -> list[Row]:
        """Checks a session's rows of a table, and gives them; none where the schema is 1."""
        key = "id" if table == "stored_sessions" else "session_id"
        rows = [] if self.version < 2 else self.rows(
            f"SELECT {fields}, crc FROM {table} WHERE {key} = ?", session_id)
        required, at = self.has_checksums(session_id), fields.split(", ").index(key)
        if len(set(rows)) < len(rows) or not all(
                row[at] == session_id and checksum.is_sound(row, required) for row in rows):
            raise DamageError(what)
        return rows

    def spans(self, what: str, channel: dict[str, Any], start: float,
              stop: float) -> coding.Numbered:
        fields = checksum.SPAN + ", crc"
        if self.version < 2:
            fields = fields.replace("gap", "NULL").replace("crc", "NULL")
        select = f"SELECT {fields} FROM stored_spans WHERE session_id = ?1 AND timeline = ?2 AND"
        key = channel["session_id"], channel["timeline"]
        low = start - coding.SPAN_MOST_SECONDS
        before = self.rows(f"{select} start <= ?3 ORDER BY start DESC, first DESC LIMIT 1", *key,
                           low)
        rows = self.rows(f"{select} start > ?3 AND start < ?4 ORDER BY start, first", *key, low,
                         stop)
        after = self.rows(f"{select} start >= ?3 ORDER BY start, first LIMIT 1", *key, stop)
        _check_chain(what, (before, rows, after), key, channel.get("times_end"),
                     self.has_checksums(channel["session_id"]))
        return coding.decode_spans(rows)

    def blocks(self, what: str, channel: dict[str, Any], first: int, end: int) -> coding.Numbered:
        fields = "b.channel_id, b.first, count, width, base, {0}, divisor, data, {1}"
        if self.version < 2:
            select = f"SELECT {fields.format('NULL', 'NULL')} FROM stored_blocks b"
        else:
            select = (f"SELECT {fields.format('ifnull(b.gap, l.gap)', 'ifnull(b.crc, l.crc)')}"
                      " FROM stored_blocks b LEFT JOIN stored_late_checksums l ON b.crc IS NULL"
                      f" AND l.session_id = {int(channel['session_id'])} AND l.channel_id = ?1"
                      " AND l.first = b.first")
        select += " WHERE b.channel_id = ?1 AND b.first"
        key, low = channel["id"], first - coding.BLOCK_MOST_VALUES
        before = self.rows(f"{select} <= ?2 ORDER BY b.first DESC LIMIT 1", key, low)
        rows = self.rows(f"{select} > ?2 AND b.first < ?3 ORDER BY b.first", key, low, end)
        after = self.rows(f"{select} >= ?2 ORDER BY b.first LIMIT 1", key, end)
        _check_chain(what, (before, rows, after), (key,), channel.get("values_end"),
                     self.has_checksums(channel["session_id"]))
        return coding.decode_blocks(rows)


def _check_chain(what: str, parts: tuple[list[Row], list[Row], list[Row]], key: Row,
                 last_end: int | None, has_checksums: bool) -> None:
    """Checks rows and their neighbours, which begin with `key`, `first`, `count` and `width`.

    A row's gap says where the one before it ended, which shows one that has vanished.
    """
    before, rows, after = parts
    end = 0.0 if not before else math.nan
    for row in (*before, *rows, *after):
        first, count, width = row[len(key):len(key) + 3]
        gap, data = row[5], row[-2] or b""
        try:
            whole = (0 < count and 0 <= width <= coding.DOUBLE_WIDTH and len(data) == count * width
                     and (gap is None or math.isnan(end) or first - gap == end))
        except TypeError:
            whole = False
        if not whole or row[:len(key)] != key or not checksum.is_sound(row, has_checksums):
            raise DamageError(what)
        end = first + count
    if not after and last_end is not None and end != last_end:
        raise DamageError(what)
