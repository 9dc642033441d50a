"""The sweep of the inbox, as a flow on a real server and cluster."""

import datetime as dt
import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import dask.config
import pytest
from prefect.client.schemas.filters import FlowRunFilter, LogFilter

from piperel.data.errors import InputError, OperationError
from piperel.flows.inbox import sweep_inbox
from piperel.flows.request import job_for
from support.operations import artifacts_of, free_port, wait_for


def test_oldest_first_once_each_and_again_when_an_older_one_arrives(inbox):
    inbox.drop("a-2024-05-01.csv", 1)
    inbox.drop("b_20190301.csv", 2)
    assert inbox.sweep() == [("b_20190301.csv", "assessed"), ("a-2024-05-01.csv", "assessed")]
    written = {path: path.stat().st_mtime_ns for path in inbox.store.rglob("*")}
    assert inbox.sweep() == []
    assert written == {path: path.stat().st_mtime_ns for path in inbox.store.rglob("*")}
    (inbox.line / "a-2024-05-01.csv").touch()
    assert inbox.sweep() == []

    before = inbox.ranking()["result"].item()
    inbox.drop("c 2021.07.15.csv", 3)
    assert inbox.sweep() == [("c 2021.07.15.csv", "assessed"), ("a-2024-05-01.csv", "assessed")]
    assert inbox.dates() == ["2019-03-01", "2021-07-15", "2024-05-01"]
    assert inbox.ranking()["result"].item() != before
    assert inbox.ranking()["inspection_date"].item() == dt.date(2024, 5, 1)


def test_a_bad_file_fails_alone_and_waits_for_a_change(inbox, client):
    inbox.drop("good.csv")
    (inbox.line / "bad.csv").write_text(
        "distance_m,depth_pct,length_mm,wall_thickness_mm,kind\n5,250,20,9,metal_loss\n"
    )
    (inbox.root / "south").mkdir()
    shutil.copy(inbox.line / "good.csv", inbox.root / "south" / "no-settings.csv")
    assert dict(inbox.sweep()) == {"bad.csv": "refused", "good.csv": "assessed", "south/no-settings.csv": "refused"}
    assert "250" in inbox.message("bad.csv")
    (run,) = client.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": ["south/no-settings.csv"]}))
    assert run.state.is_failed()
    assert "no settings" in run.state.message
    of_run = LogFilter(flow_run_id={"any_": [run.id]})
    wait_for(lambda: any("no settings" in log.message for log in client.read_logs(of_run)))
    assert not any("Traceback" in log.message for log in client.read_logs(of_run))
    assert inbox.ranking()["line_name"].tolist() == ["south", "test-line"]
    assert inbox.ranking()["reason"].str.contains("not assessed").all()
    assert inbox.sweep() == []

    shutil.rmtree(inbox.root / "south")
    inbox.edit("7 MPa", "6 MPa")
    assert inbox.sweep() == [("bad.csv", "refused"), ("good.csv", "assessed")]
    (inbox.line / "bad.csv").unlink()
    assert inbox.sweep() == []
    assert "not assessed" not in inbox.ranking()["reason"].item()


def test_two_listings_never_share_a_date_silently(inbox):
    inbox.drop("a.csv", 1)
    inbox.drop("b.csv", 2)
    assert inbox.sweep() == [("a.csv", "ambiguous"), ("b.csv", "ambiguous")]
    assert inbox.sweep() == []
    (inbox.line / "b.csv").unlink()
    assert inbox.sweep() == [("a.csv", "assessed")]

    inbox.drop("b.csv", 3)
    assert inbox.sweep() == [("b.csv", "ambiguous")]
    assert "2025-06-01 is also the date of north/a.csv" in inbox.message("b.csv")
    with pytest.raises(InputError, match="also the date"):
        job_for(str(inbox.line / "b.csv"), "", str(inbox.store))
    (inbox.line / "a.csv").rename(inbox.root / "a.csv")
    assert inbox.sweep() == []  # taking the first away does not say that the second is of its date
    (inbox.root / "a.csv").rename(inbox.line / "a.csv")

    inbox.edit("2025-06-01", "2026-01-15")
    assert inbox.sweep() == [("b.csv", "assessed")]
    (inbox.line / "b.csv").unlink()
    assert inbox.sweep() == []
    assert inbox.dates() == ["2025-06-01", "2026-01-15"]


def test_a_file_being_copied_is_left_and_a_fault_is_retried(inbox):
    inbox.drop("run.csv")
    copied = threading.Event()

    def copy_slowly():
        while not copied.wait(0.02):
            with (inbox.line / "run.csv").open("a") as file:
                file.write("\n")

    with ThreadPoolExecutor() as pool:
        pool.submit(copy_slowly)
        try:
            assert inbox.sweep(settle_seconds=1) == [("run.csv", "still being copied")]
        finally:
            copied.set()
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
        pytest.raises(OperationError, match="next sweep"),
    ):
        inbox.sweep(scheduler=f"tcp://127.0.0.1:{free_port()}")
    assert "cannot reach the Dask scheduler" in inbox.message("run.csv")
    assert inbox.sweep() == [("run.csv", "assessed")]

    inbox.drop("run.csv", 1)
    with ThreadPoolExecutor() as pool:
        for twin in [pool.submit(copy_context().run, inbox.sweep) for _ in range(2)]:
            assert twin.result() in ([("run.csv", "assessed")], [])
    assert "replaces" in inbox.message("run.csv")
    assert len(list(inbox.store.glob("results/*/*/result.json"))) == 2
    assert inbox.sweep() == []


def test_an_unexplained_failure_is_tried_three_times(inbox, monkeypatch):
    inbox.drop("run.csv")
    monkeypatch.setattr("piperel.flows.sweep.attempt.assess", lambda *_, **__: 1 / 0)
    for _ in range(3):
        with pytest.raises(OperationError, match=r"run\.csv"):
            inbox.sweep()
    assert inbox.sweep() == []
    assert inbox.ranking()["status"].item() == "unknown"


def test_the_sweep_shows_the_inbox(inbox, client):
    (inbox.line / "empty.xlsx").touch()
    run = sweep_inbox(
        str(inbox.root), str(inbox.store), 0, 0, inbox.scheduler, return_state=True
    ).state_details.flow_run_id
    table = artifacts_of(client, run)["inbox"]
    (row,) = json.loads(table.data)
    assert (row["Listing"], row["State"]) == ("north/empty.xlsx", "refused")
    assert "the file is empty" in row["Remarks"]
