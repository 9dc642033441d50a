"""One listing with its settings and store, named by everything that its results depend on."""

import datetime as dt
import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from piperel.data.defects.tools import main_tool
from piperel.data.errors import InputError, UnreadableError
from piperel.data.files import absolute, read_input
from piperel.data.listing import read_listing
from piperel.data.schemas import FORMAT_VERSION
from piperel.data.settings import Settings
from piperel.data.store import LineStore, Store
from piperel.data.store.folder import Folder
from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.data.version import code_version
from piperel.tasks.isolation import apart


@dataclass(frozen=True)
class Job:
    """Small enough to travel with every task. A what-if lists its overrides in `what_if`."""

    listing: str
    source_sha256: str
    settings: Settings
    store: LineStore
    what_if: tuple[str, ...]
    version: str
    inspection: str
    earlier: tuple[str, ...]
    result: str
    digs: tuple[str, ...] = ()  # the names in the line's dig folder when the job was defined
    input_files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each file that the settings name
    other_runs: tuple[str, ...] = ()  # the line's other inspections up to its date, which the register is built from
    original_name: str = ""  # of a listing that is read from a copy in the store
    decisions: tuple[str, ...] = ()  # the names in the line's folder of decisions when the job was defined

    @property
    def official(self) -> bool:
        return not self.what_if

    @property
    def source_name(self) -> str:
        return self.original_name or self.listing.replace("\\", "/").rpartition("/")[2]

    @property
    def work(self) -> Folder:
        return self.store.work_folder(self.result)

    def read_listing(self) -> bytes:
        return _unchanged(self.listing, self.source_sha256)

    def archive_input_files(self) -> None:
        """Keep the files that the settings name, and make sure that they are still those that name the result."""
        for file in self.settings.named_files():
            try:
                content = _unchanged(file, self.input_files[file])
            except UnreadableError:
                self.work.remove()  # it may have been made from either content
                raise
            self.store.store.archive(self.input_files[file], file, content)

    def handed_over(self, folder: Folder) -> "Job":
        """Copy its files into a folder of the store, and return a job that needs nothing but the store."""
        settings = self.settings.model_copy(deep=True)
        for file in settings.named_files():
            folder.write(sha256 := self.input_files[file], _unchanged(file, sha256))
            file.copy = folder.locate(sha256)
        folder.write("listing", b"" if self.store.inspection(self.inspection) else self.read_listing())
        return replace(self, listing=folder.locate("listing"), settings=settings, original_name=self.source_name)

    def provenance(self) -> dict[str, Any]:
        """The fields that the records of the inspection and of the result have in common."""
        settings = self.settings.model_dump(mode="json", exclude_none=True)
        return {
            "line_name": self.settings.line.name,
            "date": self.settings.date,
            "source_name": self.source_name,
            "source_sha256": self.source_sha256,
            "settings": settings,
            "piperel_version": self.version,
            "format_version": FORMAT_VERSION,
            "created_at": dt.datetime.now(dt.UTC),
        }


def _unchanged(location: str, sha256: str) -> bytes:
    if hashlib.sha256(content := read_input(location)).hexdigest() != sha256:
        raise UnreadableError(f"{location}: the file changed during the assessment; run again when it is complete")
    return content


def earlier_inspections(line: LineStore, settings: Settings) -> tuple[str, ...]:
    """Those that growth may be measured from."""
    history = line.accepted_inspections() if settings.growth.use_earlier_runs else []
    return tuple(record.id for record in history if record.date < settings.date)


def other_runs(line: LineStore, settings: Settings, tool: str = "") -> tuple[str, ...]:
    """The accepted inspections up to its date. One of that very date counts if it is not of `tool`, when given."""
    return tuple(
        record.id
        for record in line.accepted_inspections()
        if record.date < settings.date or (record.date == settings.date and tool not in ("", record.tool))
    )


def tool_of(features: pd.DataFrame, settings: Settings) -> str:
    return main_tool(features, settings.listing.tools)


def tool_behind(content: bytes, name: str, settings: Settings) -> str:
    return tool_of(read_listing(content, name, settings).features, settings)


def input_digests(settings: Settings) -> dict[str, str]:
    return {location: hashlib.sha256(read_input(location)).hexdigest() for location in settings.input_files()}


def _by_content(value: Any, digests: dict[str, str]) -> Any:
    """Dumped settings with each file's digest for its location, so that moving a line's folder changes no id."""
    if isinstance(value, dict):
        return {key: _by_content(part, digests) for key, part in value.items()}
    if isinstance(value, list):
        return [_by_content(part, digests) for part in value]
    return digests.get(value, value) if isinstance(value, str) else value


def define_job(listing: str, settings: Settings, store: str, *, what_if: tuple[str, ...] = ()) -> Job:
    """Reads the listing's bytes, the files that the settings name and the line's history, and writes nothing."""
    content = read_input(listing)
    source = hashlib.sha256(content).hexdigest()
    line = Store.at(store).line(settings.line.name)
    earlier = earlier_inspections(line, settings)
    digs, files = tuple(line.dig_folder().names()), input_digests(settings)
    tables = _by_content(settings.model_dump(mode="json"), files)

    def name(prefix: str, *parts: object) -> str:
        digest = hashlib.sha256(json.dumps([source, code_version(), *parts], sort_keys=True).encode()).hexdigest()
        return f"{prefix}{settings.date:%Y%m%d}-{digest[:16]}"

    inspection = name("i", tables["line"], tables["listing"], bool(settings.sections))  # these change its warnings
    job = Job(absolute(listing), source, settings, line, what_if, code_version(), inspection, earlier, "", digs, files)
    others = other_runs(line, settings, _tool_if_it_matters(job, content))
    decisions = tuple(line.decision_folder().names())
    # A what-if's report says that it is one, so it never shares a result with an official run.
    result = name("w" if what_if else "r", tables, earlier, what_if, digs, others, decisions)
    return replace(job, other_runs=others, decisions=decisions, result=result)


def _tool_if_it_matters(job: Job, content: bytes) -> str:
    """A listing replaces a run of its own date and tool, but joins one of another tool. Only its rows can tell."""
    if all(run.date != job.settings.date for run in job.store.accepted_inspections()):
        return ""
    if stored := job.store.inspection(job.inspection):
        return stored.tool
    return str(apart(tool_behind, content, job.source_name, job.settings))


def missing_runs(line: LineStore, record: ResultRecord) -> list[InspectionRecord]:
    """The runs that a result would draw on, had they been in the store when it was made."""
    names = dict.fromkeys((record.inspection, *record.other_runs, *record.earlier_inspections))
    known = {(run.date, run.tool, run.rows_sha256) for run in filter(None, map(line.inspection, names))}
    runs = [run for run in line.accepted_inspections() if (run.date, run.tool, run.rows_sha256) not in known]
    own = line.inspection(record.inspection)
    return [run for run in runs if own and (run.date < own.date or (run.date == own.date and run.tool != own.tool))]


def lacks_decisions(line: LineStore, record: ResultRecord) -> bool:
    return bool(set(line.decision_folder().names()) - set(record.decisions))


def job_to_renew(line: LineStore) -> Job | None:
    """The line's current assessment again, if an older run or a decision has come in since. Run it next."""
    record = line.record(current) if (current := line.official_result()) else None
    if record is None or not (missing_runs(line, record) or lacks_decisions(line, record)):
        return None
    source = line.store.source(record.source_sha256, record.source_name)
    try:
        job = define_job(source, Settings.model_validate(record.settings), line.store.root.location)
    except InputError:  # a file that its settings name has gone; the ranking says that the result is behind
        return None
    return replace(job, original_name=record.source_name)
