"""The rows of a query, by column."""
from __future__ import annotations

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Error


def optional(name: str) -> Any:
    """Imports a package that only some calls need."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Error(f"this call needs {name}; run 'pip install {name}'") from error


class Table:
    """`table["t"]` is a column as an array, iterating gives dicts, and `to_pandas()` a frame."""

    def __init__(self, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        self.columns = columns
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row)) for row in self.rows)

    def __getitem__(self, column: str) -> NDArray[Any]:
        """NULL is NaN among numbers, and None among texts."""
        if column not in self.columns:
            raise KeyError(f"no column {column!r}; there are {', '.join(self.columns)}")
        place = self.columns.index(column)
        cells = [row[place] for row in self.rows]
        types = set(map(type, cells))
        if types <= {int}:
            return np.array(cells, np.int64)
        numeric = types <= {int, float, type(None)} and types != {type(None)}
        return np.array(cells, float if numeric else object)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.columns)}>"

    def to_pandas(self) -> Any:
        return optional("pandas").DataFrame.from_records(self.rows, columns=self.columns)
