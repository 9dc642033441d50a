"""The types of columns, and the format version that every file records."""

import pyarrow as pa

FORMAT_VERSION = 1
FORMAT_KEY = b"piperel_format_version"

TEXT, REAL, WHOLE, FLAG, DATE = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()


def schema(**columns: pa.DataType) -> pa.Schema:
    return pa.schema(columns, metadata={FORMAT_KEY: str(FORMAT_VERSION)})
