"""The Parquet store."""

from piperel.data.store.layout import LineStore, Store
from piperel.data.store.reader import read_current

__all__ = ["LineStore", "Store", "read_current"]
