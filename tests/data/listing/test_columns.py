"""Headers, units and values. The layouts are made up, in the manner of vendors' own."""

import datetime as dt

import pytest

from support.listings import HEADER, read, refusal, rows, said, values, workbook

SIZES = ["distance_m", "wall_thickness_mm", "depth_pct", "length_mm"]
METRIC, US = "304.8,Corrosion,12.7,40,50.8", "1000,Corrosion,0.5,40,2"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("log dist. [m],event / comment,t [mm],max. depth [%],length [mm]", METRIC),
        ("Log distance (m),Feature identification,Reference t (mm),d (peak) (%),L (mm)", METRIC),
        ('"Abs. Distance, m.",Feature,"WT, mm","Depth, % WT","Length, mm"', METRIC),
        ("absolute_distance_m,feature_type,wall_thickness_mm,peak_depth_pct,axial_length_mm", METRIC),
        ("ODOMETERM,FEATURETYPE,WALLTHICKNESSMM,MAXDEPTHPCT,LENGTHMM", METRIC),
        ('" Log\nDist.\n[m] ",Type ,"Nom. Wall\r\nThk [mm]",Peak  Depth (% wt),Len. {mm}', METRIC),
        ("Distance in m,Description,NWT in mm,% Depth,Length in mm", METRIC),
        ("Distanz [m],Ereignis,Wandstärke [mm],Tiefe [%],Länge [mm]", METRIC),
        ("Chainage m,Anomaly Type,Wall mm,Depth (%WT / %OD),Length (axial) (mm)", METRIC),
        ("Wheel Count (ft.),Event Name,W.T. (in.),Metal Loss Depth (%),Length (inches)", US),
        ("odometer_ft,identification,nominal_wt_in,wall_loss_percent,length_in", US),
        ('ILI Distance (feet),Feature Description,Wall Thickness ("),Depth %,Length "', US),
        ("KP [km],Event,WT [cm],Depth [mm],Length [m]", "0.3048,Corrosion,1.27,5.08,0.0508"),
        ("Odometer [ft],Event,WT [in],Depth [mils],Length [in]", "1000,Corrosion,0.5,200,2"),
        ("Distance [m],Event,WT [mm],Remaining WT [mm],Length [mm]", "304.8,Corrosion,12.7,7.62,50.8"),
        ("Start distance [m],Event,WT [mm],Depth [%],End distance [m]", "304.8,Corrosion,12.7,40,304.8508"),
        ("Distance,Event,WT,Depth,Length", "1000 ft,Corrosion,0.5 in,40%,50.8 mm"),
        ("Distance,Event,WT,Depth,Length\n[ft],,in,%,(in)", US),
        ("Log,Feature,Wall,Peak,Axial\ndistance [m],type,thickness [mm],depth [%],length [mm]", METRIC),
        ("Distance [m],Event,WT [mm],Size,\n,,,Depth [%],Length [mm]", METRIC),
    ],
)
def test_layouts(header, row):
    features = read(f"{header}\n{row}\n").features
    assert features[SIZES].values.tolist() == [[304.8, 12.7, 40, 50.8]]
    assert features["kind"].tolist() == ["metal_loss"]


@pytest.mark.parametrize(
    "other",
    [
        "Depth + Tolerance [%]",
        "Depth (incl. tolerance) [%]",
        "Depth [mm]",
        "Average Depth [%]",
        "Depth (2015) [%]",
        "Prev Depth [%]",
        "Depth [m]",
        "Depth of cover [m]",
        "Joint Length [m]",
        "Length [m]",
        "Effective Length [mm]",
        "Length Tolerance [mm]",
        "Chainage [m]",
        "Distance to D/S GW [m]",
        "Distance to AGM [m]",
        "Remaining wall [mm]",
        "D [mm]",
    ],
)
def test_look_alike_columns_are_not_taken(other):
    reading = read(f"{other},{HEADER}\n3,{METRIC}\n")
    assert reading.features[SIZES].values.tolist() == [[304.8, 12.7, 40, 50.8]]


def test_two_equal_candidates_are_refused():
    assert "could both be the depth" in refusal(rows(METRIC + ",55", more=",Depth (%)"))


def test_depths_that_disagree_give_a_warning():
    assert said(read(rows(METRIC + ",1.0", more=",Depth [mm]")).warnings, "disagrees", "row 2")


def test_titles_blank_rows_and_spaces():
    reading = read(
        f"""
        Pipe tally
        Client,Someone

        {HEADER}
        1,Weld,10, ,
        , , , ,

        ,,10,,
        {HEADER}
        2,Corrosion,10,30,20
        End of report
        """
    )
    assert values(reading, "source_row") == [5, 8, 10, 11]
    assert values(reading, "kind") == ["girth_weld", "other", "metal_loss", "other"]


def test_units_are_inferred_only_where_one_fits():
    welds = "".join(f"{40 * n},Weld,0.344,,\n" for n in range(12))
    reading = read(f"Odometer,Event,WT,Depth,Length [in]\n{welds}100,Corrosion,,35,1\n")
    assert reading.features[SIZES].values[-1].tolist() == [30.48, 8.7376, 35, 25.4]
    assert sum("inferred" in note for note in reading.notes) == 3


def test_units_that_cannot_be_told_are_all_named():
    listing = "Distance,Event,WT [furlong],Depth,Length\n10,Corrosion,8,3,20\n"
    message = refusal(listing)
    assert all(f'{name} = "UNIT"' in message for name in ("distance", "wall_thickness", "depth", "length"))
    reading = read(listing, units={"distance": "m", "wall_thickness": "mm", "depth": "mm", "length": "mm"})
    assert reading.features[SIZES].values.tolist() == [[10, 8, 37.5, 20]]
    assert "listing.units.length" in refusal(listing, units={"length": "psi"})


def test_fractions_under_a_percent_title():
    listing = rows("1,Corrosion,10,0.35,20", "2,Dent,10,0.021,90", "3,Corrosion,10,0.07,20")
    reading = read(listing)
    assert values(reading, "depth_pct") == [35, None, 7]
    assert values(reading, "dent_depth_pct") == [None, 2.1, None]
    assert said(reading.notes, "fractions")
    assert values(read(listing, units={"depth": "%"}), "depth_pct") == [0.35, None, 0.07]


def test_a_mix_of_fractions_and_percent_is_never_quiet():
    assert "row 4 ('45')" in refusal(rows("1,ML,10,0.3,20", "2,ML,10,0.2,20", "3,ML,10,45,20"))
    assert said(read(rows("1,ML,10,30,20", "2,ML,10,20,20", "3,ML,10,0.45,20")).warnings, "below 1", "row 4")
    assert "1% or the whole wall" in refusal(rows("1,ML,10,1,20"))


def test_one_depth_column_for_loss_and_dents():
    reading = read("Distance [m],Event,WT [mm],Depth [mm],Length [mm]\n1,ML,10,3,20\n2,Dent,10,12.2,90\n")
    assert (values(reading, "depth_pct"), values(reading, "dent_depth_pct")) == ([30, None], [None, 2])


def test_a_dent_with_a_column_of_its_own_may_have_both_depths():
    reading = read(rows("1,Dent with metal loss,10,25,90,2", "2,Dent,10,3,90,3", more=",Dent depth [%]"))
    assert (values(reading, "depth_pct"), values(reading, "dent_depth_pct")) == ([25, None], [2, 3])


def test_tolerance_on_each_row():
    reading = read(rows("1,ML,10,30,20,±10", "2,ML,10,30,20,+/-15%", "3,ML,10,30,20,", more=",Depth tol. [%]"))
    assert values(reading, "depth_tolerance_pct") == [10, 15, None]


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("O'clock", [dt.time(3), dt.time(6, 30), dt.time(12)]),
        ("O'clock", [dt.timedelta(hours=3), dt.timedelta(hours=6.5), dt.timedelta(0)]),
        ("Clock position [h:mm]", ["3:00", "06:30", "12:00:00 AM"]),
        ("Orientation (hh:mm)", [0.125, 6.5 / 24, 0.5]),
        ("Orientation (hh:mm)", [3.0, 6.3, 12.0]),
        ("Orientation (hh:mm)", [300, 630, 1200]),
        ("Clock", [3, 6.5, 12]),
        ("Orientation", [90, 195, 360]),
        ("orientation_deg", [90, -165, 0]),
    ],
)
def test_clock_positions(title, cells):
    sheet = [[*HEADER.split(","), title], *([1, "ML", 10, 30, 20, cell] for cell in cells)]
    assert values(read(workbook(tally=sheet)), "clock_deg") == [90, 195, 0]


def test_a_slip_among_hours_does_not_turn_them_into_degrees():
    reading = read(rows("1,ML,10,30,20,3", "2,ML,10,30,20,9", "3,ML,10,30,20,65", more=",Clock"))
    assert values(reading, "clock_deg") == [90, 270, None]
    assert said(reading.warnings, "row 4 ('65')")


@pytest.mark.parametrize(
    ("title", "inside", "outside"),
    [
        ("Int/Ext", "INT", "EXT"),
        ("ID/OD", "ID", "OD"),
        ("Surface location", "INT", "NON-INT"),
        ("internal", "YES", "no"),
        ("Comment", "internal pitting", "EXT ML"),
    ],
)
def test_surfaces(title, inside, outside):
    reading = read(rows(*(f"1,ML,10,30,20,{cell}" for cell in (inside, outside, "N/A")), more=f",{title}"))
    assert values(reading, "surface") == ["internal", "external", None]


def test_wall_steel_and_joint_from_weld_rows_in_any_order():
    lines = ["0,WELD,8,,,490.0,X52", "5,ML,,30,20,,", "12,GWD,12,,,500.0,X70", "12,ML,,30,20,,", "-3,ML,,30,20,,"]
    for step in (1, -1):
        reading = read(rows(*lines[::step], more=",Joint No.,Grade"), {"wall_thickness": "9 mm"})
        assert values(reading, "wall_thickness_mm")[::step] == [8, 8, 12, 12, 9]
        assert values(reading, "joint")[::step] == ["490", "490", "500", "500", None]
        assert values(reading, "smys_mpa")[::step] == pytest.approx([358.5, 358.5, 482.6, 482.6, 448], abs=0.1)
        assert said(reading.notes, "wall_thickness is the line's", "1 row")


def test_a_wall_column_that_is_not_known_gives_a_warning():
    listing = rows(METRIC).replace("WT", "Wall as built")
    assert said(read(listing, {"wall_thickness": "9 mm"}).warnings, "'Wall as built [mm]' is not read")


def test_a_bad_wall_on_a_weld_is_not_bridged():
    assert "row 3 ('x')" in refusal(rows("0,Weld,12,,", "12,Weld,x,,", "13,ML,,30,20"))
    assert "row 3: a weld" in refusal(rows("0,Weld,12,,", "x,Weld,8,,", "13,ML,,30,20"))


def test_rubbish_outside_anomalies_does_not_stop_the_run():
    reading = read(rows("0,Weld,9,-999,-999", "1,Valve,9,see note,?", "2,ML,9,30,20", "Key:,,,share of wall,"))
    assert values(reading, "depth_pct") == [None, None, 30, None]
    assert "row 2 ('deep')" in refusal(rows("1,,9,deep,20", "2,ML,9,30,20"))


def test_joints_are_numbered_where_the_listing_does_not():
    assert values(read(rows("1,ML,9,30,20", "2,Joint,9,,", "3,ML,9,30,20")), "joint") == ["0", "1", "1"]
    assert values(read(rows("1,ML,9,30,20")), "joint") == [None]
    reading = read(rows("0,Weld,9,,,10", "12,Weld,9,,,", "13,ML,9,30,20,", more=",Joint"))
    assert values(reading, "joint") == ["10", "10+1", "10+1"]


@pytest.mark.parametrize("sign", ["", "-"])
def test_distance_to_the_weld_with_either_sign(sign):
    lines = [f"{at},ML,9,30,20,{sign}{offset}" for at, offset in ((13, 1), (20, 8), (26, 2))]
    reading = read(rows(*lines, more=",to u/s w. [m]"))
    assert (values(reading, "upstream_weld_m"), values(reading, "joint")) == ([1, 8, 2], ["1", "1", "2"])


def test_identifiers_are_kept_and_made_unique():
    reading = read(rows("1,Weld,9,,,", "2,ML,9,30,20,007", "3,ML,9,30,20,A", "4,ML,9,30,20,A", more=",Feature ID"))
    assert values(reading, "feature_id") == ["R2", "007", "A@4", "A@5"]


def test_the_settings_win_for_pressure_and_diameter():
    reading = read(rows(METRIC + ",1160,20", more=",MOP [psi],OD [in]"))
    assert said(reading.warnings, "MAOP", "7.998")
    assert said(reading.warnings, "diameter", "508")


def test_any_language_by_settings():
    listing = "Отчёт\n" + "Пикет;Вид;Стенка, мм;Глубина;Длина, мм;Сторона\n0;Шов;8;;;\n1,5;Коррозия;;30;20;внутр\n"
    columns = {"distance": "Пикет", "event": "Вид", "wall_thickness": "Стенка, мм", "depth": "Глубина"}
    reading = read(
        listing.encode("cp1251"),
        encoding="cp1251",
        header_row=2,
        columns=columns | {"length": "Длина, мм", "surface": "Сторона"},
        units={"distance": "m", "depth": "%"},
        events={"Шов": "girth_weld", "Коррозия": "metal_loss"},
        words={"internal": ["внутр"]},
    )
    assert reading.features[[*SIZES, "surface", "joint"]].values[1].tolist() == [1.5, 8, 30, 20, "internal", "1"]


def test_missing_columns():
    assert "no column holds the length" in refusal("Distance [m],Event,Depth [%]\n1,ML,30\n")
    assert "did you mean 'Depth [%]'" in refusal(rows(METRIC), columns={"depth": "Dpth [%]"})
    assert "no rows" in refusal(rows())


def test_several_runs_need_a_filter():
    listing = rows("1,ML,9,30,20,2015", "5,ML,9,30,20,2015", "1,ML,9,40,20,2022", more=",Inspection year")
    assert "[listing.where]" in refusal(listing)
    assert values(read(listing, where={"Inspection year": 2022}), "source_row") == [4]
    assert "'2015', '2022'" in refusal(listing, where={"Inspection year": 2020})


BAD = rows(
    "1,ML,10,130,20", "2,ML,10,abc,20", "3,ML,10,30,-5", ",ML,10,30,20", "5,ML,0,30,20", "6,ML,10,,20",
    "7,ML,10,inf,20", "8,ML,,30,20", "9,ML,10,30,20", "10,Valve,,,n.m.", "11,ML,10,3,5,20",
)  # fmt: skip


def test_all_problems_are_named_at_once():
    message = refusal(BAD)
    expected = ["listing.csv", "2 ('130')", "3 ('abc')", "4 ('-5')", "row 5: an anomaly with no distance", "6 ('0')"]
    expected += ["row 7: an anomaly with no depth", "8 ('inf')", "row 9: no wall", "row 12: more cells", "set_aside"]
    assert [part for part in expected if part not in message] == []


def test_bad_rows_can_be_set_aside():
    reading = read(BAD, bad_rows="set_aside")
    assert values(reading, "source_row") == [10, 11]
    assert reading.set_aside["source_row"].tolist() == [2, 3, 4, 5, 6, 7, 8, 9, 12]
    assert reading.set_aside["cells"][0] == "1 | ML | 10 | 130 | 20"
    assert said(reading.warnings, "9 rows set aside")
