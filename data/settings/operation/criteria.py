"""The [criteria] table: which repair rules apply, and how defects are measured against them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from piperel.data.settings.base import Date, InputFile, Millimetres, Number, Table

ShippedCode = Literal["49cfr192", "49cfr195"]
_WITHOUT_A_CODE = ("discovery_date", "erf_screening")


class Criteria(Table):
    code: ShippedCode | InputFile | None = Field(None, union_mode="left_to_right")
    discovery_date: Date | None = None  # the inspection date if not given
    erf_screening: bool = Field(True, strict=True)  # an ERF over 1 is due within a year
    strength: Literal["modified_b31g", "effective_area"] = "modified_b31g"
    tool_tolerance: bool = Field(False, strict=True)
    depth_tolerance_pct: Number | None = Field(None, ge=0, le=50)  # in place of each defect's own
    crack_tool_limit_mm: Millimetres | None = Field(None, alias="crack_tool_limit")
    dig_ahead: bool = Field(False, strict=True)

    @model_validator(mode="after")
    def _refuse_idle_keys(self) -> Self:
        fields = {key: field for key, field in type(self).model_fields.items() if key not in _WITHOUT_A_CODE}
        if self.code is None and any(getattr(self, key) != field.default for key, field in fields.items()):
            raise ValueError('no rules are chosen; add code = "49cfr192", "49cfr195" or the path of your own')
        if self.depth_tolerance_pct is not None and not self.tool_tolerance:
            raise ValueError("depth_tolerance_pct is only added with tool_tolerance = true; set that, or remove it")
        return self
