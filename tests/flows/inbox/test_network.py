"""A whole inbox, unattended: many lines at once, bad files, cancelling, and fragments."""

import os
import threading
from unittest import mock

import pandas as pd
import pytest
from fsspec.implementations.local import LocalFileSystem
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.states import Cancelled, Cancelling

from piperel.data.errors import OperationError
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.assess import assess as real_assess
from piperel.flows.cli.entry import main
from piperel.flows.plumbing.cancellation import StoppedError, Watch, check_cancelled
from piperel.tasks import ingest
from piperel.tasks.announce.events import LISTING_HELD_BACK
from support.lines import random_listing
from support.operations import assert_same_tables, events, publish_plainly, publish_quickly, small_line, wait_for

POISON = """
import os, sys
if "piperel.tasks.isolation" in sys.orig_argv:  # a reading process, whichever process started it
    import piperel.data.listing.reader as reader

    def open_table(content, name, options, real=reader.open_table):
        return os.abort() if name.startswith("poison") else real(content, name, options)

    reader.open_table = open_table
"""


def outcomes(store):
    return {name: receipt.outcome for name, receipt in Receipts(Store.at(str(store))).read().items()}


@pytest.mark.long
def test_one_command_assesses_every_line_despite_a_file_that_aborts_its_reader(
    tmp_path, on_server, monkeypatch, capsys
):
    (tmp_path / "sitecustomize.py").write_text(POISON)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    for name in ("OMP_NUM_THREADS", "PYTHONHASHSEED"):
        monkeypatch.delenv(name, raising=False)
    inbox, store, expected = tmp_path / "inbox", tmp_path / "store", {}
    for seed, name in enumerate(("east", "west")):
        listing, config = small_line(inbox / name, seed, {"name": name})
        if name == "east":
            random_listing(7, 8, 1500.0).to_csv(earlier := inbox / name / "run-2019-06-01.csv", index=False)
            publish_plainly(earlier, config, tmp_path / "plain", date="2019-06-01")
        expected[name] = publish_plainly(listing, config, tmp_path / "plain")
    (inbox / "west" / "poison-2001-01-01.csv").write_text("anything")
    environment = dict(os.environ)

    assert main(["assess-inbox", str(inbox), "--out", str(store), "--settle", "0", "--workers", "1"]) == 2
    assert dict(os.environ) == environment
    printed = capsys.readouterr()
    assert "poison-2001-01-01.csv: refused. the file crashed" in printed.out
    assert "3 assessed, 1 refused" in printed.out
    for name, plain in expected.items():
        line = Store.at(str(store)).line(name)
        assert line.official_result() == plain.result  # its id depends on the earlier run, so that came first
        assert_same_tables(
            {table: line.table_folder(table, plain.result).location for table in plain.tables}, plain.tables
        )

    (inbox / "west" / "poison-2001-01-01.csv").unlink()
    assert main(["assess-inbox", str(inbox), "--out", str(store)]) == 0
    assert "The inbox: 3 assessed." in capsys.readouterr().out


@pytest.mark.long
def test_lines_run_side_by_side_and_one_that_kills_the_sweep_is_given_up(inbox, monkeypatch):
    inbox.drop("run.csv")
    small_line(inbox.root / "south", line={"name": "south"})
    together, tried = threading.Barrier(2), []

    def assess(listing, *arguments, **options):
        name = "south" if "south" in listing else "test-line"
        tried.append(name)
        if len(tried) <= 2:
            together.wait(120)
        if name == "test-line" or len(tried) <= 2:
            raise SystemExit  # like a death, it leaves no chance to record anything
        return real_assess(listing, *arguments, **options)

    monkeypatch.setattr("piperel.flows.sweep.attempt.assess", assess)
    for _ in range(3):
        with pytest.raises(SystemExit):
            inbox.sweep()
    assert sorted(tried) == ["south"] * 2 + ["test-line"] * 3
    assert outcomes(inbox.store) == {"north/run.csv": "started", "south/listing.csv": "assessed"}
    assert inbox.sweep() == []
    assert "run.csv is in the inbox but not assessed" in inbox.ranking()["reason"].sum()


def test_a_passing_read_error_refuses_nothing(inbox):
    inbox.drop("run.csv")
    cat_file, reads = LocalFileSystem.cat_file, []

    def locked(fs, path, *arguments, **options):
        if path.endswith("run.csv") and reads.pop() == "locked":
            raise PermissionError(13, "in use by another process")
        return cat_file(fs, path, *arguments, **options)

    for reads[:] in (["locked"], ["locked", "free"]):
        with mock.patch.object(LocalFileSystem, "cat_file", locked), pytest.raises(OperationError, match="next sweep"):
            inbox.sweep()
        assert "in use" in inbox.message("run.csv")
    assert inbox.sweep() == [("run.csv", "assessed")]


@pytest.mark.long
def test_a_cancelled_assessment_stays_cancelled_until_its_file_is_touched(inbox, client):
    inbox.drop("run.csv")
    for state, of_the_sweep in ((Cancelling(), False), (Cancelled(), False), (Cancelling(), True)):
        (inbox.line / "run.csv").touch()
        runs = []

        def fan_out(*_, state=state, of_the_sweep=of_the_sweep, runs=runs):
            runs.append(FlowRunContext.get().flow_run.id)
            client.set_flow_run_state(flow_run.parent_flow_run_id if of_the_sweep else runs[0], state, force=True)
            wait_for(lambda: check_cancelled(at_once=True))

        with mock.patch("piperel.flows.assess.fan_out", fan_out):
            if of_the_sweep:
                with pytest.raises(OperationError, match="cancelled"):
                    inbox.sweep()
            else:
                assert inbox.sweep() == [("run.csv", "cancelled")]
        assert client.read_flow_run(runs[0]).state.is_cancelled()
        assert inbox.sweep() == []
        assert "not assessed (cancelled)" in inbox.ranking()["reason"].item()
    publish_quickly(inbox.line / "run.csv", "", inbox.store)
    assert inbox.sweep() == [("run.csv", "assessed")]


def test_a_sweeps_cancelling_outlasts_an_older_answer_from_the_server(monkeypatch):
    watch = Watch(threading.Event())
    monkeypatch.setattr("piperel.flows.plumbing.cancellation.is_cancelled", lambda: setattr(watch, "cancelled", True))
    with pytest.raises(StoppedError):
        watch.check(at_once=True)


def test_a_fragment_is_held_back_by_the_inbox_and_by_the_command(inbox, on_server, monkeypatch, capsys):
    inbox.edit("test-line", "fragmented")
    whole = random_listing(0, 40, deepest_pct=70)
    whole.to_csv(inbox.line / "run-2025-06-01.csv", index=False)
    whole.head(3).to_csv(inbox.line / "notes-2025-09-01.csv", index=False)
    assert inbox.sweep() == [("run-2025-06-01.csv", "assessed"), ("notes-2025-09-01.csv", "held_back")]
    assert "piperel store accept" in inbox.message("notes-2025-09-01.csv")
    assert str(inbox.ranking()["inspection_date"].item()) == "2025-06-01"
    assert "is held back" in inbox.ranking()["reason"].item()
    (event,) = wait_for(lambda: events(on_server, LISTING_HELD_BACK, "piperel.line.fragmented"), 60)
    assert "3 against the 40" in event["payload"]["reason"]
    assert inbox.sweep() == []

    whole.tail(3).to_csv(notes := inbox.root.parent / "notes.csv", index=False)
    request = ["assess", notes, "--config", inbox.line / "line.toml", "--out", inbox.store, "--date", "2025-08-01"]
    request = [*map(str, request), "--scheduler", inbox.scheduler]
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with mock.patch.object(ingest.Source, "__init__", autospec=True, side_effect=ingest.Source.__init__) as readings:
        assert main(request) == 0
    assert readings.call_count == 1
    printed = capsys.readouterr().out
    assert printed.splitlines()[-1].startswith("Held back, and not official.")
    assert "within target" not in printed.lower()
    assert str(pd.read_parquet(inbox.store / "current")["inspection_date"].item()) == "2025-06-01"
    assert main([*request, "--accept"]) == 0
    assert str(inbox.ranking()["inspection_date"].item()) == "2025-08-01"

    assert main(["store", "accept", "2025-09-01", "--out", str(inbox.store)]) == 0
    assert inbox.sweep() == [("notes-2025-09-01.csv", "assessed")]
    assert str(inbox.ranking()["inspection_date"].item()) == "2025-09-01"
