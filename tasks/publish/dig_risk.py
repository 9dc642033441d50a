"""The `dig_risk` table: what each planned dig's joint risks, year by year, if it is not dug."""

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.store.layout import part_name
from piperel.reliability.basics.arrays import Floats
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.consequences import risk_of

CURVES = ["pf_leak", "pf_burst", "pf_rupture"]


def planned_risk(
    job: Job, batches: tuple[Batch, ...], defects: pd.DataFrame, repairs: pd.DataFrame, segments: pd.DataFrame
) -> pd.DataFrame:
    planned = (defects["joint_id"].isin(repairs["dig_id"].dropna()) & ~defects["restored"]).to_numpy(dtype=bool)
    years = job.settings.assessment.years + 1
    rows, curves = [np.zeros(0, dtype=np.int64)], [np.zeros((len(CURVES), 0, years))]
    for name in (part_name(batch.number) for batch in batches):
        solved = (job.work / "solved").read_arrow(name, ["row"])["row"].to_numpy()  # in the order of `defect_pf`
        if (wanted := planned[solved]).any():
            part = (job.work / "defect_pf").read_arrow(name, CURVES)
            rows.append(solved[wanted])
            curves.append(np.stack([part[one].to_numpy().reshape(-1, years)[wanted] for one in CURVES]))
    own = defects[["joint_id", "segment"]].take(np.concatenate(rows))
    return dig_risk_table(own["joint_id"], own["segment"], np.concatenate(curves, axis=1), segments)


def dig_risk_table(dig_id: pd.Series, segment: pd.Series, curves: Floats, segments: pd.DataFrame) -> pd.DataFrame:
    """`curves` is cumulative, [outcome of CURVES, defect, year]. A joint's defects count as independent: a bound."""
    if dig_id.empty:
        return SCHEMAS["dig_risk"].empty_table().to_pandas()
    years = curves.shape[2]
    leak, burst, rupture = _yearly(curves)
    costs = segments.set_index("segment").reindex(segment.to_numpy(dtype=np.int64))
    risk, deaths = (part.T for part in risk_of(leak.T, burst.T, rupture.T, costs))
    codes, ids = pd.factorize(dig_id)

    def summed(values: Floats) -> Floats:  # unlike pandas' sums, this keeps a NaN
        total = np.zeros((len(ids), years))
        np.add.at(total, codes, values)
        return total

    either = np.minimum(leak + burst, 1 - 1e-15)
    failures = -np.expm1(summed(np.log1p(-either)))
    once = failures / np.maximum(summed(either), 1e-300)  # a joint fails once, however many defects it has
    table = {"dig_id": np.repeat(ids, years), "year": np.tile(np.arange(years), len(ids)), "failures": failures.ravel()}
    return pd.DataFrame(table | {"deaths": (once * summed(deaths)).ravel(), "risk": (once * summed(risk)).ravel()})


def _yearly(curves: Floats) -> Floats:
    """Given survival until each year. A defect that has surely failed goes on failing, lest it read as harmless."""
    before = np.concatenate([np.zeros_like(curves[..., :1]), curves[..., :-1]], axis=-1)
    standing = 1 - before[0] - before[1]
    return np.where(standing < 1e-9, curves, np.clip((curves - before) / np.maximum(standing, 1e-9), 0, 1))
