"""How compare chooses a copula's margins."""

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.comparison.margins import best_margins, in_balance

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

INDEPENDENT = cd.MicroCopula(structure="identity")


def book_with(counts, sizes):
    rows = pd.DataFrame({"id": range(len(counts))})
    claims = rows.loc[rows.index.repeat(counts)].assign(paid=sizes(counts.sum()))
    return cd.Portfolio(rows, claims, policy="id", amount="paid")


def test_the_new_margins_are_chosen_where_the_old_ones_fail():
    rng = np.random.default_rng(0)
    counts = rng.poisson(4, 800) * (rng.random(800) < 0.5)
    book = book_with(counts, lambda n: rng.lognormal(6 + 3 * (rng.random(n) < 0.3), 0.6))
    expected = {"counts": "zero-inflated-negative-binomial", "sizes": "spline"}
    assert best_margins(INDEPENDENT, book) == expected


def test_a_margin_with_no_mean_is_passed_over():
    rng = np.random.default_rng(0)
    book = book_with(rng.poisson(1, 2000), lambda n: 1000 * rng.pareto(0.7, n))
    gb2 = cd.MicroCopula(structure="identity", sizes="gb2").fit(book)
    assert gb2.balance == np.inf
    assert best_margins(INDEPENDENT, book)["sizes"] == "spline"
    assert in_balance(gb2, book).model.sizes == "spline"


def test_a_fit_in_balance_is_kept():
    rng = np.random.default_rng(0)
    book = book_with(rng.poisson(1, 300), lambda n: rng.gamma(2, 500, n))
    fit = INDEPENDENT.fit(book)
    assert in_balance(fit, book) is fit
