"""Making a finished assessment visible, whole or not at all."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import pandas as pd

from piperel.data.schemas import conform
from piperel.data.store.layout import REPORT, WORKBOOK, part_name
from piperel.data.store.records import ResultRecord
from piperel.tasks.job import Job


@dataclass(frozen=True)
class Published:
    """Where a result lies. Each table's location opens with `pandas.read_parquet`."""

    result: str
    tables: dict[str, str]
    report: str
    workbook: str
    reused: bool
    files: dict[str, str] = field(default_factory=dict)  # the others, such as dig sheets, by name


def what_if_warning(changes: tuple[str, ...]) -> tuple[str, ...]:
    return (f"This is a what-if with {', '.join(changes)}, and not the line's official result.",) if changes else ()


def publish_tables(job: Job, record: ResultRecord, tables: dict[str, pd.DataFrame]) -> None:
    from piperel.tasks.report import render_report, render_workbook  # Matplotlib is slow to import

    job.archive_input_files()
    record = record.model_copy(update={"input_files": job.input_files, "digs": job.digs})
    conformed = {name: conform(name, frame) for name, frame in tables.items()}

    def stage_tables() -> None:
        for name, table in conformed.items():
            (job.work / name).write_parquet(part_name(0), table)
        features = (job.work / "features").locate(part_name(0))
        job.store.inspection_folder(job.inspection).copy("features.parquet", features)

    with ThreadPoolExecutor(1) as thread:  # Arrow writes without the interpreter's lock
        staged = thread.submit(stage_tables)
        files = {REPORT: render_report(record, tables), WORKBOOK: render_workbook(record, tables)}
        staged.result()
    for name, content in files.items():
        job.work.write(name, content)
    further = tuple(name for name in files if name not in (REPORT, WORKBOOK))
    job.store.store.create()
    job.store.commit_result(record.model_copy(update={"files": further}))


def adopt_result(job: Job, *, reused: bool) -> Published:
    """The steps after a result exists. Repeating them is harmless, so a run killed among them is mended by the next."""
    record, inspection = job.store.result(job.result), job.store.inspection(job.inspection)
    if record is None or inspection is None:
        raise RuntimeError(f"result {job.result} is not in the store")
    if job.official:
        job.store.accept_inspection(inspection)
        job.store.make_official(record)
    job.work.remove()
    folder = job.store.result_folder(job.result)
    tables = {name: job.store.table_folder(name, job.result).location for name in record.tables}
    files = {name: folder.locate(name) for name in record.files}
    return Published(job.result, tables, folder.locate(REPORT), folder.locate(WORKBOOK), reused, files)
