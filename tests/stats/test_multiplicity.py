import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from relstat.stats.multiplicity import holm


def test_matches_statsmodels():
    pvalues = np.random.default_rng(0).random(50) ** 4
    np.testing.assert_allclose(holm(pvalues), multipletests(pvalues, method="holm")[1])


@given(st.lists(st.floats(0, 1), max_size=20), st.integers(0, 20))
def test_a_missing_pvalue_changes_no_other(pvalues, at):
    at = min(at, len(pvalues))
    adjusted = holm(np.insert(np.array(pvalues, dtype=float), at, np.nan))
    assert np.isnan(adjusted[at])
    np.testing.assert_array_equal(np.delete(adjusted, at), holm(pvalues))
