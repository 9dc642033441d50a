"""Working on tables of a million rows in little time and memory."""

import ctypes
import sys
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.reliability.basics.arrays import Ints

_MANY_ROWS = 50_000


def take_rows(parts: Sequence[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    """These rows of the parts laid end to end, numbered afresh. The parts have the same columns and types.

    Half the columns of a long listing are empty or constant. Those that are alike share their memory until one is
    written to, and the others are copied one at a time.
    """
    if len(rows) < _MANY_ROWS:
        return pd.concat(parts).take(rows).reset_index(drop=True)
    shared: dict[Hashable, pd.Series] = {}

    def taken(name: str) -> pd.Series:
        whole = pd.concat([part[name] for part in parts]) if len(parts) > 1 else parts[0][name]
        if (key := _only_value(whole)) in shared:
            return shared[key]
        column = pd.Series(whole.array.take(rows), dtype=whole.dtype, copy=False)
        return column if key is None else shared.setdefault(key, column)

    return pd.DataFrame({name: taken(name) for name in parts[0].columns}, copy=False)


def _only_value(column: pd.Series) -> Hashable:
    """The same for all columns that repeat one number, or are empty text. None for any other."""
    if column.dtype == np.float64:
        bits = column.to_numpy().view(np.int64)
        return int(bits[0]) if (bits == bits[0]).all() else None
    return "no text" if column.dtype == "str" and column.isna().all() else None


def rows_of(ids: pd.Series, wanted: pd.Series) -> Ints:
    """Where each wanted id first occurs, or -1.

    >>> rows_of(pd.Series(["a", "b", None, "b"]), pd.Series(["b", None, "c"])).tolist()
    [1, -1, -1]
    """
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
