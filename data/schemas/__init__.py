"""The columns of every stored table. docs/results/tables.md says what they mean."""

import pandas as pd
import pyarrow as pa

from piperel.data.schemas import budget, criteria, defects, fatigue, field, listing, repeat_runs, systems
from piperel.data.schemas.columns import FORMAT_KEY, FORMAT_VERSION

__all__ = ["FORMAT_KEY", "FORMAT_VERSION", "SCHEMAS", "conform"]

SCHEMAS: dict[str, pa.Schema] = {
    name: schema
    for group in (listing, defects, systems, repeat_runs, criteria, field, fatigue)
    for name, schema in group.TABLES.items()
}
SCHEMAS |= budget.TABLES | budget.NETWORK_TABLES


def conform(name: str, frame: pd.DataFrame | pa.Table) -> pa.Table:
    """A table in the named schema. A missing column is an error, and NaN becomes null."""
    schema = SCHEMAS[name]
    if isinstance(frame, pa.Table):
        return frame.select(schema.names).cast(_keeping_dictionaries(schema, frame.schema))
    columns = [_column(frame[column.name], column.type) for column in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def _keeping_dictionaries(schema: pa.Schema, given: pa.Schema) -> pa.Schema:
    """Parquet stores repeated values as a dictionary anyway, and is quicker if it is handed one."""
    for at, column in enumerate(schema):
        if (kind := given.field(column.name).type) == pa.dictionary(pa.int32(), column.type):
            schema = schema.set(at, column.with_type(kind))
    return schema


def _column(values: pd.Series, kind: pa.DataType) -> pa.Array:
    column = pa.array(values, from_pandas=True)
    if column.type == kind:
        return column
    return pa.nulls(len(column), kind) if column.null_count == len(column) else column.cast(kind)
