"""Bonus-malus scales, against closed forms, simulation and a general optimiser."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import claimdep as cd
from support import panel, portfolio

RATES, SHARES = np.array([0.1, 0.3, 0.5]), np.array([0.6, 0.3, 0.1])


@pytest.mark.parametrize(("r", "scale"), [(0.05, 1), (1.5, 1), (5000, 1), (0.7, 40)])
def test_a_scale_that_returns_to_the_bottom_has_a_closed_form(r, scale):
    """Level l < 5 needs a claim and then l years without one, and E[exp(−sΘ)] = (1 + s/r)⁻ʳ."""
    rates = scale * RATES

    def by_level(weights, order):
        at_least = weights @ (1 + rates[:, None] * np.arange(6) / r) ** -(r + order)
        return -np.diff(at_least, append=0)

    table = cd.BonusMalus(6, down="all").relativities(rates=rates, shares=SHARES, r=r).table
    np.testing.assert_allclose(table["share"], by_level(SHARES, 0), rtol=1e-6)
    free = by_level(SHARES * rates**2, 1) / by_level(SHARES * rates**2, 0)
    np.testing.assert_allclose(table["free"], free, rtol=1e-6)


def test_simulated_policyholders_and_an_optimiser_give_the_same_scale_and_gain():
    rng, scale = np.random.default_rng(0), cd.BonusMalus(5, down=2, entry=2)
    priors, effects = rng.choice(RATES, 400_000, p=SHARES), rng.gamma(1.5, 1 / 1.5, 400_000)
    counts, level = rng.poisson(priors * effects, (4, 400_000)), 2
    for claims in counts:
        level = np.where(claims, level - 2 * claims, level + 1).clip(0, 4)

    def loss(factors):
        return np.mean((priors * (effects - factors)) ** 2)

    found = scale.relativities(rates=RATES, shares=SHARES, r=1.5, years=4)
    shares = np.bincount(level) / len(level)
    balance = {"type": "eq", "fun": lambda own: shares @ own - 1}
    best = optimize.minimize(
        lambda own: loss(own[level]), np.ones(5), constraints=balance, tol=1e-12
    )
    np.testing.assert_allclose(found.table[["share", "balanced"]].T, [shares, best.x], rtol=0.03)
    bayes = (1.5 + counts.sum(axis=0)) / (1.5 + 4 * priors)
    kept = (loss(1) - best.fun) / (loss(1) - loss(bayes))
    assert found.gain_kept["balanced"] == pytest.approx(kept, abs=0.01)
    assert found.gain_kept["balanced"] < found.gain_kept["free"] < 1


def test_any_rule_gives_a_chain_whose_stationary_distribution_stays():
    scale = cd.BonusMalus(
        22, rule=lambda level, n: max(level - 4 * n, 0) if n else min(level + 1, 21)
    )
    matrix, shares = scale.transition_matrix(0.3), scale.stationary(0.3)
    np.testing.assert_allclose(matrix, cd.BonusMalus(22, down=4).transition_matrix(0.3))
    np.testing.assert_allclose([*matrix.sum(axis=1), shares.sum()], 1)
    np.testing.assert_allclose(shares.to_numpy() @ matrix.to_numpy(), shares, atol=1e-14)


def test_a_fit_gives_its_policies_rates_and_its_r():
    book = portfolio(panel(2500, 2, keep=1))
    fit = cd.MVNB(frequency="x").given(
        book, {"frequency.Intercept": -2, "frequency.x": 0.3, "r": 2}
    )
    rates = np.exp(-2 + 0.3 * book.renewed().policies["x"])
    scale = cd.BonusMalus(7)
    distinct = rates.value_counts()
    exact = scale.relativities(rates=distinct.index, shares=distinct, r=2)
    np.testing.assert_allclose(scale.relativities(fit).table, exact.table, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cd.BonusMalus(1), "levels must be"),
        (lambda: cd.BonusMalus(3, down="top"), "down, unless"),
        (lambda: cd.BonusMalus(3, rule=lambda level, n: level + 1), "next level"),
        (lambda: cd.BonusMalus(3, rule=lambda level, n: level).stationary(1), "first level"),
        (lambda: cd.BonusMalus(3).relativities(rates=[1, 2], shares=[1], r=1), "one share"),
        (lambda: cd.BonusMalus(3).relativities(rates=1), "r must be"),
        (lambda: cd.BonusMalus(3).relativities(cd.MVNB()), "needs a fit of the MVNB"),
    ],
)
def test_a_mistake_is_an_error(call, message):
    with pytest.raises(cd.InputError, match=message):
        call()


def test_a_better_level_that_pays_more_is_reported():
    with pytest.warns(cd.ClaimdepWarning, match="level 6 pays .* a claim can lower"):
        scale = cd.BonusMalus(7, down=2).relativities(rates=[0.04, 0.7], shares=[0.92, 0.08], r=1)
    assert scale.table["balanced"].diff().max() > 0
    assert scale.warnings[0] in " ".join(repr(scale).split())
    assert not cd.BonusMalus(7, down=2).relativities(rates=[0.2], r=1).warnings


def test_a_level_that_is_kept_for_life_has_one_long_run():
    def rule(level, claims):
        return 7 if level == 7 else 0 if claims else level + 1

    assert cd.BonusMalus(8, rule=rule).stationary(30).tolist() == [0] * 7 + [1]
    table = cd.BonusMalus(8, rule=rule).relativities(rates=[0.2, 0.9], r=0.5).table
    np.testing.assert_allclose(table.loc[7], 1)


def test_the_long_run_is_accurate_in_levels_that_are_all_but_never_reached():
    exact = np.exp(-20.0 * np.arange(12)) * np.append(np.full(11, -np.expm1(-20)), 1)
    np.testing.assert_allclose(cd.BonusMalus(12, down="all").stationary(20), exact, rtol=1e-10)


def test_labelled_rates_and_shares_are_matched_by_label():
    rates, shares = pd.Series({"town": 0.4, "farm": 0.1}), pd.Series({"farm": 0.8, "town": 0.2})
    scale = cd.BonusMalus(5)
    pd.testing.assert_frame_equal(
        scale.relativities(rates=rates, shares=shares, r=2).table,
        scale.relativities(rates=[0.4, 0.1], shares=[0.2, 0.8], r=2).table,
    )
    with pytest.raises(cd.InputError, match="same labels"):
        scale.relativities(rates=rates, shares=shares.rename({"farm": "city"}), r=2)


def test_a_class_with_one_day_of_exposure_does_not_decide_the_scale():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": range(2000), "zone": "usual", "years": 1.0})
    rows["n"] = rng.poisson(0.4 * rng.gamma(1, 1, len(rows)))
    rows.loc[0, ["zone", "years", "n"]] = "lone", 1 / 365, 1
    fit = cd.MVNB(frequency="zone").fit(
        cd.Portfolio(rows, policy="id", count="n", exposure="years")
    )
    with pytest.warns(cd.ClaimdepWarning, match="almost no exposure"):
        scale = cd.BonusMalus(6).relativities(fit)
    assert (scale.table["free"].diff().dropna() < 0).all()
