"""Features as CSV that a spreadsheet cannot take for formulas, and the way back."""

from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from piperel.data.schemas import SCHEMAS, conform

_FORMULA = r"'*[=+\-@]"


def write_features(features: pd.DataFrame, stream: BinaryIO) -> None:
    table = conform("features", features.reindex(columns=SCHEMAS["features"].names))
    columns = [_guarded(column) if column.type == pa.string() else column for column in table.columns]
    stream.write(",".join(table.column_names).encode() + b"\n")
    pyarrow.csv.write_csv(pa.table(columns, table.column_names), stream, pyarrow.csv.WriteOptions(include_header=False))


def _guarded(text: pa.ChunkedArray) -> pa.ChunkedArray:
    is_number = pc.match_substring_regex(text, r"^-\d+$")
    return pc.if_else(is_number, text, pc.replace_substring_regex(text, f"^({_FORMULA})", r"'\1"))


def unguarded(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1")
