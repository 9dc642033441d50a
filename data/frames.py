"""Working on tables of a million rows in little time and memory."""

import ctypes
import json
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.reliability.basics.arrays import Floats, Ints

_LONG_ROWS = 50_000
_NO_TEXT, _REPEATED = "no text", b"piperel_repeated_columns"


def is_long(rows: int) -> bool:
    """Whether it pays to take a table a column at a time."""
    return rows >= _LONG_ROWS


def numbers_in(frame: pd.DataFrame, name: str, missing: float = np.nan) -> Floats:
    """A column that the frame may lack, with `missing` for each null.

    >>> numbers_in(pd.DataFrame({"a": [1, None]}), "a", 0.0), numbers_in(pd.DataFrame({"a": [1]}), "b")
    (array([1., 0.]), array([nan]))
    """
    if name not in frame:
        return np.full(len(frame), missing)
    return np.asarray(frame[name].to_numpy(dtype=float, na_value=missing))


def as_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Plain values by column, with None for every kind of missing value."""
    names = list(frame.columns)
    columns = [frame[name].to_numpy(dtype=object, na_value=None).tolist() for name in names]
    return list(map(dict, map(zip, repeat(names), zip(*columns, strict=True))))


def take_rows(parts: Sequence[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    """These rows of the parts laid end to end, numbered afresh. The parts have the same columns and types."""
    if not is_long(len(rows)):
        return pd.concat(parts).take(rows).reset_index(drop=True)
    shared = _SharedColumns()

    def taken(name: str) -> pd.Series:
        whole = pd.concat([part[name] for part in parts]) if len(parts) > 1 else parts[0][name]
        return shared.get(_only_value(whole), lambda: pd.Series(whole.array.take(rows), dtype=whole.dtype, copy=False))

    return pd.DataFrame({name: taken(name) for name in parts[0].columns}, copy=False)


def as_frame(table: pa.Table) -> pd.DataFrame:
    if not is_long(len(table)):
        return table.to_pandas()
    return joined_columns(table.select([name]) for name in table.column_names)


def joined_columns(tables: Iterable[pa.Table]) -> pd.DataFrame:
    """A frame from tables of one column each."""
    shared = _SharedColumns()

    def converted(table: pa.Table) -> pd.Series:
        column, key = table[0], None
        if column.type == pa.float64() and column.null_count in (0, len(column)):
            key = "no number" if column.null_count else _only_value(pd.Series(column.to_numpy(), copy=False))
        return shared.get(key, lambda: table.to_pandas().iloc[:, 0])

    return pd.DataFrame({table.column_names[0]: converted(table) for table in tables}, copy=False)


def compact_table(frame: pd.DataFrame) -> pa.Table:
    """For scratch files. A long table's columns of one value are only noted, for `with_repeated` to put back."""
    values = {name: _only_value(frame[name]) for name in frame.columns} if is_long(len(frame)) else {}
    repeated = [name for name, value in values.items() if value is not None]
    table = pa.Table.from_pandas(frame.drop(columns=repeated), preserve_index=False)
    return table.replace_schema_metadata(table.schema.metadata | {_REPEATED: json.dumps(values)})


def with_repeated(frame: pd.DataFrame, metadata: dict[bytes, bytes] | None) -> pd.DataFrame:
    if not (values := json.loads((metadata or {}).get(_REPEATED, b"{}"))):
        return frame

    def column(value: int | str) -> pd.Series:
        if value == _NO_TEXT:
            return pd.Series(pa.nulls(len(frame), pa.large_string()), dtype="str")
        return pd.Series(np.full(len(frame), value, dtype=np.int64).view(np.float64), copy=False)

    made = {value: column(value) for value in set(values.values()) - {None}}
    columns = {name: made.get(value) for name, value in values.items()} | dict(frame.items())  # in their first order
    return pd.DataFrame({name: one for name, one in columns.items() if one is not None}, copy=False)


class _SharedColumns:
    """Half the columns of a long listing are empty or constant. Equal ones share memory until one is written to."""

    def __init__(self) -> None:
        self._made: dict[Hashable, pd.Series] = {}

    def get(self, key: Hashable, make: Callable[[], pd.Series]) -> pd.Series:
        if key is None:
            return make()
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]


def _only_value(column: pd.Series) -> Hashable:
    """The bits of the one number that a column repeats, or `_NO_TEXT`. None for any other column."""
    if column.dtype == np.float64:
        bits = column.to_numpy().view(np.int64)
        return int(bits[0]) if (bits == bits[0]).all() else None
    return _NO_TEXT if column.dtype == "str" and column.isna().all() else None


def rows_of(ids: pd.Series, wanted: pd.Series) -> Ints:
    """Where each wanted id first occurs, or -1.

    >>> rows_of(pd.Series(["a", "b", None, "b"]), pd.Series(["b", None, "c"])).tolist()
    [1, -1, -1]
    """
    if ids.empty:
        return np.full(len(wanted), -1)
    among, sought, rows = arrow_text(ids), arrow_text(wanted), np.arange(len(ids))
    if len(sought) < len(among):  # it is quicker to look a text up than to remember it
        rows = np.flatnonzero(pc.is_in(among, value_set=sought))
        among = among.take(rows)
    found = pc.index_in(sought, value_set=among, skip_nulls=True)
    return np.asarray(np.append(rows, -1)[found.fill_null(-1).to_numpy()])


def arrow_text(values: pd.Series) -> pa.Array:
    text = pa.array(values.astype("str"), pa.large_string(), from_pandas=True)
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def release_memory() -> None:
    """Arrow and glibc each keep what they free for themselves, which is gigabytes after a step on a million rows."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
