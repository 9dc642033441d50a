"""A fragment never replaces a line, and a whole run is never taken for one."""

import datetime as dt
import itertools

import pandas as pd
import pytest

from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line
from piperel.flows.request import job_for
from piperel.tasks.ingest import ingest_listing, read_source
from piperel.tasks.job import define_job, job_to_renew
from piperel.tasks.publish.fragments import signs_of_a_fragment
from piperel.tasks.publish.ranking import RANKING, rank_lines
from piperel.tasks.publish.result import adopt_inspection, adopt_result
from piperel.tasks.upkeep.rulings import accept, withdraw
from support import shared_file
from support.lines import write_line
from support.operations import publish_quickly

pytestmark = pytest.mark.slow


def whole_run(seed=0, year=7):
    return inspect_line(make_line(LineRecipe(length_m=900.0, defects=90), seed), year, Tool(), seed=year).listing


RUN = whole_run()
LOSSES, WELDS = (RUN[RUN["kind"] == kind] for kind in ("metal_loss", "girth_weld"))
NOTES = LOSSES.head(3)
CRACKS = pd.concat([WELDS, LOSSES.iloc[::3].assign(kind="crack", depth_pct=15.0)]).sort_values("distance_m")
DENTS = LOSSES.head(2).assign(kind="dent", depth_pct=None, dent_depth_pct=1.5)


class Line:
    def __init__(self, folder):
        self.folder, self.store = folder, Store.at(str(folder / "store"))
        self.line = self.store.line("test-line")

    def request(self, listing):
        return *write_line(self.folder, listing, assessment={"years": 5}), self.store.root.location

    def ingest(self, listing, date):
        job = job_for(*self.request(listing), date=date)
        ingest_listing(job)
        return " ".join(adopt_inspection(job))

    def assess(self, listing, date):
        return publish_quickly(*self.request(listing), date=date)

    def history(self):
        return [str(run.date) for run in self.line.accepted_inspections()]

    def ranked(self):
        return rank_lines(self.store, dt.date(2026, 6, 1)).iloc[0]


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path)


def test_dig_notes_are_published_as_not_official_until_accepted(line):
    whole, notes = line.assess(RUN, "2025-06-01"), line.assess(NOTES, "2026-03-01")
    assert (whole.held_back, len(notes.held_back)) == ((), 2)
    assert f"3 against the {len(LOSSES)} metal losses" in line.line.result(notes.result).warnings[0]
    assert adopt_result(job_for(*line.request(NOTES), date="2026-03-01"), reused=True).held_back == notes.held_back
    assert (line.line.official_result(), line.history()) == (whole.result, ["2025-06-01"])
    assert "listing.csv of 2026-03-01 is held back" in line.ranked()["reason"]
    assert line.ranked()["status"] != "within_target"

    accept(line.store, "2026-03-01")
    assert line.store.root.read_frame(RANKING)["result"].tolist() == [notes.result]
    assert not adopt_result(job_for(*line.request(NOTES), date="2026-03-01"), reused=True).held_back
    assert (line.line.official_result(), line.history()) == (notes.result, ["2025-06-01", "2026-03-01"])

    withdraw(line.store, notes.result)
    assert line.line.official_result() == whole.result
    assert "held back" not in line.ranked()["reason"]


def test_a_fragment_that_came_first_gives_way_when_it_is_assessed_again(line):
    line.assess(NOTES, "2026-03-01")
    whole = line.assess(RUN, "2025-06-01")
    assert line.assess(NOTES, "2026-03-01").held_back
    assert line.line.official_result() == whole.result


def test_another_lines_run_is_held_back_but_does_not_unseat_one_that_stands(line):
    line.ingest(whole_run(year=0), "2018-06-01")
    stranger = line.assess(whole_run(seed=5), "2025-06-01")
    assert "aligns with no earlier run" in stranger.held_back[0]
    assert line.ingest(whole_run(seed=5), "2025-06-01")
    assert line.ranked()["status"] == "unknown"
    ours = line.assess(RUN, "2025-06-01")
    assert "held back" not in line.ranked()["reason"]
    withdraw(line.store, "2018-06-01")
    assert "while the run of 2018-06-01 stood" in line.ranked()["reason"]
    line.ingest(whole_run(seed=5, year=3), "2021-06-01")
    assert line.assess(RUN, "2025-06-01").result == line.line.official_result() != ours.result


@pytest.mark.parametrize(
    ("listing", "date", "sign"),
    [
        (RUN[RUN["distance_m"] < 450], "2026-03-01", "It covers 4"),
        (pd.concat([WELDS, NOTES]), "2026-03-01", "It lists 3 against"),
        (WELDS, "2026-03-01", "It lists 0 against"),
        (LOSSES.iloc[[0, 20, -1]], "2025-06-01", "It lists 3 against"),
        (NOTES, "2020-03-01", "It covers"),
        (RUN[RUN["distance_m"] < 780], "2026-03-01", ""),
        (LOSSES.iloc[::2], "2026-03-01", ""),
        (pd.concat([WELDS, NOTES]), "2010-03-01", ""),
        (CRACKS, "2026-03-01", ""),
        (CRACKS, "2025-06-01", ""),
        (DENTS, "2026-03-01", ""),
    ],
)
def test_what_is_a_fragment(line, listing, date, sign):
    line.ingest(RUN, "2025-06-01")
    reasons = line.ingest(listing, date)
    assert sign in reasons
    assert bool(reasons) == bool(sign)
    assert line.history() == sorted(["2025-06-01"] + [date] * (not sign))


def test_a_run_is_measured_against_the_last_of_its_own_tool(line):
    assert not line.ingest(RUN, "2025-06-01") + line.ingest(CRACKS, "2026-01-01")
    assert "metal losses of the run of 2025-06-01" in line.ingest(NOTES, "2026-03-01")
    assert "cracks of the run of 2026-01-01" in line.ingest(NOTES.head(2).assign(kind="crack"), "2026-04-01")
    crack_run = line.line.accepted_inspections()[-1]
    assert not signs_of_a_fragment(line.line, crack_run, {"defects": pd.concat([LOSSES, CRACKS])})
    assert "leaves out" in signs_of_a_fragment(line.line, crack_run, {"defects": CRACKS})[0]


def test_a_run_of_another_tool_is_not_held_back_and_hides_no_metal_loss(line):
    listing, date = DENTS, "2025-06-01"
    line.assess(RUN, "2025-06-01")
    joined = line.assess(listing, date)
    assert (joined.held_back, line.line.official_result()) == ((), joined.result)
    assert (line.line.read_table("defects", joined.result)["kind"] == "metal_loss").sum() >= len(LOSSES)
    assert job_for(*line.request(listing), date=date).result == joined.result
    assert "assess it again" not in line.ranked()["reason"]


def test_an_older_run_of_another_tool_calls_for_the_current_result_again(line):
    line.assess(RUN, "2025-06-01")
    assert job_to_renew(line.line) is None
    line.ingest(CRACKS, "2024-06-01")
    assert "leaves out the run of 2024-06-01" in line.ranked()["reason"]
    again = job_to_renew(line.line)
    assert (again.result, again.source_name) == (job_for(*line.request(RUN)).result, "listing.csv")


def test_a_result_with_nothing_assessed_is_not_plainly_within_target(line):
    line.assess(WELDS, "2025-06-01")
    assert line.ranked()["status"] in ("incomplete", "unknown")
    assert "assessed" in line.ranked()["reason"]


def test_three_real_runs_pass_in_any_order(tmp_path):
    workbook, config = (str(shared_file(f"listings/three-runs-24in.{suffix}")) for suffix in ("xlsx", "toml"))
    dates, sources = ("2007-06-19", "2015-05-06", "2022-02-23"), {}
    for number, order in enumerate(itertools.permutations(dates)):
        for date in order:
            settings = load_settings(config, {"listing": {"sheet": date[:4]}, "inspection": {"date": date}})
            job = define_job(workbook, settings, str(tmp_path / str(number)))
            sources[date] = sources.get(date) or read_source(job)
            ingest_listing(job, sources[date])
            assert adopt_inspection(job) == ()
