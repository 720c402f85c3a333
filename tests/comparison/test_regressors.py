"""The exposures and the policyholders reach every part of a scikit-learn regressor."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import AdaBoostRegressor, BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.feature_selection import RFE, RFECV, SelectFromModel
from sklearn.linear_model import LarsCV, Lasso, LassoCV, PoissonRegressor, Ridge, RidgeCV
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RandomizedSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import claimdep as cd
from claimdep.models.outside.metadata import Part, unfitted_copy, unweighted
from support import panel, portfolio

RNG = np.random.default_rng(1)
X = pd.DataFrame(RNG.random((60, 2)), columns=["a", "b"])
Y = RNG.gamma(2, 0.5 + X["a"])
WEIGHTS, GROUPS = 1 / Y, np.arange(60) // 3
SEEN = []


class Spy(RegressorMixin, BaseEstimator):
    """It insists on the weights of the very rows that it gets."""

    def __init__(self, level=1.0):
        self.level = level

    def fit(self, X, y, sample_weight=None):
        np.testing.assert_allclose(sample_weight, 1 / y)
        SEEN.append(len(y))
        self.coef_ = np.ones(X.shape[1])
        return self

    def predict(self, X):
        return np.full(len(X), self.level)

    def score(self, X, y, sample_weight=None):
        return metric(y, None, sample_weight)


def metric(y, predicted, sample_weight=None):
    np.testing.assert_allclose(sample_weight, 1 / y)
    return 0.0


def scorer(estimator, X, y, sample_weight=None):
    return metric(y, None, sample_weight)


def search(inner, **options):
    options = {"cv": GroupKFold(2), "scoring": make_scorer(metric)} | options
    return GridSearchCV(inner, {}, error_score="raise", **options)


WRAPPERS = {
    "pipeline": lambda inner: make_pipeline(StandardScaler(), inner),
    "vote": lambda inner: VotingRegressor([("a", inner), ("b", "drop")]),
    "stack": lambda inner: StackingRegressor([("a", inner)], cv=2),
    "grouped stack": lambda inner: StackingRegressor([("a", inner)], Spy(), cv=GroupKFold(2)),
    "end of a stack": lambda inner: StackingRegressor([("a", Ridge())], inner, cv=2),
    "target": TransformedTargetRegressor,
    "search": search,
}


def fitted(regressor):
    return Part(unfitted_copy(regressor)).fit(X, Y, WEIGHTS, GROUPS)


@pytest.mark.parametrize("inner", WRAPPERS)
@pytest.mark.parametrize("outer", WRAPPERS)
def test_weights_and_groups_pass_through_any_two_wrappers(outer, inner):
    regressor = WRAPPERS[outer](WRAPPERS[inner](Spy()))
    for is_routed in (False, True):
        SEEN.clear()
        with sklearn.config_context(enable_metadata_routing=is_routed):
            assert np.isfinite(fitted(regressor).predict(X)).all()
            assert sklearn.get_config()["enable_metadata_routing"] == is_routed
        assert len(X) in SEEN
    assert not list(unweighted(regressor))


@pytest.mark.parametrize(
    "regressor",
    [
        search(make_pipeline(StandardScaler(), Spy()), scoring=None),
        search(search(Spy(), scoring=None), scoring=None),
        search(Spy(), scoring=scorer),
        search(Spy(), scoring={"a": scorer, "b": "neg_mean_poisson_deviance"}, refit="a"),
        GridSearchCV(Pipeline([("last", "passthrough")]), {"last": [Spy()]}, error_score="raise"),
        RandomizedSearchCV(make_pipeline(Spy()), {"spy__level": [1, 2]}, n_iter=2),
        VotingRegressor([("a", AdaBoostRegressor(n_estimators=2)), ("b", make_pipeline(Spy()))]),
        make_pipeline(ColumnTransformer([("a", StandardScaler(), ["a"])]), Spy()),
        make_pipeline(SelectFromModel(Lasso(alpha=1e-4)), Spy()),
        make_pipeline(VotingRegressor([("a", Spy())]), Ridge()),
        make_pipeline(SelectFromModel(RidgeCV()), Spy()),
        RFE(Spy()),
        RFECV(Spy(), cv=GroupKFold(2)),
    ],
)
def test_less_usual_wrappers_pass_them_too(regressor):
    SEEN.clear()
    assert np.isfinite(fitted(regressor).predict(X)).all()
    assert len(X) in SEEN and not list(unweighted(regressor))


@pytest.mark.parametrize("kind", [LassoCV, RidgeCV])
def test_a_regressor_with_its_own_cross_validation_gets_the_groups(kind):
    splits = list(GroupKFold(3).split(X, Y, GROUPS))
    expected = kind(cv=splits).fit(X, Y, sample_weight=WEIGHTS).predict(X)
    np.testing.assert_allclose(fitted(make_pipeline(kind(cv=GroupKFold(3)))).predict(X), expected)


def test_one_that_takes_the_groups_and_no_weights_is_named():
    assert list(unweighted(make_pipeline(LarsCV(cv=GroupKFold(3))))) == ["LarsCV"]


def test_bagging_draws_its_rows_by_the_weights_and_uses_them_once():
    def bag(inner):
        return BaggingRegressor(inner, n_estimators=3, random_state=0)

    for inner in (Ridge(), KNeighborsRegressor(), make_pipeline(Ridge())):
        expected = bag(inner).fit(X, Y, sample_weight=WEIGHTS).predict(X)
        np.testing.assert_allclose(fitted(make_pipeline(bag(inner))).predict(X), expected)
        assert not list(unweighted(bag(inner)))
    grouped = bag(search(Ridge(), scoring="r2"))
    np.testing.assert_allclose(fitted(grouped).predict(X), expected)


def test_a_users_own_requests_are_obeyed():
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        pipeline = make_pipeline(scaler, Ridge().set_fit_request(sample_weight=False))
        expected = unfitted_copy(pipeline).fit(X, Y, sample_weight=WEIGHTS).predict(X)
        np.testing.assert_allclose(fitted(pipeline).predict(X), expected)
    assert list(unweighted(pipeline)) == ["Ridge"]


def test_a_regressor_from_elsewhere_gets_the_weights():
    class Plain:
        fit, predict, level = Spy.fit, Spy.predict, 1.0

    SEEN.clear()
    fitted(Plain())
    assert len(X) in SEEN


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_wrappers_score_as_their_glm_and_the_report_names_what_is_unweighted():
    rng, rows = np.random.default_rng(0), panel(150)
    rows["e"] = rng.choice([0.05, 1], len(rows))
    rows["n"] = rng.poisson(rows["e"] ** 0.4 * np.exp(0.3 * rows["x"]))
    glm, neighbours = PoissonRegressor(alpha=0), KNeighborsRegressor()
    alike = {"alone": glm, "vote": WRAPPERS["vote"](make_pipeline(TransformedTargetRegressor(glm)))}
    others = {
        "stack": StackingRegressor([("a", glm)]),
        "mixed": StackingRegressor([("a", glm), ("b", neighbours)], neighbours),
        "searched": search(glm, scoring="neg_max_error", cv=KFold(2)),
    }

    def compared(**roles):
        book = portfolio(rows, count="n", **roles)
        return cd.compare(book, frequency="x", models=alike | others, built_in=False)

    result = compared(exposure="e")
    scores = result.scores["deviance"]
    assert scores["vote"] == pytest.approx(scores["alone"]) and set(others) < set(scores.index)
    mixed, searched = (text for text in result.cautions if "sample_weight" in text)
    assert mixed.startswith("mixed") and "to KNeighborsRegressor." in mixed
    assert searched.startswith("searched") and "the scoring of GridSearchCV" in searched
    assert not any("sample_weight" in text for text in compared().cautions)
