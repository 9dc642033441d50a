"""Stores that released versions wrote, and the queries that docs/results/store.md shows."""

import datetime as dt
import re
import shutil

import dask.config
import pytest

from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.tasks.publish.ranking import rank_lines
from piperel.tasks.upkeep.catalogue import results_of
from support import ROOT

RELEASED_STORES = sorted((ROOT / "tests" / "stores").glob("format-*.zip"))
RELEASED_LINE = "Synthetic line"
TOOLS = ("piperel", "Pandas", "Dask", "DuckDB")


def unpacked(folder, archive=RELEASED_STORES[0]):
    shutil.unpack_archive(archive, folder)
    return folder


def facts_of(folder):
    """What a released store must go on saying. They are kept beside its archive."""
    store = Store.at(str(folder))
    line = store.line(RELEASED_LINE)
    record = line.result(line.official_result())
    (ranked,) = rank_lines(store, dt.date(2026, 1, 1)).itertuples()
    return {
        "rows": {name: len(line.read_table(name, record.id)) for name in record.tables},
        "last_line_pf": float(line.read_table("line_pf", record.id)["pf"].iloc[-1]),
        "outcomes": sorted(receipt.outcome for receipt in Receipts(store).read().values()),
        "states": [result.state for result in results_of(line)],
        "ranked": [ranked.status, str(ranked.within_target_until), int(ranked.digs)],
        "result_files": len(list(folder.glob("*/**/result=*/*"))),
    }


def query(tool, store, table="segment_pf"):
    heading = "## Querying current results" if tool == "piperel" else f"### {tool}"
    section = (ROOT / "docs" / "results" / "store.md").read_text().split(f"{heading}\n")[1]
    code = re.search(r"```\w+\n(.*?)```", section, re.DOTALL)[1].replace("segment_pf", table)
    code = code.replace("STORE", str(store))
    if tool == "DuckDB":
        return pytest.importorskip("duckdb").connect().sql(code).df()
    names = {}
    with dask.config.set(scheduler="synchronous"):
        exec(code, names)
        return names[table].compute() if tool == "Dask" else names[table]
