"""The [[sections]] tables: what differs from [line] and [assessment] over a stretch of the line."""

from typing import Self

from pydantic import Field, model_validator

from piperel.data.settings.assessment import Probability
from piperel.data.settings.base import InputFile, Megapascals, Millimetres, Number, Table
from piperel.data.settings.line import AxialStress, Line, LocationClass, SignedMetres
from piperel.data.vocabulary.grades import grade_strengths
from piperel.reliability.decisions.targets import SafetyClass


class Section(Table):
    """A stretch from `from` up to but not including `to`, or else a `file` with a row for each of several."""

    start_m: SignedMetres | None = Field(None, alias="from")
    end_m: SignedMetres | None = Field(None, alias="to")
    name: str | None = Field(None, min_length=1, max_length=100)
    maop_mpa: Megapascals | None = Field(None, alias="maop")
    maop_elevation_m: SignedMetres | None = Field(None, alias="maop_elevation")
    diameter_mm: Millimetres | None = Field(None, alias="outside_diameter")
    wall_thickness_mm: Millimetres | None = Field(None, alias="wall_thickness")
    grade: str | None = None
    smys: Megapascals | None = None
    smts: Megapascals | None = None
    design_factor: Number | None = Field(None, gt=0, le=1)
    further_axial_mpa: AxialStress | None = Field(None, alias="further_axial_stress")
    location_class: LocationClass | None = None
    people_per_hectare: Number | None = Field(None, gt=0, le=10_000)
    hca: bool | None = None
    safety_class: SafetyClass | None = None
    target_pf: Probability | None = None
    leak_target_pf: Probability | None = None
    file: InputFile | None = None
    sheet: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given & {"file", "sheet"}:
            if given - {"sheet"} != {"file"}:
                raise ValueError("give file (and sheet) in a [[sections]] table of their own")
            return self
        if self.start_m is None or self.end_m is None:
            raise ValueError('give the stretch, as from = "2 km" and to = "3 km", or a file of sections')
        if self.end_m <= self.start_m:
            raise ValueError(f"to ({self.end_m:g} m) must lie past from ({self.start_m:g} m)")
        if self.grade is None and (self.smys is None) != (self.smts is None):
            raise ValueError('give the steel: grade = "X65", or both smys and smts')
        # The checks of [line], with ordinary values for what the section leaves as it is.
        steel = self.steel_mpa or grade_strengths("X65")
        Line.check_pipe(self.diameter_mm or 1000.0, self.maop_mpa or 1.0, *steel, self.wall_thickness_mm)
        return self

    @property
    def steel_mpa(self) -> tuple[float, float] | None:
        """SMYS and SMTS, if the section states its steel."""
        if self.grade is None:
            return (self.smys, self.smts) if self.smys and self.smts else None
        smys, smts = grade_strengths(self.grade)
        return self.smys or smys, self.smts or smts

    @property
    def label(self) -> str:
        return self.name or f"{(self.start_m or 0) / 1000:.10g} to {(self.end_m or 0) / 1000:.10g} km"
