"""The [assessment] and [plan] tables: what is computed, and what it is judged against."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from piperel.data.settings.base import Metres, Number, Table
from piperel.reliability.corrosion.strength.burst import BurstModel, FlowStressRule
from piperel.reliability.decisions.targets import SMALL_LEAK_TARGET_PF, LimitStateClass, SafetyClass, target_pf
from piperel.reliability.threat.solver import Method, Solver

Probability = Annotated[Number, Field(ge=1e-12, le=0.1)]


class Assessment(Table):
    years: int = Field(30, ge=0, le=100, strict=True)
    burst_model: str = "dnv"
    flow_stress: FlowStressRule = "smys_plus_69"
    mt: Number = Field(1.1, ge=1, le=1.5)
    method: Method = "auto"
    samples: int = Field(100_000, ge=1000, le=10**8)
    seed: int = Field(0, ge=0, strict=True)
    leak_depth: Number | None = Field(None, ge=0.1, le=1)  # None: a leak is perforation
    interaction: Literal["none", "6t", "3t", "1in_6t", "dnv"] = "6t"
    segment_length_m: Metres = Field(1000.0, alias="segment_length", ge=10)
    safety_class: SafetyClass = "normal"
    limit_state: LimitStateClass = "ultimate"
    target_by: Literal["safety_class", "annex_o"] = "safety_class"
    stated_target_pf: Probability | None = Field(None, alias="target_pf")
    leak_target_pf: Probability = SMALL_LEAK_TARGET_PF

    @field_validator("burst_model")
    @classmethod
    def _check_model(cls, name: str) -> str:
        return BurstModel(name).name

    @property
    def solver(self) -> Solver:
        return Solver(self.method, self.samples, self.seed)

    @property
    def target_pf(self) -> float:
        """For bursts, as stated or by safety class. A section or Annex O may give a segment another."""
        return self.stated_target_pf or target_pf(self.safety_class, self.limit_state)


class Plan(Table):
    next_inspection_years: int = Field(5, ge=0, le=100, strict=True)
