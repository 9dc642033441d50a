"""The [listing] table: how to read a vendor's file."""

import codecs
import string
from contextlib import suppress
from typing import Literal

from pydantic import Field, StrictFloat, StrictInt, field_validator

from piperel.data.settings.base import Table
from piperel.data.vocabulary.units import parse_quantity

Measure = Literal[
    "distance",
    "end_distance",
    "weld_distance",
    "upstream_weld",
    "joint_length",
    "wall_thickness",
    "depth",
    "remaining_wall",
    "dent_depth",
    "depth_tolerance",
    "length",
    "width",
    "clock",
    "smys",
    "maop",
    "diameter",
    "depth_low",
    "seam",
    "latitude",
    "longitude",
    "easting",
    "northing",
    "elevation",
    "erf",
    "burst_b31g",
    "burst_modified_b31g",
    "burst_effective_area",
    "burst",
    "safe_pressure",
]
Label = Literal[
    "feature_id",
    "kind",
    "event",
    "comment",
    "joint",
    "surface",
    "internal",
    "external",
    "grade",
    "manufacturing",
    "repaired",
    "cluster",
    "run",
    "zone",
    "seam_type",
    "location_class",
    "marker",
    "crack_type",
]
EventMeaning = Literal[
    "metal_loss",
    "cluster",
    "manufacturing",
    "dent",
    "gouge",
    "crack",
    "anomaly",
    "girth_weld",
    "sleeve",
    "sleeve_start",
    "sleeve_end",
    "repair",
    "marker",
    "other",
]
WordList = Literal["internal", "external", "yes", "no", "repaired", "blank"]


def _tolerance_size(text: str) -> tuple[float, Literal["%", "mm"]]:
    text = text.removeprefix("±").removeprefix("+/-")
    number, percent, _ = text.partition("%")
    with suppress(ValueError):
        size = float(number) if percent else parse_quantity(text, "mm")
        if 0 < size <= (50 if percent else 10):
            return size, "%" if percent else "mm"
    raise ValueError('give a share of the wall up to 50%, such as "10 %", or a length up to 10 mm, such as "0.4 mm"')


class Listing(Table):
    sheet: str | None = None
    header_row: int | None = Field(None, ge=1, le=1000, strict=True)
    columns: dict[Literal[Measure, Label], str | tuple[str, ...]] = Field(default_factory=dict)
    ignore: tuple[str, ...] = ()  # titles of columns that are known to be of no use
    units: dict[Measure, str] = Field(default_factory=dict)
    events: dict[str, EventMeaning] = Field(default_factory=dict)
    words: dict[WordList, tuple[str, ...]] = Field(default_factory=dict)
    where: dict[str, str | StrictInt | StrictFloat] = Field(default_factory=dict)
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    bad_rows: Literal["stop", "set_aside"] = "stop"
    crs: str | None = None  # of the easting and the northing
    depth_tolerance: str | None = None  # "10 %" of the wall, or a length
    depth_certainty: float | None = None  # that a depth is within its tolerance
    tools: tuple[Literal["metal_loss", "crack", "caliper"], ...] = ()  # empty: judged from the run's anomalies

    def tolerance_size(self) -> tuple[float, Literal["%", "mm"]]:
        return _tolerance_size(self.depth_tolerance or "")

    @field_validator("depth_tolerance", mode="before")
    @classmethod
    def _check_tolerance(cls, tolerance: object) -> object:
        text = f"{tolerance} %" if isinstance(tolerance, int | float) and tolerance > 1 else tolerance
        if text is not None:
            _tolerance_size(str(text))
        return text

    @field_validator("depth_certainty", mode="before")
    @classmethod
    def _check_certainty(cls, certainty: object) -> float | None:
        if certainty is None:
            return None
        with suppress(ValueError):
            number = float(str(certainty).rstrip("% "))
            if 0.5 <= (share := number / 100 if number > 1 else number) < 1:
                return share
        raise ValueError('give a share of at least a half and less than one, such as 0.8 or "90 %"')

    @field_validator("crs")
    @classmethod
    def _check_crs(cls, crs: str | None) -> str | None:
        if crs is not None:
            from pyproj import CRS, exceptions  # slow to import, and seldom needed

            with suppress(exceptions.CRSError):
                if (found := CRS.from_user_input(crs)).is_projected or found.is_geographic:
                    return crs
            raise ValueError('not a map grid; give its code, such as "EPSG:32614" for UTM zone 14 north')
        return crs

    @field_validator("sheet", mode="before")
    @classmethod
    def _name_from_number(cls, sheet: object) -> object:
        return str(sheet) if type(sheet) is int else sheet  # sheet = 2022

    @field_validator("separator")
    @classmethod
    def _check_separator(cls, separator: str | None) -> str | None:
        if separator is not None and separator not in set(string.punctuation + " \t") - {'"'}:
            raise ValueError('give one character, such as ";", or "\\t" for a tab')
        return separator

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            if encoding is not None:
                "a".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise ValueError('not a text encoding; use a name such as "utf-8", "cp1252" or "cp1251"') from None
        return encoding
