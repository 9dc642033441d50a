"""The types of columns, and the format version that every file records."""

import pyarrow as pa

FORMAT_VERSION = 3
FORMAT_KEY = b"piperel_format_version"

TEXT, REAL, WHOLE, FLAG, DATE = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()


def schema(**columns: pa.DataType) -> pa.Schema:
    return pa.schema(columns, metadata={FORMAT_KEY: str(FORMAT_VERSION)})


def with_all_columns(table: pa.Table, wanted: pa.Schema) -> pa.Table:
    """A stored table in today's schema: the columns that were added since it was written are null."""
    present = set(table.column_names)
    columns = [table[field.name] if field.name in present else pa.nulls(len(table), field.type) for field in wanted]
    return pa.Table.from_arrays(columns, schema=wanted)
