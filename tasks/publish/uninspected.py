"""Withholding "within target" from pipe that was not inspected. No probability and no dig changes."""

import pandas as pd

from piperel.data.listing.details.coverage import NEGLIGIBLE_M
from piperel.data.schemas.systems import VERDICTS


def withhold_verdicts(tables: dict[str, pd.DataFrame], prepared: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tables that change. `prepared` has the segments with their `not_inspected_m`."""
    segments, summary, intervals = (tables[name] for name in ("segments", "summary", "intervals"))
    missing = segments["segment"].map(prepared.set_index("segment")["not_inspected_m"])
    unknown = missing > NEGLIGIBLE_M
    withheld = {name: False if name == "plan_meets_target" else -1 for name in VERDICTS}
    segments = segments.assign(not_inspected_m=missing.where(unknown, 0.0))
    summary = summary.assign(
        not_inspected_m=segments["not_inspected_m"].sum(), **{f"inspected_{name}": summary[name] for name in VERDICTS}
    )
    if unknown.any():
        for name, value in withheld.items():
            segments[name] = segments[name].mask(unknown, value)
        for name in segments.filter(like="highest_pressure"):  # a limit that known defects set still holds
            segments[name] = segments[name].mask(unknown & (segments[name] >= segments["maop_mpa"]))
        summary = summary.assign(**withheld, cheapest_interval_years=None)
        intervals = intervals.assign(meets_target=False, cheapest=intervals["cheapest"].replace(True, False))
    return {"segments": segments, "summary": summary, "intervals": intervals}
