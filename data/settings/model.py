"""The settings of one line, table by table."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal

from piperel.data.settings.assessment import Assessment, Plan
from piperel.data.settings.base import Date, InputFile, Table
from piperel.data.settings.damage import MechanicalDamage
from piperel.data.settings.growth import Growth
from piperel.data.settings.line import Line
from piperel.data.settings.line_model import burst_model, growth_law, line_model
from piperel.data.settings.listing import Listing
from piperel.data.settings.operation.consequences import Consequences
from piperel.data.settings.operation.costs import Costs
from piperel.data.settings.operation.criteria import Criteria
from piperel.data.settings.operation.field import FieldWork
from piperel.data.settings.operation.sections import Section
from piperel.data.settings.threats.cracks import Cracks
from piperel.data.settings.threats.fatigue import Dents, Fatigue
from piperel.data.settings.uncertainty import NewCorrosion, Uncertainty
from piperel.reliability.corrosion.growth_laws import GrowthLaw
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import BurstModel


class Inspection(Table):
    date: Date | None = None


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
    sections: tuple[Section, ...] = ()
    costs: Costs | None = None
    consequences: Consequences = Consequences()
    criteria: Criteria = Criteria()
    cracks: Cracks = Cracks()
    dents: Dents = Dents()
    fatigue: Fatigue = Fatigue()
    field: FieldWork = FieldWork()

    @property
    def date(self) -> dt.date:
        """The inspection date, which `load_settings` has made sure of."""
        if self.inspection.date is None:
            raise ValueError("the settings have no inspection date")
        return self.inspection.date

    @property
    def plan_years(self) -> int:
        return min(self.plan.next_inspection_years, self.assessment.years)

    def input_files(self) -> list[str]:
        """The files that these settings name, on whose content a result depends."""
        return sorted(set(map(str, self.named_files())))

    def named_files(self) -> list[InputFile]:
        return list(_input_files(self))

    def burst_model(self, name: str | None = None) -> BurstModel:
        return burst_model(self.line, self.assessment, self.uncertainty, name)

    def growth_law(self) -> GrowthLaw:
        return growth_law(self.growth, self.uncertainty)

    def line_model(self) -> LineModel:
        return line_model(self.line, self.assessment, self.uncertainty, self.growth)


def _input_files(value: object) -> Iterator[InputFile]:
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, Table | tuple | list):
        for part in value:  # a table gives pairs of key and value
            yield from _input_files(part)
