"""One run's listing, with the views of it that comparing runs needs. Each view is made once."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.build import are_anomalies
from piperel.data.defects.tools import TOOLS, finder_of
from piperel.data.listing.details.coverage import Gap, blind_spans, find_gaps, lie_in
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.tasks.register.pipe.joints import Tally
from piperel.tasks.register.pipe.surveys import SurveyedRun, survey_run

# The families of anomaly. The first three are places in `TOOLS`. A report can only be of a defect of its own family.
LOSS, CRACK, DENT, OTHER = range(4)
NO_ANOMALY = -1


class Run:
    """Rows are numbered by their position in `features`. `name` goes before an identifier to make it unique."""

    def __init__(self, features: pd.DataFrame, settings: Settings, name: str = "") -> None:
        self.features, self.settings, self.name = features.reset_index(drop=True), settings, name
        self.overlays: dict[Run, Any] = {}  # kept by `Overlay.of`

    @cached_property
    def surveyed(self) -> SurveyedRun:
        return survey_run(self.features, self.settings)

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.features)

    @cached_property
    def family(self) -> Ints:
        return family_of(self.features, self.settings)

    @cached_property
    def gaps(self) -> list[Gap]:
        return find_gaps(self.features, self.settings.listing)

    def was_blind_at(self, distance_m: Floats) -> Bools:
        """Whether the tool recorded nothing at each of these places, by its own odometer."""
        return lie_in(distance_m, blind_spans(self.gaps))


def family_of(features: pd.DataFrame, settings: Settings) -> Ints:
    finder = np.asarray(pd.Index(TOOLS).get_indexer(finder_of(features)), dtype=np.int64)
    return np.where(finder >= 0, finder, np.where(are_anomalies(features, settings), OTHER, NO_ANOMALY))
