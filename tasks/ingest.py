"""From a vendor's file to a stored inspection."""

import hashlib
from dataclasses import dataclass

import pandas as pd

from piperel.data.listing import Reading, read_listing
from piperel.data.store.records import InspectionRecord
from piperel.tasks.isolation import apart
from piperel.tasks.job import Job, tool_of

_FINDINGS = ["kind", "length_mm", "dent_depth_pct", "surface", "event", "comment"]


@dataclass(frozen=True)
class Source:
    """A vendor's file, and what was read from it."""

    content: bytes
    reading: Reading


def read_source(job: Job) -> Source:
    """Writes nothing, so a bad listing can be refused before anything starts."""
    content = job.read_listing()
    return Source(content, read_listing(content, job.source_name, job.settings))


def ingest_apart(job: Job) -> InspectionRecord:
    """Parse the listing in a child process, so that a file which crashes its parser takes no worker down."""
    if record := job.store.inspection(job.inspection):
        return record
    content = job.read_listing()
    return ingest_listing(job, Source(content, apart(read_listing, content, job.source_name, job.settings)))


def ingest_listing(job: Job, source: Source | None = None) -> InspectionRecord:
    """Read and store the listing, unless that is done already. Nothing is written for a listing that is refused."""
    if record := job.store.inspection(job.inspection):
        return record
    source = source or read_source(job)
    reading = source.reading
    record = InspectionRecord(
        id=job.inspection,
        sheet=reading.sheet,
        notes=reading.notes,
        warnings=reading.warnings,
        doubts=reading.doubts,
        rows_sha256=_rows_digest(job, reading.features),
        tool=tool_of(reading.features, job.settings),
        **job.provenance(),
    )
    job.store.store.create()
    job.store.store.archive(job.source_sha256, job.source_name, source.content)
    job.store.add_inspection(record, {"features": reading.features, "set_aside": reading.set_aside})
    return record


def _rows_digest(job: Job, features: pd.DataFrame) -> str:
    """It is the same for one listing under any name, format or date, and goes by the rows' positions and depths.

    Another date's run may have those too, and differ in its dents or lengths. It is then a run of its own.
    """
    rows = features[["distance_m", "depth_pct"]].astype(float).fillna(-1).round(2)
    digest = hashlib.sha256(rows.to_numpy().tobytes()).hexdigest()
    alike = (entry.id for entry in job.store.log.entries("inspections") if entry.listing.rows == digest[:16])
    stored = list(filter(None, map(job.store.inspection, dict.fromkeys(alike))))
    if not stored or any(one.date == job.settings.date or one.source_sha256 == job.source_sha256 for one in stored):
        return digest
    own = _findings_digest(features)
    if any(_findings_digest(job.store.read_inspection(one.id, _FINDINGS)) == own for one in stored):
        return digest
    return hashlib.sha256(f"{digest} {own}".encode()).hexdigest()


def _findings_digest(features: pd.DataFrame) -> str:
    return hashlib.sha256(features[_FINDINGS].round(2).to_csv(index=False).encode()).hexdigest()
