"""The overrides that an operator can try without touching a line's official result."""

from typing import TYPE_CHECKING, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from piperel.data.errors import InputError
from piperel.data.vocabulary.units import parse_quantity
from piperel.reliability.corrosion.strength.burst import FORMULAS
from piperel.reliability.decisions.targets import SafetyClass
from piperel.reliability.threat.solver import Method

UNCHANGED = "as in the settings"
# The server checks a form only against its schema. This takes a number above zero, with a unit of pressure.
_UNITS = "MPa|Mpa|mpa|MPA|kPa|kpa|Pa|[Bb]arg?|BARG?|psig?|PSIG?|ksi|atm|N/mm2|kgf/cm2"
_PRESSURE = rf"^\s*((?=[0.]*[1-9])([0-9]+\.?[0-9]*|\.[0-9]+)\s*({_UNITS})\s*)?$"

if TYPE_CHECKING:
    BurstChoice = str
    MethodChoice = str
    SafetyChoice = str
else:  # the drop-downs follow the registries
    BurstChoice = Literal[(UNCHANGED, *FORMULAS)]
    MethodChoice = Literal[(UNCHANGED, *get_args(Method))]
    SafetyChoice = Literal[(UNCHANGED, *get_args(SafetyClass))]


class WhatIf(BaseModel):
    """Change any of these to try an alternative. It gets its own report, and the official result stays as it is."""

    # Prefect's form draws an optional field badly, so "not given" is an empty text or a choice of its own.
    model_config = ConfigDict(extra="forbid", frozen=True, title="What if", coerce_numbers_to_str=True)

    pressure: str = Field(
        "",
        title="Pressure",
        description="Instead of MAOP, with its unit: 6.5 MPa, 65 bar, 940 psi.",
        json_schema_extra={"pattern": _PRESSURE},
    )
    burst_model: BurstChoice = Field(UNCHANGED, title="Burst model", description="The formula for burst pressure.")
    safety_class: SafetyChoice = Field(UNCHANGED, title="Safety class", description="Sets the target probability.")
    method: MethodChoice = Field(UNCHANGED, title="Method", description="auto is the fast one; the others check it.")
    next_inspection_years: str = Field(
        "",
        title="Years to the next inspection",
        description="A whole number, up to 100. The dig plan covers the time until then.",
        pattern=r"^\s*(100|[0-9]{0,2})\s*$",
    )

    def overrides(self) -> dict[str, dict[str, Any]]:
        """The keys to replace, by table of the settings. Empty for the official run."""
        pressure, years = self.pressure.strip(), self.next_inspection_years.strip()
        if pressure:
            try:
                parse_quantity(pressure, "MPa")
            except ValueError:
                raise InputError(f"the what-if pressure is {pressure!r}; give it with its unit, as 6.5 MPa") from None
        tables: dict[str, dict[str, Any]] = {
            "line": {"maop": pressure, "pressure_limit": pressure},
            "assessment": {"burst_model": self.burst_model, "safety_class": self.safety_class, "method": self.method},
            "plan": {"next_inspection_years": int(years) if years else ""},
        }
        given = {
            table: {key: value for key, value in keys.items() if value not in ("", UNCHANGED)}
            for table, keys in tables.items()
        }
        return {table: keys for table, keys in given.items() if keys}
