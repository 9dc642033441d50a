import numpy as np
import pytest
from scipy import stats

from piperel.reliability.studies.bootstrap import bootstrap


def failing(failures, records):
    return np.arange(records) < failures


def test_against_scipy_resampling_the_records():
    failed = failing(60, 400)
    result = bootstrap(failed)
    for method in ("basic", "percentile"):
        expected = stats.bootstrap([failed], np.mean, method=method, rng=np.random.default_rng(0))
        assert getattr(result, method) == pytest.approx(tuple(expected.confidence_interval), abs=0.003)
    assert result.standard_error == pytest.approx(np.sqrt(0.15 * 0.85 / 400), rel=0.03)
    assert abs(result.bias) < 3 * result.standard_error / 100
    assert result.exact == pytest.approx(tuple(stats.binomtest(60, 400).proportion_ci()))


def test_the_studentized_interval_uses_each_resamples_own_error():
    high, low = stats.binom.ppf([0.975, 0.025], 50, 0.2) / 50
    expected = [0.2 - (end - 0.2) / np.sqrt(end * (1 - end)) * 0.4 for end in (high, low)]
    assert bootstrap(failing(10, 50), 200_000).studentized == pytest.approx(expected)


def test_only_the_nested_interval_shrinks_with_more_resamples():
    few, many = (bootstrap(failing(8, 14), resamples) for resamples in (1000, 100_000))
    assert many.percentile == pytest.approx((4 / 14, 11 / 14))
    assert few.standard_error == pytest.approx(many.standard_error, rel=0.06)
    assert np.ptp(few.nested) == pytest.approx(10 * np.ptp(many.nested), rel=0.03)
    assert many.nested_error == pytest.approx(np.sqrt(8 * 6 / 14**3 / 100_000), rel=0.02)


def test_records_that_all_agree_give_a_bound():
    bound = 1 - 0.05 ** (1 / 14)
    for failures, expected in ((0, (0, bound)), (14, (1 - bound, 1))):
        result = bootstrap(failing(failures, 14))
        assert [result.basic, result.studentized, result.percentile] == [pytest.approx(expected)] * 3


@pytest.mark.parametrize(("failures", "records"), [(0, 1), (1, 1), (1, 2), (1, 14), (13, 14), (1, 100_000)])
def test_intervals_hold_the_estimate(failures, records):
    result = bootstrap(failing(failures, records))
    for low, high in (result.basic, result.studentized, result.percentile, result.exact):
        assert 0 <= low <= result.pf <= high <= 1
        assert low < high
