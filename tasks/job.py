"""One listing with its settings and store, named by everything that its results depend on."""

import datetime as dt
import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from piperel.data.errors import OperationError
from piperel.data.files import absolute, read_input
from piperel.data.schemas import FORMAT_VERSION
from piperel.data.settings import Settings
from piperel.data.store import LineStore, Store
from piperel.data.store.folder import Folder
from piperel.data.version import code_version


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

    @property
    def official(self) -> bool:
        return not self.what_if

    @property
    def source_name(self) -> str:
        return self.listing.replace("\\", "/").rpartition("/")[2]

    @property
    def work(self) -> Folder:
        return self.store.work_folder(self.result)

    def archive_input_files(self) -> None:
        """Keep the files that the settings name, and make sure that they are still those that name the result."""
        for location, sha256 in self.input_files.items():
            content = read_input(location)
            if hashlib.sha256(content).hexdigest() != sha256:
                self.work.remove()  # it may have been made from either content
                raise OperationError(f"{location}: the file changed during the assessment; run again")
            self.store.store.archive(sha256, location, content)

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


def earlier_inspections(line: LineStore, settings: Settings) -> tuple[str, ...]:
    """Those that growth may be measured from."""
    history = line.accepted_inspections() if settings.growth.use_earlier_runs else []
    return tuple(record.id for record in history if record.date < settings.date)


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
    source = hashlib.sha256(read_input(listing)).hexdigest()
    line = Store.at(store).line(settings.line.name)
    earlier = earlier_inspections(line, settings)
    digs, files = tuple(line.dig_folder().names()), input_digests(settings)
    tables = _by_content(settings.model_dump(mode="json"), files)

    def name(prefix: str, *parts: object) -> str:
        digest = hashlib.sha256(json.dumps([source, code_version(), *parts], sort_keys=True).encode()).hexdigest()
        return f"{prefix}{settings.date:%Y%m%d}-{digest[:16]}"

    inspection = name("i", tables["line"], tables["listing"])
    # A what-if's report says that it is one, so it never shares a result with an official run.
    result = name("w" if what_if else "r", tables, earlier, what_if, digs)
    return Job(
        absolute(listing), source, settings, line, what_if, code_version(), inspection, earlier, result, digs, files
    )
