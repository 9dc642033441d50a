"""A small line with welds, its later runs, and dig records applied to them without solving anything."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd

from piperel.data.defects.build import build_defects
from piperel.data.settings import load_settings
from piperel.tasks.field.record import record_digs
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import define_job
from piperel.tasks.prepare.unity import check_tools
from piperel.tasks.register.build import build_register
from support.lines import write_line


def welded_run(joints=60, seed=0):
    """Joints 10, 20, ... of uneven length. Joint 70 holds F70a, which is external, and F70b, which is internal."""
    rng = np.random.default_rng(seed)
    starts = np.concatenate([[0], np.cumsum(rng.uniform(9, 13, joints - 1))])
    rows = []
    for number, start in enumerate(starts, start=1):
        joint = {"joint": str(10 * number), "wall_thickness_mm": 8.0}
        rows.append(joint | {"feature_id": f"W{10 * number}", "kind": "girth_weld", "distance_m": start})
        for letter, offset, surface in (("a", 1, "external"), ("b", 5, "internal")):
            rows.append(
                joint
                | {"feature_id": f"F{10 * number}{letter}", "kind": "metal_loss", "surface": surface}
                | {"distance_m": start + offset + rng.uniform(0, 2), "clock_deg": round(rng.uniform(0, 359))}
                | {"depth_pct": round(rng.uniform(15, 35)), "length_mm": round(rng.uniform(20, 80)), "width_mm": 30}
            )
    return pd.DataFrame(rows).round(3)


def rerun(run, shift=30):
    """The same pipe by another odometer. Joint 70 is now 100, and F70a is now NF70a."""
    return run.assign(
        joint=(run["joint"].astype(int) + shift).astype(str),
        feature_id="N" + run["feature_id"],
        distance_m=(run["distance_m"] * 1.004 + 17).round(3),
        depth_pct=run["depth_pct"] + 3,
    )


class DugLine:
    def __init__(self, folder, **tables):
        self.folder, self.store, self.tables, self.files = folder, str(folder / "store"), tables, {}

    def ingest(self, listing, date):
        tables = self.tables | {"inspection": {"date": date}}
        self.files[date] = write_line(self.folder / date, listing, **tables)
        job = self.job(date)
        job.store.accept_inspection(ingest_listing(job))
        return self

    def settings(self, date=None):
        return load_settings(self.files[date or max(self.files)][1])

    def job(self, date=None):
        return define_job(self.files[date or max(self.files)][0], self.settings(date), self.store)

    def record(self, *rows, header="joint,date,repair", name="digs.csv", config=None, **options):
        (self.folder / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return record_digs(str(self.folder / name), self.settings(config), self.store, **options)

    def apply(self, date=None):
        """The defects by id, and what else the records gave."""
        job = self.job(date)
        register = build_register(job, job.store.inspection(job.inspection))
        tools = check_tools(register, job.settings)
        defects = build_defects(register.features.reset_index(drop=True), job.settings)
        tables = register.tables | tools.tables
        return defects.set_index("feature_id"), SimpleNamespace(
            tables=tables,
            warnings=register.warnings + tools.warnings,
            field_depths=register.field_depths(register.runs.base),
        )

    def repairs(self, date=None):
        return self.apply(date)[0]["repair"].dropna().to_dict()


def day(text):
    return dt.date.fromisoformat(text)


def fill_in(blank, target, entries):
    """Write in the field workbook as a crew would. `entries` has cells by heading, for each (joint, feature id)."""
    book = openpyxl.load_workbook(blank)
    headings, *rows = book["Digs"].iter_rows()
    for row in rows:
        cells = {heading.value: cell for heading, cell in zip(headings, row, strict=True)}
        for heading, value in entries.get((cells["joint"].value, cells["feature_id"].value), {}).items():
            cells[heading].value = value
    book.save(target)
