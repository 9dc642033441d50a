"""The [field] table: measurements made in the ditch."""

from pydantic import Field

from piperel.data.settings.base import Number, Table


class FieldWork(Table):
    # A share of the wall. NIST's 107 field depths scatter about the laboratory's by 17% of the depth, which is 5% of
    # the wall for a defect 30% deep.
    gauge_sd: Number = Field(0.05, gt=0, le=0.2)
