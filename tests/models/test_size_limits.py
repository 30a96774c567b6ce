"""A model that is too large is refused before any marginal is fitted or converted."""

import numpy as np
import pytest

import norta_fit as nf
from norta_fit.errors import without_warnings
from norta_fit.models.table import marginal_choice

NO_MARGINAL = object()


@pytest.mark.parametrize(
    ("estimator", "width", "said"),
    [
        (nf.Varta(2), 1667, "order . 1.*5,001"),
        (nf.NortaMixture(), 1827, "times the kinds"),
        (nf.NortaMixture(20), 1415, "times the kinds"),
    ],
)
def test_too_many_columns(estimator, width, said, monkeypatch):
    monkeypatch.delattr(marginal_choice, "select_marginal")
    with pytest.raises(nf.LimitError, match=said):
        estimator.fit(np.random.default_rng(0).random((40, width)))


@pytest.mark.slow
def test_only_a_table_long_enough_for_a_lag_is_too_wide_to_choose_the_order(monkeypatch):
    table = np.random.default_rng(0).random((2503, 2501))
    monkeypatch.setattr("norta_fit.validation.limits.SERIES_STATE", 80)
    with without_warnings():
        assert nf.Varta(marginals="normal").fit(table[:30, :41]).order_ == 0
    monkeypatch.undo()
    monkeypatch.delattr(marginal_choice, "select_marginal")
    with pytest.raises(nf.LimitError, match=r"To choose the order.*5,002.*order=0"):
        nf.Varta().fit(table)


@pytest.mark.parametrize(
    ("estimator", "marginals", "targets", "said"),
    [
        (nf.Varta, {"a": [NO_MARGINAL] * 20_161}, [1, 0.5], "phases is 20,161"),
        (nf.Varta, {"a": NO_MARGINAL}, [1] + [0] * 501, "order is 501"),
        (nf.Norta, [NO_MARGINAL] * 5001, 0.5, "columns is 5,001"),
    ],
)
def test_too_large_a_specification(estimator, marginals, targets, said):
    with pytest.raises(nf.LimitError, match=said):
        estimator.from_marginals(marginals, targets)
