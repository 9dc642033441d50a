import datetime as dt
import json
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from prefect.logging import disable_run_logger
from starlette.testclient import TestClient

from piperel.data.store import Store, read_current
from piperel.flows.budget import plan_budget
from piperel.flows.cli.entry import main
from piperel.flows.web.app import site
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK, RUPTURE
from piperel.tasks.budget.candidates import read_network
from piperel.tasks.publish.consequences import with_consequences
from piperel.tasks.publish.dig_risk import dig_risk_table
from piperel.tasks.solve.background import background_of
from support import ROOT, make_settings, shared_file
from support.lines import write_line
from support.operations import SHORT, publish_quickly
from support.stores import RELEASED_STORES, unpacked

pytestmark = pytest.mark.slow
TOWN = "z <b>town</b>"
SEGMENTS = pd.DataFrame(
    {"segment": [0, 1], "start_m": [0.0, 1e3], "end_m": [1e3, 2e3], "maop_mpa": 7.0, "location_class": 1, "hca": None}
)


def publish(folder, name, depths, **line):
    joints = 100 * np.arange(len(depths)) + 5
    listing = pd.DataFrame({"kind": "metal_loss", "joint": joints, "distance_m": 12.0 * joints, "depth_pct": depths})
    listing = listing.assign(wall_thickness_mm=8.7, length_mm=[200 if depth < 80 else 10 for depth in depths])
    files = write_line(folder / "input", listing, {"name": name, "product": "gas"} | line, assessment=SHORT)
    return publish_quickly(*files, folder / "store")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    publish(folder, "country", [50, 50], location_class=1)
    publish(folder, TOWN, [50, 50], location_class=3)
    publish(folder, "floor", [85], location_class=1)
    publish(folder, "sound", [10], product="liquid")
    return folder / "store"


@pytest.fixture
def store(network, tmp_path):
    return shutil.copytree(network, tmp_path / "store")


@pytest.fixture
def budget(capsys):
    def run(store, *options):
        assert main(["budget", "--out", str(store), "--start", "2025-06-01", "--json", *map(str, options)]) == 0
        printed = json.loads(capsys.readouterr().out)
        return printed | {name: pd.read_parquet(path) for name, path in printed["tables"].items()}

    return run


def test_the_floor_goes_first_and_then_the_town(store, budget):
    planned = budget(store, "--digs-per-year", 1, "--years", 4)
    programme = planned["programme"]
    assert programme["line_name"].tolist() == ["floor", TOWN, TOWN, "country", "country"]
    assert programme["year"].fillna(0).tolist() == [1, 2, 3, 4, 0]
    assert programme["risk_left"].gt(0).all()
    assert planned["budget_curve"]["risk_left"].is_monotonic_decreasing
    assert planned["missed_targets"].groupby("line_name")["unfunded"].sum()["country"] == 1


def test_money_and_no_budget_at_all(store, budget):
    programme = budget(store, "--money-per-year", 250, "--dig-cost", 100)["programme"]
    assert programme["year"].tolist() == [1, 1, 2, 2, 3]
    nothing = budget(store, "--digs-per-year", 0)
    assert nothing["programme"]["year"].isna().tolist() == [True] * 5
    assert "rules or the floor" in nothing["warnings"][0]


@pytest.mark.parametrize("options", ["", "--digs-per-year -1", "--money-per-year nan", "--money-per-year 5"])
def test_a_budget_that_cannot_be_planned_is_refused(network, options):
    assert main(["budget", "--out", str(network), *options.split()]) == 2


def test_the_flow_plans_the_same(store, budget):
    with disable_run_logger():
        published = plan_budget.fn(str(store), digs_per_year=1, start=dt.date(2025, 6, 1))
    assert published.tables == budget(store, "--digs-per-year", 1)["tables"]


def test_a_network_with_no_digs(tmp_path, budget):
    Store.at(str(tmp_path / "store")).create()
    assert budget(tmp_path / "store", "--digs-per-year", 1)["programme"].empty
    publish(tmp_path, "sound", [10])
    assert budget(tmp_path / "store", "--money-per-year", 1)["programme"].empty


def test_a_line_that_cannot_be_read_is_named(store, budget):
    shutil.rmtree(store / "tables" / "repairs" / "line=floor")
    assert budget(store, "--digs-per-year", 1)["warnings"][0].startswith("floor is left out")


@pytest.mark.parametrize("archive", RELEASED_STORES)
def test_an_older_result_keeps_its_digs_and_has_risks(archive, tmp_path, budget):
    store = unpacked(tmp_path / "old", archive)
    programme = budget(store, "--digs-per-year", 1)["programme"]
    assert len(programme) == len(read_current(store, "repairs")) > 0
    assert programme["risk_without_dig"][programme["rule"].isna()].gt(0).all()


def test_the_risk_without_the_table_is_the_same(store):
    before = read_network(Store.at(str(store)), dt.date.today()).plans[0].risk
    path = next(store.glob("results/line=country/*/result.json"))
    record = json.loads(path.read_text())
    del record["tables"]["dig_risk"]
    path.write_text(json.dumps(record))
    pd.testing.assert_frame_equal(read_network(Store.at(str(store)), dt.date.today()).plans[0].risk, before)


def test_the_page_is_linked_keeps_text_as_text_and_says_when_it_is_stale(store, budget):
    client = TestClient(site(Store.at(str(store))))
    assert 'href="/budget"' in client.get("/").text
    assert "No budget" in client.get("/budget").text
    budget(store, "--digs-per-year", 1)
    page = client.get("/budget").text
    assert "z &lt;b&gt;town" in page
    assert "Results have changed" not in page
    publish(store.parent, "new", [10])
    assert "Results have changed" in client.get("/budget").text


def test_risk_is_published_for_each_segment(network):
    risk = read_current(network, "segment_pf").groupby("line_name")[["risk_per_km_year", "deaths_per_km_year"]].max()
    assert (risk.loc[TOWN] > risk.loc["country"]).all()
    assert risk.loc["sound"].isna().tolist() == [False, True]


def test_the_users_figures_come_before_the_defaults():
    costs = {"inspection": 1.0, "dig": 1.0, "leak": 2.0, "burst": 3.0, "discount_rate": 0.0}
    stated = {"rupture": 9.0, "value_of_life": 0.0, "exposed_share": 1.0}
    sections = [{"from": "1 km", "to": "2 km", "people_per_hectare": 40.0}]
    settings = make_settings({"product": "gas"}, costs=costs, consequences=stated, sections=sections)
    found = with_consequences(SEGMENTS, settings)
    assert found.loc[0, ["leak_cost", "burst_cost", "rupture_cost", "value_of_life"]].tolist() == [2, 3, 9, 0]
    assert found["rupture_deaths"][1] == pytest.approx(1000 * found["rupture_deaths"][0])
    assert found["consequence_defaults"].tolist() == ["people_per_hectare", ""]


def test_a_joint_that_has_surely_failed_or_has_no_number_is_not_harmless():
    curves = np.zeros((3, 4, 3))
    curves[1], curves[1, 3] = 1.0, np.nan
    segments = with_consequences(SEGMENTS, make_settings())
    table = dig_risk_table(pd.Series(list("aabb")), pd.Series([0] * 4), curves, segments).set_index("dig_id")
    assert table["risk"]["a"].tolist() == pytest.approx([segments["burst_cost"][0]] * 3)
    assert table["risk"]["b"].isna().all()


def test_the_background_s_corrections():
    def yearly(**damage):
        settings = make_settings({"outside_diameter": "219.1 mm"}, mechanical_damage=damage)
        return background_of(settings, Pipe(4.8, 290.0, 414.0), 1.0, 0.0).mechanical[:, 1]

    default, model = yearly(), yearly(rupture_factor=1.0)
    assert default[[ANY, BURST, LEAK]].tolist() == model[[ANY, BURST, LEAK]].tolist()
    assert 0 < default[RUPTURE] == pytest.approx(0.165 * model[RUPTURE])
    assert yearly(failure_rate="observed")[ANY] == pytest.approx(4.02e-5)
    with pytest.raises(ValueError, match="give only one"):
        yearly(failure_rate="observed", hits_per_km_year=0.01)


@pytest.mark.long
def test_the_defaults_fit_the_reports():
    folder = shared_file("reference/incidents")
    fitted, earlier = runpy.run_path(str(ROOT / "benchmarks" / "incidents.py"))["comparisons"](folder).values()
    for label, expected, seen in [*fitted, earlier[0]]:
        assert "model alone" in label or abs(expected - seen) < 2 * seen**0.5, label
