"""What-ifs, artifacts, events and the ranking."""

import datetime as dt
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from piperel.data.errors import InputError
from piperel.data.store import Store
from piperel.flows.assess import assess
from piperel.flows.cli.entry import main
from piperel.flows.inbox import sweep_inbox
from piperel.flows.rank import rank_lines
from piperel.flows.what_if import WhatIf
from piperel.tasks.announce.artifacts import as_markdown
from piperel.tasks.announce.events import TARGET_EXCEEDED
from piperel.tasks.publish.ranking import publish_ranking
from support import ROOT
from support.lines import random_listing, write_line
from support.operations import (
    SHORT,
    Started,
    artifacts_of,
    events,
    prepared,
    publish_quickly,
    small_line,
    wait_for,
    without_extras,
)


def test_a_what_if_is_reported_and_changes_nothing_official(tmp_path, scheduler, client):
    listing, config = small_line(tmp_path)
    store = str(tmp_path / "store")
    official = publish_quickly(listing, config, store)
    newer, _ = small_line(tmp_path / "newer", seed=1)
    what_if = WhatIf(pressure="50 bar", burst_model="b31g")
    state = assess(newer, config, store, date="2026-01-01", what_if=what_if, scheduler=scheduler, return_state=True)

    line = Store.at(store).line("test-line")
    assert line.official_result() == official.result
    assert [run.date.year for run in line.accepted_inspections()] == [2025]
    record = line.result(state.result().result)
    assert record.settings["assessment"]["burst_model"] == "b31g"
    assert line.read_table("summary", record.id)["maop_mpa"].item() == pytest.approx(5)
    assert "what-if with line.maop = 50 bar" in Path(state.result().report).read_text()

    run = client.read_flow_run(state.state_details.flow_run_id)
    assert run.name == "test-line 2026-01-01 what-if"
    shown = artifacts_of(client, run.id)
    key = "test-line-2026-01-01-what-if"
    assert shown["progress"].data == 100
    assert "What-if for test-line" in shown[f"summary-{key}"].data
    assert shown[f"chart-{key}"].data.startswith("data:image/png;base64,iVBOR")
    worst = line.read_table("defects", record.id).nlargest(1, "pf_next_inspection")["feature_id"].item()
    assert json.loads(shown[f"worst-defects-{key}"].data)[0]["Feature"] == worst
    assert len(json.loads(shown[f"worst-segments-{key}"].data)) == len(line.read_table("segments", record.id))

    with without_extras():
        untouched = assess(listing, config, store, what_if=WhatIf(pressure=" "))
    assert (untouched.result, untouched.reused) == (official.result, True)
    with pytest.raises(InputError, match="with its unit"):
        assess(listing, config, store, what_if=WhatIf(pressure="5"))


def test_the_example_automation_tells_of_official_exceedances_only(tmp_path, scheduler, on_server):
    posts = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    store, today = str(tmp_path / "store"), {"date": str(dt.date.today())}
    sound = small_line(tmp_path / "sound", line={"name": "sound", "maop": "2 MPa"}, deepest_pct=12, inspection=today)
    worn = small_line(tmp_path / "worn", line={"name": "worn"}, deepest_pct=79)
    with HTTPServer(("127.0.0.1", 0), Webhook) as webhook, without_extras():
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{webhook.server_port}/"
        with Started(tmp_path / "notify", sys.executable, ROOT / "deployments" / "notify.py", url) as script:
            assert script.wait(120) == 0, script.output()
        try:
            assess(*sound, store, scheduler=scheduler)
            assess(*worn, store, what_if=WhatIf(pressure="8 MPa"), scheduler=scheduler)
            official = assess(*worn, store, scheduler=scheduler)
            wait_for(lambda: posts, 60)
        finally:
            webhook.shutdown()
            for automation in httpx.post(f"{on_server}/automations/filter").json():
                httpx.delete(f"{on_server}/automations/{automation['id']}")
    assert len(posts) == 1
    assert posts[0].startswith("worn exceeds its target")
    assert official.report in posts[0]
    (event,) = wait_for(lambda: events(on_server, TARGET_EXCEEDED, "piperel.line.worn"), 60)
    assert event["payload"]["result"] == official.result
    assert not events(on_server, TARGET_EXCEEDED, "piperel.line.sound")


def test_each_result_that_comes_into_force_is_announced_once_and_ranked(tmp_path, on_server, monkeypatch):
    store = tmp_path / "store"
    first, second = (small_line(tmp_path / maop, line={"maop": maop}, deepest_pct=79) for maop in ("7 MPa", "8 MPa"))
    later, earlier = (publish_quickly(*paths, store).result for paths in (second, first))
    sent = []
    monkeypatch.setattr("piperel.tasks.announce.events.emit_event", lambda _, **event: sent.append(event["payload"]))
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with without_extras():
        with ThreadPoolExecutor() as pool:
            for twin in [pool.submit(copy_context().run, assess, *first, str(store)) for _ in range(2)]:
                twin.result()
        for (listing, config), result in ((second, later), (second, later), (first, earlier)):
            assert main(["assess", listing, "--config", config, "--out", str(store)]) == 0
            assert pd.read_parquet(store / "ranking.parquet")["result"].item() == result
    rank_lines(str(store))
    assert [payload["result"] for payload in sent] == [earlier, later, earlier]

    publish_quickly(*second, store)  # as a run that is killed before it can tell anyone
    (tmp_path / "inbox").mkdir()
    sweep_inbox(str(tmp_path / "inbox"), str(store))
    assert [payload["result"] for payload in sent[3:]] == [later]
    assert pd.read_parquet(store / "ranking.parquet")["result"].item() == later


def test_only_a_line_beyond_doubt_is_ranked_within_target(tmp_path, client):
    store, today = tmp_path / "store", dt.date(2026, 6, 1)
    gentle = {"maop": "2 MPa"}
    light = random_listing(0, defects=8, length_m=1500.0, deepest_pct=12)

    def publish(name, listing=light, date="2025-06-01", line=gentle, years=8):
        tables = {"assessment": SHORT | {"years": years, "safety_class": "low"}, "inspection": {"date": date}}
        paths = write_line(tmp_path / name, listing, line | {"name": name}, **tables)
        publish_quickly(*paths, store)
        return paths

    publish("sound")
    publish("cracked", light.assign(kind=["crack"] + ["metal_loss"] * 7, depth_pct=[None, *light["depth_pct"][1:]]))
    publish("worn", light.assign(depth_pct=78), line={})
    publish("forgotten", date="2010-06-01")
    publish("overdue", date="2020-06-01")
    publish("ageing", years=30)
    _, config = publish("superseded", date="2024-06-01")
    job, inspection, _ = prepared(small_line(tmp_path / "new", seed=5)[0], config, store, date="2026-01-01")
    job.store.accept_inspection(inspection)

    ranking, newly = publish_ranking(Store.at(str(store)), today)
    stored = pd.read_parquet(store / "ranking.parquet").set_index("line_name")
    assert stored["status"].to_dict() == {
        "forgotten": "unknown",
        "worn": "exceeds_target",
        "overdue": "incomplete",
        "superseded": "incomplete",
        "cracked": "incomplete",
        "sound": "within_target",
        "ageing": "within_target",
    }
    assert stored.index[:3].tolist() == ["forgotten", "worn", "overdue"]
    assert stored["within_target_until"].is_monotonic_increasing
    assert stored["rank"].tolist() == list(range(1, 8))
    assert stored.loc["sound", "years_left"] == pytest.approx(7, abs=0.01)
    assert stored.loc["sound", "within_target_to_horizon"]
    assert "1 feature" in stored.loc["cracked", "reason"]
    assert newly.empty

    last_day = stored.loc["ageing", "within_target_until"]
    for days, expected in enumerate(([], ["ageing"], [])):
        _, newly = publish_ranking(Store.at(str(store)), last_day + dt.timedelta(days))
        assert newly["line_name"].tolist() == expected

    run = rank_lines(str(store), return_state=True).state_details.flow_run_id
    table = artifacts_of(client, run)["line-ranking"]
    assert [row["Line"] for row in json.loads(table.data)] == ranking["line_name"].tolist()


def test_an_empty_store_has_an_empty_ranking(tmp_path, on_server):
    assert pd.read_parquet(rank_lines(str(tmp_path / "store"))).empty


@pytest.mark.parametrize("text", ["<img src=x>", "![a](b) [c](d)", "**a** _b_ `c` ~~d~~", "a\n\n# b | c", "&lt; \\"])
def test_text_stays_text_in_markdown(text):
    (paragraph,) = (token for token in MarkdownIt().parse(as_markdown(text)) if token.type == "inline")
    assert [(child.type, child.content) for child in paragraph.children] == [("text", " ".join(text.split()))]
