"""A line's dig records in the store. Each file that changed them is kept as a filing, and no filing is ever edited."""

import datetime as dt
import hashlib
from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from piperel.data.schemas import FORMAT_VERSION
from piperel.data.store import LineStore
from piperel.data.store.folder import check_format


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class Repair(_Stored):
    """It covers the whole joint, unless it has ends. Those are measured from the joint's upstream weld."""

    kind: str
    from_m: float | None = None
    to_m: float | None = None
    reinforces_only: bool = False  # a sleeve that is not welded to the pipe, and so holds no leak
    feature_ids: tuple[str, ...] = ()  # those that it was recorded beside, unless it was also given for the joint


class Measurement(_Stored):
    """What a crew found of one defect. With a `found_kind` no tool reported it, and the rest says where it is."""

    feature_id: str
    depth_pct: float | None = None
    depth_mm: float | None = None  # kept where the wall was only that of [line], which a section may replace
    length_mm: float | None = None
    dent_depth_pct: float | None = None
    outcome: str = ""  # or "not_found" or "ground_out"
    inspection: str = ""  # the run that lists the feature, if that is not the dig's
    found_kind: str = ""  # a kind, and for a crack its type: "crack:axial"
    distance_m: float | None = None
    clock_deg: float | None = None
    surface: str | None = None

    @property
    def is_sized(self) -> bool:
        return bool(self.depth_pct or self.length_mm or self.dent_depth_pct)


class Dig(_Stored):
    """One joint on one day. Its label, distance and features are those of the stored run `inspection`."""

    inspection: str
    inspection_date: dt.date
    joint: str
    distance_m: float  # within the joint, since a label may come twice in a run
    date: dt.date
    repairs: tuple[Repair, ...]
    measurements: tuple[Measurement, ...] = ()
    comment: str = ""
    source_name: str = ""

    @property
    def key(self) -> str:
        return f"{self.inspection} {self.distance_m:.3f} {self.date} {self.joint}"

    @property
    def depths(self) -> int:
        return sum(measurement.depth_pct is not None for measurement in self.measurements)

    def summary(self) -> str:
        repairs = " and ".join(dict.fromkeys(repair.kind for repair in self.repairs))
        parts = [repairs, *[f"{self.depths} field depth{'s' * (self.depths > 1)}"] * bool(self.depths)]
        parts += [f"{one.feature_id} {one.outcome.replace('_', ' ')}" for one in self.measurements if one.outcome]
        parts += [f"found {one.feature_id}" for one in self.measurements if one.found_kind]
        return ", ".join(parts)


class Filing(_Stored):
    """What one file changed. A correction ends one dig and adds another."""

    source_name: str
    source_sha256: str
    recorded_at: dt.datetime
    added: tuple[Dig, ...]
    ended: tuple[str, ...]  # keys
    format_version: int = FORMAT_VERSION


def read_filings(line: LineStore, names: Iterable[str]) -> list[Filing]:
    """Oldest first."""
    folder, filings = line.dig_folder(), []
    for name in sorted(name for name in names if name.endswith(".json")):
        stored = folder.read_json(name)
        check_format(stored["format_version"], folder.locate(name))
        filings.append(Filing.model_validate(stored))
    return filings


def add_filing(line: LineStore, filing: Filing) -> None:
    """Two that are filed at once share a number but not a name, so neither is lost."""
    folder, content = line.dig_folder(), filing.model_dump_json(indent=1).encode()
    numbers = [int(name[:6]) for name in folder.names() if name[:6].isdecimal()]
    folder.write(f"{max(numbers, default=0) + 1:06d}_{hashlib.sha256(content).hexdigest()[:16]}.json", content)


def standing_digs(filings: Iterable[Filing]) -> list[Dig]:
    """Those that have been neither corrected nor withdrawn, by date."""
    digs: dict[str, Dig] = {}
    for filing in filings:
        for key in filing.ended:
            digs.pop(key, None)
        digs |= {dig.key: dig for dig in filing.added}
    return sorted(digs.values(), key=lambda dig: (dig.date, dig.distance_m, dig.key))
