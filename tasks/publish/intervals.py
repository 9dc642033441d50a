"""The `intervals` table: what it takes to wait 1 to 10 years for the next inspection."""

import numpy as np
import pandas as pd

from piperel.data.criteria.apply import check_criteria
from piperel.data.defects.demands import anniversary
from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.systems import NO_CRITERIA
from piperel.data.settings import Settings
from piperel.reliability.decisions.intervals import cheapest, interval_costs
from piperel.reliability.threat.outcomes import BURST, LEAK, RUPTURE
from piperel.tasks.solve.sums import BatchSums


def longest_interval(segments: pd.DataFrame, settings: Settings) -> int | None:
    """The most years that the chosen repair rules allow until the next inspection, if they set a limit."""
    limit = rules.longest_interval if (rules := check_criteria(settings)) else None
    return limit.allowed(bool(segments["hca"].eq(True).any())) if limit else None


def criteria_applied(settings: Settings) -> str:
    return rules.title if (rules := check_criteria(settings)) else NO_CRITERIA


def intervals_table(
    defects: pd.DataFrame, needed: pd.DataFrame, sums: list[BatchSums], settings: Settings, longest: int | None = None
) -> pd.DataFrame:
    """`needed` has the batches' joints, each with the year from which the targets need it gone.

    No interval over `longest` years is marked as the cheapest.
    """
    leaks, bursts, ruptures = np.sum([part.expected_failures for part in sums], axis=0)[[LEAK, BURST, RUPTURE]]
    exceeded = np.logical_or.accumulate(np.any([part.exceeds_target for part in sums], axis=0))
    years = np.arange(len(leaks))
    ruled = defects.loc[np.isfinite(defects["rule_years"]), ["joint_number", "rule_years"]]
    every = pd.concat([needed, ruled.assign(needed=np.ceil(ruled["rule_years"]))])
    first_needed = every.groupby("joint_number")["needed"].min().to_numpy(dtype=np.int64)
    digs = np.bincount(first_needed, minlength=len(years))[: len(years)]
    table = pd.DataFrame(
        {
            "interval_years": years,
            "inspect_by": [anniversary(settings.date, year) for year in years.tolist()],
            "digs": np.cumsum(digs),
            "meets_target": ~exceeded,
            "expected_leaks": np.cumsum(leaks),
            "expected_bursts": np.cumsum(bursts),
            "expected_ruptures": np.cumsum(ruptures),
        }
    ).iloc[1:]
    if settings.costs:
        costs = interval_costs(settings.costs.prices(), digs.astype(float), leaks, bursts, ruptures)
        table = table.assign(
            inspection_cost=costs.inspection,
            dig_cost=costs.digs,
            failure_cost=costs.failures,
            total_cost=costs.inspection + costs.digs + costs.failures,
            cost_per_year=costs.per_year,
            cheapest=cheapest(costs.per_year, ~exceeded[1:] & (years[1:] <= (longest or years[-1]))),
        )
    return table.reindex(columns=SCHEMAS["intervals"].names).astype({"cheapest": "boolean"}).reset_index(drop=True)
