from itertools import product

import numpy as np
import pytest

from piperel.reliability.decisions.budget import choose_years

NO_RULE = np.nan


def judged(year, risk, rules):
    """Months of delay to the rules, and then the risk left, worked out dig by dig."""
    months = sum(np.ceil(12 * max(at - max(due, 0), 0)) for at, due in zip(year, rules, strict=True) if due == due)
    return months, sum(own[:at].sum() + own[at : at + 1].sum() / 2 for at, own in zip(year, risk, strict=True))


def fits(year, use, limit, years):
    return all((use[:, np.array(year) == at].sum(axis=1) <= limit).all() for at in range(years))


@pytest.mark.parametrize("kind", ["number", "money", "both"])
@pytest.mark.parametrize("seed", range(8))
def test_the_choice_equals_an_exhaustive_search(seed, kind):
    rng, digs, years = np.random.default_rng(seed), 6, 2 + seed % 2
    risk = rng.lognormal(5, 2, (digs, 1)) * rng.uniform(0.2, 3, (digs, years))
    rules = np.where(rng.random(digs) < 0.4, rng.uniform(-1, years, digs), NO_RULE)
    rows = {"number": [0], "money": [1], "both": [0, 1]}[kind]
    use = np.array([np.ones(digs), rng.integers(20, 90, digs)])[rows]
    limit = np.array([rng.integers(1, 3), rng.integers(60, 140)], dtype=float)[rows]
    choices = (year for year in product(range(years + 1), repeat=digs) if fits(year, use, limit, years))
    chosen = choose_years(risk, rules, use, limit)
    assert chosen.proven
    assert fits(chosen.year, use, limit, years)
    assert judged(chosen.year, risk, rules) == pytest.approx(min(judged(one, risk, rules) for one in choices))


def test_an_unknown_risk_goes_first_and_no_risk_still_gets_spare_room():
    risk = np.array([[0.0] * 3, [1e9] * 3, [np.nan] * 3])
    assert choose_years(risk, np.full(3, NO_RULE), np.ones((1, 3)), np.ones(1)).year.tolist() == [2, 1, 0]


def test_a_search_cut_short_keeps_the_budget_and_the_rules():
    rng = np.random.default_rng(0)
    use, rules = rng.uniform(20, 90, (1, 40)), np.where(np.arange(40) < 3, 0.0, NO_RULE)
    chosen = choose_years(rng.lognormal(5, 2, (40, 3)), rules, use, np.array([400.0]), seconds=0.0)
    assert not chosen.proven
    assert fits(chosen.year, use, 400.0, 3)
    assert not chosen.year[:3].any()


@pytest.mark.parametrize("seed", range(30))
def test_rules_that_fill_the_budget_and_risks_of_every_size(seed):
    rng = np.random.default_rng(seed)
    risk = rng.lognormal(0, 8, (60, 1)) * rng.uniform(0.2, 3, (60, 5))
    rules = np.where(rng.random(60) < 0.3, rng.uniform(-3, 3, 60), NO_RULE)
    for limit in (0, 1, 2, 4, 8):
        chosen = choose_years(risk, rules, np.ones((1, 60)), np.array([float(limit)]))
        assert chosen.proven
        assert np.bincount(chosen.year, minlength=6)[:5].tolist() == [limit] * 5
