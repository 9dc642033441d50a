"""The [consequences] table. What it leaves out comes from [costs], or else from US incident reports."""

from pydantic import Field

from piperel.data.settings.base import Number, Table


class Consequences(Table):
    """Each cost is that of one event, without its deaths."""

    leak: Number | None = Field(None, ge=0)
    burst: Number | None = Field(None, ge=0)  # one that does not run
    rupture: Number | None = Field(None, ge=0)
    value_of_life: Number | None = Field(None, ge=0)
    people_per_hectare: Number | None = Field(None, ge=0, le=10_000)  # where no section states it
    exposed_share: Number | None = Field(None, ge=0, le=1)
