"""Testing a run's defects against the repair rules that the settings choose."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from piperel.data.criteria.facts import Dates, Facts, as_dates
from piperel.data.criteria.forecast import Forecast
from piperel.data.criteria.remarks import notes_on, warnings_on
from piperel.data.criteria.rules import RuleSet, load_rules
from piperel.data.criteria.verdicts import Verdict, judge
from piperel.data.defects.demands import RESTORING
from piperel.data.errors import InputError
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Ints


@dataclass(frozen=True)
class CriteriaResult:
    """`tables` has those of `schemas.criteria` by name, or nothing if no rules are chosen."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def check_criteria(settings: Settings) -> RuleSet | None:
    """The chosen rules, if any. Raises the InputError that applying them would, so that it can come early."""
    options = settings.criteria
    if options.discovery_date and settings.inspection.date and options.discovery_date < settings.date:
        raise InputError(
            f"criteria.discovery_date ({options.discovery_date}) is before the inspection ({settings.date}); "
            "give this run's date of discovery, or remove the key to count from the inspection"
        )
    return load_rules(options.code) if options.code else None


def apply_criteria(defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> CriteriaResult:
    """Test every unrepaired defect, assessed or not, and set `rule` and `rule_due_date` in `defects`.

    A date that is already there stays if it is the earlier. `features` is the whole listing, for its welds and words.
    """
    rule_set = check_criteria(settings)
    if rule_set is None:
        return CriteriaResult()
    repaired = defects["status"].eq("repaired") | defects.reindex(columns=["repair"])["repair"].isin(RESTORING)
    rows = np.flatnonzero(~repaired.to_numpy(dtype=bool))
    facts = Facts(defects.iloc[rows].reset_index(drop=True), features, settings)
    forecast, discovery = Forecast(facts), settings.criteria.discovery_date or settings.date
    verdicts = [
        judge([entry for entry in rule_set.rules if entry[0].name == name], facts, forecast)
        for name in dict.fromkeys(rule.name for rule, _ in rule_set.rules)
    ]

    names, count = pd.array([one.rule.name for one in verdicts], dtype="str"), len(rows)
    rule, due = _earliest(count, [(one.met, one.due) for one in verdicts])
    next_rule, next_date = _earliest(count, [(one.reaching, one.reached) for one in verdicts])
    soon = next_date <= np.datetime64((pd.Timestamp(settings.date) + pd.DateOffset(years=settings.plan_years)).date())
    watched = np.full(count, settings.criteria.dig_ahead)
    for one in verdicts:
        watched[one.met] |= one.rule.dig_ahead
    ahead = soon & watched & ~(due <= next_date)
    rule, due = np.where(ahead, next_rule, rule), np.where(ahead, np.maximum(next_date, facts.discovered), due)
    _set_where_earlier(defects, rows, pd.Series(names.take(rule, allow_fill=True)), due)

    tables = _tables(verdicts, facts, pd.Series(names.take(next_rule, allow_fill=True)), next_date)
    notes = notes_on(rule_set, facts, tables["criteria_rules"], discovery, int(soon.sum()), int((soon & watched).sum()))
    return CriteriaResult(tables, notes, warnings_on(rule_set, facts, tables, discovery))


def _earliest(count: int, by_rule: Sequence[tuple[Ints, Dates]]) -> tuple[Ints, Dates]:
    """For each defect, the number of the rule with the earliest date (or -1), and that date."""
    rule, earliest = np.full(count, -1), np.full(count, np.datetime64("NaT", "D"))
    for number, (rows, dates) in enumerate(by_rule):
        earlier = ~np.isnat(dates) & ~(earliest[rows] <= dates)
        rule[rows[earlier]], earliest[rows[earlier]] = number, dates[earlier]
    return rule, earliest


def _set_where_earlier(defects: pd.DataFrame, rows: Ints, rule: pd.Series, due: Dates) -> None:
    dates = as_dates(defects, "rule_due_date")
    earlier = ~np.isnat(due) & ~(dates[rows] < due)
    names = defects.reindex(columns=["rule"])["rule"].astype("str")
    names.iloc[rows[earlier]], dates[rows[earlier]] = rule[earlier].to_numpy(), due[earlier]
    defects["rule"], defects["rule_due_date"] = names, dates.astype(object)


def _tables(verdicts: list[Verdict], facts: Facts, next_rule: pd.Series, next_date: Dates) -> dict[str, pd.DataFrame]:
    rules = pd.DataFrame(
        {
            "rule": one.rule.name,
            "description": one.rule.description,
            "response": one.rule.due,
            "met": len(one.met) if one.rule.when or len(one.met) else None,
            "untested": len(one.untested) if one.rule.when or len(one.untested) else None,
            "missing": one.rule.needs or ", ".join(sorted({*", ".join(one.missing.unique()).split(", ")})) or None,
        }
        for one in verdicts
    ).astype({"met": "Int64", "untested": "Int64", "missing": "str"})

    def stacked(places: list[Ints]) -> tuple[Ints, Ints, pd.DataFrame]:
        """The defect and the rule of each row, as numbers and as a table."""
        rows, rule = np.concatenate(places), np.repeat(np.arange(len(places)), list(map(len, places)))
        ids = facts.defects["feature_id"].array.take(rows)
        return rows, rule, pd.DataFrame({"feature_id": ids, "rule": rules["rule"].array.take(rule)})

    rows, rule, met = stacked([one.met for one in verdicts])
    guessed = np.array([one.by_clock for one in verdicts])[rule] & np.isnan(facts.column("clock_deg"))[rows]
    listed = facts.defects.reindex(columns=["kind", "joint", "distance_m", "dent_depth_pct"])
    met = met.assign(
        due_date=np.concatenate([one.due for one in verdicts]),
        response=rules["response"].array.take(rule),
        **{name: column.array.take(rows) for name, column in listed.items()},
        **{name: facts[name][0][rows] for name in ("depth_pct", "burst_ratio")},
        assumed=pd.Series("clock position", index=met.index, dtype="str").where(guessed),
        next_rule=next_rule.array.take(rows),
        next_rule_date=next_date[rows],
    )
    return {
        "criteria": met.sort_values(["due_date", "distance_m"], kind="stable", ignore_index=True),
        "criteria_forecast": stacked([one.reaching for one in verdicts])[2].assign(
            reached_date=np.concatenate([one.reached for one in verdicts])
        ),
        "criteria_untested": stacked([one.untested for one in verdicts])[2].assign(
            missing=pd.concat([one.missing for one in verdicts], ignore_index=True)
        ),
        "criteria_rules": rules,
    }
