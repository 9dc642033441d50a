"""Files that appear whole or not at all, on a disk or in object storage."""

import io
import json
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from fsspec.implementations.local import LocalFileSystem

from piperel.data.errors import InputError, OperationError
from piperel.data.files import filesystem, outage
from piperel.data.frames import is_long, joined_columns, with_repeated
from piperel.data.schemas import FORMAT_KEY, FORMAT_VERSION, SCHEMAS, conform
from piperel.data.schemas.columns import with_all_columns
from piperel.data.store.disk import create_file, open_file, patiently, replacing, unlimited

# These cannot be written, or let a reader see half a file.
_UNFIT = {"ftp", "ftps", "sftp", "ssh", "smb", "http", "https", "webdav", "dav", "zip", "tar", "git", "github"}
_CONFLICT_PAUSES = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0)  # seconds


@dataclass(frozen=True)
class Folder:
    """An absolute path or an fsspec URL. Names given to it come from piperel, never straight from a user."""

    location: str

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.locate(name))

    def locate(self, name: str) -> str:
        return f"{self.location.rstrip('/')}/{name}"

    def has(self, name: str) -> bool:
        with _opened(self.locate(name), "read") as (fs, path):
            try:
                # Unlike `exists`, these do not take an outage for absence.
                (fs.info if fs else os.stat)(path)
            except (FileNotFoundError, NotADirectoryError):
                return False
            return True

    def names(self) -> list[str]:
        with _opened(self.location, "list") as (fs, path):
            try:
                entries = fs.ls(path, detail=False) if fs else os.listdir(path)
            except (FileNotFoundError, NotADirectoryError):
                return []
        names = (entry.rstrip("/").rpartition("/")[2] for entry in entries)
        return sorted(name for name in names if not name.startswith("."))

    def size(self) -> int:
        """The bytes of the files that lie directly in it."""
        sizes = []
        for name in self.names():
            with _opened(self.locate(name), "read") as (fs, path):
                sizes.append(int(fs.size(path) if fs else os.path.getsize(path)))
        return sum(sizes)

    def read(self, name: str) -> bytes:
        with self._reading(name) as stream:
            return stream.read()

    @contextmanager
    def _reading(self, name: str) -> Iterator[BinaryIO]:
        with (
            _opened(self.locate(name), "read") as (fs, path),
            io.BytesIO(fs.cat_file(path)) if fs else open_file(path) as stream,
        ):
            yield stream

    def write(self, name: str, content: bytes) -> None:
        with self._writing(name) as file:
            file.write(content)

    @contextmanager
    def _writing(self, name: str) -> Iterator[pa.NativeFile]:
        """Arrow's own files, so that writing a table does not wait for the interpreter's lock at every page."""
        with _opened(self.locate(name), "write") as (fs, path):
            if fs:
                yield (buffer := pa.BufferOutputStream())
                fs.pipe_file(path, buffer.getvalue().to_pybytes())  # an object appears only when its upload is complete
                return
            with replacing(path) as draft:
                with pa.OSFile(draft, "wb") as file:
                    yield file
                with open(draft, "r+b") as written:  # Arrow's file has no `fileno` before pyarrow 25
                    os.fsync(written.fileno())

    def create(self, name: str, content: bytes) -> bool:
        """Write a file only if there is none, and say whether it was written. Of several that race, one wins."""
        with _opened(self.locate(name), "write") as (fs, path):
            try:
                if fs:
                    _create_object(fs, path, content)
                else:
                    create_file(path, content)
            except FileExistsError:
                return False
            return True

    def copy(self, name: str, target: str) -> None:
        with _opened(self.locate(name), "read") as (_, source), _opened(target, "write") as (fs, path):
            if fs:
                fs.cp_file(source, path)
                return
            with replacing(path) as draft:
                try:
                    os.link(source, draft)
                except OSError:
                    shutil.copyfile(source, draft)

    def remove(self) -> None:
        """For scratch folders: what cannot be removed is only litter."""
        with suppress(OperationError):
            self.delete()

    def delete(self) -> None:
        """The folder and all that it holds, if it exists."""
        with _opened(self.location, "delete") as (fs, path), suppress(FileNotFoundError):
            if not fs:
                shutil.rmtree(path)
                return
            for file in fs.find(path):  # `rm` would take a * or [ in the store's name for a pattern
                fs.rm_file(file)

    def delete_file(self, name: str) -> None:
        with _opened(self.locate(name), "delete") as (fs, path), suppress(FileNotFoundError):
            if fs:
                fs.rm_file(path)
            else:
                patiently(partial(os.unlink, path))

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def write_json(self, name: str, value: object) -> None:
        self.write(name, json.dumps(value, indent=1, allow_nan=False).encode())

    def read_frame(self, name: str, columns: list[str] | None = None, *, schema: str = "") -> pd.DataFrame:
        """With the name of a `schema`, the columns that an earlier format lacks are there too, as nulls."""
        with self._parquet(name) as file:
            return with_repeated(_frame(file, columns, schema), file.schema_arrow.metadata)

    def read_arrow(
        self, name: str, columns: list[str] | None = None, *, schema: str = "", encoded: list[str] | None = None
    ) -> pa.Table:
        """The `encoded` columns are read as dictionaries, which is quicker where their texts repeat."""
        with self._parquet(name, encoded) as file:
            return _read(file, columns, schema)

    @contextmanager
    def _parquet(self, name: str, encoded: list[str] | None = None) -> Iterator[pq.ParquetFile]:
        with self._reading(name) as stream:
            file = pq.ParquetFile(stream, read_dictionary=encoded)
            check_format(int((file.schema_arrow.metadata or {}).get(FORMAT_KEY, FORMAT_VERSION)), self.locate(name))
            yield file

    def write_table(self, name: str, schema: str, frame: pd.DataFrame | pa.Table) -> None:
        """The one writer of stored tables: it enforces the schema and records the format version."""
        self.write_parquet(name, conform(schema, frame))

    def write_parquet(self, name: str, table: pa.Table) -> None:
        # Probabilities neither repeat nor compress, and trying costs more than computing them.
        plain = [column for column in table.column_names if column.startswith("pf") or column == "beta"]
        packed = [column for column in table.column_names if column not in plain]
        compression = dict.fromkeys(plain, "none") | dict.fromkeys(packed, "snappy")
        self._write_parquet(name, table, use_dictionary=packed, compression=compression, write_statistics=packed)

    def write_scratch(self, name: str, table: pa.Table) -> None:
        """A Parquet file that is read once, whole, and then deleted, so it is not worth packing tightly."""
        self._write_parquet(name, table, use_dictionary=False, write_statistics=False)

    def _write_parquet(self, name: str, table: pa.Table, **packing: object) -> None:
        pages = {"write_batch_size": 2**16, "max_rows_per_page": 2**17}  # a quarter quicker to write than the usual
        # With Arrow's own schema in the file, a column that was handed over as a dictionary would be read as one.
        is_plain = not any(map(pa.types.is_dictionary, table.schema.types))
        with (
            self._writing(name) as file,
            pq.ParquetWriter(file, table.schema, store_schema=is_plain, **pages, **packing) as writer,
        ):
            writer.write_table(table)
            if not is_plain:
                writer.add_key_value_metadata(table.schema.metadata or {})


def _create_object(fs: Any, path: str, content: bytes) -> None:
    """Raises FileExistsError if there is one. s3fs does so itself only where a 412 names its condition."""
    for pause in (*_CONFLICT_PAUSES, None):
        try:
            fs.pipe_file(path, content, mode="create")
            return
        except OSError as error:
            response = getattr(error.__cause__, "response", None)
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode") if isinstance(response, dict) else None
            if status == 412 and fs.exists(path):
                raise FileExistsError(path) from error
            if status not in (409, 412) or pause is None:
                raise
        time.sleep(pause)  # another write is under way, and may yet fail


def _frame(file: pq.ParquetFile, columns: list[str] | None, schema: str) -> pd.DataFrame:
    if not is_long(file.metadata.num_rows):
        return _read(file, columns, schema).to_pandas()
    names = columns or (SCHEMAS[schema] if schema else file.schema_arrow).names
    return joined_columns(_read(file, [column], schema) for column in names)  # never all in memory twice


def _read(file: pq.ParquetFile, columns: list[str] | None, schema: str) -> pa.Table:
    if not schema:
        return file.read(columns)
    wanted = pa.schema(map(SCHEMAS[schema].field, columns)) if columns else SCHEMAS[schema]
    return with_all_columns(file.read([name for name in wanted.names if name in file.schema.names]), wanted)


def check_protocol(location: str) -> None:
    if unfit := _UNFIT.intersection(re.findall(r"(?:^|::)(\w+)(?=://|::)", location.lower())):
        raise InputError(
            f"a store cannot be kept at a URL of the kind {min(unfit)}://, where files do not appear whole; "
            "give a folder, which may be a mounted share, or object storage such as s3://bucket/path"
        )


def check_format(version: int, location: str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{location} has format {version}, and this piperel reads up to {FORMAT_VERSION}; upgrade it")


@contextmanager
def _opened(location: str, action: str) -> Iterator[tuple[Any, str]]:
    """The filesystem and the path within it. A disk has None, since fsspec cannot carry Windows' long paths."""
    fs, path = filesystem(location)
    with outage(f"cannot {action} {location}", ". Results already published are intact"):
        yield (None, unlimited(path)) if isinstance(fs, LocalFileSystem) else (fs, path)
