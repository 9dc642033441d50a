"""The general solvers applied to every metal-loss defect and year of a listing."""

from piperel.reliability.corrosion.general.curves import DefectMethod, solve_defects
from piperel.reliability.corrosion.general.limit_states import defect_problem

__all__ = ["DefectMethod", "defect_problem", "solve_defects"]
