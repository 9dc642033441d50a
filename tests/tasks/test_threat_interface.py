"""A threat is added through the interface alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import special

from piperel.data.defects.threats import THREATS, ThreatEntry
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.result import estimate
from piperel.reliability.threat.columns import DefectColumns
from piperel.reliability.threat.cross_check import compare_with
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import LoadThreat
from support import make_settings
from support.lines import assess_plainly


@dataclass(frozen=True)
class Termites(DefectColumns):
    appetite: Floats


@dataclass(frozen=True)
class TermiteThreat(LoadThreat):
    """Each year, a nest bursts the pipe with the probability of its appetite."""

    years: int

    def nominal_strength_mpa(self):
        return 20 * (1 - self.defects.appetite)

    def pf(self):
        return 1 - (1 - self.defects.appetite[:, None]) ** np.arange(self.years + 1)

    def curves(self, solver):
        pf = self.pf()
        return FailureCurves(pf, 0 * pf, 0 * pf, np.ones(pf.shape, dtype=bool), {})

    def given_load(self, loads):
        return self.pf()[:, None, :] * special.expit(loads)[:, None]

    def second_opinion(self, year, pf, solver):
        exact = (estimate(value, 0.0, True, "exact") for value in self.pf()[:, year])
        return [compare_with(value, solver.method, check) for value, check in zip(pf, exact, strict=True)]


def termites(defects, settings):
    return TermiteThreat(Termites.of(appetite=defects["depth_pct"] / 1e4), settings.assessment.years)


def listing_of(**columns):
    sizes = {"joint": [1, 2], "distance_m": [10, 1500], "wall_thickness_mm": 12.0, "length_mm": 30}
    return pd.DataFrame(sizes | columns)


def test_a_toy_threat_reaches_the_segments_the_plan_and_the_cross_check(tmp_path, monkeypatch):
    monkeypatch.setitem(THREATS, "termites", ThreatEntry(("other",), termites))
    listing = listing_of(feature_id=["loss", "nest"], kind=["metal_loss", "other"], depth_pct=[10, 50])
    tables = assess_plainly(tmp_path, listing, make_settings())
    segment = tables["segment_pf"].query("segment == 1")
    np.testing.assert_allclose(segment["pf_defects"], 1 - 0.995 ** np.arange(31), rtol=1e-6)
    assert tables["repairs"]["worst_feature_id"].tolist() == ["nest"]
    assert tables["cross_checks"].set_index("feature_id").loc["nest", "agrees"]


def test_damage_is_cross_checked(tmp_path):
    listing = listing_of(feature_id=["shallow", "deep"], kind="gouge", depth_pct=[30, 55], length_mm=150)
    checks = assess_plainly(tmp_path, listing, make_settings())["cross_checks"]
    assert checks["feature_id"].tolist() == ["deep", "shallow"]
    assert checks["agrees"].all()
    assert checks.filter(like="importance_").sum(axis=1).tolist() == pytest.approx([1, 1])
