"""Cracks and dents through the main job, alone and added to a metal-loss run."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from piperel.reliability.cracks.corlas import failure_pressure
from support.references.crack_lines import WELDS_M, assess_run, listing_of, said

pytestmark = pytest.mark.slow

LOSS = [(10, "metal loss", 45, 120), (40, "metal loss", 30, 60), (120, "metal loss", 25, 40)]
CRACKS = [(10, "crack", 15, 40), (100, "crack", 65, 200)]


def test_cracks_alone(tmp_path):
    flaws = [*CRACKS, (20, "seam weld anomaly", 30, 80), (30, "circumferential crack", 40, 50), (50, "crack", None, 30)]
    tables = {"cracks": {"charpy_energy_j": {"dist": "lognormal", "mean": 30.0, "cov": 0.2}}}
    record, read = assess_run(tmp_path, "2025-06-01", listing_of(flaws), checked=True, **tables)
    defects = read("defects").set_index("joint")
    assert defects["status"].eq("assessed").to_dict() == {"10": True, "20": True, "30": False, "50": False, "100": True}
    assert "circumferential" in defects.loc["30", "reason"]
    assert "unknown depth" in defects.loc["50", "reason"]
    expected = failure_pressure(np.array([0.65, 0.3]), np.array([200, 80]), np.array([30, 5.4233]), 7.1, 610, 448, 531)
    np.testing.assert_allclose(defects.loc[["100", "20"], "burst_mpa"], expected, rtol=1e-4)
    assert set(read("repairs")["joint"]) == {"20", "100"}
    assert read("cross_checks")["agrees"].tolist() == [True] * 3
    for sentence in ("No test data were found", "Fatigue was not assessed", "No run covers metal loss"):
        assert any(sentence in warning for warning in record.warnings)


def test_plain_dents_are_dug_for_strain_or_life_and_have_no_probability(tmp_path):
    dents = [(10, "dent", 1.0, 400), (20, "dent", 4.0, 120), (30, "dent", 9.0, 900), (40, "dent", 1.0, None)]
    tables = {"fatigue": {"severity": 150}, "dents": {"present_since": "2016-06-01"}}
    record, read = assess_run(tmp_path, "2025-06-01", listing_of(dents), **tables)
    table, defects = read("dents"), read("defects")
    assert table["rule"].str[:11].fillna("").tolist() == ["", "dent strain", "dent fatigu", ""]
    assert (table["shortest_life_years"] < table["longest_life_years"]).all()
    assert table["life_prci_level_0_years"].tolist() == pytest.approx(
        [10**12.6007 / (89.63 * 7.472) ** 3 / 150] * 4, 0.01
    )
    assert set(read("repairs")["joint"]) == {"20", "30"}
    assert defects["pf_now"].isna().all()
    assert defects["reason"].str.contains("fatigue life").all()
    assert "No test data were found" in said(record)


def test_a_later_crack_run_adds_to_the_metal_loss_which_has_grown_since(tmp_path):
    _, alone = assess_run(tmp_path, "2021-06-01", listing_of(LOSS))
    listing = listing_of(CRACKS, offset_m=37.0, scale=1.004, first_joint=5000)
    record, read = assess_run(tmp_path, "2025-06-01", listing, fatigue={"severity": 200})
    defects = read("defects")
    assert defects["feature_id"].is_unique
    assert set(alone("defects")["feature_id"]) < set(defects["feature_id"])
    cracks = defects[defects["kind"] == "crack"]
    assert cracks["joint"].tolist() == ["10", "100"]
    np.testing.assert_allclose(cracks["distance_m"], WELDS_M[[10, 100]] + 3, atol=0.01)
    before, after = (table("defect_pf").query("feature_id == 'F0'")["pf"].to_numpy() for table in (alone, read))
    np.testing.assert_allclose(after[:-4], before[4:], rtol=0.03)
    runs = read("threat_runs").set_index("threat")
    assert runs["run_date"].to_dict() == {
        "metal_loss": dt.date(2021, 6, 1),
        "cracks": dt.date(2025, 6, 1),
        "dents": None,
    }
    assert "No run covers dents" in said(record)


def test_a_later_metal_loss_run_keeps_the_cracks_and_measures_growth_from_its_own_kind(tmp_path):
    assess_run(tmp_path, "2015-06-01", listing_of(LOSS), ingest_only=True)
    assess_run(tmp_path, "2018-06-01", listing_of([(60, "crack", 20, 30), (140, "crack", 20, 30)]), ingest_only=True)
    assess_run(tmp_path, "2021-06-01", listing_of(CRACKS, joints=slice(110)), ingest_only=True)
    deeper = [(joint, event, depth + 5, length) for joint, event, depth, length in LOSS]
    _, read = assess_run(tmp_path, "2025-06-01", listing_of(deeper))
    cracks = read("defects").query("kind == 'crack'")
    # The crack run of 2021 stopped short of joint 140, and replaces that of 2018 only as far as it went.
    assert dict(zip(cracks["joint"], cracks["age_years"].round(), strict=True)) == {"10": 4, "100": 4, "140": 7}
    assert read("alignment")["previous_date"].tolist() == [dt.date(2015, 6, 1)]


def test_loss_and_cracks_are_found_in_another_tools_dents(tmp_path):
    assess_run(tmp_path, "2022-06-01", listing_of(LOSS), ingest_only=True)
    assess_run(tmp_path, "2023-06-01", listing_of([(70, "crack", 15, 40)], offset_m=-4.0), ingest_only=True)
    dents = [(joint, "dent", 1.0, 300) for joint in (40, 70, 90)]
    # By its own figures each dent starts 10 cm past the flaw, and the caliper measures no wall.
    listing = listing_of(dents, offset_m=11.0, from_weld_m=3.16).drop(columns="wall thickness [mm]")
    _, read = assess_run(tmp_path, "2025-06-01", listing, line={"wall_thickness": "7.1 mm"})
    dents = read("defects").query("kind == 'dent'").set_index("joint")
    assert (dents.loc["40", "status"], dents.loc["40", "depth_pct"]) == ("assessed", 30)
    assert "crack" in dents.loc["70", "rule"]
    assert read("dents")["plain"].tolist() == [False, False, True]


def test_a_run_that_cannot_be_aligned_drops_nothing_and_says_so(tmp_path):
    assess_run(tmp_path, "2022-06-01", listing_of(LOSS), ingest_only=True)
    listing = listing_of(CRACKS).query("event != 'girth weld'")
    record, read = assess_run(tmp_path, "2025-06-01", listing)
    assert read("defects")["kind"].value_counts().to_dict() == {"metal_loss": 3, "crack": 2}
    assert any("could not be aligned" in warning for warning in record.warnings)


def test_a_crack_run_that_notes_some_metal_loss_does_not_replace_it(tmp_path):
    many = [(joint, "metal loss", 20, 30) for joint in range(10, 20)]
    assess_run(tmp_path, "2022-06-01", listing_of(many), ingest_only=True)
    _, read = assess_run(tmp_path, "2025-06-01", listing_of([*LOSS, CRACKS[0]]))
    assert read("threat_runs")["features"].tolist() == [10, 3, 1, 0]


def test_a_hydrotest_counts_only_while_it_is_fresh(tmp_path):
    def pf_now(date):
        test = {"hydrotest": {"date": date, "pressure": "9.5 MPa"}}
        record, read = assess_run(tmp_path / date, "2025-06-01", listing_of([(10, "crack", 45, 120)]), cracks=test)
        return read("defects")["pf_now"].item(), "is not credited" in said(record)

    (fresh, _), (stale, refused) = map(pf_now, ("2025-01-01", "1975-01-01"))
    assert refused
    assert fresh < stale / 100


def test_cycles_fall_along_the_line(tmp_path):
    swing = np.cos(np.arange(2000) / 5)
    times = pd.date_range("2024-01-01", periods=len(swing), freq="10min")
    history = pd.DataFrame({"time": times, "upstream_bar": 55 + 10 * swing, "downstream_bar": 30 + 2 * swing})
    history.to_csv(tmp_path / "scada.csv", index=False)
    listing = listing_of([(5, "crack", 30, 60), (145, "crack", 30, 60)])
    _, read = assess_run(tmp_path, "2025-06-01", listing, fatigue={"pressure_history": str(tmp_path / "scada.csv")})
    near, far = read("defects").itertuples()
    assert near.crack_cycles_per_year > 30 * far.crack_cycles_per_year
    assert near.pf_next_inspection > 1.5 * far.pf_next_inspection
    assert near.pf_now == pytest.approx(far.pf_now, rel=0.01)
