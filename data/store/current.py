"""The files under `current/`: for each line, the id of its official result and that result's summary."""

import pandas as pd
import pyarrow as pa

from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.columns import with_all_columns
from piperel.data.store.folder import Folder

_FILE = "current.parquet"


def all_current(folder: Folder) -> pd.DataFrame:
    keys = [name for name in folder.names() if (folder / name).has(_FILE)]
    stored = [(folder / key).read_arrow(_FILE) for key in keys]
    summaries = [with_all_columns(row, SCHEMAS["summary"]) for row in stored]
    current = pa.concat_tables([SCHEMAS["summary"].empty_table(), *summaries]).to_pandas()
    current.insert(0, "result", pd.array([row["result"][0].as_py() for row in stored], dtype="str"))
    current.insert(0, "line", pd.array([key.removeprefix("line=") for key in keys], dtype="str"))
    return current


def current_result(line: Folder) -> str | None:
    return str(line.read_arrow(_FILE, ["result"])["result"][0]) if line.has(_FILE) else None


def set_current(line: Folder, result: str, summary: pa.Table) -> None:
    line.write_parquet(_FILE, summary.add_column(0, "result", pa.array([result])))


def clear_current(line: Folder) -> None:
    line.delete_file(_FILE)
