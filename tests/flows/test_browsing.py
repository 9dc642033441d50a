"""An operator's way from a run in the Prefect UI to a dig sheet, in Chromium."""

import re
from urllib.parse import urlsplit

import httpx
import pandas as pd
import pytest

from piperel.flows.request import job_for
from piperel.tasks.field.sheets.names import numbered
from piperel.tasks.ingest import ingest_listing
from support import PIPEREL
from support.operations import Started, wait_for
from support.reports import chromium, two_runs


@pytest.fixture
def served(tmp_path, scheduler):
    """The UI's address, and the id of a finished run of a line that has an earlier inspection."""
    listing, config = two_runs(tmp_path / "line")
    job = job_for(str(tmp_path / "line" / "earlier.csv"), config, str(tmp_path / "store"), date="2018-06-01")
    job.store.accept_inspection(ingest_listing(job))
    (tmp_path / "inbox").mkdir()
    command = (PIPEREL, "serve", "--inbox", "inbox", "--out", "store", "--every", 3600, "--scheduler", scheduler)
    env = {"PREFECT_HOME": tmp_path / "home", "PREFECT_API_URL": ""}
    with Started(tmp_path / "serve", *command, "--port", 0, "--web-port", 0, env=env, cwd=tmp_path) as process:
        address = wait_for(lambda: re.search(r"Prefect UI: (\S+)", process.out.read_text()), 300, process)[1]
        with httpx.Client(base_url=f"{address}/api", timeout=60) as api:

            def answer(method, path, **body):  # status 503 says that SQLite is busy
                return wait_for(lambda: (reply := api.request(method, path, **body)).is_success and reply.json(), 60)

            deployment = answer("GET", "/deployments/name/assess/assess")["id"]
            asked = {"parameters": {"listing": listing, "config": config}}
            run = answer("POST", f"/deployments/{deployment}/create_flow_run", json=asked)["id"]
            wait_for(lambda: answer("GET", f"/flow_runs/{run}")["state_type"] == "COMPLETED", process=process)
        yield address, run


def test_from_a_run_in_the_ui_to_a_defect_and_its_dig_sheet(served, tmp_path):
    address, run = served
    dig = numbered(pd.read_parquet(tmp_path / "store" / "tables" / "repairs")).iloc[0]
    hosts, errors = set(), []
    with chromium() as browser:
        context = browser.new_context(viewport={"width": 1366, "height": 1000})
        context.set_default_timeout(60_000)
        context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        context.on(
            "console",
            lambda message: message.type == "error" and errors.append((message.text, message.location["url"])),
        )
        context.on("weberror", lambda error: errors.append((error.error.message, "")))
        ui = context.new_page()
        ui.goto(f"{address}/v2/runs/flow-run/{run}")
        ui.get_by_role("tab", name="Artifacts").click()
        ui.get_by_role("link", name="report-test-line").click()
        ui.get_by_role("link", name="Open the report").click()
        page = wait_for(
            lambda: ui.wait_for_timeout(50) or next((one for one in context.pages if "report.html" in one.url), None),
            60,
        )

        km = int(dig["segment"])
        for end, value in (("#to", km + 1), ("#from", km)):
            page.locator(end).fill(str(value))
            page.locator(end).press("Enter")
        shown = page.locator("#defect-list")
        shown.get_by_text(f"from {km}.000 to {km + 1}.000 km").wait_for()
        shown.get_by_role("button", name=dig["driver_feature_id"], exact=True).click()
        for date in ("2018-06-01", "2025-06-01"):
            assert re.search(rf"Run of {date}\s+\d+% deep", page.locator("#detail-facts").inner_text())
        assert page.locator("#joint-chart canvas").is_visible()

        with page.expect_download() as download:
            page.get_by_role("link", name="Download the dig sheets").click()
        assert 'id="dig-1"' in download.value.path().read_text(encoding="utf-8")
        page.get_by_role("link", name="Open its dig sheet").click()
        assert dig["driver_feature_id"] in page.locator("#dig-1:target").inner_text()
    assert hosts <= {"127.0.0.1", None}  # None is for data in the page itself
    # Prefect's own UI looks for its tab's icons at the server's root, where it does not serve them.
    assert not [error for error in errors if not re.fullmatch(rf"{address}/[\w-]+\.(png|svg|ico)", error[1])]
