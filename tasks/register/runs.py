"""The runs that a result rests on, and what each of them was able to see."""

import datetime as dt
from functools import cached_property

import numpy as np

from piperel.data.defects.line_values import on_todays_line
from piperel.data.defects.tools import TOOLS, count_findings
from piperel.data.errors import OperationError
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.data.settings.line import Line
from piperel.data.store import LineStore
from piperel.data.store.records import InspectionRecord
from piperel.tasks.job import Job
from piperel.tasks.register.pipe.run import OTHER, Run
from piperel.tasks.register.pipe.same_joint import Unplaced

_OVERHANG_M = 0.5  # past a run's last weld
_LEAST_CLEAN_M = 2000.0


class StoredRun(Run):
    def __init__(self, line: LineStore, record: InspectionRecord, settings: Settings) -> None:
        name = str(record.date) if record.tool == "metal_loss" else f"{record.date}/{record.tool}"
        features = on_todays_line(
            line.read_inspection(record.id), Line.model_validate(record.settings["line"]), settings.line
        )
        super().__init__(features, settings, name)
        self.record, self.counts = record, count_findings(self.features)
        self.stated: set[str] = set(record.settings.get("listing", {}).get("tools", ()))

    @property
    def date(self) -> dt.date:
        return self.record.date

    @cached_property
    def reach_m(self) -> tuple[float, float]:
        """The pipe that it inspected. A listing without welds may have had clean pipe beyond its outermost rows."""
        distance = np.sort(numbers_in(self.features, "distance_m"))
        if not len(distance := distance[np.isfinite(distance)]):
            return -np.inf, np.inf
        lists_welds = self.features["kind"].eq("girth_weld").sum() > 1
        margin = _OVERHANG_M if lists_welds else np.diff(distance).max(initial=_LEAST_CLEAN_M)
        return float(distance[0] - margin), float(distance[-1] + margin)


class StoredRuns:
    """Reads each of a line's inspections once."""

    def __init__(self, line: LineStore, settings: Settings) -> None:
        self.line, self.settings = line, settings
        self._read: dict[str, StoredRun] = {}

    def get(self, inspection: str) -> StoredRun:
        """A listing that was stored again, as by a later piperel, is the run that was read first if its rows are."""
        if inspection not in self._read:
            if (record := self.line.inspection(inspection)) is None:
                raise Unplaced("its run is no longer in the store")
            run = StoredRun(self.line, record, self.settings)
            self._read[inspection] = next((old for old in self._read.values() if _are_one(old, run)), run)
        return self._read[inspection]


def _are_one(one: StoredRun, other: StoredRun) -> bool:
    same_rows = (one.record.tool, one.record.rows_sha256) == (other.record.tool, other.record.rows_sha256)
    return same_rows and one.features[["feature_id", "joint"]].equals(other.features[["feature_id", "joint"]])


class LineRuns:
    """`all` is oldest first. `own` is the job's run, and `base` is the one whose distances and joints a result uses.

    `looked` has the tools that each run is taken to have carried. In doubt a run looked for less, so that an older
    run's findings are kept.
    """

    def __init__(self, job: Job, inspection: InspectionRecord) -> None:
        self.stored = StoredRuns(job.store, job.settings)
        self.own = self.stored.get(inspection.id)
        self.copies: list[dt.date] = []  # under which this very listing is stored, before it was given its date
        others = []
        for name in job.other_runs:
            if (record := job.store.inspection(name)) is None:
                raise OperationError(f"the inspection {name} has gone from the store; run again")
            if (record.tool, record.rows_sha256) == (inspection.tool, inspection.rows_sha256):
                self.copies.append(record.date)
            else:
                others.append(self.stored.get(name))
        self.all = sorted([*others, self.own], key=lambda run: (run.date, TOOLS.index(run.record.tool)))
        self.looked: dict[StoredRun, set[str]] = {}
        for run in self.all:
            self.looked[run] = _looked_for(run, self.latest("metal_loss"))
        self.base = self.latest("metal_loss") or self.own

    def that_looked_for(self, tool: str) -> list[StoredRun]:
        return [run for run, tools in self.looked.items() if tool in tools]

    def latest(self, tool: str) -> StoredRun | None:
        return next(reversed(self.that_looked_for(tool)), None)

    def would_have_seen(self, run: StoredRun, family: int, reported_by: StoredRun) -> bool:
        """Whether the run's silence about a defect is evidence. That takes a tool that is made to find such defects."""
        if family == OTHER:
            return run.record.tool == reported_by.record.tool and run.record.tool in self.looked[run]
        return TOOLS[family] in (run.stated or self.looked[run] & {run.record.tool})


def _looked_for(run: StoredRun, last_metal_loss: StoredRun | None) -> set[str]:
    if run.stated:
        return run.stated
    losses, tool = run.counts["metal_loss"], run.record.tool
    if losses and 2 * losses >= (last_metal_loss.counts["metal_loss"] if last_metal_loss else 0):
        return {tool, "metal_loss"}
    if tool == "metal_loss" and last_metal_loss and last_metal_loss.counts["metal_loss"]:
        # Corrosion does not heal. This may be a crack tool that noted some, or any tool that found nothing.
        if run.counts["crack"]:
            return {"crack"}
        if not losses:
            return set()
    return {tool}
