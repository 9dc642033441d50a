"""The web pages, on a real socket. No Prefect server is needed."""

import datetime as dt
import http.client
import os
import re
import shutil
from urllib.parse import urlsplit

import httpx
import pandas as pd
import pytest
from prefect.settings import PREFECT_SERVER_API_AUTH_STRING, temporary_settings

from piperel.data.errors import InputError
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.flows.web.network import network_page
from piperel.flows.web.server import serving_results
from piperel.tasks.publish.links import LINK_BASE, file_link
from piperel.tasks.report.explorer import scripts
from support.lines import write_line
from support.operations import publish_plainly
from support.stores import RELEASED_LINE, unpacked

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def store(tmp_path_factory, unchecked):
    """Format 1, with a fragment held back and a listing refused."""
    folder = tmp_path_factory.mktemp("web")
    store = Store.at(str(unpacked(folder / "store")))
    last = store.line(RELEASED_LINE).accepted_inspections()[-1]
    notes = pd.read_csv(store.source(last.source_sha256, last.source_name)).query("kind == 'metal_loss'").head(3)
    files = write_line(folder, notes, {"name": RELEASED_LINE}, assessment={"years": 5})
    publish_plainly(*files, folder / "store", date="2025-12-01")
    receipt = next(iter(Receipts(store).read().values()))
    refusal = {"name": f"{MARKUP}/a.csv", "line_name": MARKUP, "outcome": "refused", "message": f"no depth in {MARKUP}"}
    Receipts(store).write(receipt.model_copy(update=refusal))
    return store


def get(address, **options):
    return httpx.get(address, trust_env=False, **options)


def report_link(store):
    line = store.line(RELEASED_LINE)
    return file_link(line, line.official_result(), "report.html")


def test_the_front_page_shows_the_network_and_every_link_gives_its_file(store):
    with serving_results(store, port=0) as address:
        page = get(address).text
        links = set(re.findall(r'href="(results/[^"#]+)', page))
        assert any(link.endswith("/dig-sheets.html") for link in links)
        assert len({link.split("/")[2] for link in links}) == 3
        for link in links:
            _, key, result, name = link.split("/")
            assert get(f"{address}/{link}").content == store.root.read(f"results/line={key}/result={result}/{name}")
        assert report_link(store).removeprefix(f"{address}/") in links
    assert report_link(store) is None
    assert "It lists 3 against" in page
    assert "no depth in &lt;img" in page
    assert MARKUP not in page


def test_a_page_is_compressed_and_sent_again_only_if_it_has_changed(store, tmp_path):
    store = Store.at(str(shutil.copytree(store.root.location, tmp_path / "store")))
    line = store.line(RELEASED_LINE)
    folder = line.result_folder(line.official_result())
    folder.write("report.html", scripts()[0].encode())
    with serving_results(store, port=0) as address:
        for url in (address, report_link(store)):
            first, plain = get(url), get(url, headers={"Accept-Encoding": "identity"})
            assert first.content == plain.content
            assert first.num_bytes_downloaded < plain.num_bytes_downloaded / 2
            known = {"If-None-Match": f'"another", {first.headers["ETag"]}'}
            again = get(url, headers=known)
            assert (again.status_code, again.content, again.headers["ETag"]) == (304, b"", first.headers["ETag"])
        assert get(url, headers=known | {"Host": "elsewhere.invalid"}).status_code == 403
        folder.write("report.html", b"changed")
        assert get(url, headers=known).content == b"changed"
        folder.delete_file("report.html")
        assert get(url, headers=known).status_code == 404


def test_digs_come_onto_the_page_a_year_ahead_and_stay_when_overdue(store):
    line = store.line(RELEASED_LINE)
    due = line.read_table("repairs", line.official_result())["due_date"]
    year_before = due.min().replace(year=due.min().year - 1)
    assert "<b>0</b> digs due" in network_page(store, year_before - dt.timedelta(1))
    assert f"<b>{(due == due.min()).sum()}</b> digs due within 12 months<" in network_page(store, year_before)
    assert "2 of them overdue" in network_page(store, due.max() + dt.timedelta(1))


def test_with_a_password_everything_needs_it(store):
    with temporary_settings({PREFECT_SERVER_API_AUTH_STRING: "ann:sésame"}), serving_results(store, port=0) as address:
        for url in (address, report_link(store)):
            logins = (None, ("ann", "wrong"), ("ann", ""), ("ann", "sésame"))
            assert [get(url, auth=login).status_code for login in logins] == [401, 401, 401, 200]


def test_without_one_it_is_for_this_machine_alone(store, monkeypatch):
    with serving_results(store, port=0) as address:
        assert get(address, headers={"Host": "elsewhere.invalid"}).status_code == 403
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it began to listen"))
    with pytest.raises(InputError, match="AUTH_STRING"), serving_results(store, "0.0.0.0", 0):
        pass


def test_nothing_but_published_files_is_served(store, tmp_path):
    store = Store.at(str(shutil.copytree(store.root.location, tmp_path / "store")))
    line = store.line(RELEASED_LINE)
    folder = line.result_folder(line.official_result())
    folder.write("notes.txt", b"private")
    line.result_folder("unfinished").write("report.html", b"private")
    (tmp_path / "private").write_bytes(b"private")
    folder.delete_file("summary.xlsx")
    os.symlink(tmp_path / "private", folder.locate("summary.xlsx"))
    with serving_results(store, port=0) as address:

        def status(path, method="GET"):
            connection = http.client.HTTPConnection(urlsplit(address).netloc)  # which sends a path as it is written
            connection.request(method, path)
            return connection.getresponse().status

        result = urlsplit(report_link(store)).path.removesuffix("/report.html")
        names = ["result.json", "notes.txt", "summary.xlsx", "..", "../unfinished/report.html", "report.html%00"]
        names += [up * 3 + "store.json" for up in ("../", "..%2f", "%2e%2e%2f", "..%5c")]
        paths = ["/store.json", "/ranking.parquet", "/results", f"{result.rpartition('/')[0]}/unfinished/report.html"]
        assert {status(path) for path in [*paths, *(f"{result}/{name}" for name in names)]} == {404}
        assert [status(f"{result}/report.html", method) for method in ("GET", "PUT", "DELETE")] == [200, 405, 405]


def test_the_base_of_links_can_be_stated(store, monkeypatch):
    monkeypatch.setenv(LINK_BASE, "https://example.invalid/pipe (north)/")
    assert report_link(store).startswith("https://example.invalid/pipe%20%28north%29/results/synthetic-line_")
    for wrong in ("example.invalid", "javascript:alert(1)", "https://ann:secret@example.invalid"):
        monkeypatch.setenv(LINK_BASE, wrong)
        with pytest.raises(InputError, match=LINK_BASE):
            report_link(store)
