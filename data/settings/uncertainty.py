"""The [uncertainty] and [new_corrosion] tables."""

from pydantic import Field, field_validator

from piperel.data.settings.base import Number, Table, Uncertain

_ASSUMED_DEPTH_ERROR = Uncertain(dist="normal", mean=0.0, sd=0.078)  # 10% of the wall at 80% certainty
_ASSUMED_GROWTH = Uncertain(dist="gamma", mean=0.15, cov=0.5)


class Uncertainty(Table):
    pressure: Uncertain = Uncertain(dist="gumbel", mean=1.05, cov=0.03)
    wall_thickness: Uncertain = Uncertain(dist="normal", mean=1.0, cov=0.03)
    yield_strength: Uncertain = Uncertain(dist="lognormal", mean=1.08, cov=0.04)
    tensile_strength: Uncertain = Uncertain(dist="normal", mean=1.09, cov=0.03)
    model_error: Uncertain | None = None  # not stated: the fit to burst tests, in two parts
    depth_error: Uncertain | None = None  # not stated: inferred from the runs
    length_error_mm: Uncertain = Uncertain(dist="normal", mean=0.0, sd=7.8)
    depth_growth_mm_per_year: Uncertain | None = None  # not stated: inferred from the runs

    @field_validator("pressure", "wall_thickness", "yield_strength", "tensile_strength", "model_error")
    @classmethod
    def _check_factor(cls, factor: Uncertain | None) -> Uncertain | None:
        if factor is not None and not (0.1 <= factor.mean <= 3 and factor.distribution().sd <= factor.mean):
            raise ValueError("this multiplies the nominal value: give a mean from 0.1 to 3, and a cov of at most 1")
        return factor

    @field_validator("depth_error")
    @classmethod
    def _check_share(cls, error: Uncertain | None) -> Uncertain | None:
        if error is not None and (abs(error.mean) > 0.5 or error.distribution().sd > 0.5):
            raise ValueError("this is a share of the wall, at most 0.5: write 0.078 for 7.8%")
        return error

    @field_validator("depth_growth_mm_per_year")
    @classmethod
    def _check_rate(cls, rate: Uncertain | None) -> Uncertain | None:
        if rate is not None and rate.mean < 0:
            raise ValueError("the mean rate cannot be negative")
        return rate

    @property
    def depth_error_or_default(self) -> Uncertain:
        """The sizing error of a defect that has none from its listing or from the runs."""
        return self.depth_error or _ASSUMED_DEPTH_ERROR

    @property
    def depth_growth_or_default(self) -> Uncertain:
        """The rate, in mm a year, of a defect that has none from the runs."""
        return self.depth_growth_mm_per_year or _ASSUMED_GROWTH


class NewCorrosion(Table):
    defects_per_km_year: Number = Field(5e-5, ge=0)
    length_mm: Uncertain = Uncertain(dist="normal", mean=25.0, sd=19.5)
