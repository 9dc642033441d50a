"""The refusals of the preparation that need neither the store nor a worker."""

import pandas as pd

from piperel.data.defects.sections import apply_sections
from piperel.data.inputs.pressure_history import read_history
from piperel.data.inputs.sections import sections_of
from piperel.tasks.job import Job
from piperel.tasks.prepare.segments import inspected_segments

_MOST_ROWS = 20_000


def check_inputs(job: Job, features: pd.DataFrame) -> None:
    """A long listing is sampled, since these faults are of the settings and the units, and not of single rows."""
    settings = job.settings
    sections_of(settings)
    is_alone = not job.other_runs and settings.line.reference_run is None  # other runs may supply what it lacks
    sample = features.iloc[:: len(features) // _MOST_ROWS + 1].reset_index(drop=True)
    if is_alone and sample["distance_m"].notna().any() and (sample["wall_thickness_mm"] > 0).any():
        inspected_segments(apply_sections(sample, settings).features, settings)
    if settings.fatigue.pressure_history:
        read_history(settings.fatigue)
