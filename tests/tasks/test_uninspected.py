"""Results for lines with a stretch that the tool did not record, or with a wall too thin for the MAOP."""

import argparse
import datetime as dt
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from piperel.data.store import Store
from piperel.flows.cli.commands import read
from piperel.tasks.publish.ranking import rank_lines
from piperel.tasks.report.headlines import actions, verdict
from support import ROOT
from support.lines import write_line
from support.operations import publish_plainly, publish_quickly
from support.reports import words

pytestmark = pytest.mark.slow

CASES = ROOT / "tests" / "data" / "files" / "awkward-inputs"
GAP = (1200.0, 1900.0)


def tables_of(published):
    return {name: pd.read_parquet(location) for name, location in published.tables.items()}


def said_by_both(listing, config, store, capsys):
    read.run(argparse.Namespace(file=str(listing), config=str(config), sheet=None))
    of_read, published = capsys.readouterr().err, publish_plainly(listing, config, store)
    return of_read, " ".join(Store.at(str(store)).line("awkward").result(published.result).warnings), published


def test_a_stretch_with_no_data_is_nowhere_within_target(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("support.operations.without_pictures", nullcontext)
    *said, published = said_by_both(CASES / "no_data_stretch.csv", CASES / "no_data_stretch.toml", tmp_path, capsys)
    assert [text.count("2.5 km, from 800 m to 3,300 m") for text in said] == [1, 1]
    tables = tables_of(published)
    assert tables["segments"]["not_inspected_m"].tolist() == [200, 1000, 1000, 300]
    for name in ("segments", "summary"):
        assert tables[name]["last_year_within_target"].eq(-1).all()
        assert not tables[name]["plan_meets_target"].any()
    assert not tables["intervals"]["meets_target"].any()
    assert not tables["repairs"]["driver"].ne("check").any()
    summary = tables["summary"].iloc[0]
    assert verdict(summary).startswith("2.5 km of the line was not inspected")
    assert "The rest of the line meets" in verdict(summary)
    assert "Inspect the 2.5 km" in actions(summary)[1]
    report = words(Path(published.report).read_bytes())
    assert "Part of the line was not inspected" in report
    assert "Purple segments were not all inspected" in report
    row = rank_lines(Store.at(str(tmp_path)), dt.date(2025, 7, 1)).iloc[0]
    assert (row["status"], row["within_target_to_horizon"]) == ("unknown", False)


@pytest.mark.parametrize(
    ("section", "stretch"),
    [("", "from 12 m to 36 m"), ("design_factor = 0.85", None), ('maop = "9 MPa"', "from 0 m to 36 m")],
)
def test_a_wall_too_thin_for_maop_is_named(tmp_path, capsys, section, stretch):
    config, of_section = tmp_path / "line.toml", f'\n[[sections]]\nfrom = "0 m"\nto = "50 m"\n{section}\n'
    config.write_text((CASES / "wall_too_thin_for_maop.toml").read_text() + of_section * bool(section))
    *said, _ = said_by_both(CASES / "wall_too_thin_for_maop.csv", config, tmp_path / "store", capsys)
    for text in said:
        assert text.count(f"design pressure is below MAOP {stretch or ''}") == bool(stretch)


def run_of(blind=None, deepest_pct=30, shift_m=0.0):
    """3 km with every weld. `blind` is "words" or "welds": how the listing shows that it has nothing in `GAP`."""
    rng = np.random.default_rng(1)
    welds = pd.DataFrame({"kind": "girth_weld", "distance_m": np.cumsum(rng.uniform(9, 13, 270)).round(2)})
    pits = pd.DataFrame({"kind": "metal_loss", "distance_m": np.arange(50, 2900, 50.0), "length_mm": 30.0})
    pits["depth_pct"] = np.where(pits["distance_m"] == 1500, deepest_pct, rng.integers(15, 30, len(pits)))
    rows = pd.concat([welds, pits]).assign(wall_thickness_mm=8.7, event=None)
    if blind:
        rows = rows[
            ~rows["distance_m"].between(*GAP, inclusive="neither") | rows["kind"].eq("girth_weld") * (blind == "words")
        ]
    if blind == "words":
        rows = pd.concat(
            [rows, pd.DataFrame({"kind": "other", "distance_m": GAP, "event": ["No data start", "No data end"]})]
        )
    return rows.assign(distance_m=rows["distance_m"] + shift_m).sort_values("distance_m")


def assessed(folder, *runs, **settings):
    for year, run in zip((2018, 2025), runs, strict=True):
        files = write_line(folder / str(year), run, assessment={"years": 8}, **settings)
        published = publish_quickly(*files, folder / "store", date=f"{year}-06-01")
    return tables_of(published)


@pytest.mark.parametrize("blind", ["words", "welds"])
def test_a_defect_is_not_gone_where_the_new_run_was_blind(tmp_path, blind):
    tables = assessed(tmp_path, run_of(deepest_pct=85), run_of(blind, shift_m=7))
    kept = tables["defects"][tables["defects"]["run_date"] == dt.date(2018, 6, 1)]
    assert len(kept) == 13
    assert kept["joint_id"].is_unique
    assert not kept["unaccounted_for"].any()
    assert (tables["segments"]["last_year_within_target"] >= 0).tolist() == [True, False, True]
    assert 85 in set(tables["repairs"]["deepest_depth_pct"])
    assert rank_lines(Store.at(str(tmp_path / "store")), dt.date(2025, 7, 1))["status"][0] == "exceeds_target"


@pytest.mark.parametrize("blind", ["words", "welds"])
def test_an_earlier_blind_stretch_makes_no_defect_look_new(tmp_path, blind):
    tables = assessed(tmp_path, run_of(blind, shift_m=7), run_of(deepest_pct=45))
    rates = tables["defects"].set_index("distance_m")["growth_mean_mm_per_year"]
    assert rates[1500] < 0.15  # if it were new, it would have grown 0.4 mm a year
    assert tables["summary"]["not_inspected_m"][0] == 0
