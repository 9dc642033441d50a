"""The demo and a schedule from end to end. `make test-lowest` runs them on the oldest versions that are allowed."""

import pandas as pd
import pytest

from support import PIPEREL
from support.operations import Started, small_line, wait_for
from support.serving import serving

pytestmark = [pytest.mark.long, pytest.mark.server]


def test_the_demo_publishes_a_report(tmp_path):
    env = {"PREFECT_HOME": tmp_path / "home"}
    with Started(tmp_path / "demo", PIPEREL, "demo", "--out", "store", env=env, cwd=tmp_path) as demo:
        assert demo.wait(600) == 0, demo.output()
    (report,) = (tmp_path / "store").rglob("report.html")
    assert report.stat().st_size > 1e6


def test_serve_sweeps_at_once_and_again_on_its_schedule(tmp_path):
    small_line(tmp_path / "inbox" / "north")
    with serving(tmp_path, "--every", 10, "--settle", 0, "--workers", 1, "--web-port", 0) as served:

        def both_kinds_have_finished():
            return {sweep["auto_scheduled"] for sweep in served.finished_sweeps()} == {False, True}

        wait_for(served.finished_sweeps, 300, served.process)
        small_line(tmp_path / "south", line={"name": "south"})  # a scheduled sweep runs only if it has work
        (tmp_path / "south").rename(tmp_path / "inbox" / "south")
        wait_for(both_kinds_have_finished, 300, served.process)
        wait_for(lambda: len(pd.read_parquet(tmp_path / "store" / "current")) == 2, 300, served.process)
    assert sorted(pd.read_parquet(tmp_path / "store" / "current")["line_name"]) == ["south", "test-line"]
