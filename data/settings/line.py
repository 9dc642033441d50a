"""The [line] table: the pipe and its pressure."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from piperel.data.settings.base import Megapascals, Millimetres, Number, Table
from piperel.data.vocabulary.grades import grade_strengths


class Line(Table):
    name: str = Field(min_length=1, max_length=100)
    diameter_mm: Millimetres = Field(alias="outside_diameter")
    maop_mpa: Megapascals = Field(alias="maop")
    grade: str | None = None
    smys: Megapascals | None = None
    smts: Megapascals | None = None
    wall_thickness_mm: Millimetres | None = Field(None, alias="wall_thickness")
    design_factor: Number = Field(0.72, gt=0, le=1)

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
        # The ranges below are far wider than any real line. They catch a wrong unit.
        if not 100 <= self.smys_mpa <= self.smts_mpa <= 1500:
            raise ValueError(
                f"smys ({self.smys_mpa:g} MPa) and smts ({self.smts_mpa:g} MPa) must lie between 100 and 1500 MPa, "
                "with smts not below smys; check their units"
            )
        if not 20 <= self.diameter_mm <= 5000:
            raise ValueError(f"outside_diameter is {self.diameter_mm:g} mm, outside 20 to 5000 mm; check its unit")
        if not 0.01 <= self.maop_mpa <= 200:
            raise ValueError(f"maop is {self.maop_mpa:g} MPa, outside 0.01 to 200 MPa; check its unit")
        if self.wall_thickness_mm is not None and not 0.5 <= self.wall_thickness_mm <= self.diameter_mm / 4:
            raise ValueError(
                f"wall_thickness is {self.wall_thickness_mm:g} mm, not between 0.5 mm and a quarter of the diameter; "
                "check its unit"
            )
        return self

    @property
    def smys_mpa(self) -> float:
        return self.smys or grade_strengths(self.grade or "")[0]

    @property
    def smts_mpa(self) -> float:
        return self.smts or grade_strengths(self.grade or "")[1]
