"""Invented listings that were once misread or refused, each beside its right result, and others of their kinds."""

import json

import pytest

from piperel.data.errors import InputError
from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from support import ROOT
from support.listings import HEADER, read, refusal, rows, said, values, workbook

CASES = sorted((ROOT / "tests/data/files/awkward").rglob("*.json"))
SIZES = "Distance [m],WT [mm],Depth [%],Length [mm]"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_the_right_result(case):
    expected = json.loads(case.read_text())
    file = next(path for path in case.parent.iterdir() if path.suffix in (".csv", ".xlsx"))
    arguments = file.read_bytes(), case.stem, load_settings(str(case.with_suffix(".toml")))
    named = expected.pop("refused_naming", None)
    if not expected:
        with pytest.raises(InputError, match=named):
            read_listing(*arguments)
        return
    reading = read_listing(*arguments)
    for column, cells in expected.items():
        assert values(reading, column) == pytest.approx(cells, abs=1e-5 if "itude" in column else 0.005), column


REMARKS = [
    "Crack check needed", "Check for cracking", "Possible crack; heavy corrosion", "Cracking to be ruled out",
    "Dent suspected upstream", "Old dent nearby; deep corrosion", "Dent; corrosion", "Sleeve recommended", "Near valve",
    "SCC susceptible area", "Looks like a gouge", "No cracks found", "Crew thought lamination was behind the pitting",
]  # fmt: skip


@pytest.mark.parametrize("title", ["Remarks", "Description", "What was seen"])
def test_a_remark_never_takes_deep_loss_out_of_the_assessment(title):
    notes = ["Corrosion"] * 60 + REMARKS
    reading = read("\n".join([f"{SIZES},{title}", *(f"{at},9,48,90,{note}" for at, note in enumerate(notes))]))
    assert [note for note, kind in zip(notes, values(reading, "kind"), strict=True) if kind != "metal_loss"] == []


@pytest.mark.parametrize("more", [",Remarks", ",Type,Remarks"])
def test_a_plain_name_in_free_text_counts_with_a_warning(more):
    lead = "Anomaly," * ("Type" in more)
    cells = [(30, "Corrosion"), (2, "Plain dent at 6 o'clock"), (30, "Axial crack")]
    reading = read("\n".join([SIZES + more, *(f"1,9,{depth},90,{lead}{note}" for depth, note in cells)]))
    assert values(reading, "kind") == ["metal_loss", "dent", "crack"]
    assert said(reading.warnings, "not assessed as metal loss", "rows 3", "Axial crack")


@pytest.mark.parametrize("count", [1, 20])
def test_a_remark_does_not_refine_a_vague_name(count):
    lines = [
        "1,Anomaly,9,72,20,Crack check needed",
        "2,Dent due to rock,9,3,90,",
        *["3,Anomaly,9,20,20,Corrosion"] * count,
    ]
    assert values(read(rows(*lines, more=",Comments")), "kind")[:3] == ["metal_loss", "dent", "metal_loss"]


def test_a_description_may_use_words_of_its_own():
    names = ["External corrosion", "Lamination breaking the surface", "Crack found by EMAT"]
    reading = read(rows(*(f"1,{name},9,30,90" for name in names)).replace("Event", "Description"))
    assert values(reading, "kind") == ["metal_loss", "other", "crack"]


def test_what_a_comment_takes_out_gets_a_warning():
    warnings = read(rows("1,ML,9,30,20,repaired", "2,ML,9,30,20,mill origin", more=",Comment")).warnings
    assert said(warnings, "taken as repaired", "row 2")
    assert said(warnings, "not to grow", "row 3")


@pytest.mark.parametrize("title", ["Acronym", "Vendor's own", "Description"])
def test_a_vague_column_hides_no_precise_one(title):
    reading = read(rows(*(f"1,Metal loss,9,30,20,{code}" for code in ("CORR", "GOUG", "MIAN")), more=f",{title}"))
    assert values(reading, "kind") == ["metal_loss", "gouge", "metal_loss"]
    assert values(reading, "manufacturing") == [False, False, True]


@pytest.mark.parametrize(
    ("titles", "loss", "both"),
    [
        ("Depth/height (%D or mm),Max depth (%t or mm)", ",3 mm", "12.2 mm,19%"),
        ("Depth / height [%D or mm],Max. depth [%t or mm]", ",30", "2,19"),
        ("Depth / Height [%],Peak depth [%]", ",30", "2,19"),
        ("Depth [% OD],Depth [% WT]", ",30", "2,19"),
    ],
)
def test_two_depth_columns(titles, loss, both):
    reading = read(f"Distance [m],Event,WT [mm],Length [mm],{titles}\n1,CORR,10,20,{loss}\n2,DEML,10,90,{both}\n")
    assert (values(reading, "depth_pct"), values(reading, "dent_depth_pct")) == ([30, 19], [None, 2])


def test_a_mapped_name_is_not_found_inside_a_longer_one():
    names = ["Spoina", "Spoina wzdłużna", "Spoina 120", "Fabryczna spoina", "Opaska", "Opaska kablowa"]
    events = {"Spoina": "girth_weld", "Opaska": "repair", "Ubytek": "metal_loss"}
    reading = read(
        rows("0,Ubytek,9,30,20", "0,Ubytek hutniczy,9,30,20", *(f"1,{name},9,," for name in names)), events=events
    )
    assert values(reading, "kind") == ["metal_loss"] * 2 + ["girth_weld", "other"] * 2 + ["repair", "other"]
    assert said(reading.warnings, "only a part of the name", "row 3")


def two_runs(labels, drift=0.03):
    return [
        f"{at * 40 + run * drift},ML,9,{20 + 5 * run},{30 + at},{label}"
        for run, label in enumerate(labels)
        for at in range(6)
    ]


@pytest.mark.parametrize(
    ("labels", "drift"),
    [
        (["2018", "2024"], 17), (["2018-05-01", "2024-06-11"], 17), (["01.05.2018", "11.06.2024"], 17),
        (["ILI 2018", "ILI 2024"], 17), (["5/1/18", "6/11/24"], 17), (["18", "24"], 0.03), (["old", "new"], 0.03),
    ],
)  # fmt: skip
def test_runs_are_told_from_the_values(labels, drift):
    listing = rows(*two_runs(labels, drift), more=",kampania")
    assert "'kampania' = VALUE" in refusal(listing)
    assert len(read(listing, where={"kampania": labels[1]}).features) == 6
    assert len(read(listing, columns={"run": ""}).features) == 12


@pytest.mark.parametrize(
    ("title", "labels"),
    [("Year installed", ["1968", "1995"]), ("Soil", ["clay", "sand"]), ("Day", ["2024-06-11", "2024-06-12"])],
)
def test_other_columns_are_not_taken_for_runs(title, labels):
    assert len(read(rows(*two_runs(labels, 17), more=f",{title}")).features) == 12


@pytest.mark.parametrize(
    ("title", "size", "cells", "metres"),
    [
        ("Station", "in", ["12+34.5", "-0+50", "Sta. 100+00."], [376.2756, -15.24, 3048]),
        ("Station Number (ft)", "mm", ["12+34.5", "1,000+00", "25"], [376.2756, 30480, 7.62]),
        ("Chainage", "mm", ["12+345.6", "0+050", "K3+000"], [12345.6, 50, 3000]),
        ("Chainage [km+m]", "mm", ["12+345,6", "0+50", "3 + 000"], [12345.6, 50, 3000]),
        ("KP (km)", "mm", ["12+34", "0+50", "1.5"], [12034, 50, 1500]),
        ("Пикет", "mm", ["ПК12+34", "0+50", "1+00"], [1234, 50, 100]),  # noqa: RUF001
    ],
)
def test_stations(title, size, cells, metres):
    listing = "\n".join(
        [
            f"{title}\tWT [mm]\tDepth [%]\tLength [{size}]".replace("WT [mm]", "WT"),
            *(f"{cell}\t9\t30\t2" for cell in cells),
        ]
    )
    assert values(read(listing), "distance_m") == pytest.approx(metres)


def test_a_station_that_could_be_feet_or_metres_is_refused():
    listing = rows("12+34.5,ML,9,30,20").replace("Distance [m]", "Station")
    assert 'distance = "UNIT"' in refusal(listing)
    assert values(read(listing, units={"distance": "m"}), "distance_m") == [1234.5]


@pytest.mark.parametrize(
    "cells", [["2:00-4:00", "11:00 to 1:00"], ["60 - 120", "330°-30°"], ["2 - 4", "11/1"], ["02:00~04:00", "12:00"]]
)
def test_clock_ranges(cells):
    assert values(read(rows(*(f"1,ML,9,30,20,{cell}" for cell in cells), more=",Clock")), "clock_deg") == [90, 0]


@pytest.mark.parametrize(
    "total",
    [
        "TOTAL:,,,50,40",
        ",Total,,50,40",
        ",Total metal loss,,150,40",
        "Итого,,,50,40",
        "合计,,,50,40",
        "Average,,9,25,20",
        ",,,50,40",
    ],
)
def test_a_total_is_no_defect(total):
    reading = read(rows("1,ML,9,30,20", "2,ML,9,20,20", total))
    assert (values(reading, "kind")[-1], values(reading, "depth_pct")) == ("other", [30, 20, None])


def test_a_defect_with_no_distance_is_no_total():
    assert "no distance" in refusal(f"Comment,{HEADER}\nmax depth at weld,,ML,9,30,20\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("tail", [b"\0" * 3, b"\0" * 4001, b"\0" * 512 + b"\r\n"])
def test_trailing_nuls(encoding, tail):
    assert values(read(rows("1,ML,9,30,20,é", more=",Comment").encode(encoding) + tail), "comment") == ["é"]


def test_nuls_that_fill_lines_or_cut_one_short():
    assert values(read(rows("1,ML\0\0,9,30,20\0\0", "2,ML,9,30,25\0").encode()), "length_mm") == [20, 25]
    assert said(read(rows("1,ML,9,30,250").encode()[:-2] + bytes(100)).warnings, "copied in full")


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [3, 0, 2, 1]])
def test_a_weld_with_no_distance_keeps_its_turn(order):
    lines = ["0,Weld,12,,,10", "5,ML,,30,20,10", ",Weld,8,,,20", "15,ML,,30,20,20"]
    reading = read(rows(*(lines[index] for index in order), more=",Joint"))
    assert values(reading, "wall_thickness_mm") == [[12, 12, 8, 8][index] for index in order]
    assert said(reading.warnings, "weld with no distance")


@pytest.mark.parametrize(("scale", "unit"), [(1, "m"), (1 / 0.3048, "ft"), (0.001, "km")])
@pytest.mark.parametrize("title", ["Joint length [m]", "To upstream weld [m]"])
def test_the_distance_takes_its_unit_from_the_joints(scale, unit, title):
    sizes = ["6", "", "6", ""] if "Joint" in title else ["", "2", "", "3"]
    lines = zip([100, 102, 106, 109], ["Weld,9,,", "ML,9,30,20"] * 2, sizes, strict=True)
    listing = rows(*(f"{at * scale:.5f},{event},{size}" for at, event, size in lines), more=f",{title}")
    reading = read(listing.replace("Distance [m]", "Distance"))
    assert values(reading, "distance_m") == pytest.approx([100, 102, 106, 109], abs=0.01)
    assert said(reading.notes, f"in {unit}, inferred")


def test_an_extract_with_fractions_and_other_roundings():
    tally = [HEADER.split(","), [0, "Weld", 9], [5.204, "ML", 9, 23, 20], [9.996, "ML", 9, 41, 20]]
    losses = [["Odometer [ft]", "Depth [%]", "Length [in]"], [17.08, 0.23, 0.8], [32.78, 0.41, 0.8]]
    assert read(workbook(losses=losses, tally=tally)).sheet == "tally"
    losses[2][1] = 0.45
    assert "more than one sheet" in refusal(workbook(losses=losses, tally=tally))
