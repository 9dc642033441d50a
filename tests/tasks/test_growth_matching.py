import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.schemas import conform
from piperel.tasks.prepare.growth import Run, estimate_growth
from piperel.tasks.prepare.growth.earlier_runs import compare_runs
from support import make_settings
from support.references.growth_truth import NEW_TOOL, OLD_TOOL, dated, precision_and_recall, two_runs

pytestmark = pytest.mark.slow

SMALL = {"length_m": 4000.0, "defects": 1500}
MEASURED = ["matched", "neighbourhood"]
ALIKE = {"joint_length_sd_m": 0.0, "short_joint_share": 0.0}


def estimate(now, then):
    return estimate_growth(dated(now, 7), [dated(then, 0)], make_settings())


def compared(now, then):
    """The matches and the alignment alone, without the time that inferring rates takes."""
    return compare_runs(dated(now, 7), [dated(then, 0)], make_settings())


def edited(run, edit):
    return replace(run, listing=edit(run.listing))


@pytest.mark.parametrize(
    "case",
    [
        pytest.param({}, id="drift, missed welds, rotation"),
        pytest.param({"old": replace(OLD_TOOL, odometer_drift=0.012, odometer_sd_m=0.05)}, id="poor odometer"),
        pytest.param({"old": replace(OLD_TOOL, clock_rotation_deg=180.0, position_sd_m=0.04)}, id="upside down"),
        pytest.param({"old": replace(OLD_TOOL, lists_welds=False)}, id="joints but no welds"),
        pytest.param(
            {"old": replace(OLD_TOOL, covers=(0, 0.6)), "new": replace(NEW_TOOL, covers=(0.3, 1))}, id="parts"
        ),
        pytest.param(ALIKE | {"old": replace(OLD_TOOL, covers=(0.4, 0.9))}, id="part of a line of equal joints"),
        pytest.param({"merging_share": 0.15, "replaced_share": 0.05}, id="many merged and replaced"),
    ],
)
def test_matching_has_98_percent_precision_and_95_percent_recall(case):
    now, then = two_runs(**SMALL, **case)
    growth = compared(now, then)
    precision, recall = precision_and_recall(growth.matches, now, then)
    assert precision >= 0.98
    assert recall >= 0.95
    rotation = growth.alignment["clock_rotation_deg"][0] + case.get("old", OLD_TOOL).clock_rotation_deg
    assert abs((rotation + 180) % 360 - 180) <= 2


@pytest.mark.parametrize(
    "edit",
    [
        pytest.param(lambda rows: rows.assign(distance_m=rows.distance_m + 7.0 * (rows.distance_m > 2000)), id="slip"),
        pytest.param(lambda rows: rows.drop(columns=["clock_deg", "width_mm"]), id="no clock"),
        pytest.param(
            lambda rows: rows[rows.kind == "metal_loss"].drop(columns=["upstream_weld_m", "joint_length_m"]),
            id="no trace of welds",
        ),
    ],
)
def test_a_poorer_listing_still_matches(edit):
    now, then = two_runs(**SMALL)
    precision, recall = precision_and_recall(compared(now, edited(then, edit)).matches, now, then)
    assert precision >= 0.95
    assert recall >= 0.9


def test_a_merged_defect_lists_each_of_its_parts():
    now, then = two_runs(**SMALL, merging_share=0.15)
    same = now.truth.merge(then.truth, on="defect")
    merged = same["feature_id_x"][same["feature_id_x"].duplicated()]
    parts = estimate(now, then).matches["feature_id"].value_counts().reindex(merged)
    assert len(merged) > 50
    assert (parts >= 2).mean() > 0.9


@pytest.mark.parametrize("recipe", [SMALL, SMALL | ALIKE, {"length_m": 500.0, "defects": 3000}, SMALL | {"defects": 9}])
def test_a_run_of_another_line_is_refused(recipe):
    growth = estimate(two_runs(1, **recipe)[0], two_runs(2, **recipe)[1])
    assert growth.alignment["used"].tolist() == [False]
    assert "is it of this line?" in growth.alignment["reason"][0]
    assert not growth.rates["growth_source"].isin(MEASURED).any()
    assert growth.matches.empty
    assert any("not used" in note for note in growth.notes)


def test_the_same_welds_with_other_defects_are_refused():
    now, then = two_runs(**SMALL)
    rng = np.random.default_rng(0)
    moved = edited(
        then,
        lambda rows: rows.assign(
            distance_m=rows.distance_m + (rows.kind == "metal_loss") * rng.normal(0, 9, len(rows))
        ),
    )
    assert "by chance" in estimate(now, moved).alignment["reason"][0]


def test_unusable_runs_are_reported_beside_the_one_that_is_used():
    now, then = two_runs(**SMALL)
    earlier = [dated(then, 6.9), dated(then, 0), Run(dt.date(2001, 1, 1), then.listing[:0])]
    growth = estimate_growth(dated(now, 7), earlier, make_settings())
    assert conform("alignment", growth.alignment)["used"].to_pylist() == [False, True, False]
    assert set(conform("matches", growth.matches)["previous_date"].to_pylist()) == {dt.date(2010, 1, 1)}


def test_no_earlier_run_gives_empty_tables():
    growth = estimate_growth(dated(two_runs(**SMALL)[0], 7), [], make_settings())
    assert len(conform("matches", growth.matches)) == len(conform("alignment", growth.alignment)) == 0
    assert not growth.rates["growth_source"].isin(MEASURED).any()


def test_row_order_and_joint_numbers_change_nothing():
    runs = two_runs(**SMALL)
    shuffled = [edited(run, lambda rows: rows.sample(frac=1, random_state=0).assign(joint=None)) for run in runs]
    first, second = estimate(*runs), estimate(*shuffled)
    for table in ("rates", "matches", "alignment"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)
