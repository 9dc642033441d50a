"""The budget's tables: the year of each dig, the risk left at other budgets, and the targets that are missed."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.defects.demands import anniversary, years_after
from piperel.data.errors import InputError
from piperel.data.schemas import SCHEMAS
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.decisions.budget import Programme, choose_years, months_late, risk_left
from piperel.tasks.budget.candidates import LinePlan

_USUAL_YEARS, _MOST_YEARS = 5, 100
_OTHER_BUDGETS = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 4.0)  # as shares of the one asked for
_QUICK_DIGS = 100  # above this, the other budgets are rounded and not searched


@dataclass(frozen=True)
class Budget:
    start: dt.date
    digs_per_year: int | None = None
    money_per_year: float | None = None
    dig_cost: float | None = None  # for lines without [costs]
    years: int | None = None

    def __post_init__(self) -> None:
        if self.digs_per_year is None and self.money_per_year is None:
            raise InputError("give the budget: --digs-per-year, --money-per-year, or both")
        for name in ("digs_per_year", "money_per_year", "dig_cost"):
            if (value := getattr(self, name)) is not None and not 0 <= value < 1e15:
                raise InputError(f"--{name.replace('_', '-')} is {value}; give a number from 0 up")
        if self.years is not None and not 1 <= self.years <= _MOST_YEARS:
            raise InputError(f"--years is {self.years}; give 1 to {_MOST_YEARS}")
        if not 1900 <= self.start.year <= 2200:
            raise InputError(f"--start is {self.start}; check its year")


@dataclass(frozen=True)
class Planned:
    tables: dict[str, pd.DataFrame]
    years: int
    proven: bool


def plan_programme(plans: list[LinePlan], budget: Budget) -> Planned:
    digs = _all_digs(plans, budget)
    due, rule_due = (years_after(budget.start, digs[name]) for name in ("due_date", "rule_due_date"))
    last = np.nanmax([_USUAL_YEARS - 1, *due, *rule_due])
    years = budget.years or min(math.floor(last) + 1, _MOST_YEARS)
    risk, deaths = (
        np.concatenate([np.zeros((0, years)), *(_by_budget_year(plan, name, budget.start, years) for plan in plans)])
        for name in ("risk", "deaths")
    )
    left, late, each = risk_left(risk), months_late(rule_due, years), np.arange(len(digs))
    programmes: dict[tuple[int | None, float | None], Programme] = {}
    for share in _OTHER_BUDGETS:
        number = None if budget.digs_per_year is None else int(share * budget.digs_per_year)
        money = None if budget.money_per_year is None else share * budget.money_per_year
        limits = [(np.ones(len(digs)), number), (digs["cost"].to_numpy(dtype=float), money)]
        use, limit = map(np.array, zip(*(pair for pair in limits if pair[1] is not None), strict=True))
        seconds = 10.0 if share == 1 else float(len(digs) <= _QUICK_DIGS)
        if share == 1 or (number, money) not in programmes:
            programmes[number, money] = choose_years(risk, rule_due, use, limit.astype(float), seconds)
    chosen = programmes[budget.digs_per_year, budget.money_per_year]
    curve = [
        {
            "digs_per_year": number,
            "money_per_year": money,
            "digs": int((one.year < years).sum()),
            "rule_digs_late": int((late[each, one.year] > 0).sum()),
            "risk_left": float(np.nansum(left[each, one.year])),  # the page counts the digs of unknown risk
            "chosen": one is chosen,
        }
        for (number, money), one in programmes.items()
    ]
    programme = _dated(digs, chosen.year, due, budget.start, years).assign(
        risk_without_dig=left[:, -1],
        risk_left=left[each, chosen.year],
        deaths_left=risk_left(deaths)[each, chosen.year],
    )
    programme = programme.sort_values(["year", "due_date", "line_name", "distance_m"], ignore_index=True)
    tables = {"programme": programme, "budget_curve": pd.DataFrame(curve), "missed_targets": _missed(programme, plans)}
    return Planned(tables, years, chosen.proven)


def _all_digs(plans: list[LinePlan], budget: Budget) -> pd.DataFrame:
    parts = []
    for plan in (plan for plan in plans if len(plan.digs)):
        name, cost = plan.record.line_name, budget.dig_cost if plan.dig_cost is None else plan.dig_cost
        if cost is None and budget.money_per_year is not None:
            raise InputError(f"{name!r} has no cost of a dig; give --dig-cost, or assess it with dig under [costs]")
        parts.append(plan.digs.assign(line_name=name, result=plan.record.id, cost=np.nan if cost is None else cost))
    none = SCHEMAS["programme"].empty_table().to_pandas()
    return pd.concat(parts, ignore_index=True) if parts else none


def _by_budget_year(plan: LinePlan, column: str, start: dt.date, years: int) -> Floats:
    """[dig, year], and NaN where it is not known. Years past the last one assessed repeat it."""
    if plan.risk.empty:
        return np.full((len(plan.digs), years), np.nan)
    own = plan.risk.pivot(index="dig_id", columns="year", values=column).reindex(plan.digs["dig_id"])
    yearly = own.to_numpy(dtype=float)
    # Each of the budget's years overlaps two of the line's, which run from its inspection.
    ends = np.arange(1, years + 1) + years_after(plan.record.date, pd.Series([start]))[0]
    last = yearly.shape[1] - 1
    before, after = (np.clip(np.floor(ends).astype(np.int64) + step, min(1, last), last) for step in (0, 1))
    risk = yearly[:, before] * (1 - ends % 1) + yearly[:, after] * (ends % 1)
    if last:  # a defect that was already critical at the inspection is still there, even if it does not grow
        risk[:, 0] += yearly[:, 0]
    return np.asarray(risk)


def _dated(digs: pd.DataFrame, year: Ints, due: Floats, start: dt.date, years: int) -> pd.DataFrame:
    made = year < years
    status = np.select([~made, year > np.maximum(due, 0), due < 0], ["unfunded", "late", "overdue"], "on_time")
    ends = [anniversary(start, one + 1) - dt.timedelta(days=1) for one in range(years)]

    def dig_by(one: int, *dates: dt.date) -> dt.date | None:
        """The first of its deadlines that falls in its year. One that is overdue is to be dug at once."""
        if one == years:
            return None
        ahead = (max(date, start) for date in dates if pd.notna(date))
        return min([ends[one], *(date for date in ahead if date >= anniversary(start, one))])

    dates = pd.Series(map(dig_by, year, digs["due_date"], digs["rule_due_date"]), index=digs.index, dtype=object)
    return digs.assign(year=pd.Series(year + 1, dtype="Int64").where(made), status=status, dig_by=dates)


def _missed(programme: pd.DataFrame, plans: list[LinePlan]) -> pd.DataFrame:
    """The segments with a dig that misses its date, and those that the whole plan leaves over target or in doubt."""
    keys, counts = ["line_name", "segment"], ["overdue", "late", "unfunded"]
    if not plans:
        return SCHEMAS["missed_targets"].empty_table().to_pandas()
    digs = programme[programme["status"] != "on_time"]
    flags = {name: digs["status"].eq(name) for name in counts} | {"rule_digs": digs["rule_due_date"].notna()}
    by_segment = digs.assign(**flags).astype({"segment": "Int64"}).groupby(keys, dropna=False)
    missed = by_segment.agg(first_due_date=("due_date", "min"), **{name: (name, "sum") for name in flags})
    segments = pd.concat(
        plan.segments[["segment", "plan_meets_target"]].assign(line_name=plan.record.line_name) for plan in plans
    )
    table = missed.reset_index().merge(segments.astype({"segment": "Int64"}), on=keys, how="outer")
    table = table[table["late"].notna() | table["plan_meets_target"].ne(True)]
    table = table.fillna(dict.fromkeys(flags, 0)).astype(dict.fromkeys(flags, "int64"))
    return table.sort_values(["rule_digs", "unfunded", "late"], ascending=False, kind="stable", ignore_index=True)
