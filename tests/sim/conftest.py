import numpy as np
import pytest
from scipy import stats

FALSE_ALARM = 1e-6


@pytest.fixture
def assert_follows():
    """Check samples against P(0), P(1), ... and the mass beyond, with a false-alarm rate of 1e-6 a call.

    Each count gets an exact binomial test, and the cells share the rate equally.
    """

    def check(samples, pmf):
        cells = np.clip([*pmf, 1 - np.sum(pmf)], 0, 1)
        counts = np.bincount(np.minimum(samples, len(pmf)), minlength=len(cells))
        law = stats.binom(len(samples), cells)
        p_values = 2 * np.minimum(law.cdf(counts), law.sf(counts - 1))
        assert p_values.min() > FALSE_ALARM / len(cells), (counts, len(samples) * cells)

    return check
