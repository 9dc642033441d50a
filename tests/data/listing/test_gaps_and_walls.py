"""What the reader says of pipe that the tool did not record, and of walls too thin for the MAOP."""

import pytest

from piperel.data.listing import read_listing
from piperel.data.listing.details.coverage import blind_spans, find_gaps
from piperel.data.settings import load_settings
from piperel.data.settings.listing import Listing
from support import shared_file
from support.listings import HEADER, read

LINE = {"outside_diameter": "508 mm", "maop": "7 MPa", "smys": "414 MPa", "smts": "517 MPa"}


def listing(*rows, welds=(0, 12, 3900, 5000), header=HEADER + ",Comment"):
    lines = [*(f"{at},Girth Weld,7.1,,," for at in welds), "5,Metal Loss,7.1,16,30,", *rows]
    return read("\n".join([header, *sorted(lines, key=lambda line: float(line.split(",")[0]))]), LINE)


def blind(reading):
    return blind_spans(find_gaps(reading.features, Listing())).tolist()


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("Data Loss Begin,,,,", "Data Loss End,,,,"),
        ("START OF SENSOR LOSS,,,,", "END OF SENSOR LOSS,,,,"),
        ("NoData_Start,,,,", "NoData_End,,,,"),
        ("Not inspected (start),,,,", "Not inspected (end),,,,"),
        ("Area Start,,,,no data recorded", "Area End,,,,"),
        ("Note,,,,start of missing data due to speed excursion", "Note,,,,end of missing data"),
        ("Loss of signal,,,,start", "Loss of signal,,,,end"),
        ("Girth Weld,7.1,,,data gap starts", "Girth Weld,7.1,,,data resumes"),
        ("Area Start,,,,all 120 sensors lost", "Area End,,,,"),
        ("Area Start,,,,no welds seen due to data loss", "Area End,,,,"),
        ("Datenverlust Anfang,,,,", "Datenverlust Ende,,,,"),
        ("Début perte de données,,,,", "Fin perte de données,,,,"),
        ("Inicio pérdida de datos,,,,", "Fin pérdida de datos,,,,"),
        ("Início sem dados,,,,", "Fim sem dados,,,,"),
        ("Начало потери данных,,,,", "Конец потери данных,,,,"),
        ("数据丢失开始,,,,", "数据丢失结束,,,,"),
    ],
)
def test_a_start_and_an_end(start, end):
    reading = listing(f"800,{start}", f"3300,{end}")
    assert blind(reading) == [[800, 3300]]
    assert any("2.5 km, from 800 m to 3,300 m" in warning for warning in reading.warnings)


@pytest.mark.parametrize(
    ("rows", "spans"),
    [
        (["800,Missing data,,,2500000,"], [[800, 3300]]),
        (["800,Other,,,40000,not inspected"], [[800, 840]]),
        (["800,Start missing data,,,,"], [[800, 5000]]),
        (["800,Note,,,,no data from here to the end of the run"], [[800, 5000]]),
        (["800,End missing data,,,,"], [[0, 800]]),
        (["800,No data,,,,"], [[800, 3900]]),
        (["800,Start no data,,,,", "900,End casing,,,,", "1000,End no data,,,,"], [[800, 1000]]),
        (["800,Start no data,,,,", "900,End overspeed,,,,", "1000,End no data,,,,"], [[800, 1000]]),
        (["800,Note,,,,no data loss", "900,Note,,,,no missing data", "950,Note,,,,GPS data missing"], []),
        (["800,AGM,,,,no signal", "900,Metal Loss,7.1,20,30,sensor loss"], []),
    ],
)
def test_other_ways_to_state_a_gap(rows, spans):
    assert blind(listing(*rows)) == spans


def test_an_end_distance_gives_the_length():
    assert blind(listing("800,No data,,,,3300", header=HEADER + ",End distance [m]")) == [[800, 3300]]


@pytest.mark.parametrize(
    ("name", "comment"),
    [
        ("Speed excursion", ""),
        ("Partial data loss", ""),
        ("Sensor loss", "3 of 120 sensors"),
        ("Some sensors lost", ""),
    ],
)
def test_degraded_data_warns_but_counts_as_inspected(name, comment):
    reading = listing(f"800,{name} start,,,,{comment}", f"3300,{name} end,,,,")
    assert not blind(reading)
    assert any("degraded data from 800 m to 3,300 m" in warning for warning in reading.warnings)


def test_a_long_gap_counts_only_where_every_weld_is_listed():
    assert blind(listing(welds=[*range(0, 601, 12), *range(2400, 3000, 12)])) == [[600, 2400]]
    assert not blind(listing(welds=[*range(0, 601, 12), *range(648, 3000, 12)]))
    assert not blind(listing(welds=[at + step for at in range(0, 9000, 400) for step in (0, 12, 24)]))


@pytest.mark.parametrize(("wall", "warns"), [(5.8, True), (5.9, False), (6.0, False)])
def test_a_thin_wall_is_named_beyond_rounding(wall, warns):
    reading = listing(f"24,Girth Weld,{wall},,,", f"48,Girth Weld,{wall},,,", welds=(0, 12, 36, 60))
    said = " ".join(reading.warnings)
    assert ("from 24 m to 36 m" in said and "from 48 m to 60 m" in said) == warns


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["2007", "2015", "2022"])
def test_the_real_line_gets_no_false_alarm(sheet):
    workbook, config = (shared_file(f"listings/three-runs-24in.{ending}") for ending in ("xlsx", "toml"))
    reading = read_listing(
        workbook.read_bytes(), workbook.name, load_settings(str(config), {"listing": {"sheet": sheet}})
    )
    assert not find_gaps(reading.features, Listing())
    assert not any("design pressure" in warning for warning in reading.warnings)
