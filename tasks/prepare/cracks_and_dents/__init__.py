"""The step of the preparation that counts pressure cycles, and applies them to cracks and dents."""

import pandas as pd

from piperel.data.settings import Settings
from piperel.tasks.prepare.cracks_and_dents.cracks import prepare_cracks
from piperel.tasks.prepare.cracks_and_dents.cycles import cycles_along
from piperel.tasks.prepare.cracks_and_dents.dents import screen_dents
from piperel.tasks.prepare.cracks_and_dents.findings import Findings


def assess_cracks_and_dents(defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> Findings:
    """Give each crack in `defects` its cycles, and each dent its verdict and any dig."""
    findings = Findings()
    cycles = cycles_along(features, settings, findings)
    prepare_cracks(defects, cycles, settings, findings)
    screen_dents(defects, features, cycles, settings, findings)
    if cycles is None:
        matters = (defects["kind"].isin(["crack", "dent"]) & defects["status"].ne("repaired")).any()
        (findings.warnings if matters else findings.notes).append(
            "Fatigue was not assessed: give pressure_history or severity under [fatigue]."
        )
    return findings
