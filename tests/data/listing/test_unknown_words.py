"""What happens when a title or a name is not known: the right table, a refusal that can be followed, or a warning."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from piperel.data.errors import InputError
from support.listings import read, refusal, rows, said, values

# Each field's title, and the unit that goes with it
TITLES = {
    "feature_id": ("Feature ID", ""), "joint": ("Joint", ""), "distance": ("Log distance", "m"),
    "event": ("Event", ""), "wall_thickness": ("WT", "mm"), "depth": ("Depth", "%"), "dent_depth": ("Dent depth", "%"),
    "length": ("Length", "mm"), "width": ("Width", "mm"), "clock": ("Clock", ""), "surface": ("Surface", ""),
    "depth_tolerance": ("Depth tolerance", "%"), "grade": ("Grade", ""), "maop": ("MAOP", "MPa"), "erf": ("ERF", ""),
    "repaired": ("Repaired", ""), "comment": ("Comment", ""), "latitude": ("Latitude", ""),
    "longitude": ("Longitude", ""), "location_class": ("Class location", ""),
}  # fmt: skip
LINE = {"wall_thickness": "11 mm"}
OF_DIGS = ["kind", "joint", "distance_m", "wall_thickness_mm", "depth_pct", "dent_depth_pct", "length_mm", "width_mm"]
OF_DIGS += ["clock_deg", "depth_tolerance_pct", "smys_mpa", "repaired", "manufacturing", "maop_mpa", "vendor_erf"]


def good_listing():
    rng, table = np.random.default_rng(3), []
    for joint in range(14):
        pipe = {"joint": 10 * joint + 10, "wall_thickness": (7.1, 9.5)[joint > 8], "grade": "X52", "maop": 7}
        pipe["location_class"] = 1 + (joint > 10)
        table.append(pipe | {"distance": 24.0 * joint, "event": "Girth weld"})
        for at in np.sort(rng.uniform(1, 23, 3)).round(2):
            flaw = {"distance": 24 * joint + at, "length": rng.integers(15, 150), "width": rng.integers(15, 90)}
            flaw["clock"] = f"{rng.integers(1, 13)}:{rng.integers(0, 60):02}"
            if len(table) % 9 == 2:
                flaw |= {"event": "Dent", "dent_depth": round(rng.uniform(1, 7), 1)}
            else:
                flaw |= {"event": "Metal loss", "depth": rng.integers(10, 70), "depth_tolerance": rng.choice([10, 15])}
                flaw |= {"surface": rng.choice(["EXT", "INT"]), "erf": round(rng.uniform(0.6, 0.9), 2)}
                flaw |= {"repaired": "yes" if len(table) == 5 else "no", "comment": "mill" * (len(table) == 7)}
            table.append(pipe | flaw)
    frame = pd.DataFrame(table, dtype=object).assign(feature_id=[f"A{row}" for row in range(len(table))])
    along = frame["distance"].astype(float) / 111_195
    frame = frame.assign(latitude=(52 + 0.6 * along).round(7), longitude=(4 + 0.8 * along / np.cos(0.9076)).round(7))
    return frame[list(TITLES)]


LISTING = good_listing()


def titled(words=None, without_units=()):
    names = {field: (words or {}).get(field, word) for field, (word, _) in TITLES.items()}
    units = {field: f" [{unit}]" for field, (_, unit) in TITLES.items() if unit and field not in without_units}
    return {field: name + units.get(field, "") for field, name in names.items()}


def as_csv(titles, listing=LISTING):
    return listing.rename(columns=titles).to_csv(index=False)


RIGHT = read(as_csv(titled()), LINE)


def renamings():
    rng = np.random.default_rng(0)
    chosen = [[field] for field in TITLES] * 2 + [
        rng.choice(list(TITLES), rng.integers(2, 6), False) for _ in range(40)
    ]
    for number, fields in enumerate(chosen):
        words = {str(field): f"Zq{'bcdfgh'[place]}ork" for place, field in enumerate(fields)}
        yield pytest.param(words, list(words) if number % 2 == number // len(TITLES) % 2 else [], id="+".join(words))


def test_the_good_listing_leaves_no_doubt():
    assert not RIGHT.doubts
    assert not said(RIGHT.warnings, "not read")


@pytest.mark.parametrize(("words", "without_units"), list(renamings()))
def test_a_renamed_column_never_changes_the_table_quietly(words, without_units):
    try:
        reading = read(as_csv(titled(words, without_units)), LINE)
    except InputError as error:
        assert any(word in str(error) for word in words.values())  # noqa: PT017
        return
    differs = [name for name in RIGHT.features if not reading.features[name].equals(RIGHT.features[name])]
    if differs:
        assert any(said(reading.warnings, word) for word in words.values()), differs
    if set(differs) & set(OF_DIGS) - {"joint"}:  # the welds tell the joints apart, whatever their names
        assert reading.doubts, differs


def advice_in(message):
    return tomllib.loads(message[message.index('"?":') + 4 :])["listing"]


def followed(advice, titles, meanings=None):
    """The advice as it stands, with the true answer in place of each "?"."""
    answers = {
        "columns": lambda field: titles.get(field, ""),
        "units": lambda field: TITLES.get(field, ("", ""))[1] or "mm",
        "events": lambda name: meanings[name],
        "words": lambda side: [{"internal": "wewn", "external": "zewn"}[side]],
    }
    return {
        table: {key: answers[table](key) if value in ("?", ["?"]) else value for key, value in entries.items()}
        for table, entries in advice.items()
    }


@pytest.mark.parametrize("seed", range(30))
def test_following_a_refusal_once_gives_the_right_table(seed):
    rng = np.random.default_rng(seed)
    fields = {str(rng.choice(["distance", "depth", "length"])), *rng.choice(list(TITLES), seed % 15, replace=False)}
    words = {str(field): f"Zq{'abcdefghijklmnop'[place]}ork" for place, field in enumerate(sorted(fields))}
    titles = titled(words, without_units=list(words)[::2] if seed % 2 else ())
    if "depth" in words and "dent_depth" not in words and "event" in words:
        titles["event"] = "Event"  # or the dents would pass for a caliper's listing, and not be refused
    message = refusal(as_csv(titles), LINE)
    reading = read(as_csv(titles), LINE, **followed(advice_in(message), titles))
    columns = [name for name in (*OF_DIGS, "surface", "location_class") if name != "joint"]
    pd.testing.assert_frame_equal(reading.features[columns], RIGHT.features[columns])
    assert not reading.doubts


def test_the_advice_for_a_foreign_listing_covers_its_names_and_shows_its_cells():
    meanings = {"Spoina": "girth_weld", "Ubytek": "metal_loss", "Wgniecenie": "dent"}
    foreign = LISTING.drop(columns="comment").replace(
        {"Girth weld": "Spoina", "Metal loss": "Ubytek", "Dent": "Wgniecenie", "EXT": "zewn", "INT": "wewn"}
    )
    titles = titled({field: f"Zq{'abcdefghijklmnopqrst'[place]}ork" for place, field in enumerate(TITLES)})
    message = refusal(as_csv(titles, foreign), LINE)
    assert re.search(rf"width = .*{re.escape(titles['width'])}' \('{LISTING['width'][1]}", message)
    advice = followed(advice_in(message), titles | {"comment": ""}, meanings)
    reading = read(as_csv(titles, foreign), LINE, **advice)
    columns = [name for name in (*OF_DIGS, "surface") if name not in ("joint", "manufacturing")]
    pd.testing.assert_frame_equal(reading.features[columns], RIGHT.features[columns])


@pytest.mark.parametrize("field", ["clock", "surface", "dent_depth"])
def test_a_column_is_recognised_by_its_cells(field):
    reading = read(as_csv(titled({field: "Zork"})), LINE)
    pd.testing.assert_frame_equal(reading.features, RIGHT.features)
    assert said(reading.warnings, "Zork", f"taken as the {field}")


def test_coordinates_are_recognised_by_the_route_that_they_trace():
    titles = titled({"latitude": "Zork", "longitude": "Blorp"})
    pd.testing.assert_frame_equal(read(as_csv(titles), LINE).features, RIGHT.features)
    swapped = titled({"latitude": "Longitude", "longitude": "Latitude"})
    assert said(read(as_csv(swapped), LINE).warnings, "trace a route")


def test_a_seams_position_is_not_taken_for_the_defects():
    listing = LISTING.assign(clock=[f"{joint // 10 % 12}:30" for joint in LISTING["joint"]])
    reading = read(as_csv(titled({"clock": "Zork"}), listing), LINE)
    assert reading.features["clock_deg"].isna().all()


@pytest.mark.parametrize(
    "cells", [["clay", "sand", "loam"], ["AB", "CD", "EF"], ["2024-05-01"] * 3, ["see report", "", "ok"]]
)
def test_a_harmless_column_casts_no_doubt(cells):
    assert not read(rows(*(f"{at},ML,9,30,20,{cell}" for at, cell in enumerate(cells)), more=",Zork")).doubts


def test_a_column_can_be_declared_of_no_use():
    listing = rows("1,ML,9,30,20,45", "2,ML,9,30,20,60", more=",Zork [mm]")
    assert read(listing).doubts == ("the column 'Zork [mm]'",)
    assert not read(listing, ignore=["Zork"]).warnings
    assert not read(listing, columns={"width": ""}).doubts


@pytest.mark.parametrize("row", ["9,Zork,9,30,20", "9,Zork,9,,300", "9,Zork start,,,"])
def test_an_unknown_name_that_could_matter_casts_doubt(row):
    reading = read(rows("1,ML,9,30,20", "2,ML,9,30,20", row))
    assert "'Zork" in reading.doubts[0]
    assert "Zork" in reading.warnings[0]
    assert not read(rows("0,Weld,9,,", "1,ML,9,30,20", "9,Zork,9,,")).doubts


@pytest.mark.parametrize("bad_rows", ["stop", "set_aside"])
@pytest.mark.parametrize("field", ["clock", "width", "depth_tolerance"])
def test_one_bad_optional_cell_costs_no_defect(field, bad_rows):
    listing = LISTING.copy()
    listing.loc[1, field] = "oops"
    reading = read(as_csv(titled(), listing), LINE, bad_rows=bad_rows)
    assert values(reading, "depth_pct") == values(RIGHT, "depth_pct")
    assert said(reading.warnings, "'oops'", "left blank")


def test_setting_most_rows_aside_is_never_advised():
    assert "set_aside" in refusal(rows(*["1,ML,9,30,20"] * 99, "2,ML,9,300,20"))
    assert "set_aside" not in refusal(rows("1,ML,9,30,20", *["2,ML,9,300,20"] * 99), units={"depth": "%"})


@pytest.mark.parametrize(
    ("field", "factor", "doubt"),
    [
        ("length", 1 / 25.4, "the lengths"),
        ("length", 100, "the lengths"),
        ("width", 1 / 25.4, "the lengths or the widths"),
    ],
)
def test_a_wrong_unit_of_size_is_noticed(field, factor, doubt):
    reading = read(as_csv(titled(), LISTING.assign(**{field: LISTING[field].astype(float) * factor})), LINE)
    assert doubt in reading.doubts[0]


@pytest.mark.parametrize(
    ("step", "more", "is_doubted"), [(12, "", False), (40, "", True), (12, ",40", True), (12, ",12", False)]
)
def test_the_joints_are_checked_against_the_welds(step, more, is_doubted):
    listing = rows(
        *(f"{step * at},Weld,9,,{more}" for at in range(20)),
        "5,ML,9,30,20" + ",,"[: bool(more)],
        more=",Joint length [m]" * bool(more),
    )
    assert read(listing).doubts == ("the distances",) * is_doubted


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), ("\t", ","), ("|", "."), (",", ".")])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_listing_reads_alike_however_it_is_saved(encoding, separator, decimal, case):
    text = LISTING.rename(columns=titled()).infer_objects().to_csv(index=False, sep=separator, decimal=decimal)
    reading = read(case(text).encode(encoding), LINE)
    pd.testing.assert_frame_equal(reading.features[OF_DIGS], RIGHT.features[OF_DIGS])


@pytest.mark.parametrize(
    ("more", "cells", "named"),
    [
        ("Max depth [%]", ["10", "12"], "Depth [%]"), ("Analyst depth [%]", ["35", "85"], "Analyst"),
        ("Local WT [mm]", ["6.4", "9"], "Local WT"), ("Repair?", ["yes", "no"], "Repair?"),
        ("Stal", ["St 37"] * 2, "Stal"),
    ],
)  # fmt: skip
def test_a_column_that_contradicts_what_is_read_casts_doubt(more, cells, named):
    reading = read(rows(*(f"{at},ML,9,30,20,{cell}" for at, cell in enumerate(cells)), more=f",{more}"))
    assert named in reading.doubts[0]
    assert not reading.features["repaired"].any()


@pytest.mark.parametrize("row", ["5,Leak,9,,", "5,Support abrasion,9,85,40", "4.9,Korozja pod sleeve,9,45,900"])
def test_a_row_that_may_be_a_grave_defect_casts_doubt(row):
    reading = read(rows("0,Weld,9,,", "1,ML,9,30,20", "5.1,ML,9,78,20", row))
    assert reading.doubts
    assert not reading.features["repaired"].any()


@pytest.mark.parametrize(("title", "cell"), [("Width [deg]", "240"), ("Width [%]", "66.667"), ("Clock", "2:00-10:00")])
def test_a_width_round_the_pipe_becomes_a_length(title, cell):
    reading = read(rows(f"1,ML,9,30,20,{cell}", more=f",{title}"), {"outside_diameter": "600 mm"})
    assert values(reading, "width_mm") == pytest.approx([400 * np.pi], rel=1e-4)


def test_a_word_for_blank_with_a_length_is_a_stretch_with_no_data():
    assert said(read(rows("1,ML,9,30,20", "100,Нет данных,,,500000", "900,ML,9,30,20")).warnings, "NOT INSPECTED")


@pytest.mark.parametrize(
    ("more", "cells"), [("Latitude (EPSG:4230),Longitude (EPSG:4230)", ""), ("Latitude,Longitude,Datum", ",ED50")]
)
def test_a_datum_may_be_a_code_or_have_a_column(more, cells):
    reading = read(rows(f"1,ML,9,30,20,40.401183,-3.698790{cells}", more=f",{more}"))
    assert values(reading, "latitude_deg") == pytest.approx([40.4], abs=1e-4)
