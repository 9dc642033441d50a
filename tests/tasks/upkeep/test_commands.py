"""`piperel store`, as a user types it."""

import json
import shutil

import pandas as pd
import pytest

from piperel.data.store import Store, read_current
from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line
from piperel.flows.cli.entry import main
from piperel.flows.request import job_for
from piperel.tasks.publish.result import adopt_result
from support.lines import write_line
from support.operations import publish_quickly

pytestmark = pytest.mark.slow

YEARS = {"assessment": {"years": 5, "interaction": "none"}}


def run_with_deep_defects(year, tool, deep):
    """Shallow, but for the first defect of each joint in `deep`, counted along the line."""
    line = make_line(LineRecipe(length_m=900.0, defects=90), 0)
    run = inspect_line(line, 7, tool, seed=year)
    listing = run.listing.assign(depth_pct=run.listing["depth_pct"].clip(upper=15))
    seen = inspect_line(line, 7, Tool(), seed=2025).truth["defect"].sort_values()
    ids = run.truth.loc[run.truth["defect"].isin(seen.iloc[deep]), "feature_id"]
    listing.loc[listing["feature_id"].isin(ids), ["depth_pct", "length_mm"]] = 85.0, 60.0
    return listing, listing.loc[listing["feature_id"].isin(ids), "joint"].astype(str).tolist()


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """An older run with other joint numbers and odometer, a run, its correction and a what-if."""
    folder, results, joints = tmp_path_factory.mktemp("history"), {}, {}
    runs = {
        "older": (2020, Tool(odometer_start_m=40.0, first_joint=30), [5]),
        "first": (2025, Tool(), [5, 25]),
        "corrected": (2025, Tool(), [5, 45]),
    }
    for name, (year, tool, deep) in runs.items():
        listing, joints[name] = run_with_deep_defects(year, tool, deep)
        files = write_line(folder / name, listing, **YEARS)
        results[name] = publish_quickly(*files, folder / "store", date=f"{year}-06-01").result
    results["what_if"] = publish_quickly(*files, folder / "store", what_if={"line": {"maop": "5 MPa"}}).result
    return folder, results, joints


@pytest.fixture
def store(history, tmp_path):
    return shutil.copytree(history[0] / "store", tmp_path / "store")


@pytest.fixture
def piperel(store, capsys):
    def run(*arguments, status=0):
        assert main(["store", *arguments, "--out", str(store)]) == status
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in arguments else output.out + output.err

    return run


def states(piperel, results):
    found = {row["result"]: row["state"] for row in piperel("list", "--json")}
    return [found.get(result) for result in results.values()]


def test_list_and_prune(history, piperel, store):
    _, results, _ = history
    assert states(piperel, results) == ["earlier", "superseded", "current", "what_if"]
    assert all(result in piperel("list", "--line", "test-line") for result in results.values())
    files = {path for path in store.rglob("*") if path.is_file()}
    assert "Would delete 1 result" in piperel("prune")
    assert all(path.exists() for path in files)
    assert "Deleted 1 result" in piperel("prune", "--yes")
    gone = {path for path in files if not path.exists()}
    assert gone == {path for path in files if path.parent.name == f"result={results['first']}"}
    piperel("prune", "--what-ifs", "--yes")
    assert states(piperel, results) == ["earlier", None, "current", None]


def test_compare_names_the_digs_that_changed_and_why(history, piperel):
    _, results, joints = history
    found = piperel("compare", results["first"], "--json")
    digs = {dig["change"]: dig for dig in found["digs"]}
    assert (len(found["digs"]), found["unchanged"]) == (2, 1)
    assert (digs["dropped"]["joint"], digs["added"]["joint"]) == (joints["first"][1], joints["corrected"][1])
    assert "depth from 85% to" in digs["dropped"]["why"]
    assert "to 85%" in digs["added"]["why"]
    assert "line.maop: 7.0 MPa, then 5.0 MPa" in piperel("compare", results["corrected"], results["what_if"])


def test_compare_follows_a_dig_through_new_joint_numbers_and_another_odometer(history, piperel):
    _, results, joints = history
    assert joints["older"][0] != joints["corrected"][0]
    for pair, changes in (
        (("older", "corrected"), ["added", "later"]),
        (("corrected", "older"), ["dropped", "sooner"]),
    ):
        found = piperel("compare", *map(results.get, pair), "--json")
        assert [dig["change"] for dig in found["digs"]] == changes


def test_withdrawing_goes_back_and_lasts_until_it_is_undone(history, piperel, store):
    folder, results, _ = history

    def current():
        ranked = pd.read_parquet(store / "ranking.parquet")["result"].dropna().tolist()
        assert ranked == read_current(store, "summary")["result"].tolist()
        return ranked

    piperel("withdraw", results["corrected"])
    assert current() == [results["first"]]
    piperel("withdraw", "2025-06-01")
    job = job_for(str(folder / "corrected/listing.csv"), str(folder / "corrected/line.toml"), str(store))
    assert "withdrawn" in adopt_result(job, reused=True).held_back[0]
    assert current() == [results["older"]]
    assert "has no current result" in piperel("withdraw", "2020-06-01")
    assert current() == []
    assert "name one of" in piperel("accept", "2025-06-01", status=2)
    piperel("accept", results["corrected"])
    assert current() == [results["corrected"]]
    assert states(piperel, results) == ["withdrawn", "withdrawn", "current", "what_if"]


def test_mistakes_are_named(history, piperel, store):
    assert "no inspection '1999-01-01'" in piperel("withdraw", "1999-01-01", status=2)
    assert "no inspection" in piperel("withdraw", history[1]["what_if"], status=2)
    assert "neither held back nor withdrawn" in piperel("accept", "2020-06-01", status=2)
    assert "no result '../x'" in piperel("compare", "../x", status=2)
    assert "its lines are: test-line" in piperel("prune", "--line", "north", status=2)
    assert Store.at(str(store)).line("test-line").official_result() == history[1]["corrected"]
    shutil.rmtree(store)
    assert "no store here" in piperel("list", status=2)
