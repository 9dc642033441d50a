"""The background: future hits and new corrosion, which no inspection lists (Bazán and Beck, eqs. 15 to 18)."""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.outcomes import ANY


def mechanical_hazard_per_km(hits_per_km_year: float, pf_given_hit: Floats, years: int) -> Floats:
    """Eqs. 15 and 16, as -log(survival) [..., year]. Valid for hits that come independently, at a steady rate.

    >>> mechanical_hazard_per_km(0.01, np.array(0.2), 2)
    array([0.   , 0.002, 0.004])
    """
    return np.asarray(hits_per_km_year * np.multiply.outer(pf_given_hit, np.arange(years + 1.0)))


def new_defect_pf(line: LineModel, length_mm: Distribution, wall_mm: float, smys_mpa: float, smts_mpa: float) -> Floats:
    """The failure probability, by age in years, of one defect that starts at zero depth."""
    return np.asarray(new_defect_outcomes(line, length_mm, wall_mm, smys_mpa, smts_mpa)[ANY])


def new_defect_outcomes(
    line: LineModel, length_mm: Distribution, wall_mm: float, smys_mpa: float, smts_mpa: float
) -> Floats:
    """The same by outcome: [outcome, age]."""
    unsized = replace(line, depth_error=Distribution.constant(0.0), length_error_mm=length_mm, age_years=0.0)
    defect = MetalLoss.of(depth=0.0, length_mm=0.0, wall_mm=wall_mm, smys_mpa=smys_mpa, smts_mpa=smts_mpa)
    return np.asarray(failure_curves(unsized, defect).by_outcome[:, 0])


def new_corrosion_hazard_per_km(defects_per_km_year: float, pf_by_age: Floats) -> Floats:
    """Eqs. 17 and 18, as -log(survival) [..., year], by the trapezoid rule over whole years.

    Valid for defects that start independently, at a steady rate.

    >>> new_corrosion_hazard_per_km(2.0, np.array([0.0, 0.1, 0.3]))
    array([0. , 0.1, 0.5])
    """
    yearly = (pf_by_age[..., 1:] + pf_by_age[..., :-1]) / 2
    return defects_per_km_year * np.cumsum(np.concatenate([0 * pf_by_age[..., :1], yearly], axis=-1), axis=-1)
