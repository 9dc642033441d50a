"""The store: what is current, what is kept, and the queries that docs/results/store.md shows."""

import datetime as dt
import hashlib
import itertools
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from piperel.data.errors import InputError, OperationError
from piperel.data.schemas import FORMAT_KEY, FORMAT_VERSION, SCHEMAS
from piperel.data.settings import load_settings
from piperel.data.store import Store, read_current
from piperel.data.store.folder import Folder
from piperel.data.store.layout import line_key
from piperel.flows.request import job_for
from piperel.tasks import steps
from piperel.tasks.job import define_job
from piperel.tasks.publish.ranking import rank_lines
from piperel.tasks.publish.result import adopt_result
from piperel.tasks.solve.batch import is_solved, solve_batch
from support.operations import prepared, publish_quickly, small_line, without_extras
from support.stores import TOOLS, query

ODD_NAME = "../../7 ' Süd"


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A store of two lines, with a superseded, an older and a what-if result, and the results that are current."""
    folder = tmp_path_factory.mktemp("busy")
    store = folder / "store"
    publish_quickly(*small_line(folder / "first", 0), store)
    corrected = publish_quickly(*small_line(folder / "corrected", 1), store)
    publish_quickly(*small_line(folder / "older", 2), store, date="2020-01-01")
    publish_quickly(*small_line(folder / "corrected", 1), store, what_if={"line": {"maop": "5 MPa"}})
    other = publish_quickly(*small_line(folder / "other", 3, {"name": ODD_NAME}), store)
    return store, [corrected, other]


@pytest.mark.parametrize("tool", TOOLS)
def test_the_documented_queries_count_each_line_once(busy, tool):
    store, current = busy
    found = query(tool, store)
    assert set(found["line_name"]) == {"test-line", ODD_NAME}
    assert set(found["result"]) == {result.result for result in current}
    expected = pd.concat(pd.read_parquet(result.tables["segment_pf"]) for result in current)
    assert sorted(found["pf"]) == sorted(expected["pf"])


def test_every_table_is_stored_in_its_schema_and_says_its_format(busy):
    for name, folder in busy[1][0].tables.items():
        for part in Path(folder).glob("*.parquet"):
            stored = pq.read_schema(part)
            assert (stored.names, stored.types) == (SCHEMAS[name].names, SCHEMAS[name].types), name
            assert stored.metadata[FORMAT_KEY] == str(FORMAT_VERSION).encode(), name


@pytest.mark.parametrize("lost", ["defect_pf", "solved", "by_joint"])
def test_a_batch_is_not_done_until_each_of_its_files_is_written(tmp_path, lost):
    job, _, preparation = prepared(*small_line(tmp_path), tmp_path / "store")
    batch, in_the_way = preparation.batches[0], Path(job.work.locate(lost))
    in_the_way.write_text("no folder")
    with pytest.raises(OperationError, match=f"cannot write .*{lost}"):
        solve_batch(job, batch)
    assert not is_solved(job, batch)
    in_the_way.unlink()
    solve_batch(job, batch)
    assert is_solved(job, batch)


def test_earlier_results_and_their_sources_are_kept(busy):
    store, _ = busy
    assert len(list(store.glob("results/*/*/result.json"))) == 5
    assert len(list(store.glob("tables/line_pf/*/*/*.parquet"))) == 5
    sources = list(store.glob("sources/*"))
    assert len(sources) == 4
    assert all(path.stem == hashlib.sha256(path.read_bytes()).hexdigest() for path in sources)
    assert not list(store.glob("work/*/*"))
    assert {pq.read_schema(path).metadata[FORMAT_KEY] for path in store.rglob("*.parquet")} == {b"%d" % FORMAT_VERSION}
    assert {path.name for path in store.parent.iterdir()} == {"store", "first", "corrected", "older", "other"}


def test_a_result_is_named_by_content_settings_and_code(tmp_path, monkeypatch):
    def result(folder, *line, **tables):
        return job_for(*small_line(tmp_path / folder, *line, **tables), str(tmp_path / "store")).result

    first = result("a")
    assert result("moved") == first
    others = [result("a", 1), result("a", 0, {"maop": "6 MPa"}), result("a", plan={"next_inspection_years": 2})]
    monkeypatch.setattr("piperel.tasks.job.code_version", lambda: "another")
    assert len({first, *others, result("a")}) == 5


def test_a_result_is_named_by_its_input_files_and_dig_records(tmp_path):
    def job(folder, rules):
        listing, config = small_line(tmp_path / folder, criteria={"code": "rules.toml"})
        (tmp_path / folder / "rules.toml").write_text(rules)
        return define_job(listing, load_settings(config), str(tmp_path / "store"))

    first = job("a", "one")
    assert job("moved", "one").result == first.result != job("a", "two").result
    with pytest.raises(OperationError, match="changed during the assessment"):
        first.archive_input_files()
    first.store.dig_folder().write("000001.json", b"{}")
    assert job("a", "one").result != first.result


@pytest.mark.parametrize("deleted", ["tables/defect_pf/*/*/*", "results/*/*/*.html", "inspections/*"])
def test_a_result_whose_files_were_deleted_is_made_again(tmp_path, deleted):
    files, store = small_line(tmp_path), tmp_path / "store"
    first = publish_quickly(*files, store)
    for path in list(store.glob(deleted)):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    job = job_for(*files, str(store))
    assert job.store.result(job.result) is None
    assert "deleted" in rank_lines(job.store.store, dt.date(2025, 7, 1))["reason"].item()
    assert publish_quickly(*files, store) == first
    assert job.store.result(job.result)


def test_the_reader_takes_one_line_or_some_columns_and_names_mistakes(busy):
    store, (_, other) = busy
    found = read_current(store, "line_pf", line=ODD_NAME, columns=["pf"])
    assert list(found) == ["line", "line_name", "result", "pf"]
    assert found["pf"].tolist() == pd.read_parquet(other.tables["line_pf"])["pf"].tolist()
    for wrong in ({"table": "plans"}, {"line": "north"}, {"columns": ["depth"]}, {"store": store / "typo"}):
        with pytest.raises(InputError, match=r"plans|north|depth|typo"):
            read_current(**{"store": store, "table": "line_pf"} | wrong)


def test_going_back_and_mending_a_date(tmp_path):
    store = tmp_path / "store"
    line = Store.at(str(store)).line("test-line")
    listing, config = small_line(tmp_path / "a")
    mistyped = publish_quickly(listing, config, store, date="2052-06-01")
    first = publish_quickly(listing, config, store)
    assert line.official_result() == first.result != mistyped.result
    assert publish_quickly(*small_line(tmp_path / "b", 1), store).result == line.official_result()
    assert [run.date.year for run in line.accepted_inspections()] == [2025]
    adopt_result(job_for(listing, config, str(store)), reused=True)
    assert line.official_result() == first.result


def test_a_reader_sees_the_old_result_or_the_new_wherever_publishing_stops(busy, tmp_path, monkeypatch):
    store = tmp_path / "store"
    shutil.copytree(busy[0], store)
    before = sorted(query("Pandas", store)["pf"])
    job, inspection, preparation = prepared(*small_line(tmp_path, 9), store)
    solve_batch(job, *preparation.batches)
    seen, placed = [], itertools.count()

    def watched(act):
        def look_then_act(*arguments):
            seen.append(sorted(query("Pandas", store)["pf"]))
            if "/tables/" in str(arguments[-1])[:500] and next(placed) == 3:
                raise OperationError("the disk is full")
            return act(*arguments)

        return look_then_act

    monkeypatch.setattr(Folder, "_writing", watched(Folder._writing))
    monkeypatch.setattr(Folder, "copy", watched(Folder.copy))
    with without_extras():
        with pytest.raises(OperationError):
            steps.aggregate_and_publish.fn(job, inspection, preparation)
        assert job.store.result(job.result) is None
        assert list(store.glob(f"tables/*/*/result={job.result}"))  # it did stop half-way
        steps.aggregate_and_publish.fn(job, inspection, preparation)
    adopt_result(job, reused=False)
    assert all(view == before for view in seen)
    assert job.result in set(query("Pandas", store)["result"])


def test_racing_runs_end_on_the_newest_inspection(tmp_path):
    store = tmp_path / "store"
    results = [
        publish_quickly(*small_line(tmp_path / str(year), year), store, date=f"{year}-01-01").result
        for year in (2023, 2022, 2021)
    ]
    line = Store.at(str(store)).line("test-line")
    records = list(map(line.result, results))
    with ThreadPoolExecutor(3) as pool:
        for _ in range(10):
            shutil.rmtree(store / "log")
            shutil.rmtree(store / "current")
            list(pool.map(line.make_official, records))
            assert line.official_result() == results[0]


@given(st.text(min_size=1, max_size=100))
@example("..")
@example("/etc/passwd")
@example("7")
@example("null")
@example("a/../b=c%2F")
def test_a_name_is_one_safe_path_element_of_its_own(name):
    assert re.fullmatch(r"[a-z][a-z0-9_-]{0,80}", line_key(name))
    assert len({line_key(other) for other in {name, name.upper(), f"{name} "}}) == len({name, name.upper(), f"{name} "})


def test_a_newer_format_or_a_file_is_refused(tmp_path):
    (tmp_path / "store.json").write_text(f'{{"format_version": {FORMAT_VERSION + 1}}}')
    with pytest.raises(InputError, match="upgrade"):
        Store.at(str(tmp_path))
    with pytest.raises(InputError, match="must be a folder"):
        Store.at(str(Path(tmp_path, "store.json")))
