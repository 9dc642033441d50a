"""How probabilities are to be computed."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "form", "sorm", "directional", "monte_carlo"]


@dataclass(frozen=True)
class Solver:
    method: Method = "auto"
    samples: int = 100_000
    seed: int = 0
