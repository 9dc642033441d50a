"""True depths and growth rates of the current run's metal loss."""

from piperel.tasks.prepare.growth.earlier_runs import Run
from piperel.tasks.prepare.growth.estimate import GrowthEstimate, estimate_growth

__all__ = ["GrowthEstimate", "Run", "estimate_growth"]
