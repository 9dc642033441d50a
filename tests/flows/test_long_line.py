"""Every step goes to the workers, and a long line's tables go a column at a time, which changes no result."""

import json
from pathlib import Path

import pandas as pd
import pytest
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort

from piperel.flows.cli.entry import main
from piperel.tasks.prepare import batches
from support.operations import assert_same_tables, publish_plainly, wait_for
from support.reports import sheets, two_runs


@pytest.mark.long
def test_workers_do_every_step_and_give_the_tables_of_a_line_taken_for_long(tmp_path, client, monkeypatch, capfd):
    listing, config = two_runs(tmp_path)
    monkeypatch.setattr("piperel.data.frames._LONG_ROWS", 1)
    plain = publish_plainly(listing, config, tmp_path / "plain")
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # so that it is put back afterwards
    monkeypatch.delenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL")
    monkeypatch.setattr(batches, "_prepare", None)  # so only a worker can prepare
    monkeypatch.setattr("xlsxwriter.Workbook", None)  # or write a workbook

    store = tmp_path / "store"
    assert main(["assess", listing, "--config", config, "--out", str(store), "--workers", "1", "--json"]) == 0
    printed = capfd.readouterr()
    # The workers report their tasks to a lasting server, and keep its log out of the terminal.
    (run,) = client.read_flow_runs(sort=FlowRunSort.START_TIME_DESC, limit=1)
    of_run = FlowRunFilter(id={"any_": [run.id]})
    heavy = {"ingest", "prepare", "solve", "aggregate"}
    wait_for(
        lambda: heavy <= {task.name.partition("-")[0] for task in client.read_task_runs(flow_run_filter=of_run)}, 60
    )
    assert "solve-0" not in printed.err
    assert_same_tables(json.loads(printed.out)["tables"], plain.tables)
    (folder,) = store.glob("results/*/*")
    assert {path.name for path in folder.iterdir()} >= {"report.html", "summary.xlsx", *plain.files}
    found, expected = (
        sheets(Path(book).read_bytes())["Dig plan"] for book in (folder / "summary.xlsx", plain.workbook)
    )
    pd.testing.assert_frame_equal(found, expected)
