"""A line whose pipe, pressure and targets vary along it, and which may start far from km 0."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from piperel.data.defects.sections import apply_sections
from piperel.data.defects.threats import threats_of
from piperel.data.errors import InputError
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import load_settings
from piperel.tasks.prepare.segments import inspected_segments
from support import make_settings
from support.lines import assess_quickly, random_listing, write_line
from support.references.plain_monte_carlo import outcomes
from support.released import released

pytestmark = pytest.mark.slow

SHORT = {"years": 6, "interaction": "none"}
PIPES = [
    {"maop": "7 MPa", "outside_diameter": "610 mm"},
    {"maop": "5.5 MPa", "outside_diameter": "762 mm"},
    {"maop": "8.2 MPa", "outside_diameter": "406.4 mm", "smys": "359 MPa", "smts": "455 MPa"},
]
EDGES = [0, 600, 1200, 1800]  # so that two segments hold all three
SECTIONS = [{"from": f"{EDGES[n]} m", "to": f"{EDGES[n + 1]} m"} | PIPES[n] for n in (1, 2)]


def rows_at(*distances, **columns):
    usual = {"kind": "metal_loss", "distance_m": distances, "wall_thickness_mm": 8.7, "smys_mpa": 448.0}
    return pd.DataFrame(usual | columns).astype({"distance_m": float})


def sectioned(rows, line=None, **tables):
    return apply_sections(rows, make_settings(line, **tables))


def segments_of(rows, line=None, **tables):
    return inspected_segments(sectioned(rows, line, **tables).features, make_settings(line, **tables))


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    listing, settings = random_listing(3, 32, 1800), make_settings(**released(assessment=SHORT), sections=SECTIONS)
    return listing, settings, assess_quickly(tmp_path_factory.mktemp("three"), listing, settings)


@pytest.mark.parametrize("number", range(3))
def test_each_defect_is_as_in_a_line_of_its_section_alone(three, tmp_path, number):
    listing, _, tables = three
    own = listing[listing["distance_m"].between(EDGES[number], EDGES[number + 1], inclusive="left")]
    assert len(own) >= 3
    alone = assess_quickly(tmp_path, own, make_settings(PIPES[number], **released(assessment=SHORT)))
    for table, columns in (("defect_pf", ["pf", "pf_burst", "pf_rupture"]), ("defects", ["erf", "burst_mpa"])):
        within = tables[table][tables[table]["feature_id"].isin(own["feature_id"])]
        np.testing.assert_allclose(within[columns], alone[table][columns], rtol=1e-9)


def test_series_systems_across_sections_agree_with_plain_sampling(three):
    _, settings, tables = three
    defects, rng, samples = tables["defects"], np.random.default_rng(0), 60_000
    pressure, failed = rng.normal(size=(1, samples)), np.zeros((2, 2, samples), dtype=bool)
    of_joint = {joint: rng.normal(size=(3, samples)) for joint in defects["joint"].unique()}
    for rows, threat in threats_of(defects, settings):
        for at, defect in enumerate(defects.iloc[rows].itertuples()):
            scores = np.vstack([pressure, of_joint[defect.joint], rng.normal(size=(5, samples))])
            failed[defect.segment] |= outcomes(threat.line, threat.defects.take([at]), 6, scores)[:2]
    found = pd.concat([tables["segment_pf"], tables["line_pf"]]).query("year == 6")
    for row, (burst, leak) in zip(found.itertuples(), [*failed, failed.any(axis=0)], strict=True):
        for value, sampled in ((row.pf_defects, burst | leak), (row.pf_any_burst, burst), (row.pf_any_leak, leak)):
            assert value == pytest.approx(sampled.mean(), abs=0.05 * value + 3 * np.sqrt(value / samples))
    assert found["pf_defects"].min() > 0.005


def test_the_highest_pressure_is_a_limit_on_every_section(tmp_path):
    listing = random_listing(0, 3, 900).assign(distance_m=[100, 700, 1500], joint=[1, 2, 3], length_mm=600)
    listing["depth_pct"] = [25, 25, 10]
    sections = [{"from": "500 m", "to": "1 km", "maop": "6 MPa"}, {"from": "1 km", "to": "2 km", "maop": "2 MPa"}]

    def summary(**line):
        settings = make_settings(line, **released(assessment=SHORT), sections=sections)
        return assess_quickly(tmp_path, listing, settings)["summary"].iloc[0]

    highest = summary()["highest_pressure_mpa"]
    assert 2 < highest < 6
    assert summary(pressure_limit=f"{highest} MPa")["digs"] == 0
    assert summary(pressure_limit=f"{1.03 * highest} MPa")["digs"] > 0


def test_a_listings_higher_pressure_and_diameter_on_part_of_a_line_are_used():
    rows = rows_at(10, 20, 30, 40, 50, maop_mpa=[5, 7.05, 9, None, 9], diameter_mm=[508, 609.6, 762, None, 762])
    features, _, warnings = sectioned(rows, sections=[{"from": "45 m", "to": "60 m", "maop": "6 MPa"}])
    assert features["maop_mpa"].tolist() == [7, 7, 9, 9, 6]
    assert features["diameter_mm"].tolist() == [610, 610, 762, 762, 762]
    assert len(warnings) == 3
    assert sectioned(rows, {"maop": "5 MPa", "pressure_limit": "5 MPa"}).features["maop_mpa"].eq(5).all()


def test_a_line_stated_to_run_below_its_whole_listing_is_assessed_so_with_a_warning():
    features, _, warnings = sectioned(rows_at(10, 20, maop_mpa=8.4))
    assert features["maop_mpa"].tolist() == [7, 7]
    assert "1.20 times as high. The settings' value is used" in warnings[0]


def test_a_sections_steel_replaces_the_lines_but_not_a_weaker_one_in_the_listing():
    rows = rows_at(10, 20, 2000, smys_mpa=[448, 290, 448])
    features, _, warnings = sectioned(rows, sections=[{"from": "0 m", "to": "1 km", "grade": "X52"}])
    assert features[["smys_mpa", "smts_mpa"]].round().to_numpy().tolist() == [[359, 455], [290, 414], [448, 531]]
    assert "the lower is used" in warnings[0]


def test_a_liquids_pressure_follows_the_ground_and_is_never_rounded_down():
    line = {"density_kg_m3": 850, "maop_elevation": "300 m"}
    features = sectioned(rows_at(0, 500, 1000, 1500, elevation_m=[300, None, 100, 400]), line).features
    exact = 7 + 850 * 9.80665e-6 * np.array([0, 100, 200, -100])
    assert (features["maop_mpa"] - exact).between(0, 0.02 * 7).all()
    with pytest.raises(InputError, match="listing has none"):
        sectioned(rows_at(0), line)


def test_the_highest_pressure_of_a_liquid_line_allows_for_its_head(tmp_path):
    listing = random_listing(0, 2, 900).assign(distance_m=[100, 700], joint=[1, 2], depth_pct=20, length_mm=600)

    def summary(maop):
        line = {"maop": f"{maop} MPa", "density_kg_m3": 850, "maop_elevation": "300 m"}
        settings = make_settings(line, **released(assessment=SHORT))
        return assess_quickly(tmp_path, listing.assign(elevation_m=[300, 100]), settings)["summary"].iloc[0]

    highest = summary(7)["highest_pressure_mpa"]
    assert summary(highest)["digs"] == 0 < summary(1.08 * highest)["digs"]


def test_a_segment_takes_the_strictest_target_that_it_touches_even_where_nothing_is_listed():
    sections = [
        {"from": "1.4 km", "to": "1.5 km", "safety_class": "high", "hca": True},
        {"from": "2 km", "to": "3 km", "target_pf": 3e-4, "leak_target_pf": 1e-2, "maop": "9 MPa"},
    ]
    segments = segments_of(rows_at(10, 1100, 3500), {"product": "gas"}, sections=sections)
    assert segments["target_pf"].tolist() == [1e-4, 1e-5, 3e-4, 1e-4]
    assert segments["leak_target_pf"].tolist() == [1e-3, 1e-3, 1e-2, 1e-3]
    assert segments["hca"].fillna(False).tolist() == [False, True, False, False]
    feet = 0.69 * 610 / 25.4 * np.sqrt(np.array([7, 7, 9, 7]) * 145.038)
    np.testing.assert_allclose(segments["impact_radius_m"], feet * 0.3048, rtol=1e-3)
    assert segments_of(rows_at(10))["impact_radius_m"].isna().all()


def test_annex_o_follows_the_class_location_and_says_that_it_is_unverified():
    tables = {"assessment": {"target_by": "annex_o"}, "sections": [{"from": "1 km", "to": "2 km", "location_class": 2}]}
    features, notes, _ = sectioned(rows_at(10, 1500), {"location_class": 1}, **tables)
    np.testing.assert_allclose(features["target_pf"], 49700 / (np.array([0.04, 3.3]) * 7 * 610**3))
    assert "unverified" in notes[0]
    with pytest.raises(InputError, match="needs the class location"):
        sectioned(rows_at(10, 1500), **tables)


def test_sections_may_overlap_only_where_they_agree():
    low = {"from": "0 km", "to": "2 km", "maop": "5 MPa", "name": "low"}
    features = sectioned(rows_at(1500), sections=[low, {"from": "1 km", "to": "3 km", "hca": True}]).features
    assert features.loc[0, ["section", "maop_mpa", "hca"]].tolist() == ["low; 1 to 3 km", 5, True]
    with pytest.raises(InputError, match="overlap, and differ in maop"):
        sectioned(rows_at(1500), sections=[low, {"from": "1 km", "to": "3 km", "maop": "6 MPa"}])
    assert "No row of the listing" in sectioned(rows_at(5000), sections=[low]).warnings[0]


@pytest.mark.parametrize("wrong", [{"to": "1 m"}, {"maop": "1000 MPa"}, {"smys": "300 MPa"}, {"file": "a.csv"}])
def test_a_section_that_makes_no_sense_is_refused(wrong):
    with pytest.raises(ValidationError):
        make_settings(sections=[{"from": "1 km", "to": "2 km"} | wrong])


@pytest.mark.parametrize("name", ["sections.csv", "sections.xlsx"])
def test_a_table_of_sections_reads_as_the_settings_would(tmp_path, name):
    table = pd.DataFrame(
        {"From [km]": [0, 2.5], "to_km": [2.5, 4], "MAOP": ["74 bar", None], "Class location": [1, 3]}
        | {"HCA": ["no", "Yes"], "Grade": [None, "X52"], "Comment": "any"}
    )
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name, index=False)
    _, settings = write_line(tmp_path, random_listing(0, 1), **{"[sections]": {"file": name}})
    stated = [
        {"from": "0 km", "to": "2.5 km", "maop": "74 bar", "location_class": 1, "hca": False},
        {"from": "2.5 km", "to": "4 km", "grade": "X52", "location_class": 3, "hca": True},
    ]
    assert sections_of(load_settings(settings)) == list(make_settings(sections=stated).sections)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("from [km],to [km],presure [MPa]\n0,1,7", "'presure .MPa.' are unknown"),
        ("from [km],to [km],maop\n0,1,7", "row 2: maop: 7 has no unit"),
        ("from [km];to [km];maop [psi]\n0;1,5;1,025", "decimals or thousands"),
        ("from [km],to [km],hca\n0,1,yes\n3,2,no", "row 3: to .2000 m. must lie past"),
        ("a,b\n1,2", "no column is headed from, to"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, text, said):
    (tmp_path / "sections.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        sections_of(make_settings(sections=[{"file": str(tmp_path / "sections.csv")}]))


@pytest.mark.parametrize(
    ("rows", "numbers"),
    [
        (rows_at(392_000, 393_500, 395_000, kind=["girth_weld", "metal_loss", "girth_weld"]), [392, 393, 394]),
        (rows_at(392_990, 395_000), [392, 393, 394, 395]),
        (rows_at(1500), [0, 1]),
        (rows_at(3500, 9000), list(range(10))),
        (rows_at(1500, 1512, kind="girth_weld"), [1]),
        (rows_at(-20, -5), [0]),
    ],
)
def test_only_the_segments_inspected_exist(rows, numbers):
    segments = segments_of(rows)
    assert segments["segment"].tolist() == numbers
    assert (segments["start_m"] == 1000 * segments["segment"]).all()
    assert segments["length_m"].eq(1000).all()


@pytest.mark.parametrize("length", ["1 km", "50 km"])
def test_a_line_is_the_same_wherever_its_odometer_starts(tmp_path, length):
    listing, settings = random_listing(0, 12), make_settings(assessment=SHORT | {"segment_length": length})
    listing.loc[0, ["kind", "distance_m", "depth_pct"]] = ["girth_weld", 1.0, np.nan]
    near = assess_quickly(tmp_path, listing, settings)
    far = assess_quickly(tmp_path, listing.assign(distance_m=listing["distance_m"] + 392_000), settings)
    pd.testing.assert_frame_equal(near["line_pf"], far["line_pf"], rtol=1e-9, atol=0)
    assert far["summary"].loc[0, ["start_m", "length_m"]].tolist() == [392_000, near["summary"].loc[0, "length_m"]]
    assert far["segments"]["assessed"].tolist() == near["segments"]["assessed"].tolist()
