"""What a step of the preparation hands back."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Findings:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
