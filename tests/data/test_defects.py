import numpy as np
import pandas as pd
import pytest

from piperel.data.defects.build import COLUMNS, build_defects
from support import make_settings
from support.listings import read, rows

MORE = ",ID,Clock [deg],Width [mm],Dent depth [%],Depth tolerance [%],SMYS [MPa]"


def defects_of(*lines, **assessment):
    features = read(rows(*lines, more=MORE)).features
    return build_defects(features, make_settings(assessment=assessment)).set_index("feature_id")


def test_pressures():
    # The 30 in line whose pressures are 1182.5, 1219.3 and 1334.2 psi, computed apart from this code
    line = {"outside_diameter": "30 in", "smys": "52000 psi", "smts": "66700 psi", "maop": "900 psi"}
    features = read(rows("1,ML,9.525,40,203.2"), line).features
    defect = build_defects(features, make_settings(line)).iloc[0]
    psi = defect[["burst_b31g_mpa", "burst_modified_b31g_mpa", "burst_dnv_mpa", "burst_mpa"]] / 0.006894757
    assert psi.tolist() == pytest.approx([1182.5, 1219.3, 1334.2, 1334.2], abs=0.1)
    assert defect["erf"] == pytest.approx(900 / (0.72 * 1334.2), rel=1e-4)


def test_no_anomaly_disappears():
    defects = defects_of(
        "0,Weld,10,,,weld", "1,ML,10,30,20,loss", "2,ML repaired,10,30,20,fixed", "3,Dent,10,,90,plain,,,2",
        "4,Crack,10,,30,crack", "5,Girth weld anomaly,10,,,flaw", "6,Zork,10,20,30,odd", "7,Valve,10,,,valve",
        "8,Dent with metal loss,10,,90,unsized,,,2", "9,Gouge,10,,30,gouge",
    )  # fmt: skip
    left = ["plain", "crack", "flaw", "odd", "unsized", "gouge"]
    assert defects["status"].to_dict() == {"loss": "assessed", "fixed": "repaired"} | dict.fromkeys(
        left, "not_assessed"
    )
    assert defects["reason"].dropna().index.tolist() == left
    assert defects["reason"][left].is_unique
    assert defects["burst_mpa"].dropna().index.tolist() == ["loss", "fixed"]


def test_a_listing_with_no_anomalies():
    defects = build_defects(read(rows("0,Weld,10,,")).features, make_settings())
    assert (len(defects), list(defects.columns[: len(COLUMNS)])) == (0, COLUMNS)


def test_a_cluster_takes_the_worst_of_its_members():
    defects = defects_of("1,ML mfg,12,50,40,a,358,20,,10,480", "1.08,ML,8,20,30,b,4,20,,20,360")
    assert defects["cluster_id"].dropna().to_dict() == {"a": "C-a", "b": "C-a"}
    cluster = defects.loc["C-a"]
    columns = ["status", "distance_m", "depth_pct", "length_mm", "wall_thickness_mm", "smys_mpa", "depth_tolerance_pct"]
    assert cluster[columns].tolist() == ["assessed", 1, 50, 110, 8, 360, 20]
    assert (cluster["clock_deg"], cluster["manufacturing"]) == (1, False)
    assert cluster["width_mm"] == pytest.approx(20 + 6 / 360 * np.pi * 610)
    assert cluster["burst_mpa"] < defects["burst_mpa"][["a", "b"]].min()


def test_a_member_with_no_tolerance_keeps_the_cluster_from_a_narrow_one():
    assert np.isnan(defects_of("1,ML,10,50,40,a,,,,5", "1,ML,10,20,30,b").loc["C-a", "depth_tolerance_pct"])


def test_a_repaired_defect_bridges_nothing():
    defects = defects_of("1,ML,10,30,20,a", "1.05,ML repaired,10,70,100,b", "1.18,ML,10,30,20,c")
    assert defects["status"].tolist() == ["assessed", "repaired", "assessed"]


def test_a_new_identifier_never_clashes():
    assert defects_of("1,ML,10,50,40,a", "1,ML,10,20,30,b", "9,ML,10,20,30,C-a").index.is_unique


@pytest.mark.parametrize(("rule", "head"), [("none", "v"), ("6t", "C-v")])
def test_a_vendors_cluster_is_counted_once(rule, head):
    lines = ["1,Cluster,10,40,200,v", "1,ML,10,40,50,a", "1.15,ML,10,20,50,b", "1.23,ML,10,20,50,c"]
    defects = defects_of(*lines, interaction=rule)
    assert defects.loc[["a", "b"], "cluster_id"].tolist() == [head, head]
    assert defects.loc[head, "status"] == "assessed"


def test_a_child_deeper_than_its_cluster_stands_alone():
    features = read(rows("1,Cluster,10,40,200,v,", "1,ML,10,70,50,a,v", more=",ID,Parent ID")).features
    assert set(build_defects(features, make_settings(assessment={"interaction": "none"}))["status"]) == {"assessed"}


def test_dents_and_gouges():
    defects = defects_of(
        "1,Gouge,10,15,60,lone,0,5",
        "2,Dent,10,,300,gouged,0,200,3", "2.1,Gouge,10,20,50,inner,355,5", "2.1,Gouge,10,10,50,opposite,180,5",
        "3,Dent,10,,300,corroded,0,200,2", "3.1,ML,10,35,40,pit,0,20",
        "4,Dent with gouge,10,12,80,both,0,200,4",
        "5,Dent,10,,300,unmeasured,0,200", "5.1,Gouge,10,20,50,kept,0,5",
    )  # fmt: skip
    assessed = defects.query("status == 'assessed' and kind != 'metal_loss'")
    assert assessed[["dent_depth_pct", "depth_pct", "length_mm"]].T.to_dict("list") == {
        "lone": [0, 15, 60],
        "gouged": [3, 20, 50],
        "opposite": [0, 10, 50],
        "corroded": [2, 35, 40],
        "both": [4, 12, 80],
        "kept": [0, 20, 50],
    }
    assert assessed["reason"].isna().all()
    assert defects.loc["inner", ["status", "cluster_id"]].tolist() == ["in_cluster", "gouged"]
    assert defects.loc[["pit", "unmeasured"], "status"].tolist() == ["assessed", "not_assessed"]


def test_nothing_depends_on_the_order_of_rows():
    random = np.random.default_rng(0)
    lines = [
        f"{random.integers(60) / 10},{random.choice(['ML', 'ML', 'Gouge', 'Cluster', 'Dent'])},10,"
        f"{random.choice([20, 30])},{random.choice([20, 60])},n{n},{random.choice([0, 10, 180])},30,"
        f"{random.choice(['', 2])}"
        for n in range(300)
    ]
    one, other = (defects_of(*order).drop(columns="source_row") for order in (lines, random.permutation(lines)))
    assert one.index.str.startswith("C-").any()
    pd.testing.assert_frame_equal(one, other, check_exact=True)
