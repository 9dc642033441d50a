"""Building the register for a job. Every later step reads the line from it, and none looks at runs or records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.frames import release_memory
from piperel.data.store.records import InspectionRecord
from piperel.tasks.job import Job
from piperel.tasks.register.filings import Dig, read_filings, standing_digs
from piperel.tasks.register.findings import field_sources, place_findings
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.runs import LineRuns, StoredRun
from piperel.tasks.register.standing import Standing, settle
from piperel.tasks.register.stretches import Stretches, tie_to_pipe
from piperel.tasks.register.tables.assessed import listed_rows, with_evidence
from piperel.tasks.register.tables.coverage import account_of, coverage_table
from piperel.tasks.register.tables.history import digs_table, history_table
from piperel.tasks.register.tables.remarks import evidence_of, warnings_of
from piperel.tasks.register.works import place_works

_FOR_GROWTH = ["feature_id", "kind", "wall_thickness_mm", "repaired", "repair", "repair_date", "unaccounted_for"]


@dataclass(frozen=True)
class Register:
    """`features` has the open defects and the pipe, in the base run's distances, and is indexed by report."""

    features: pd.DataFrame
    stretches: Stretches
    standing: Standing
    digs: list[Dig]
    tables: dict[str, pd.DataFrame | pa.Table]
    notes: list[str]
    warnings: list[str]

    @property
    def runs(self) -> LineRuns:
        return self.standing.reports.runs

    def rows_of(self, run: StoredRun) -> pd.DataFrame:
        """What growth needs of the run's rows in `features`. `listed_id` is what its own listing calls each."""
        own = self.standing.reports.of(run)
        rows = self.features[self.features.columns.intersection(_FOR_GROWTH)]
        rows = rows[np.isin(rows.index, own, kind="table")]
        return rows.assign(listed_id=run.features["feature_id"].array.take(rows.index - own[:1].sum()))

    def field_depths(self, run: StoredRun) -> pd.DataFrame:
        """The depths that can calibrate a run, with `feature_id`, `date` and `field_depth_pct`.

        A depth measured on a vendor's cluster belongs to its deepest member.
        """
        own, rows = self.standing.reports.of(run), []
        for report, findings in self.standing.findings.items():
            if not len(own) or not own[0] <= report <= own[-1]:
                continue
            loss = run.tally.measured_loss(run.features["feature_id"].iloc[report - own[0]])
            measured = [one for one in findings if one.is_sure and np.isfinite(one.depth_pct) and loss is not None]
            rows += [(run.tally.ids[loss], one.dig.date, one.depth_pct) for one in measured]
        types = {"feature_id": "str", "date": object, "field_depth_pct": float}
        depths = pd.DataFrame(rows, columns=list(types)).astype(types)
        return depths.groupby(["feature_id", "date"], as_index=False, sort=False).max()  # two may have merged into one


def build_register(job: Job, inspection: InspectionRecord) -> Register:
    runs = LineRuns(job, inspection)
    stretches = tie_to_pipe(runs)
    digs = standing_digs(read_filings(job.store, job.digs))
    reports = Reports(runs, field_sources(digs, runs), stretches.settings)
    findings, unplaced = place_findings(digs, reports)
    standing = settle(reports, place_works(digs, reports), findings, stretches)

    release_memory()
    listed, evidence = listed_rows(standing), evidence_of(standing)
    features = with_evidence(listed, standing, evidence)
    if job.settings.cracks.hydrotest:
        features["hydrotested"] = stretches.hydrotested(features, standing.laid_on[features.index])
    tables = {"threat_runs": coverage_table(standing), "history": history_table(standing), "digs": digs_table(standing)}
    if len(of_tools := _of_each_tool(listed, standing)):
        tables["features"] = of_tools
    notes, warnings = account_of(tables["threat_runs"], standing)
    if digs:
        credited = tables["digs"]["defects"].sum()
        notes.append(f"Digs on record: {len(digs):,}. Their repairs count for {credited:,} defects.")
    if unplaced:
        notes.append(f"Field findings whose defect is in no run up to this one are not used: {unplaced:,}.")
    warnings += warnings_of(standing, features["feature_id"][list(evidence)].to_dict())
    reports.forget_texts()
    return Register(features, stretches, standing, digs, tables, notes, warnings)


def _of_each_tool(listed: pd.DataFrame, standing: Standing) -> pd.DataFrame:
    """The rows to publish as `features` where runs of different tools are joined. Otherwise the listing serves."""
    reports, runs = standing.reports, standing.reports.runs
    joined = [run for run in runs.all if run is runs.own or run.record.tool != runs.base.record.tool]
    is_other = listed.index.isin(
        np.concatenate([np.arange(0), *(reports.of(run) for run in joined if run is not runs.base)])
    )
    if not is_other.any() and runs.own is runs.base:
        return listed.iloc[:0]
    return listed[is_other | listed.index.isin(reports.of(runs.base))]
