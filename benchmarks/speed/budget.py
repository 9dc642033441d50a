"""`piperel budget` on a store of invented plans, by a number of digs and by a sum of money."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
from timing import PIPEREL, measure

from piperel.data.schemas import FORMAT_VERSION, SCHEMAS
from piperel.data.settings import Settings
from piperel.data.store import Store
from piperel.data.store.current import set_current
from piperel.data.store.layout import part_name
from piperel.data.store.records import ResultRecord

INSPECTED, START, YEARS = dt.date(2025, 6, 1), "2025-09-01", 30
LINE = {"outside_diameter": "610 mm", "maop": "7 MPa", "grade": "X65"}


def invented_plan(name: str, digs: int, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """One dig in ten is under a rule, and the risks span several orders of magnitude."""
    ids, segment = [f"J{joint}" for joint in range(digs)], np.arange(digs) // 2
    due = pd.Series([INSPECTED + dt.timedelta(days=int(days)) for days in rng.integers(0, 1800, digs)])
    repairs = {"joint": ids, "dig_id": ids, "segment": segment, "distance_m": 500.0 * np.arange(digs), "due_date": due}
    risk = rng.lognormal(6, 2, (digs, 1)) * rng.uniform(1.05, 1.8, (digs, 1)) ** np.arange(YEARS + 1).clip(max=12)
    by_year = {"dig_id": np.repeat(ids, YEARS + 1), "year": np.tile(np.arange(YEARS + 1), digs), "risk": risk.ravel()}
    summary = dict.fromkeys(["not_assessed", "set_aside", "unconverged", "cross_checks_failed"], 0)
    summary |= {"line_name": name, "inspection_date": INSPECTED, "years": YEARS, "next_inspection_year": 5}
    return {
        "repairs": pd.DataFrame(repairs | {"rule_due_date": due.where(rng.random(digs) < 0.1, None)}),
        "dig_risk": pd.DataFrame(by_year),
        "segments": pd.DataFrame({"segment": np.unique(segment), "plan_meets_target": True}),
        "summary": pd.DataFrame([summary | {"digs": digs, "assessed": digs, "last_year_within_target": 0}]),
    }


def write_store(store: Store, lines: int, digs: int) -> None:
    """Only the tables that the budget reads, since assessing so many lines is the `network` case's work."""
    store.create()
    rng = np.random.default_rng(0)
    for number in range(lines):
        line, tables = store.line(name := f"line-{number:03d}"), invented_plan(name, digs // lines, rng)
        costs = {"inspection": 3e5, "dig": 1e3 * int(rng.integers(30, 120)), "leak": 4e5, "burst": 2e6}
        settings = Settings.model_validate({"line": LINE | {"name": name}, "costs": costs | {"discount_rate": 0.05}})
        record = ResultRecord(
            **dict.fromkeys(["source_name", "source_sha256", "sheet", "piperel_version", "inspection"], "invented"),
            **dict.fromkeys(["notes", "warnings", "earlier_inspections"], ()),
            id=f"r{number}",
            line_name=name,
            date=INSPECTED,
            settings=settings.model_dump(mode="json"),
            format_version=FORMAT_VERSION,
            created_at=dt.datetime.now(dt.UTC),
            tables=dict.fromkeys(tables, 1),
        )
        for table, frame in tables.items():
            whole = frame.reindex(columns=SCHEMAS[table].names)
            line.table_folder(table, record.id).write_table(part_name(0), table, whole)
        line.result_folder(record.id).write_json("result.json", record.model_dump(mode="json"))
        set_current(store.root / "current" / f"line={name}", record.id, line.read_arrow("summary", record.id))


def time_budget(folder: Path, environment: dict[str, str], lines: int = 200, digs: int = 10_000) -> None:
    write_store(store := Store.at(str(folder / "budget-store")), lines, digs)
    for option, limit, column in (("--digs-per-year", digs // 10, "digs"), ("--money-per-year", 7500 * digs, "cost")):
        command = [PIPEREL, "budget", "--out", store.root.location, option, str(limit), "--start", START, "--json"]
        timing = measure(command, environment)
        printed = json.loads(timing.output)
        programme = pd.read_parquet(printed["tables"]["programme"]).assign(digs=1)
        assert len(programme) == digs
        assert programme.groupby("year")[column].sum().max() <= limit
        print(
            f"{lines} lines and {digs:,} digs, {option} {limit:,}: {timing.seconds:.1f} s "
            f"({timing.processor_seconds:.1f} s of processor), peak {timing.peak_gib:.2f} GiB",
            *printed["warnings"],
            sep="\n",
            flush=True,
        )
