"""Coordinates, seams, markers and the vendor's own pressures."""

import io

import pandas as pd
import pytest

from piperel.data.listing.formats.text import write_features
from piperel.reliability.corrosion.strength.burst import modified_b31g
from support.listings import read, refusal, rows, said, values

LOSS = "1,ML,10,30,20,"


@pytest.mark.parametrize(
    ("titles", "cells", "options", "place"),
    [
        ("Latitude,Longitude", "36.125,-97.51", {}, [36.125, -97.51]),
        ("Lat [deg],Long [deg]", "36°07'30\" N,97°30'36\" W", {}, [36.125, -97.51]),
        ("GPS Lat,GPS Lon", "S 36 7.5,97.51E", {}, [-36.125, 97.51]),
        ("Latitude,Longitude", "(36.125),97.51-", {}, [-36.125, -97.51]),
        ("Latitude,Longitude", "0,0", {}, [None, None]),
        # On a zone's central meridian, 45 degrees lies 4,984,944.4 m from the equator, times UTM's scale of 0.9996.
        ("Easting [m],Northing [m],Zone", "500000,4982950.4,14T", {}, [45, -99]),
        ("Easting,Northing,UTM zone", "500000,5017049.6,19 South", {}, [-45, -69]),
        ("X [ft],Y [ft]", "1640419.95,16348262.47", {"crs": "EPSG:32614"}, [45, -99]),
        ("Easting (UTM 14N),Northing (UTM 14N)", "500000,4982950.4", {}, [45, -99]),
    ],
)
def test_coordinates(titles, cells, options, place):
    reading = read(rows(LOSS + cells, more=f",{titles}"), **options)
    assert values(reading, "latitude_deg") + values(reading, "longitude_deg") == pytest.approx(place, abs=1e-6)


@pytest.mark.parametrize("zone", ["", "14S"])
def test_a_grid_that_cannot_be_told_places_nothing(zone):
    reading = read(rows(f"{LOSS}500000,4000000,{zone}", more=",Easting,Northing,Zone"))
    assert values(reading, "latitude_deg") == [None]
    assert said(reading.warnings, "crs =")


def test_the_pipes_details_and_their_way_back():
    lines = [
        "0,Weld,9,,,100,3:00,Class 2,0.8",
        "1,ML,,30,20,high,,,",
        "2,AGM 4,,,,,,,",
        "9,Weld,9,,,,SMLS,III,",
        "10,ML,,30,20,,,,",
    ]
    reading = read(rows(*lines, more=",Elevation [ft],Seam position,Class location,ERF"))
    assert values(reading, "elevation_m")[:2] == [30.48, None]
    assert values(reading, "seam_deg") == [90, 90, None, None, None]
    assert values(reading, "seam_type")[3:] == ["SMLS"] * 2
    assert values(reading, "location_class") == [2, 2, None, 3, 3]
    assert values(reading, "marker") == [False, False, True, False, False]
    assert said(reading.warnings, "elevation", "row 3 ('high')")
    stream = io.BytesIO()
    write_features(reading.features, stream)
    pd.testing.assert_frame_equal(read(stream.getvalue()).features, reading.features, check_exact=True)


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("Mod B31G Pburst [psi]", lambda burst: round(burst / 0.00689476)),
        ("Pf (bar)", lambda burst: round(burst * 10)),
        ("Psafe [MPa]", lambda burst: round(0.72 * burst, 1)),
        ("ERF", lambda burst: round(7 / 0.72 / burst, 2)),
    ],
)
def test_the_vendors_pressures_show_a_wrong_steel_diameter_or_unit(title, written):
    sizes = [(20, 30), (35, 80), (50, 150), (60, 300), (45, 200)]
    lines = [
        f"{at},ML,10,{d},{size},{written(float(modified_b31g(d / 100, size, 10, 610, 517)))}"
        for at, (d, size) in enumerate(sizes)
    ]
    listing = rows(*lines, more=f",{title}")
    assert read(listing).warnings == ()
    assert said(read(listing, {"smys": "359 MPa", "smts": "455 MPa"}).warnings, "the vendor's", "times ours")
    assert said(read(listing, {"outside_diameter": "508 mm"}).warnings, "the vendor's")
    assert said(read(listing, units={"length": "in"}).warnings, "the vendor's")


@pytest.mark.parametrize(("titles", "west"), [("Latitud,Longitud [deg]", True), ("Breitengrad,Längengrad", False)])
def test_o_is_west_or_east_by_the_listings_language(titles, west):
    assert values(read(rows("1,ML,9,30,20,40.4 N,3.7 O", more=f",{titles}")), "longitude_deg") == [
        -3.7 if west else 3.7
    ]


def test_an_o_that_nothing_explains_is_left_blank():
    reading = read(rows("1,ML,9,30,20,40.4 N,3.7 O", more=",Latitude,Longitude"))
    assert values(reading, "longitude_deg") == [None]
    assert said(reading.warnings, "east or west")


def test_a_datum_in_a_title_is_converted_or_refused():
    listing = rows("1,ML,9,30,20,40.401183,-3.698790", more=",Latitude (ED50),Longitude (ED50)")
    assert values(read(listing), "latitude_deg") == pytest.approx([40.4], abs=1e-4)
    assert "crs" in refusal(listing.replace("ED50", "QZ71"))
    assert values(read(listing.replace("ED50", "WGS 84")), "latitude_deg") == [40.401183]


def test_coordinates_outside_their_grids_area_are_left_blank():
    reading = read(rows("1,ML,9,30,20,2588893,459113", more=",Easting [m],Northing [m]"), crs="EPSG:4547")
    assert values(reading, "latitude_deg") == [None]
    assert said(reading.warnings, "outside the area")
