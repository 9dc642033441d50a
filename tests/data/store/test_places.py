"""Stores in awkward places: S3 under a name like a pattern, URLs that cannot hold one, and Windows by mocks."""

import ntpath
import os
from types import SimpleNamespace

import fsspec
import httpx
import pytest

from piperel.data import files
from piperel.data.errors import InputError, OperationError
from piperel.data.store import Store, disk
from piperel.data.store.folder import Folder
from piperel.flows.web.server import serving_results
from piperel.tasks.publish.links import file_link
from support.stores import RELEASED_LINE, query, unpacked


@pytest.fixture
def s3(monkeypatch):
    s3fs = pytest.importorskip("s3fs")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    address = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": address, "key": "dummy", "secret": "dummy"})
    fs = s3fs.S3FileSystem()
    fs.mkdir("patterns")
    yield fs
    server.stop()


def test_on_s3_a_name_is_no_pattern(s3, tmp_path):
    paths = [path for path in unpacked(tmp_path).rglob("*") if path.is_file() and "r2018" not in str(path)]
    for path in paths:
        s3.pipe_file(f"patterns/st*/{path.relative_to(tmp_path).as_posix()}", path.read_bytes())
    ours, theirs = (Store.at(f"s3://patterns/{name}").line(RELEASED_LINE) for name in ("st*", "store"))
    for line in (ours, theirs):
        assert line.work_folder("r1").create("part", b"work")
    assert not ours.work_folder("r1").create("part", b"other")
    ours.work_folder("r1").remove()
    assert (ours.work_folder("r1").names(), theirs.work_folder("r1").names()) == ([], ["part"])

    theirs.table_folder("segment_pf", ours.official_result()).write("part-00000.parquet", b"not ours to read")
    assert [len(query(tool, "s3://patterns/st*")) for tool in ("piperel", "Pandas", "Dask")] == [14] * 3
    (report,) = (path for path in paths if path.name == "report.html")
    with serving_results(ours.store, port=0):
        served = httpx.get(file_link(ours, ours.official_result(), "report.html"), trust_env=False)
    assert served.content == report.read_bytes()


@pytest.mark.parametrize("scheme", ["ftp", "SFTP", "smb", "https", "simplecache::ftp"])
def test_a_url_that_cannot_hold_a_store_is_refused_before_any_connection(scheme, monkeypatch):
    monkeypatch.setattr(fsspec.core, "url_to_fs", lambda *_, **__: pytest.fail("it tried to connect"))
    with pytest.raises(InputError, match="mounted share"):
        Store.at(f"{scheme}://files.invalid/store")


def test_a_file_that_a_reader_holds_is_replaced_once_it_lets_go(tmp_path, monkeypatch):
    folder, replace, refusals = Folder(str(tmp_path)), os.replace, [3]

    def as_on_windows(draft, path):
        refusals[0] -= 1
        if refusals[0] >= 0:
            raise PermissionError(13, "Access is denied")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", as_on_windows)
    folder.write("current", b"new")
    refusals[0] = 10**6
    monkeypatch.setattr(disk, "_PATIENCE_SECONDS", 0.02)
    with pytest.raises(OperationError, match="close any program"):
        folder.write("current", b"newer")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_windows_path_splits_like_any_other(monkeypatch):
    monkeypatch.setattr(files, "os", SimpleNamespace(path=ntpath, sep="\\", fspath=os.fspath))
    assert files.absolute(r"C:\inbox\north\run.xlsx") == "C:/inbox/north/run.xlsx"
    assert files.absolute(r"\\host\share\run.xlsx") == "//host/share/run.xlsx"


@pytest.mark.parametrize(
    ("fault", "may_pass"),
    [(PermissionError("The token has expired"), True), (TimeoutError(), True), (FileNotFoundError(), False)],
)
def test_a_read_that_may_pass_is_told_from_bad_input(fault, may_pass, tmp_path, monkeypatch):
    def refuse(*_):
        raise fault

    (tmp_path / "run.csv").touch()
    monkeypatch.setattr(type(fsspec.filesystem("file")), "cat_file", refuse)
    with pytest.raises((InputError, OperationError), match=r"run\.csv") as error:
        files.read_input(str(tmp_path / "run.csv"))
    assert isinstance(error.value, OperationError) == may_pass
