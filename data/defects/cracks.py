"""Which cracks can be assessed, and their threat."""

import numpy as np
import pandas as pd

from piperel.data.defects.tools import finder_of
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.reliability.cracks.model import Cracks
from piperel.reliability.cracks.threat import CrackThreat

# A test says little of a crack that may since have grown in a way that the settings do not describe.
TEST_KEEPS_YEARS, TEST_KEEPS_YEARS_WITHOUT_GROWTH = 10.0, 1.0


def settle_cracks(defects: pd.DataFrame) -> None:
    """Set the status of each crack in `defects`. A seam anomaly with a depth and a length becomes a crack."""
    if not (crack := finder_of(defects).eq("crack")).any():
        return
    defects.loc[crack, "kind"] = "crack"
    crack &= defects["status"].ne("repaired")
    faults = {
        "a circumferential crack: only axial cracks have a probability": _types(defects).eq("circumferential"),
        "a crack of unknown depth or length": ~(defects[["depth_pct", "length_mm"]] > 0).all(axis=1),
        "a crack whose distance or wall is missing": defects[["distance_m", "wall_thickness_mm", "smys_mpa"]]
        .isna()
        .any(axis=1),
    }
    defects.loc[crack, "status"], defects.loc[crack, "reason"] = "assessed", None
    for reason, rows in reversed(faults.items()):
        defects.loc[crack & rows, "status"], defects.loc[crack & rows, "reason"] = "not_assessed", reason


def crack_threat(defects: pd.DataFrame, settings: Settings) -> CrackThreat:
    test_mpa, test_years = hydrotest_columns(defects, settings)
    cracks = Cracks.of(
        depth=numbers_in(defects, "depth_pct") / 100,
        length_mm=numbers_in(defects, "length_mm"),
        wall_mm=numbers_in(defects, "wall_thickness_mm"),
        smys_mpa=numbers_in(defects, "smys_mpa"),
        smts_mpa=numbers_in(defects, "smts_mpa"),
        depth_low=numbers_in(defects, "depth_low_pct") / 100,
        depth_sd=numbers_in(defects, "depth_tolerance_pct") / 100 / TOLERANCE_IN_DEVIATIONS,
        in_seam=_types(defects).eq("seam"),
        at_seam=numbers_in(defects, "on_seam") == 1,
        internal=defects["surface"].eq("internal"),
        cycles_per_year=np.nan_to_num(numbers_in(defects, "crack_cycles_per_year")),
        age_years=numbers_in(defects, "age_years", 0.0),
        test_mpa=test_mpa,
        test_years=test_years,
    )
    return CrackThreat(cracks, settings.line_model(), settings.cracks.model())


def hydrotest_columns(cracks: pd.DataFrame, settings: Settings) -> tuple[Floats, Floats]:
    """For each crack, the test's pressure, or NaN where it earns no credit, and the years from its run to the test.

    The column `hydrotested` says which cracks lie in pipe that was tested.
    """
    if (test := settings.cracks.hydrotest) is None:
        return np.full(len(cracks), np.nan), np.zeros(len(cracks))
    after_inspection = (test.date - settings.date).days / DAYS_A_YEAR
    years = after_inspection + numbers_in(cracks, "age_years", 0.0)
    scc = settings.cracks.scc_growth_mm_per_year
    corrodes = bool(scc and scc.mean) & _types(cracks).ne("seam").to_numpy()
    # A colony grows by stress corrosion, of which the pressure cycles say nothing.
    tires = (numbers_in(cracks, "crack_cycles_per_year") > 0) & _types(cracks).ne("field").to_numpy()
    grows = tires | corrodes
    fresh = -after_inspection <= np.where(grows, TEST_KEEPS_YEARS, TEST_KEEPS_YEARS_WITHOUT_GROWTH)
    credited = fresh & (numbers_in(cracks, "hydrotested") == 1) & (after_inspection <= 1)
    return np.where(credited, test.pressure_mpa, np.nan), years


def _types(defects: pd.DataFrame) -> pd.Series:
    return defects.reindex(columns=["crack_type"])["crack_type"]
