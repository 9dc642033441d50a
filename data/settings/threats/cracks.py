"""The [cracks] table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from piperel.data.settings.base import Date, Megapascals, Number, Table, Uncertain
from piperel.data.settings.line import SignedMetres
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.cracks.corlas import Shape
from piperel.reliability.cracks.model import CrackModel, assumed_charpy_j

_DEFAULT = CrackModel()


def _constant_if_number(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return {"dist": "normal", "mean": value, "sd": 0.0} if is_number else value


NumberOrUncertain = Annotated[Uncertain, BeforeValidator(_constant_if_number)]


# What a test of the steel might show, in place of the legal lower bounds. The values are judgement.
TESTED_CHARPY_J = {"charpy_energy_j": 40.0, "seam_charpy_energy_j": 15.0}


class Hydrotest(Table):
    """A test that the pipe passed. `pressure` is the lowest that any pipe from `from` to `to` was held at."""

    date: Date
    pressure_mpa: Megapascals = Field(alias="pressure")
    start_m: SignedMetres | None = Field(None, alias="from")
    end_m: SignedMetres | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _check_stretch(self) -> Self:
        if self.start_m is not None and self.end_m is not None and self.end_m <= self.start_m:
            raise ValueError(f"to ({self.end_m:g} m) must lie past from ({self.start_m:g} m)")
        return self


class Cracks(Table):
    shape: Shape = _DEFAULT.shape
    charpy_energy_j: NumberOrUncertain | None = None
    seam_charpy_energy_j: NumberOrUncertain | None = None
    crack_incident: bool = False
    depth_error_mm: NumberOrUncertain | None = None
    length_error_mm: NumberOrUncertain = Uncertain.of(_DEFAULT.length_error_mm)
    sound_pipe_error: NumberOrUncertain = Uncertain.of(_DEFAULT.sound_pipe_error)
    loss_error: NumberOrUncertain = Uncertain.of(_DEFAULT.loss_error)
    paris_coefficient: NumberOrUncertain = Uncertain.of(_DEFAULT.paris_coefficient)
    paris_exponent: Number = Field(_DEFAULT.paris_exponent, ge=2, le=6)
    scc_growth_mm_per_year: NumberOrUncertain | None = None
    hydrotest: Hydrotest | None = None

    def as_if_tested(self) -> Self:
        """With `TESTED_CHARPY_J` for each toughness that is not stated."""
        unstated = {name: joules for name, joules in TESTED_CHARPY_J.items() if getattr(self, name) is None}
        tested = Cracks.model_validate(unstated)
        return self.model_copy(update={name: getattr(tested, name) for name in unstated})

    @field_validator("charpy_energy_j", "seam_charpy_energy_j")
    @classmethod
    def _check_toughness(cls, energy: Uncertain | None) -> Uncertain | None:
        if energy and not 0.5 <= energy.mean <= 1000:
            raise ValueError("give a mean from 0.5 to 1000 joules, for a full-size specimen; 1 ft·lbf is 1.356 J")
        return energy

    @field_validator("sound_pipe_error", "loss_error")
    @classmethod
    def _check_factor(cls, factor: Uncertain) -> Uncertain:
        if not (0.1 <= factor.mean <= 3 and factor.distribution().sd <= factor.mean):
            raise ValueError("this is a factor: give a mean from 0.1 to 3, and a cov of at most 1")
        return factor

    @field_validator("depth_error_mm")
    @classmethod
    def _check_error(cls, error: Uncertain | None) -> Uncertain | None:
        if error and (abs(error.mean) > 5 or error.distribution().sd > 5):
            raise ValueError("this is in mm, at most 5: write sd = 0.78 for ±1 mm at 80% certainty")
        return error

    @field_validator("scc_growth_mm_per_year")
    @classmethod
    def _check_rate(cls, rate: Uncertain | None) -> Uncertain | None:
        if rate and not 0 <= rate.mean <= 20:
            raise ValueError("give a mean from 0 to 20 mm a year")
        return rate

    @model_validator(mode="after")
    def _check_paris(self) -> Self:
        # Far wider than any steel. It catches a coefficient in other units, or one that belongs to another exponent.
        if not 1e-6 <= self.paris_coefficient.mean * 500**self.paris_exponent <= 5e-3:
            raise ValueError(
                "paris_coefficient and paris_exponent do not give a steel's rate of growth; state them together, for "
                "mm a cycle and N/mm^1.5, such as 5.21e-13 and 3"
            )
        return self

    def model(self) -> CrackModel:
        def charpy(stated: Uncertain | None, seam: bool) -> Distribution:
            assumed = assumed_charpy_j(seam=seam, after_incident=self.crack_incident)
            return stated.distribution() if stated else Distribution.constant(assumed)

        stated = {name: value.distribution() for name, value in self if isinstance(value, Uncertain)}
        stated["charpy_energy_j"] = charpy(self.charpy_energy_j, seam=False)
        stated["seam_charpy_energy_j"] = charpy(self.seam_charpy_energy_j, seam=True)
        return CrackModel(self.shape, paris_exponent=self.paris_exponent, **stated)
