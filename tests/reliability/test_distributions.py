import numpy as np
import pytest

from piperel.reliability.basics.distributions import Distribution
from support.references.plain_monte_carlo import draw


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull", "frechet", "gamma", "uniform"])
@pytest.mark.parametrize("cov", [0.0, 0.03, 0.9])
def test_quantiles_match_scipy_in_both_tails(family, cov):
    variable, scores = Distribution(family, 2.0, 2.0 * cov), np.linspace(-5, 5, 21)
    np.testing.assert_allclose(variable.at_score(scores), draw(variable, scores), rtol=1e-6)


@pytest.mark.parametrize("arguments", [("lognormal", 0.0, 1.0), ("normal", 1.0, -1.0), ("normal", np.nan, 1.0)])
def test_impossible_moments_are_refused(arguments):
    with pytest.raises(ValueError, match="mean"):
        Distribution(*arguments)
