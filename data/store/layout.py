"""Where things lie in a store, and the order of writes that keeps readers safe. See docs/results/store.md.

No lock is taken. Everything but `current` is named by a digest of what it was made from, so two runs either write
different files or the same ones.
"""

import hashlib
import os
import re
import unicodedata
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from piperel.data.errors import InputError
from piperel.data.files import absolute
from piperel.data.schemas import FORMAT_VERSION, SCHEMAS
from piperel.data.store.current import all_current, clear_current, current_result, set_current
from piperel.data.store.folder import Folder, check_format, check_protocol
from piperel.data.store.log import Listing, Log
from piperel.data.store.records import InspectionRecord, ResultRecord

REPORT, WORKBOOK = "report.html", "summary.xlsx"
OVERVIEW = "overview.png"  # the chart that the Prefect UI shows


def part_name(number: int) -> str:
    return f"part-{number:05d}.parquet"


def line_key(name: str) -> str:
    """A line's name as one safe path element. Names that had to be changed get a digest, so that none collide."""
    ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall(r"[a-z0-9]+", ascii_name.lower()))[:60]
    # Readers would take a key such as "7" or "null" for a number or a missing value.
    if slug == name and slug[0].isalpha() and slug not in ("null", "nan", "inf", "true", "false"):
        return slug
    readable = slug if slug[:1].isalpha() else f"line-{slug}".rstrip("-")
    return f"{readable}_{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def _source_name(sha256: str, name: str) -> str:
    suffix = re.search(r"\.[A-Za-z0-9]{1,8}$", name)
    return sha256 + (suffix[0].lower() if suffix else "")


@dataclass(frozen=True)
class Store:
    root: Folder

    @classmethod
    def at(cls, location: str) -> "Store":
        if not str(location).strip():
            raise InputError("the store's location is empty; give a folder or a URL")
        check_protocol(str(location))
        store = cls(Folder(absolute(location)))
        if os.path.isfile(store.root.location):
            raise InputError(f"{location}: the store must be a folder, and this is a file; name another")
        if store.root.has("store.json"):
            check_format(store.root.read_json("store.json")["format_version"], store.root.location)
        return store

    @classmethod
    def existing(cls, location: str) -> "Store":
        """For readers, to whom a mistyped location must not look like a store with nothing in it."""
        store = cls.at(location)
        if not store.root.has("store.json"):
            raise InputError(f"{location}: no store here; give the folder or URL that --out named")
        return store

    def create(self) -> None:
        """Call before writing. An earlier format's files stay as they are, but its piperel cannot read ours."""
        if not self.root.has("store.json") or self.root.read_json("store.json")["format_version"] < FORMAT_VERSION:
            self.root.write_json("store.json", {"format_version": FORMAT_VERSION})

    def line(self, name: str) -> "LineStore":
        return LineStore(self, name)

    def lines(self) -> list["LineStore"]:
        """Every line that has a stored listing, by name."""
        names = []
        for key in (self.root / "inspections").names():
            folders = (self.root / "inspections" / key / name for name in (self.root / "inspections" / key).names())
            if folder := next((folder for folder in folders if folder.has("inspection.json")), None):
                names.append(folder.read_json("inspection.json")["line_name"])
        return [self.line(name) for name in sorted(names)]

    def archive(self, sha256: str, name: str, content: bytes) -> None:
        if not (self.root / "sources").has(stored := _source_name(sha256, name)):
            (self.root / "sources").write(stored, content)

    def source(self, sha256: str, name: str) -> str:
        """The location of an archived file."""
        return (self.root / "sources").locate(_source_name(sha256, name))

    def current(self) -> pd.DataFrame:
        """A row for each line: its key, its official result and that result's summary."""
        return all_current(self.root / "current")


@dataclass(frozen=True)
class LineStore:
    store: Store
    name: str

    def _under(self, top: str) -> Folder:
        return self.store.root / top / f"line={line_key(self.name)}"

    def inspection_folder(self, inspection: str) -> Folder:
        return self._under("inspections") / f"inspection={inspection}"

    def result_folder(self, result: str) -> Folder:
        return self._under("results") / f"result={result}"

    def table_folder(self, table: str, result: str) -> Folder:
        return self._under(f"tables/{table}") / f"result={result}"

    def work_folder(self, result: str) -> Folder:
        return self._under("work") / result

    @property
    def log(self) -> Log:
        return Log(self._under("log"))

    def announced_folder(self) -> Folder:
        return self._under("log") / "announced"

    def result_ids(self) -> list[str]:
        """Of every result's folder, including any that is still being published."""
        return [name.removeprefix("result=") for name in self._under("results").names()]

    def dig_folder(self) -> Folder:
        """A file for each filing of dig records. None is ever changed or pruned."""
        return self._under("digs")

    def decision_folder(self) -> Folder:
        """A file for each filing of decisions. Like approvals, none is ever changed or pruned."""
        return self._under("decisions")

    def approval_folder(self) -> Folder:
        return self._under("approvals")

    def inspection(self, inspection: str) -> InspectionRecord | None:
        folder = self.inspection_folder(inspection)
        found = {"inspection.json", "features.parquet", "set_aside.parquet"} <= set(folder.names())
        return InspectionRecord.model_validate(folder.read_json("inspection.json")) if found else None

    def is_barred(self, inspection: str) -> bool:
        """Whether its listing is held back or withdrawn."""
        record = self.inspection(inspection)
        return record is not None and Listing.of(record) in self.log.barred()

    def read_inspection(self, inspection: str, columns: list[str] | None = None) -> pd.DataFrame:
        """Its `features`, with nulls in the columns that were added since it was stored."""
        return self.inspection_folder(inspection).read_frame("features.parquet", columns, schema="features")

    def record(self, result: str) -> ResultRecord | None:
        """What was published, whether or not its files are still there."""
        folder = self.result_folder(result)
        return ResultRecord.model_validate(folder.read_json("result.json")) if folder.has("result.json") else None

    def result(self, result: str) -> ResultRecord | None:
        """None also if any of its files has been deleted, so that the same request makes it again."""
        record = self.record(result)
        if record is None or self.inspection(record.inspection) is None:
            return None
        whole = {REPORT, WORKBOOK, *record.files} <= set(self.result_folder(result).names()) and all(
            self._has_parts(table, record) for table in record.tables
        )
        return record if whole else None

    def read_table(self, table: str, result: str, columns: list[str] | None = None) -> pd.DataFrame:
        """In today's schema. Columns that the result's format lacks are null, and a table that it lacks is empty."""
        return self.read_arrow(table, result, columns).to_pandas()

    def read_arrow(self, table: str, result: str, columns: list[str] | None = None) -> pa.Table:
        record, folder = self.record(result), self.table_folder(table, result)
        if record is None or not self._has_parts(table, record):
            raise InputError(f"{folder.location}: files of this result have been deleted; assess its listing again")
        names = map(part_name, range(record.tables.get(table, 0)))
        parts = [folder.read_arrow(name, columns, schema=table) for name in names]
        empty = SCHEMAS[table].empty_table().select(columns or SCHEMAS[table].names)
        return pa.concat_tables(parts) if parts else empty

    def _has_parts(self, table: str, record: ResultRecord) -> bool:
        return set(map(part_name, range(record.tables.get(table, 0)))) <= set(
            self.table_folder(table, record.id).names()
        )

    def add_inspection(self, record: InspectionRecord, tables: dict[str, pd.DataFrame]) -> None:
        folder = self.inspection_folder(record.id)
        for name, frame in tables.items():
            folder.write_table(f"{name}.parquet", name, frame)
        folder.write_json("inspection.json", record.model_dump(mode="json"))

    def accept_inspection(self, record: InspectionRecord) -> None:
        """Make this the inspection of its date, which later assessments measure growth from."""
        self.log.add("inspections", Listing.of(record), record.id, "" if record.tool == "metal_loss" else record.tool)

    def accepted_inspections(self) -> list[InspectionRecord]:
        """Oldest first. A listing accepted under several dates counts once, at the date it was last given."""
        return list(filter(None, (self.inspection(entry.id) for entry in self.log.standing("inspections"))))

    def commit_result(self, record: ResultRecord) -> None:
        """Move the staged files into place, then write the record. Until then the result does not exist."""
        work = self.work_folder(record.id)
        for table, parts in record.tables.items():
            for part in map(part_name, range(parts)):
                (work / table).copy(part, self.table_folder(table, record.id).locate(part))
        for name in (REPORT, WORKBOOK, *record.files):
            work.copy(name, self.result_folder(record.id).locate(name))
        self.result_folder(record.id).write_json("result.json", record.model_dump(mode="json"))

    def make_official(self, record: ResultRecord) -> None:
        """Point `current` at the last official result of the newest inspection, which may not be this one."""
        inspection = self.inspection(record.inspection)
        rows = inspection.rows_sha256 if inspection else record.source_sha256
        self.log.add("results", Listing(str(record.date), rows[:16]), record.id)
        self.settle_current()

    def settle_current(self) -> None:
        """Bring `current` into line with the log. A run that lost a race may write last, so each checks again."""
        while (newest := self._newest_result()) != self.official_result():
            if newest is None:
                clear_current(self._under("current"))
                continue
            summary = self.table_folder("summary", newest).read_arrow(part_name(0), schema="summary")
            set_current(self._under("current"), newest, summary)

    def official_result(self) -> str | None:
        return current_result(self._under("current"))

    def _newest_result(self) -> str | None:
        """The current one keeps its place even if its tables were deleted: an older one would be the wrong answer."""
        official = self.official_result()
        standing = (entry.id for entry in reversed(self.log.standing("results")))
        return next((result for result in standing if result == official or self.result(result)), None)
