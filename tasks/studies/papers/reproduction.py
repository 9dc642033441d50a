"""What a study found, as plain data that the layers above draw and print."""

from dataclasses import dataclass
from typing import Literal

from piperel.reliability.basics.arrays import Floats


@dataclass(frozen=True)
class Series:
    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    """`level` is a labelled horizontal line. A logarithmic chart shows probabilities, down to `log_floor`."""

    name: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    level: tuple[str, float] | None = None
    log_floor: float | None = None


@dataclass(frozen=True)
class Comparison:
    quantity: str
    printed: float | None  # None where the paper gives no number
    computed: float
    reason: str = ""


@dataclass(frozen=True)
class Reproduction:
    title: str
    setting: str
    comparisons: tuple[Comparison, ...]
    charts: tuple[Chart, ...]
