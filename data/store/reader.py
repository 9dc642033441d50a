"""The current tables of a store, for users' own scripts."""

import os
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from piperel.data.errors import InputError
from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.budget import NETWORK_TABLES
from piperel.data.store.layout import Store


def read_current(
    store: str | os.PathLike[str], table: str, *, line: str | None = None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """A table of every line's official result, or of one line's, headed by `line`, `line_name` and `result`.

    Columns that were added since a result was made are null in its rows.
    """
    if table not in (tables := sorted(set(SCHEMAS) - {"ranking", *NETWORK_TABLES})):
        raise InputError(f"results have no table {table!r}; use one of {', '.join(tables)}")
    keys = ["line", "line_name", "result"]
    wanted = [column for column in dict.fromkeys(columns or SCHEMAS[table].names) if column not in keys]
    if unknown := [column for column in wanted if column not in SCHEMAS[table].names]:
        raise InputError(f"{table} has no column {unknown[0]!r}; use any of {', '.join(SCHEMAS[table].names)}")
    results = Store.existing(os.fspath(store))
    current = results.current()[keys]
    if line is not None:
        if not (chosen := (current["line_name"] == line) | (current["line"] == line)).any():
            raise InputError(f"{line!r} has no current result; these have: {', '.join(current['line_name'])}")
        current = current[chosen]
    parts = [pa.schema([*((key, pa.string()) for key in keys), *map(SCHEMAS[table].field, wanted)]).empty_table()]
    for row in current.itertuples(index=False):
        part = results.line(row.line_name).read_arrow(table, row.result, wanted or SCHEMAS[table].names[:1])
        labels = [pa.repeat(pa.scalar(value, pa.string()), len(part)) for value in row]
        parts.append(pa.Table.from_arrays([*labels, *(part[column] for column in wanted)], schema=parts[0].schema))
    return pa.concat_tables(parts).to_pandas()
