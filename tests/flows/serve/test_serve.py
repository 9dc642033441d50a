"""One `piperel serve`, as its operators meet it: the schedule, the password, the form and the reports."""

import datetime as dt
import re
import shutil
import signal
from urllib.parse import urlsplit

import httpx
import pandas as pd
import pytest

from piperel.data.store import Store
from piperel.flows.plumbing.serve import Service, deployments
from piperel.flows.request import job_for
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.report.sheet_names import numbered
from support.operations import (
    is_alive,
    listening_hosts,
    small_line,
    wait_for,
)
from support.reports import chromium, two_runs
from support.serving import LOGIN, serve, serving

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def served(tmp_path_factory, small_scheduler):
    """It follows one that was killed in a sweep, and its last test stops it."""
    folder = tmp_path_factory.mktemp("serve")
    small_line(folder / "inbox" / "never settles")
    with serving(folder, "--settle", 3600, "--scheduler", small_scheduler) as killed:
        wait_for(lambda: killed.runs("sweep-inbox"), process=killed.process)
        family = killed.process.family()
        (run,) = (process for process in family if "prefect.engine" in process.cmdline())
        killed.process.kill()
        run.kill()
        wait_for(lambda: not any(map(is_alive, family)), 60)
    shutil.rmtree(folder / "inbox" / "never settles")
    with serving(folder, "--every", 4, "--settle", 0.5, "--scheduler", small_scheduler) as served:
        yield served


@pytest.fixture(scope="module")
def dropped(served):
    """The run that assesses a file which is dropped in the inbox, of a line that has an earlier inspection."""
    wait_for(served.finished_sweeps, process=served.process)
    incoming, store = served.folder / "incoming", served.folder / "store"
    _, config = two_runs(incoming, name="North 24in")
    job = job_for(str(incoming / "earlier.csv"), config, str(store), date="2018-06-01")
    job.store.accept_inspection(ingest_listing(job))
    (incoming / "earlier.csv").unlink()
    incoming.rename(served.folder / "inbox" / "north")

    def is_ranked():
        return (store / "ranking.parquet").exists() and pd.read_parquet(store / "ranking.parquet")[
            "result"
        ].notna().any()

    wait_for(is_ranked, process=served.process)
    return next(run["id"] for run in served.runs("assess") if run["name"].startswith("North"))


def test_the_schedule_assesses_a_dropped_file_once(served, dropped):
    assert served.runs("sweep-inbox")[0]["state_type"] == "CRASHED"
    assert pd.read_parquet(served.folder / "store" / "current")["line_name"].tolist() == ["North 24in"]

    written = {path: path.stat().st_mtime_ns for path in (served.folder / "store").rglob("*.*")}
    wait_for(served.drops_a_sweep, process=served.process)
    served.post(f"/deployments/{served.deployment('sweep-inbox')}/pause_deployment")
    assert written == {path: path.stat().st_mtime_ns for path in (served.folder / "store").rglob("*.*")}
    assert [(run["name"], run["state_type"]) for run in served.runs("assess")] == [
        ("North 24in 2025-06-01", "COMPLETED")
    ]
    wait_for(served.solved_batches, 60)
    (link,) = served.post("/artifacts/filter", artifacts={"key": {"like_": "report-north"}})
    report = re.search(r"\((http.*)\)", link["data"])[1]
    assert httpx.get(report).status_code == 401
    assert "North 24in" in httpx.get(report, auth=LOGIN).text
    (digs,) = served.post("/artifacts/filter", artifacts={"key": {"like_": "digs-north"}})
    assert 'id="dig-1"' in httpx.get(re.search(r"\[1\]\((\S+)#dig-1\)", digs["data"])[1], auth=LOGIN).text


def test_a_second_serve_takes_nothing_over(served):
    joining = {"PREFECT_API_URL": f"{served.address}/api", "PREFECT_API_AUTH_STRING": ":".join(LOGIN)}
    before = served.api.get("/deployments/name/rank-lines/rank-lines").json()
    for env, words in (({}, "another piperel serve is using"), (joining, f"process {served.process.pid}, has these")):
        with serve(served.folder, "second", "--web-port", 0, **env) as second:
            assert second.wait(120) == 1
            assert words in second.output()
    after = served.api.get("/deployments/name/rank-lines/rank-lines").json()
    assert (after["description"], after["paused"]) == (before["description"], False)
    assert {deployment.name for deployment in deployments(Service("", "", 1, 0, 0, "", "east"))} == {"east"}


def test_every_flow_is_served_behind_the_password(served):
    studies = ("bootstrap", "sweep", "profile", "reproduce")
    of_plans = ("decide", "approve", "plan-budget")
    for flow in ("assess", "ingest", "record-digs", "sweep-inbox", "rank-lines", *of_plans, *studies):
        assert served.deployment(flow)
    assert served.address.startswith("http://127.0.0.1:")
    assert set(listening_hosts(served.process.family())) == {"127.0.0.1"}
    assert httpx.post(f"{served.address}/api/deployments/filter").status_code == 401
    asked = {"Origin": "http://elsewhere.test", "Access-Control-Request-Method": "POST"}
    assert "access-control-allow-origin" not in served.api.options("/deployments/filter", headers=asked).headers


@pytest.fixture(scope="module")
def operator(served):
    """A browser that has logged in to the Prefect UI, and knows the password of the reports."""
    with chromium(webgl=True) as browser:
        of_reports = dict(zip(("username", "password"), LOGIN, strict=True), origin=served.pages)
        context = browser.new_context(viewport={"width": 1366, "height": 1000}, http_credentials=of_reports)
        context.set_default_timeout(60_000)
        with context.new_page() as page:
            page.goto(served.address)
            page.get_by_role("textbox").fill(":".join(LOGIN))
            page.get_by_role("button", name="Login").click()
            page.get_by_role("link", name="Deployments").wait_for()
        yield context


def press_submit(page):
    """Return the server's answer, after trying again while it is too busy."""
    page.wait_for_timeout(1000)  # the form takes in changes after a pause
    for _ in range(5):
        with page.expect_response(lambda response: "create_flow_run" in response.url) as submitted:
            page.get_by_role("button", name="Submit").click()
        if submitted.value.status != 503:
            break
    return submitted.value


def test_an_operator_runs_a_what_if_from_the_form(served, operator):
    line = served.folder / "elsewhere" / "south"
    small_line(line, line={"name": "South *8in*"}, deepest_pct=60)
    with operator.new_page() as page:
        page.goto(f"{served.address}/v2/deployments/deployment/{served.deployment('assess')}/run")
        assert page.get_by_role("textbox", name="store").input_value() == str(served.folder / "store")
        page.get_by_role("textbox", name="listing").fill(str(line))
        page.get_by_role("textbox", name="Pressure").fill("65 bar")
        page.get_by_role("button", name="Select Burst model").click()
        page.get_by_role("option", name="modified_b31g").click()
        press_submit(page)
        page.get_by_role("button", name="View run").click()
        page.wait_for_url("**/flow-run/**")
        run = page.url
        page.goto("about:blank")  # without a graphics card, the run's live graph would take a core meanwhile
        name = "South *8in* 2025-06-01 what-if"
        done = {"name": {"any_": [name]}, "state": {"type": {"any_": ["COMPLETED"]}}}
        wait_for(lambda: served.post("/flow_runs/filter", flow_runs=done), process=served.process)
        page.goto(run)
        page.get_by_text(name).first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        for shown in ("PROGRESS", "worst-segments", "worst-defects", "summary"):
            page.get_by_role("link", name=shown).wait_for()
        page.get_by_role("link", name="summary").click()
        page.get_by_text("line.maop = 65 bar, assessment.burst_model = modified_b31g").wait_for()
        page.go_back()
        page.get_by_role("link", name="chart").click()
        page.wait_for_function("document.querySelector('img[src^=\"data:image/png\"]')?.naturalWidth > 500")
    assert "South *8in*" not in Store.at(str(served.folder / "store")).current()["line_name"].tolist()


def test_from_a_run_in_the_ui_to_a_defect_and_its_dig_sheet(served, dropped, operator):
    address, line = served.address, Store.at(str(served.folder / "store")).line("North 24in")
    dig = numbered(line.read_table("repairs", line.official_result())).iloc[0]
    hosts, errors = set(), []
    with operator.new_page() as ui:
        operator.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        operator.on(
            "console",
            lambda message: message.type == "error" and errors.append((message.text, message.location["url"])),
        )
        operator.on("weberror", lambda error: errors.append((error.error.message, error.error.stack or "")))
        ui.goto(f"{address}/v2/runs/flow-run/{dropped}")
        ui.get_by_role("tab", name="Artifacts").click()
        ui.get_by_role("link", name="report-north").click()
        ui.get_by_role("link", name="Open the report").click()
        page = wait_for(
            lambda: ui.wait_for_timeout(50) or next((one for one in operator.pages if "report.html" in one.url), None),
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
        page.close()
    assert hosts <= {"127.0.0.1", None}  # None is for data in the page itself
    # Prefect's own UI looks for its tab's icons at the server's root, where it does not serve them.
    # Its graph of a run can also go on drawing, and fail, once its page is left.
    of_prefect = rf"^{address}/[\w-]+\.(png|svg|ico)$|{address}/v2/assets/(flow-run-graph|vendor-pixi)-"
    assert not [error for error in errors if not re.search(of_prefect, error[1])]


def submit(served, page, flow, decision="", **fields):
    """Fill in a deployment's form, and wait for its run to succeed."""
    page.goto(f"{served.address}/v2/deployments/deployment/{served.deployment(flow)}/run")
    for name, text in fields.items():
        page.get_by_role("textbox", name=re.compile(rf"^{name}\b", re.IGNORECASE)).fill(text)
    if decision:
        page.get_by_role("button", name="Select decision").click()
        page.get_by_role("option", name=decision).click()
    run = f"/flow_runs/{press_submit(page).json()['id']}"
    page.goto("about:blank")
    ended = ("COMPLETED", "FAILED", "CRASHED")
    wait_for(lambda: served.api.get(run).json().get("state_type") in ended, process=served.process)
    assert served.api.get(run).json()["state_type"] == "COMPLETED", served.process.output()


def test_an_engineer_defers_a_dig_and_approves_the_result(served, dropped, operator):
    line, folder = Store.at(str(served.folder / "store")).line("North 24in"), served.folder / "inbox" / "north"
    dig, date = line.read_table("repairs", line.official_result()).iloc[0], dt.date.today() + dt.timedelta(900)
    reason = "<b>River</b> in flood"
    with operator.new_page() as page:

        def shown(selector):
            page.goto(served.pages)
            return page.locator(selector).inner_text()

        def inspect_again(day, listing):
            listing.to_csv(folder / f"run-{day}.csv", index=False)
            sweep = f"/deployments/{served.deployment('sweep-inbox')}"
            served.post(f"{sweep}/resume_deployment")  # a single run would be dropped if the last were still going
            wait_for(lambda: str(line.record(line.official_result()).date) == day, process=served.process)
            served.post(f"{sweep}/pause_deployment")

        who = {"line": line.name, "by": "A. Engineer"}
        submit(served, page, "decide", "defer", joint=dig["joint"], date=str(date), reason=reason, **who)
        assert "Draft" in shown(".approval")
        submit(served, page, "approve", **who)
        assert "Approved by A. Engineer" in shown(".approval")
        assert f"Deferred to {date} by A. Engineer" in shown("#digs")
        page.locator("#digs tr", has_text=reason).get_by_role("link").click()
        assert reason in page.locator(":target").inner_text()

        listing = pd.read_csv(folder / "listing.csv")
        listing, joint = listing.assign(joint=listing["joint"] + 1000), int(dig["joint"]) + 1000
        inspect_again("2025-09-01", listing)
        assert re.search(rf"{joint}\s+defer {date}\s+stands", shown("#decisions"))
        assert "Draft" in shown(".approval")
        inspect_again("2025-12-01", listing.assign(depth_pct=listing["depth_pct"] + 8 * listing["joint"].eq(joint)))
        assert "reopened, as the deepest reading" in shown("#decisions")


def test_it_stops_cleanly_even_in_the_middle_of_a_run(served):
    served.post(f"/deployments/{served.deployment('reproduce')}/create_flow_run")
    wait_for(lambda: served.runs("reproduce"), process=served.process)
    family = served.process.family()
    served.process.send_signal(signal.SIGTERM)
    assert served.process.wait(120) == 0, served.process.output()
    assert not [process for process in family if is_alive(process)]
