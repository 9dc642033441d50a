"""One rule against every defect: which meet it and by when, which will, and which could not be tested."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.criteria.conditions import UNKNOWN, YES, Bounds, Condition, Joined, Threshold, open_facts
from piperel.data.criteria.facts import FLAGS, NUMBERS, Dates, Facts
from piperel.data.criteria.forecast import Forecast
from piperel.data.criteria.rules import Rule
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Ints

_NO_DATE = np.datetime64("NaT", "D")
_LONGEST_YEARS = 100.0


@dataclass(frozen=True)
class Verdict:
    """`met`, `untested` and `reaching` are places among the defects. Each is followed by its values."""

    rule: Rule
    by_clock: bool  # whether the rule asks where around the pipe a defect is
    met: Ints
    due: Dates
    untested: Ints
    missing: pd.Series
    reaching: Ints
    reached: Dates


def judge(entries: Sequence[tuple[Rule, Condition | None]], facts: Facts, forecast: Forecast) -> Verdict:
    """`entries` are the alternatives of one rule. A defect that meets several is due by the earliest."""
    count, inspected = len(facts.defects), facts.inspected
    testable = [(rule, condition) for rule, condition in entries if condition]
    either = Joined(tuple(condition for _, condition in testable) or (Threshold("diameter_mm", "<", 0),), False)

    def today(threshold: Threshold) -> Bounds:
        return facts[threshold.fact]

    answers = either.answer(today)
    due, reached = np.full(count, _NO_DATE), np.full(count, _NO_DATE)
    for rule, condition in testable:
        rows = np.flatnonzero(condition.answer(today) == YES)
        deadline = rule.fixed_deadline(facts.discovered[rows])
        if rule.sliding:
            years = np.nan_to_num((facts["burst_ratio"][0][rows] - rule.sliding.zero_at) / rule.sliding.per_year)
            days = (np.clip(years, 0, _LONGEST_YEARS) * DAYS_A_YEAR).astype("timedelta64[D]")
            deadline = np.maximum(deadline, inspected[rows] + days)
        elif rule.due != "monitor":
            later, days_until = forecast.days_until(condition, answers != YES)
            reached[later] = np.fmin(reached[later], inspected[later] + days_until)
        due[rows] = np.fmin(due[rows], deadline)

    met, untested, reaching = map(np.flatnonzero, (answers == YES, answers == UNKNOWN, ~np.isnat(reached)))
    by_clock = any(threshold.fact in ("on_top", "on_bottom") for threshold in either.thresholds())
    missing = _missing(either, facts, untested)
    return Verdict(entries[0][0], by_clock, met, due[met], untested, missing, reaching, reached[reaching])


def _missing(condition: Condition, facts: Facts, rows: Ints) -> pd.Series:
    """In words, what each of these defects lacks."""
    wanted = open_facts(condition, lambda test: (facts[test.fact][0][rows], facts[test.fact][1][rows]))
    words = [(FLAGS | NUMBERS)[fact][1] for fact in wanted]
    codes, sets = pd.factorize(np.sum([lacks * (1 << bit) for bit, lacks in enumerate(wanted.values())], axis=0))
    texts = [", ".join(sorted({word for bit, word in enumerate(words) if bits >> bit & 1})) for bits in sets]
    return pd.Series(pd.array(texts, dtype="str").take(codes))
