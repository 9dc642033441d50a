"""What a result says of how its growth was measured."""

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.tasks.register.pipe.surveys import SurveyedRun

_LEAST_PAIRS = 5


def history_notes(now: SurveyedRun, earlier: list[Sighting], rates_mm: Floats, settings: Settings) -> list[str]:
    matched = np.any([np.isfinite(run.depth_pct) for run in earlier], axis=0)
    runs = "1 earlier run" if len(earlier) == 1 else f"{len(earlier)} earlier runs"
    mean = rates_mm[now.grows].mean() if now.grows.any() else rates_mm.mean()
    notes = [
        f"Growth was estimated from {runs}, in which {matched.sum():,} of {len(matched):,} defects were found again; "
        f"the others take the rate of defects like them nearby. The mean rate of the line's defects is {mean:.2g} mm a "
        "year. Each defect is taken to keep its past rate.",
        "An offset between two tools' depths cannot be told from uniform growth. It is carried as uncertainty in every "
        f"rate: {100 * settings.growth.tool_offset_sd:g}% of the wall for each tool (growth.tool_offset_sd).",
    ]
    changes = np.concatenate([(now.survey.boxes.depth_pct - run.depth_pct)[now.grows] for run in earlier])
    changes = changes[np.isfinite(changes)]
    if len(changes) < _LEAST_PAIRS:
        notes.append(
            "Too few defects were matched to measure the line's rate, so it rests on the rate in the settings."
        )
    elif changes.mean() < 0:
        notes.append(
            f"Defects seem to get shallower on average (by {-changes.mean():.2g}% of the wall), so the tools disagree "
            "and the rates are less certain. Check the tools against field measurements."
        )
    if settings.growth.law != "linear":
        notes.append(f"The measured rates are linear, and replace the {settings.growth.law} law of the settings.")
    looked = matched | np.any([np.isfinite(run.ceiling_pct) for run in earlier], axis=0)
    if unseen := int((~looked).sum()):
        notes.append(f"{unseen:,} defects lie where no earlier run could be compared; their rates come from the rest.")
    return notes
