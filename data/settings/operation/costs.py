"""The [costs] table. Costs vary too much between operators to have defaults."""

from pydantic import Field

from piperel.data.settings.base import Number, Table
from piperel.reliability.decisions.intervals import Prices


class Costs(Table):
    """Each is the cost of one event, all in one currency. A rupture costs what a burst does unless it is given."""

    inspection: Number = Field(ge=0)
    dig: Number = Field(ge=0)
    leak: Number = Field(ge=0)
    burst: Number = Field(ge=0)
    rupture: Number | None = Field(None, ge=0)
    discount_rate: Number = Field(ge=0, le=0.5, description="A share a year: 0.05 for 5%")

    def prices(self) -> Prices:
        rupture = self.burst if self.rupture is None else self.rupture
        return Prices(self.inspection, self.dig, self.leak, self.burst, rupture, self.discount_rate)
