"""The [mechanical_damage] table."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from piperel.data.settings.base import Number, Table, Uncertain
from piperel.reliability.damage.diagram import DamageModel, Toughness
from piperel.reliability.damage.observed import RUPTURE_FACTOR

_DEFAULT = DamageModel()
_HITS_PER_KM_YEAR = 5e-5


class MechanicalDamage(Table):
    hits_per_km_year: Number = Field(_HITS_PER_KM_YEAR, ge=0)
    failure_rate: Literal["model", "observed"] = "model"
    rupture_factor: Number = Field(RUPTURE_FACTOR, ge=0, le=1)  # on the ruptures from future hits; 1 is the model's
    toughness: Toughness = _DEFAULT.toughness
    fracture_toughness_mpa_sqrt_m: Uncertain = Uncertain.of(_DEFAULT.fracture_toughness_mpa_sqrt_m)
    charpy_energy_j: Uncertain = Uncertain.of(_DEFAULT.charpy_energy_j)
    gouge_depth_mm: Uncertain = Uncertain.of(_DEFAULT.gouge_depth_mm)
    gouge_length_mm: Uncertain = Uncertain.of(_DEFAULT.gouge_length_mm)
    force_kn: Uncertain = Uncertain.of(_DEFAULT.force_kn)
    dent_error: Uncertain = Uncertain.of(_DEFAULT.dent_error)

    @field_validator("fracture_toughness_mpa_sqrt_m", "charpy_energy_j")
    @classmethod
    def _check_toughness(cls, toughness: Uncertain) -> Uncertain:
        # Catches MPa sqrt(mm) and mJ, which would make any gouge look safe.
        if not 1 <= toughness.mean <= 1000:
            raise ValueError("give a mean from 1 to 1000, in the unit that the key names")
        return toughness

    @field_validator("gouge_depth_mm", "gouge_length_mm", "force_kn")
    @classmethod
    def _check_size(cls, size: Uncertain) -> Uncertain:
        if size.mean < 0:
            raise ValueError("the mean cannot be negative")
        return size

    @field_validator("dent_error")
    @classmethod
    def _check_share(cls, error: Uncertain) -> Uncertain:
        if abs(error.mean) > 0.05 or error.distribution().sd > 0.05:
            raise ValueError("this is a share of the diameter, at most 0.05: write 0.0039 for 0.39%")
        return error

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if self.failure_rate == "observed" and self.hits_per_km_year != _HITS_PER_KM_YEAR:
            raise ValueError('failure_rate = "observed" takes the place of hits_per_km_year; give only one')
        return self

    def model(self) -> DamageModel:
        distributions = {name: value.distribution() for name, value in self if isinstance(value, Uncertain)}
        return DamageModel(self.toughness, **distributions)
