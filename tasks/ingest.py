"""From a vendor's file to a stored inspection."""

import hashlib
from dataclasses import dataclass

from piperel.data.errors import UnreadableError
from piperel.data.files import read_input
from piperel.data.listing import Reading, read_listing
from piperel.data.store.records import InspectionRecord
from piperel.tasks.job import Job, Reader, tool_of


@dataclass(frozen=True)
class Source:
    """A vendor's file, and what was read from it."""

    content: bytes
    reading: Reading


def read_source(job: Job, read: Reader = read_listing) -> Source:
    """Writes nothing, so a bad listing can be refused before anything starts."""
    content = read_input(job.listing)
    if hashlib.sha256(content).hexdigest() != job.source_sha256:
        raise UnreadableError(f"{job.listing}: the file changed while it was being read; run again when it is complete")
    return Source(content, read(content, job.source_name, job.settings))


def ingest_listing(job: Job, source: Source | None = None) -> InspectionRecord:
    """Read and store the listing, unless that is done already. Nothing is written for a listing that is refused."""
    if record := job.store.inspection(job.inspection):
        return record
    source = source or read_source(job)
    reading = source.reading
    rows = reading.features[["distance_m", "depth_pct"]].astype(float).fillna(-1).round(2)
    record = InspectionRecord(
        id=job.inspection,
        sheet=reading.sheet,
        notes=reading.notes,
        warnings=reading.warnings,
        rows_sha256=hashlib.sha256(rows.to_numpy().tobytes()).hexdigest(),
        tool=tool_of(reading.features, job.settings),
        **job.provenance(),
    )
    job.store.store.create()
    job.store.store.archive(job.source_sha256, job.source_name, source.content)
    job.store.add_inspection(record, {"features": reading.features, "set_aside": reading.set_aside})
    return record
