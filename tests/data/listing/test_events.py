"""Event names, repairs and vendors' clusters."""

import pytest

from support.listings import read, refusal, rows, said, values

LOSS = "0,Corrosion,10,30,20"


@pytest.mark.parametrize(
    ("kind", "depth", "names"),
    [
        ("metal_loss", 30, ["metal loss-corrosion", "Metal Loss - External", "MELO-CORR", "ANOM / COCL", "EXT ML"]),
        ("metal_loss", 30, ["Cluster", "Metal loss near girth weld", "Weld corrosion", "Metal loss in dent", "MIAN"]),
        ("metal_loss", 30, ["Anomaly", "Anomaly near dent", "ExternalMetalLoss", "corrosion; 2 m from valve", ""]),
        ("dent", 2, ["DENT", "Seam Weld Dent", "Dent with metal loss", "ANOM-DENP", "Deformation", "Mill dent"]),
        ("gouge", 20, ["Gouge", "MELO-GOUG", "Gouge in dent", "Mechanical damage"]),
        ("crack", 20, ["Crack-like", "Stress corrosion cracking", "Girth weld crack", "Crack cluster"]),
        ("girth_weld", "", ["Joint", "GirthWeld", "GIRTHWELD", "GWD", "WELD", "Weld - wall thickness change", "GW 12"]),
        ("repair", "", ["Area Start Sleeve", "End Composite Wrap", "Clock Spring", "REPA / WSLB", "Patch"]),
        ("other", "", ["Start Recoat", "Start Repair Marker", "Casing end", "Insulating joint", "Longitudinal weld"]),
        ("other", "", ["Marker 5 m from weld", "Heat shrink sleeve", "Seam Weld Manufacturing Anomaly", "REPA / COTB"]),
        ("other", 20, ["Girth Weld Anomaly", "Seam Weld Anomaly - B", "Lamination", "ANOM / GWAN", "Ovality"]),
    ],
)
def test_event_names(kind, depth, names):
    reading = read(rows(LOSS, *(f"1,{name},10,{depth},20" for name in names)))
    assert dict(zip(names, values(reading, "kind")[1:], strict=True)) == dict.fromkeys(names, kind)


def test_type_and_identification_in_two_columns():
    reading = read(
        """
        Log distance [m],Feature type,Feature identification,t [mm],Depth [%],Length [mm]
        0,WELD,,10,,
        1,ANOM,CORR,,30,20
        2,ANOM,MIAN,,12,20
        3,ANOM,DENT,,2,90
        4,COMP,VALV,,,
        """
    )
    assert values(reading, "kind") == ["girth_weld", "metal_loss", "metal_loss", "dent", "other"]
    assert values(reading, "manufacturing") == [False, False, True, False, False]


@pytest.mark.parametrize("title", ["Comment", "What it is"])
def test_the_event_column_can_be_known_by_its_cells(title):
    listing = rows("0,WELD,10,,", "1,EXT ML,,30,20", "2,DENT,,2,90").replace("Event", title)
    assert values(read(listing), "kind") == ["girth_weld", "metal_loss", "dent"]


def test_with_no_event_column_a_depth_is_metal_loss():
    reading = read("Distance [m],WT [mm],Depth [%],Length [mm],Comment\n1,9,30,20,on girth weld\n2,9,20,20,in dent\n")
    assert values(reading, "kind") == ["metal_loss", "metal_loss"]


def test_only_a_sure_mill_loss_stops_growing():
    names = [
        "metal loss-manufacturing anomaly",
        "MELO-MIAN",
        "ML possible mill",
        "Corrosion at mill anomaly",
        "ML non-mfg",
    ]
    assert values(read(rows(*(f"1,{name},9,30,20" for name in names))), "manufacturing") == [True] * 2 + [False] * 3


def test_an_unknown_name_with_a_depth_is_never_quiet():
    assert said(read(rows(LOSS, LOSS, "1,Zork,10,70,20")).warnings, "NOT ASSESSED", "'Zork'", "row 4", "listing.events")
    assert "row 2 ('Zork')" in refusal(rows("1,Zork,10,70,20"))
    assert values(read(rows("1,Zork,10,70,20"), events={"zork": "metal_loss"}), "kind") == ["metal_loss"]


def test_the_settings_override_a_known_name():
    reading = read(
        rows("1,Seam Weld Anomaly - B,10,30,20", "2,17,10,30,20"), events={"seam weld anomaly": "crack", "17": "gouge"}
    )
    assert values(reading, "kind") == ["crack", "gouge"]


@pytest.mark.parametrize(
    ("start", "end", "repaired"),
    [
        ("Start Sleeve", "End Sleeve", True),
        ("Area Start Composite Wrap", "Area End Composite Wrap", True),
        ("REPA-WSLB", "REPA-WSLE", True),
        ("Repair sleeve begin", "Repair sleeve end", True),
        ("Start Recoat", "End Recoat", False),
        ("Casing start", "Casing end", False),
        ("Start Repair Marker", "End Repair Marker", False),
        ("Coating repair start", "Coating repair end", False),
        ("Start Sleeve", "Valve", False),
    ],
)
def test_what_lies_between_a_start_and_an_end(start, end, repaired):
    lines = ["9,ML,10,30,20", f"10,{start},,,", "10.5,ML,10,30,20", f"11,{end},,,", "12,ML,10,30,20"]
    for step in (1, -1):
        assert values(read(rows(*lines[::step])), "repaired") == [False, False, repaired, False, False]


def test_a_start_with_no_end_covers_nothing():
    reading = read(rows("10,Start Sleeve,,,", "20,ML,10,30,20", "30,Start Sleeve,,,", "31,End Sleeve,,,"))
    assert not reading.features["repaired"].any()
    assert said(reading.warnings, "cover nothing", "row 2")


def test_a_sleeve_on_one_row():
    assert values(read(rows("10,Sleeve,,,1000", "10.5,ML,10,30,20", "11.5,ML,10,30,20")), "repaired")[1:] == [
        True,
        False,
    ]


def test_comments_that_say_repaired():
    yes = ["Repaired", "EXT ML ( NEAR GW ) REPAIRED", "near girth weld Sleeved", "under sleeve"]
    no = ["Not repaired", "unrepaired", "Repaired?", "to be repaired", "repaired by recoat", "Recoat", "Repaired: no"]
    no += ["near repaired area", "has not been repaired", "repair recommended"]
    reading = read(rows(*(f"1,ML,10,30,20,{text}" for text in yes + no), more=",Comments"))
    assert [text for text, flag in zip(yes + no, values(reading, "repaired"), strict=True) if flag] == yes


def test_a_defect_that_starts_before_its_sleeve_is_not_repaired():
    reading = read(rows("9.95,ML repaired,10,30,100", "10,Start Sleeve,,,", "11,End Sleeve,,,"))
    assert not reading.features["repaired"].any()
    assert said(reading.warnings, "starts before the sleeve")


@pytest.mark.parametrize(("own", "of_child"), [("", "A"), ("7", "7")])
def test_children_that_name_their_cluster(own, of_child):
    lines = [f"1.1,Cluster,10,40,200,A,{own}", f"1,ML,10,40,50,B,{of_child}", f"1.15,ML,10,20,50,C,{of_child}"]
    reading = read(rows(*lines, "5,ML,10,20,50,D,", more=",Feature ID,Cluster ID"))
    assert values(reading, "parent_id") == [None, "A", "A", None]


def test_children_that_lie_within_their_cluster():
    lines = ["1,Cluster,10,40,200,3:00", "1,ML,10,40,50,3:00", "1.15,ML,10,20,50,3:00", "1.1,ML,10,20,50,9:00"]
    reading = read(rows(*lines, "1.1,ML,10,60,20,3:00", more=",Clock"))
    assert values(reading, "parent_id") == [None, "R2", "R2", None, None]
