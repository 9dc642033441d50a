"""The [growth] table."""

from typing import Literal

from pydantic import Field

from piperel.data.settings.base import Number, Table


class Growth(Table):
    law: Literal["linear", "power"] = "linear"
    use_earlier_runs: bool = True
    commissioned_year: int | None = Field(None, ge=1850, le=2200, strict=True)
    tool_offset_sd: Number = Field(0.015, ge=0, le=0.2)  # share of the wall, for each tool
    power_coefficient_mm: Number = Field(1.0, gt=0)
    power_exponent: Number = Field(0.5, gt=0, le=2)
    power_sd_mm_per_year: Number = Field(0.5, ge=0)
