"""Minimum strengths of line pipe grades, in US customary values, as suppliers' tables quote API 5L (2000)."""

import re

import numpy as np

from piperel.reliability.basics.arrays import Floats

_MPA_PER_KSI = 6.894757293168361
# US name, ISO name, SMYS and SMTS in ksi
_GRADES = (
    ("A", "L210", 30, 48),
    ("B", "L245", 35, 60),
    ("X42", "L290", 42, 60),
    ("X46", "L320", 46, 63),
    ("X52", "L360", 52, 66),
    ("X56", "L390", 56, 71),
    ("X60", "L415", 60, 75),
    ("X65", "L450", 65, 77),
    ("X70", "L485", 70, 82),
    ("X80", "L555", 80, 90),
)


def grade_strengths(grade: str) -> tuple[float, float]:
    """SMYS and SMTS in MPa of a grade such as "X65", "API 5L X-65" or "L450"."""
    name = re.sub(r"API\s*5L|GRADE|GR\.?|[\s-]", "", grade.upper())
    for us, iso, smys, smts in _GRADES:
        if name in (us, iso):
            return smys * _MPA_PER_KSI, smts * _MPA_PER_KSI
    known = ", ".join(row[0] for row in _GRADES)
    raise ValueError(f"unknown grade {grade!r}; use one of {known}, or give smys and smts")


def grade_of(smys_mpa: float) -> str | None:
    """The grade with this SMYS, in either its US or its ISO value."""
    return next((us for us, _, smys, _ in _GRADES if abs(smys * _MPA_PER_KSI / smys_mpa - 1) < 0.017), None)


def tensile_strength_for(smys_mpa: Floats, line_smys_mpa: float, line_smts_mpa: float) -> Floats:
    """SMTS of pipe whose SMYS comes from a listing: the line's for the line's steel, else that grade's."""
    smys, smts = (np.array([row[column] for row in _GRADES]) * _MPA_PER_KSI for column in (2, 3))
    by_grade = smys_mpa * np.interp(smys_mpa, smys, smts / smys)
    return np.where(np.isclose(smys_mpa, line_smys_mpa, rtol=0.01), line_smts_mpa, by_grade)
