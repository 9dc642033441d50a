"""The [line] table: the pipe and its pressure."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator, model_validator

from piperel.data.settings.base import Date, Megapascals, Millimetres, Number, Table
from piperel.data.vocabulary.grades import grade_strengths
from piperel.data.vocabulary.units import parse_quantity

SignedMetres = Annotated[
    float, BeforeValidator(partial(parse_quantity, to="m")), PlainSerializer(lambda value: f"{value!r} m")
]
AxialStress = Annotated[
    float,
    Field(ge=0, le=1500),
    BeforeValidator(partial(parse_quantity, to="MPa")),
    PlainSerializer(lambda value: f"{value!r} MPa"),
]
LocationClass = Annotated[int, Field(ge=1, le=4, strict=True)]


class Line(Table):
    name: str = Field(min_length=1, max_length=100)
    diameter_mm: Millimetres = Field(alias="outside_diameter")
    maop_mpa: Megapascals = Field(alias="maop")
    grade: str | None = None
    smys: Megapascals | None = None
    smts: Megapascals | None = None
    wall_thickness_mm: Millimetres | None = Field(None, alias="wall_thickness")
    design_factor: Number = Field(0.72, gt=0, le=1)
    pressure_limit_mpa: Megapascals | None = Field(None, alias="pressure_limit")  # no MAOP counts as higher
    further_axial_mpa: AxialStress | None = Field(None, alias="further_axial_stress")  # tension, besides pressure
    product: Literal["gas", "liquid"] | None = None
    density_kg_m3: Number | None = Field(None, ge=300, le=2000)
    maop_elevation_m: SignedMetres | None = Field(None, alias="maop_elevation")
    location_class: LocationClass | None = None
    hca: bool | None = None
    reference_run: Date | None = None  # the run on whose odometer the settings' distances are measured

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not name.strip() or not name.isprintable():
            raise ValueError("the name must be printable text on one line")
        return name

    @model_validator(mode="after")
    def _check_pipe(self) -> Self:
        if self.grade is not None:
            grade_strengths(self.grade)
        elif self.smys is None or self.smts is None:
            raise ValueError('give the steel: grade = "X65", or both smys and smts')
        self.check_pipe(self.diameter_mm, self.maop_mpa, self.smys_mpa, self.smts_mpa, self.wall_thickness_mm)
        if self.density_kg_m3 is not None and self.product == "gas":
            raise ValueError("density_kg_m3 is for a liquid, whose pressure follows the elevation; remove it")
        if self.maop_elevation_m is not None and self.density_kg_m3 is None:
            raise ValueError("maop_elevation needs the liquid's density_kg_m3; add it")
        return self

    @staticmethod
    def check_pipe(
        diameter_mm: float, maop_mpa: float, smys_mpa: float, smts_mpa: float, wall_thickness_mm: float | None
    ) -> None:
        # The ranges below are far wider than any real line. They catch a wrong unit.
        if not 100 <= smys_mpa <= smts_mpa <= 1500:
            raise ValueError(
                f"smys ({smys_mpa:g} MPa) and smts ({smts_mpa:g} MPa) must lie between 100 and 1500 MPa, "
                "with smts not below smys; check their units"
            )
        if not 20 <= diameter_mm <= 5000:
            raise ValueError(f"outside_diameter is {diameter_mm:g} mm, outside 20 to 5000 mm; check its unit")
        if not 0.01 <= maop_mpa <= 200:
            raise ValueError(f"maop is {maop_mpa:g} MPa, outside 0.01 to 200 MPa; check its unit")
        if wall_thickness_mm is not None and not 0.5 <= wall_thickness_mm <= diameter_mm / 4:
            raise ValueError(
                f"wall_thickness is {wall_thickness_mm:g} mm, not between 0.5 mm and a quarter of the diameter; "
                "check its unit"
            )

    @property
    def smys_mpa(self) -> float:
        return self.smys or grade_strengths(self.grade or "")[0]

    @property
    def smts_mpa(self) -> float:
        return self.smts or grade_strengths(self.grade or "")[1]
