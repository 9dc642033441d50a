"""The settings of one line, table by table."""

import datetime as dt
from typing import Literal

from pydantic import field_validator

from piperel.data.settings.assessment import Assessment, Plan
from piperel.data.settings.base import Table
from piperel.data.settings.damage import MechanicalDamage
from piperel.data.settings.growth import Growth
from piperel.data.settings.line import Line
from piperel.data.settings.listing import Listing
from piperel.data.settings.uncertainty import NewCorrosion, Uncertainty
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth, PowerLawGrowth
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import BurstModel


class Inspection(Table):
    date: dt.date | None = None

    @field_validator("date", mode="before")
    @classmethod
    def _refuse_numbers(cls, value: object) -> object:
        # Pydantic would read them as seconds since 1970.
        if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value):
            raise ValueError("write the date as 2025-06-01")
        return value


class Report(Table):
    units: Literal["metric", "us"] = "metric"


class Settings(Table):
    line: Line
    inspection: Inspection = Inspection()
    listing: Listing = Listing()
    assessment: Assessment = Assessment()
    uncertainty: Uncertainty = Uncertainty()
    growth: Growth = Growth()
    mechanical_damage: MechanicalDamage = MechanicalDamage()
    new_corrosion: NewCorrosion = NewCorrosion()
    plan: Plan = Plan()
    report: Report = Report()

    @property
    def date(self) -> dt.date:
        """The inspection date, which `load_settings` has made sure of."""
        if self.inspection.date is None:
            raise ValueError("the settings have no inspection date")
        return self.inspection.date

    @property
    def plan_years(self) -> int:
        return min(self.plan.next_inspection_years, self.assessment.years)

    def burst_model(self, name: str | None = None) -> BurstModel:
        return BurstModel(
            name or self.assessment.burst_model,
            self.assessment.flow_stress,
            mt=self.assessment.mt,
            yield_to_tensile=self.line.smys_mpa / self.line.smts_mpa,
            own_model_error=self.uncertainty.model_error is None,
        )

    def growth_law(self) -> GrowthLaw:
        growth = self.growth
        if growth.law == "power":
            return PowerLawGrowth(growth.power_coefficient_mm, growth.power_exponent, growth.power_sd_mm_per_year)
        return LinearGrowth(self.uncertainty.depth_growth_mm_per_year.distribution())

    def line_model(self) -> LineModel:
        spread, burst = self.uncertainty, self.burst_model()
        return LineModel(
            diameter_mm=self.line.diameter_mm,
            maop_mpa=self.line.maop_mpa,
            burst=burst,
            leak_depth=self.assessment.leak_depth,
            years=self.assessment.years,
            pressure=spread.pressure.distribution(),
            wall=spread.wall_thickness.distribution(),
            yield_strength=spread.yield_strength.distribution(),
            tensile_strength=spread.tensile_strength.distribution(),
            model_error=spread.model_error.distribution() if spread.model_error else burst.formula.model_error,
            depth_error=spread.depth_error.distribution(),
            length_error_mm=spread.length_error_mm.distribution(),
            growth=self.growth_law(),
        )
