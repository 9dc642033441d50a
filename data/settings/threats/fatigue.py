"""The [fatigue] and [dents] tables."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from piperel.data.settings.base import Date, InputFile, Number, Table
from piperel.data.settings.line import SignedMetres
from piperel.data.vocabulary.units import conversion_factor


class Fatigue(Table):
    pressure_history: tuple[InputFile, ...] = ()
    pressure_unit: str | None = None  # for headings that give none
    upstream_column: str | None = None
    downstream_column: str | None = None
    upstream_m: SignedMetres | None = Field(None, alias="upstream_at")
    downstream_m: SignedMetres | None = Field(None, alias="downstream_at")
    period_days: Number | None = Field(None, gt=0, le=40_000)  # that a table of counted cycles covers
    severity: Number | None = Field(None, ge=0, le=1e6)  # cycles of 13 ksi a year

    @field_validator("pressure_history", mode="before")
    @classmethod
    def _one_or_several(cls, files: object) -> object:
        return (files,) if isinstance(files, str) else files

    @field_validator("pressure_unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None:
            conversion_factor(unit, "MPa")
        return unit

    @model_validator(mode="after")
    def _check_stations(self) -> Self:
        if (self.upstream_m is None) != (self.downstream_m is None):
            raise ValueError("give both upstream_at and downstream_at, or neither")
        if self.upstream_m is not None and self.upstream_m == self.downstream_m:
            raise ValueError("upstream_at and downstream_at must differ")
        return self


class Dents(Table):
    strain_limit_pct: Number = Field(6.0, ge=1, le=30)
    safety_factor: Number = Field(5.0, ge=1, le=1000)  # on the shortest life; 49 CFR 192.712(c) asks for at least 5
    present_since: Date | None = None  # the earliest that the dents can have been made
