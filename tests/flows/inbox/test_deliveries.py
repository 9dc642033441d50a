"""What the files of an inbox are, and when each is due. No server is needed."""

import ntpath
import os
import time
from types import SimpleNamespace

import pytest

from piperel.data.errors import InputError
from piperel.data.store import Store
from piperel.flows.request import job_for
from piperel.tasks.inbox.ledger import Ledger
from piperel.tasks.inbox.scan import scan_inbox
from piperel.tasks.isolation import apart
from support.lines import random_listing
from support.operations import Inbox


def test_each_listing_finds_its_settings_and_date(tmp_path):
    inbox = Inbox(tmp_path)
    (inbox.line / "line.toml").rename(inbox.line / "North 24in.TOML")
    for name in ("job 20991399 of 2020-02-03.CSV", "own-2001-01-01.csv", "runs.xlsx", "2020-01-01 to 2021-01-01.csv"):
        inbox.drop(name)
    for name in (".hidden.csv", "~$runs.xlsx", "copy.csv.part", "report.pdf"):
        inbox.drop(name)
    (inbox.line / "own-2001-01-01.toml").write_text('[inspection]\ndate = 2002-02-02\n[line]\nmaop = "5 MPa"')
    for year in (2007, 2015):
        (inbox.line / f"runs.xlsx.{year}.toml").write_text(f"inspection.date = {year}-06-01\nlisting.sheet = {year}")

    two_dates, *found = inbox.deliveries()
    assert "holds 2 dates" in two_dates.problem
    assert [(one.file, str(one.date), one.settings.listing.sheet, one.settings.line.maop_mpa) for one in found] == [
        ("own-2001-01-01.csv", "2002-02-02", None, 5),
        ("runs.xlsx", "2007-06-01", "2007", 7),
        ("runs.xlsx", "2015-06-01", "2015", 7),
        ("job 20991399 of 2020-02-03.CSV", "2020-02-03", None, 7),
    ]
    assert job_for(str(inbox.line / "runs.xlsx"), "", str(inbox.store), sheet="2007").settings.date.year == 2007
    (inbox.line / two_dates.file).unlink()
    assert job_for(str(inbox.line), "", str(inbox.store)).source_name == "job 20991399 of 2020-02-03.CSV"


def test_the_lines_settings_may_be_named_for_a_listing(tmp_path):
    inbox = Inbox(tmp_path)
    (inbox.line / "line.toml").rename(inbox.line / "runs.toml")
    inbox.drop("runs.xlsx")
    assert [str(one.date) for one in inbox.deliveries()] == ["2025-06-01"]
    for year in (2007, 2015):
        (inbox.line / f"runs.xlsx.{year}.toml").write_text(f"inspection.date = {year}-06-01")
    assert [str(one.date) for one in inbox.deliveries()] == ["2007-06-01", "2015-06-01"]


@pytest.mark.parametrize(
    ("own", "words"),
    [("date = 2020-01-01", "run.toml: date is in no table"), ("[line]\nmoap = 1", "run.toml, over"), ("[", "TOML")],
)
def test_a_listings_own_settings_are_checked(tmp_path, own, words):
    inbox = Inbox(tmp_path)
    inbox.drop("run.csv")
    (inbox.line / "run.toml").write_text(own)
    assert words in inbox.deliveries()[0].problem


def test_a_link_stands_for_what_it_leads_to(tmp_path):
    inbox = Inbox(tmp_path)
    vendor = tmp_path / "vendor.csv"
    random_listing(0).to_csv(vendor)
    (inbox.line / "run.csv").symlink_to(vendor)
    (inbox.root / "linked").symlink_to(inbox.line)
    (inbox.root / "unmounted").symlink_to(tmp_path / "nowhere")
    scan = scan_inbox(str(inbox.root))
    assert (list(scan.folders), list(scan.unlisted)) == (["linked", "north"], ["unmounted"])
    (before,) = inbox.deliveries()
    assert not before.problem

    random_listing(1, 50).to_csv(vendor)
    assert not scan.is_steady("north", ["run.csv"])
    assert inbox.deliveries()[0].fingerprint != before.fingerprint
    vendor.unlink()
    os.mkfifo(inbox.line / "pipe.csv")
    assert ["leads nowhere, or no ordinary file" in one.problem for one in inbox.deliveries()] == [True, True]


def test_time_since_an_equal_scan_counts_towards_settling(tmp_path, monkeypatch):
    inbox, now = Inbox(tmp_path), time.monotonic()
    scan_inbox(str(inbox.root))
    monkeypatch.setattr("piperel.tasks.inbox.scan.time", SimpleNamespace(monotonic=lambda: now + 1000))
    assert scan_inbox(str(inbox.root)).seconds_to_settle(15) == 0
    inbox.drop("run.csv")
    assert scan_inbox(str(inbox.root)).seconds_to_settle(15) == 15


def test_a_file_that_the_settings_name_is_no_listing_and_makes_the_line_due(tmp_path):
    inbox = Inbox(tmp_path)
    inbox.drop("run.csv")
    (inbox.line / "run.toml").write_text('criteria.code = "ours.txt"')
    assert "ours.txt: no such file" in inbox.deliveries()[0].problem
    (inbox.line / "ours.txt").write_text("# rules")
    (delivery,) = inbox.deliveries()
    assert delivery.settings.input_files() == [str(inbox.line / "ours.txt")]

    ledger = Ledger(Store.at(str(inbox.store)), [delivery], {})
    ledger.record(delivery, "assessed")
    assert not ledger.may_be_due(inbox.deliveries()[0])
    (inbox.line / "ours.txt").write_text("# other rules")
    assert ledger.may_be_due(inbox.deliveries()[0])


def test_dig_records_are_never_the_newest_listing(tmp_path):
    inbox = Inbox(tmp_path)
    inbox.drop("run.csv")
    (inbox.line / "field 2026-03-04.csv").write_text("joint,date,repair\n7,2025-08-01,sleeve\n")
    assert [(one.holds, str(one.date)) for one in inbox.deliveries()] == [("digs", "None"), ("listing", "2025-06-01")]
    assert job_for(str(inbox.line), "", str(inbox.store)).source_name == "run.csv"


def test_a_pressure_history_goes_into_the_settings_of_the_folders_listings(tmp_path):
    inbox = Inbox(tmp_path)
    inbox.drop("run.csv")
    (before,) = inbox.deliveries()
    (history := inbox.line / "scada.csv").write_text("time,pressure [MPa]\n2025-01-01 00:00,5\n2025-01-01 01:00,6\n")
    pressures, listing = inbox.deliveries()
    assert (pressures.holds, listing.settings.input_files()) == ("pressures", [str(history)])
    assert listing.fingerprint != before.fingerprint
    assert list(job_for(str(inbox.line), "", str(inbox.store)).input_files) == [str(history)]


def test_runs_of_different_tools_may_share_a_date(tmp_path):
    inbox = Inbox(tmp_path)
    inbox.drop("corrosion.csv")
    random_listing(1, 8).assign(kind="crack").to_csv(inbox.line / "cracks.csv", index=False)
    assert job_for(str(inbox.line / "cracks.csv"), "", str(inbox.store)).source_name == "cracks.csv"
    inbox.drop("more corrosion.csv", 2)
    with pytest.raises(InputError, match=r"also the date of north/more corrosion\.csv;"):
        job_for(str(inbox.line / "corrosion.csv"), "", str(inbox.store))


def test_a_listing_is_found_by_a_path_of_windows(tmp_path, monkeypatch):
    inbox = Inbox(tmp_path)
    inbox.drop("run.csv")
    monkeypatch.setattr("piperel.data.files.os", SimpleNamespace(path=ntpath, sep="\\", fspath=os.fspath))
    job = job_for(str(inbox.line / "run.csv").replace("/", "\\"), "", str(inbox.store))
    assert (job.source_name, job.settings.line.name) == ("run.csv", "test-line")


def test_a_readers_death_is_one_calls_error():
    child = apart(os.getpid)
    assert apart(print, "noise") is None
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        apart(divmod, 1, 0)
    assert apart(os.getpid) == child != os.getpid()
    with pytest.raises(RuntimeError, match="lack of memory"):
        apart(os.kill, child, 9)
    with pytest.raises(InputError, match="crashed"):
        apart(os.abort)
