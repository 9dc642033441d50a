"""Making a finished assessment visible, whole or not at all."""

import operator
import shlex
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from piperel.data.errors import OperationError
from piperel.data.frames import is_long
from piperel.data.store import LineStore
from piperel.data.store.layout import OVERVIEW, REPORT, WORKBOOK, part_name
from piperel.data.store.log import Listing, State
from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.tasks.isolation import apart
from piperel.tasks.job import Job
from piperel.tasks.publish.fragments import signs_of_a_fragment

if TYPE_CHECKING:
    from piperel.tasks.report import Sources


@dataclass(frozen=True)
class Published:
    """Where a result lies. Each table's location opens with `pandas.read_parquet`."""

    result: str
    tables: dict[str, str]
    report: str
    workbook: str
    reused: bool
    files: dict[str, str] = field(default_factory=dict)  # the others, such as dig sheets, by name
    held_back: tuple[str, ...] = ()  # why it is not official, though it is no what-if


def what_if_warning(changes: tuple[str, ...]) -> tuple[str, ...]:
    return (f"This is a what-if with {', '.join(changes)}, and not the line's official result.",) if changes else ()


def held_back_warning(line: LineStore, inspection: str, reasons: tuple[str, ...]) -> str:
    """For the terminal and a run's log."""
    command = f"piperel store accept {inspection} --out {shlex.quote(line.store.root.location)}"
    return f"Held back, and not official. {' '.join(reasons)} If it does stand for the line, run: {command}"


def publish_tables(job: Job, record: ResultRecord, tables: dict[str, pd.DataFrame]) -> None:
    from piperel.tasks.field.sheets.files import field_writers
    from piperel.tasks.report import render_report, workbook_writer  # Matplotlib is slow to import
    from piperel.tasks.report.pictures.probabilities import overview_png

    # Arrow writes without the interpreter's lock. A long plan's workbooks and sheets need a process to do the same.
    with ThreadPoolExecutor(1) as staging, ThreadPoolExecutor(1) as writing:
        write: Callable[..., Any] = apart if is_long(len(tables["defects"])) else operator.call
        writing.submit(write, _load_writers)
        staged = [staging.submit((job.work / name).write_table, part_name(0), name, tables[name]) for name in tables]
        features = tables["features"] if "features" in tables else job.store.read_inspection(job.inspection)
        job.archive_input_files()
        record = _completed(job, record, tables)
        sources = _report_sources(job, record, features)
        written = {WORKBOOK: writing.submit(write, workbook_writer(record, tables, sources.official))}
        written |= {name: writing.submit(write, one) for name, one in field_writers(record, tables, features).items()}
        files = {REPORT: render_report(record, tables, sources), OVERVIEW: overview_png(record, tables)}
        files |= {name: one.result() for name, one in written.items()}
        for table in staged:
            table.result()
    if "features" not in tables:  # it is there when runs of several tools were joined
        target = (job.work / "features").locate(part_name(0))
        job.store.inspection_folder(job.inspection).copy("features.parquet", target)
    for name, content in files.items():
        job.work.write(name, content)
    further = tuple(name for name in files if name not in (REPORT, WORKBOOK))
    job.store.store.create()
    job.store.commit_result(record.model_copy(update={"files": further}))


def _load_writers() -> None:
    import_module("piperel.tasks.field.sheets.files")


def _report_sources(job: Job, record: ResultRecord, features: pd.DataFrame) -> "Sources":
    from piperel.tasks.report import Result, Sources

    def defect_pf(columns: list[str]) -> Iterator[pa.Table]:
        for part in range(record.tables["defect_pf"]):
            yield (job.work / "defect_pf").read_arrow(part_name(part), columns, encoded=["feature_id"])

    line, official = job.store, None
    if job.what_if and (current := line.official_result()) and (other := line.result(current)):
        tables = {name: line.read_table(name, current) for name in ("summary", "segments", "segment_pf", "repairs")}
        judged = line.read_table("defects", current, ["status", "kind", "erf", "repair", "pf_next_inspection"])
        # One that was held back when it was made has since been accepted, or it would not be official.
        official = Result(other.model_copy(update={"held_back": ()}), tables | {"defects": judged})
    return Sources(features, defect_pf, line.read_inspection, official)


def _completed(job: Job, record: ResultRecord, tables: dict[str, pd.DataFrame]) -> ResultRecord:
    reasons = _reasons_to_hold(job.store, _inspection_of(job), tables) if job.official else ()
    warning = (
        f"This listing was held back. {' '.join(reasons)} "
        "This is not the line's official result unless it has since been accepted with `piperel store accept`."
    )
    warnings = (warning, *record.warnings) if reasons else record.warnings
    update = {"input_files": job.input_files, "digs": job.digs, "other_runs": job.other_runs}
    update["decisions"] = job.decisions
    return record.model_copy(update=update | {"held_back": reasons, "warnings": warnings})


def adopt_result(job: Job, *, reused: bool) -> Published:
    """The steps after a result exists. Repeating them is harmless, so a run killed among them is mended by the next."""
    line, record = job.store, job.store.record(job.result)
    if record is None:
        raise OperationError(f"result {job.result} has gone from the store; run again")
    held_back: tuple[str, ...] = ()
    if job.official:
        # Judged afresh, since the runs that stand may have changed since a reused result was made.
        defects, alignment = line.read_table("defects", record.id, ["kind"]), line.read_table("alignment", record.id)
        held_back = _adopt(line, _inspection_of(job), record, {"defects": defects, "alignment": alignment})
    job.work.remove()
    folder = line.result_folder(job.result)
    tables = {name: line.table_folder(name, job.result).location for name in record.tables}
    files = {name: folder.locate(name) for name in record.files}
    return Published(job.result, tables, folder.locate(REPORT), folder.locate(WORKBOOK), reused, files, held_back)


def adopt_inspection(job: Job) -> tuple[str, ...]:
    """Let later runs measure growth from a listing that was only ingested, or give the reasons for holding it back."""
    return _adopt(job.store, _inspection_of(job), None, {})


def _adopt(
    line: LineStore, inspection: InspectionRecord, record: ResultRecord | None, tables: dict[str, pd.DataFrame]
) -> tuple[str, ...]:
    line.store.create()
    ruling = line.log.rulings().get(Listing.of(inspection))
    if reasons := _reasons_to_hold(line, inspection, tables):
        state: State = "withdrawn" if ruling and ruling.state == "withdrawn" else "held_back"
        line.log.rule(state, inspection, record.id if record else None, reasons)
        line.settle_current()
        return reasons
    if ruling and ruling.state == "held_back":
        if record is None and ruling.result:
            return ruling.reasons  # its assessment saw more than ingesting it can
        line.log.lift(ruling.listing)
    line.accept_inspection(inspection)
    if record:
        line.make_official(record)
    return ()


def _reasons_to_hold(line: LineStore, inspection: InspectionRecord, tables: dict[str, pd.DataFrame]) -> tuple[str, ...]:
    ruling = line.log.rulings().get(Listing.of(inspection))
    if ruling is None or ruling.state == "held_back":
        return tuple(signs_of_a_fragment(line, inspection, tables))
    return ruling.reasons if ruling.state == "withdrawn" else ()


def _inspection_of(job: Job) -> InspectionRecord:
    if (inspection := job.store.inspection(job.inspection)) is None:
        raise OperationError(f"inspection {job.inspection} has gone from the store; run again")
    return inspection
