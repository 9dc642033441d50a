"""Refusals that lead to a right reading, and `piperel init`."""

import tomllib

import pytest

from piperel.data.listing.advice.starter import starter_settings
from piperel.data.settings import Settings
from piperel.flows.cli.entry import main
from support.listings import read, refusal, rows, said, values

POLISH = """Raport,Gazociąg
Odległość [m],Rodzaj,Ścianka [mm],Głębokość [%],Długość [mm]
0,Spoina,7.1,,
5.2,Ubytek,7.1,30,140
8.1,Wgniecenie,7.1,2,200
9.5,Pęknięcie,7.1,25,60
11.0,Ubytek,7.1,41,35
"""
MEANINGS = {"Spoina": "girth_weld", "Ubytek": "metal_loss", "Wgniecenie": "dent", "Pęknięcie": "crack"}


def test_one_refusal_gives_all_that_is_needed():
    message = refusal(POLISH)
    mapping = tomllib.loads(message[message.index('"?":') + 4 :])["listing"]
    assert set(mapping["columns"]) == {"distance", "depth", "length", "event", "wall_thickness"}
    assert (mapping["columns"]["distance"], mapping["columns"]["event"]) == ("Odległość [m]", "Rodzaj")
    assert mapping["events"] == dict.fromkeys(MEANINGS, "?")
    answers = {"depth": "Głębokość [%]", "length": "Długość [mm]", "wall_thickness": "Ścianka [mm]"}
    columns = {name: answers[name] if title == "?" else title for name, title in mapping["columns"].items()}
    reading = read(POLISH, columns=columns, events=MEANINGS)
    assert values(reading, "kind") == ["girth_weld", "metal_loss", "dent", "crack", "metal_loss"]
    assert values(reading, "wall_thickness_mm") == [7.1] * 5


def test_mapping_the_sizes_alone_does_not_make_dents_metal_loss():
    columns = {"distance": "Odległość", "depth": "Głębokość", "length": "Długość"}
    message = refusal(POLISH, {"wall_thickness": "9 mm"}, columns=columns)
    assert all(
        part in message for part in ('event = "Rodzaj"', '"Wgniecenie" = "?"', 'wall_thickness = "Ścianka [mm]"')
    )
    reading = read(POLISH, {"wall_thickness": "9 mm"}, columns=columns | {"event": ""})
    assert said(reading.warnings, "'Ścianka [mm]' is not read")


def test_every_unknown_name_is_listed_once():
    message = refusal(rows(*["1,Zork,9,30,20"] * 30, '2,"Blo""rp",9,30,20'))
    assert tomllib.loads(message[message.index('"?":') + 4 :]) == {"listing": {"events": {"Zork": "?", 'Blo"rp': "?"}}}


def starter(listing):
    text = starter_settings(listing.encode(), "folder/east-7.csv", None)
    return text, tomllib.loads(text)


@pytest.mark.parametrize(
    "listing",
    [
        rows("1,ML,9,30,20,24,1025,65000,2024-05-06", more=",OD [in],MAOP [psi],SMYS [psi],Run date"),
        "Outside diameter: 24 in\nMAOP [psi],1025\nGrade,X65\nInspection date,2024-05-06\n" + rows("1,ML,9,30,20"),
    ],
)
def test_init_takes_what_the_listing_says(listing):
    tables = starter(listing)[1]
    assert tables["line"] == {"name": "east-7", "outside_diameter": "24 in", "maop": "1025 psi", "grade": "X65"}
    assert str(Settings.model_validate(tables).date) == "2024-05-06"


def test_init_assumes_nothing_else():
    text, tables = starter(POLISH)
    assert (tables["line"], text.count("# REQUIRED")) == ({"name": "east-7"}, 5)
    assert set(tables["listing"]["events"]) == set(MEANINGS)


def test_the_command_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(rows("1,ML,9,30,20,24,7,X52", more=",OD [in],MAOP [MPa],Grade"))
    listing, settings = str(tmp_path / "a.csv"), str(tmp_path / "line.toml")
    assert [main(["init", listing, "--out", settings]) for _ in range(2)] == [0, 2]
    assert main(["read", listing, "--config", settings]) == 0
    assert main(["init", listing]) == 0
    assert capsys.readouterr().out.endswith((tmp_path / "line.toml").read_text())
