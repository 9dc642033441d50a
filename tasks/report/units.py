"""How each kind of figure is shown, in metric and in US units. The tables hold m, mm and MPa."""

from dataclasses import dataclass
from typing import Literal

_INCH_MM, _FOOT_M, _PSI_MPA = 25.4, 0.3048, 0.006894757293168361
MILE_KM = 1.609344


@dataclass(frozen=True)
class Unit:
    symbol: str
    decimals: int
    size: float = 1.0  # in the unit of the stored value

    def number(self, stored: float) -> str:
        return f"{stored / self.size:,.{self.decimals}f}"

    def __call__(self, stored: float) -> str:
        return f"{self.number(stored)} {self.symbol}"


@dataclass(frozen=True)
class Units:
    odometer: Unit
    axis: Unit  # distance on a chart, and the ends of segments
    size: Unit
    wall: Unit
    pressure: Unit
    rate: Unit
    force: Unit
    energy: Unit
    toughness: Unit


COUNT, PERCENT, FINE_PERCENT, RATIO = Unit("", 0), Unit("%", 0), Unit("%", 1), Unit("", 3)

UNITS: dict[Literal["metric", "us"], Units] = {
    "metric": Units(
        odometer=Unit("m", 2),
        axis=Unit("km", 3, 1000.0),
        size=Unit("mm", 0),
        wall=Unit("mm", 2),
        pressure=Unit("MPa", 2),
        rate=Unit("mm/year", 3),
        force=Unit("kN", 1),
        energy=Unit("J", 1),
        toughness=Unit("MPa√m", 1),
    ),
    "us": Units(
        odometer=Unit("ft", 2, _FOOT_M),
        axis=Unit("ft", 0, _FOOT_M),
        size=Unit("in", 2, _INCH_MM),
        wall=Unit("in", 3, _INCH_MM),
        pressure=Unit("psi", 0, _PSI_MPA),
        rate=Unit("mil/year", 1, _INCH_MM / 1000),
        force=Unit("kip", 1, 4.4482216152605),
        energy=Unit("ft·lbf", 1, 1.3558179483314),
        toughness=Unit("ksi√in", 1, 1000 * _PSI_MPA * (_INCH_MM / 1000) ** 0.5),
    ),
}
