"""Parquet files. Rows are numbered as in a spreadsheet, with the column names as row 1."""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from piperel.data.errors import InputError
from piperel.data.files import MAX_BYTES, check_limit
from piperel.data.tables.grid import MAX_COLUMNS, MAX_ROWS, Body, Cells, Grid, trimmed
from piperel.data.wording import quoted


def parquet_grid(content: bytes, name: str) -> Grid:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_limit(name, about.num_rows, MAX_ROWS, "rows")
        check_limit(name, about.num_columns, MAX_COLUMNS, "columns")
        unpacked = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        check_limit(name, max(unpacked, 4 * about.num_rows * about.num_columns), MAX_BYTES, "bytes when unpacked")
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: cannot be opened as Parquet ({quoted(error)}); copy or write it again") from None
    return Grid([table.column_names], partial(_body, table))


def _body(table: pa.Table, skip: int) -> Body:
    count = len(table)
    return Body([_cells(column) for column in table.columns], np.arange(count) + skip + 1, np.zeros(count, np.int64))


def _cells(column: pa.ChunkedArray) -> Cells:
    if pa.types.is_duration(column.type):
        column = column.cast(pa.duration("s"), safe=False).cast(pa.int64()).cast(pa.timestamp("s"))
    try:
        text = pc.cast(column, pa.string())
    except pa.ArrowException:  # lists, geometry and the like
        text = pc.if_else(column.is_valid(), f"<{column.type}>", "")
    typed = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    return Cells(trimmed(text), np.full(len(column), typed))
