"""A researcher's own models, functions and regressors in the comparison and in the blend."""

import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

import claimdep as cd
from claimdep.extend import MODELS, ScipyForecast
from claimdep.models.outside.regressor import _past_claims
from claimdep.models.pair.model import Pair
from support import panel, portfolio, without_data

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def simulated_rows():
    rng, rows = np.random.default_rng(0), panel(250)
    risk = rng.gamma(2, 1 / 2, 250)[rows["id"]]
    rows["n"] = rng.poisson(rows["e"] * np.exp(0.3 * rows["x"] - 0.3) * risk)
    return rows.assign(paid=rng.gamma(2 * rows["n"], 500))


ROWS = simulated_rows()
COUNTS = portfolio(ROWS.drop(columns="paid"), count="n", exposure="e")
AMOUNTS = portfolio(ROWS, count="n", amount="paid", exposure="e")


def compared(book, **models):
    return cd.compare(book, frequency="x", models=models, built_in=False)


def statsmodels_means(history, new):
    family, rows = sm.families.Poisson(), history.policies
    glm = sm.GLM.from_formula("n ~ x", rows, family=family, exposure=rows["e"])
    return glm.fit().predict(new, exposure=new["e"])


def poisson_draws(history, new):
    means = statsmodels_means(history, new).to_numpy()
    return np.random.default_rng(0).poisson(means[:, None], (len(new), 500))


@dataclass(frozen=True, kw_only=True)
class Moments(cd.Model):
    """It has no likelihood."""

    def calibrate(self, book):
        return {"rate": book.counts.sum() / book.exposures.sum()}

    def forecast(self, fit, outlook):
        return stats.poisson(fit["rate"] * outlook.exposures)


@dataclass(frozen=True, kw_only=True)
class Borrowed(cd.Model):
    """One of our models in a form that has no closed-form total."""

    inner: cd.Model

    def forecast(self, fit, outlook):
        return self.inner.fit(fit.book).forecast(outlook)


def test_a_statsmodels_glm_scores_as_our_poisson_does_in_each_form():
    result = compared(
        COUNTS,
        ours=cd.Poisson,
        law=lambda history, new: stats.poisson(statsmodels_means(history, new)),
        means=statsmodels_means,
        shuffled=lambda history, new: statsmodels_means(history, new).sample(
            frac=1, random_state=0
        ),
        unlabelled=lambda history, new: statsmodels_means(history, new).reset_index(drop=True),
        draws=poisson_draws,
        sklearn=cd.Regressor(PoissonRegressor(alpha=0, tol=1e-9), past_claims=False),
    )
    scores = result.scores
    pd.testing.assert_series_equal(
        scores.loc["law"].drop("balance"),
        scores.loc["ours"].drop("balance"),
        check_names=False,
        atol=1e-4,
    )
    assert scores["deviance"].drop("draws").abs().max() < 1e-4
    assert scores.loc["draws", ["overall", "CRPS", "deviance"]].abs().max() < 1
    assert scores.loc[["means", "sklearn"], "overall"].isna().all()
    np.testing.assert_allclose(result.premiums["law"], result.premiums["Independent GLM"], 1e-5)
    assert any(
        said.startswith("means gives means alone. On the deviance") for said in result.advice
    )


@pytest.mark.slow
def test_entries_join_the_usual_ones_and_change_none_of_their_scores(tmp_path):
    usual = cd.compare(COUNTS, frequency="x")
    result = cd.compare(COUNTS, frequency="x", models={"Mine": Moments(), "Same": "mvnb"})
    pd.testing.assert_frame_equal(result.scores.loc[usual.scores.index], usual.scores)
    np.testing.assert_allclose(result.scores.loc["Same"], usual.scores.loc["MVNB"])
    assert pickle.loads(pickle.dumps(result)).best == result.best
    result.save(tmp_path / "report.html")
    assert "Mine scores" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("periods", [4, 1])
@pytest.mark.parametrize("trend", [False, True])
def test_no_entry_can_see_the_outcomes_that_score_it(periods, trend):
    rows = ROWS[ROWS["year"] < 2001 + periods].eval("any = n > 0").eval("ratio = paid / e")
    rows = rows.assign(average=rows["paid"] / rows["n"], bodily=rows["paid"] * (rows["x"] > 0))
    halves = pd.concat([rows, rows.eval("e = e / 2")], ignore_index=True)
    claims = rows.loc[rows.index.repeat(rows["n"]), ["id", "year"]].assign(paid=rows["average"])
    book = portfolio(halves, claims, amount="paid", exposure="e", repeated="sum")
    seen = []

    def look(history, new):
        scored = new[["id", "year"]].merge(history.policies[["id", "year"]])
        claimed = new[["id", "year"]].merge(history.claims[["id", "year"]])
        seen.append((set(new), len(scored) + len(claimed)))
        history.totals[:] = 0  # which must not reach any other model
        return np.ones(len(new))

    class Spy(cd.Model):
        def forecast(self, fit, outlook):
            if outlook.rows.index.isin(fit.book.policies.index).all():  # its own balance
                return np.ones(len(outlook.rows))
            seen.append((set(outlook.rows), outlook.counts is not None))
            return np.ones(len(outlook.rows))

    result = cd.compare(book, models={"f": look, "spy": Spy()}, built_in=False, trend=trend)
    assert len(seen) >= 7 and {"f", "spy"} < set(result.scores.index)
    for columns, leak in seen:
        assert (columns, leak) == ({"id", "year", "x", "g", "e"}, 0)
    assert book.totals.sum() == pytest.approx(rows["paid"].sum())


def test_a_regressors_features_come_from_earlier_periods_alone():
    last = AMOUNTS.periods == AMOUNTS.periods.max()
    other = AMOUNTS.restated(amounts=np.where(last, 0.0, 1))
    ours, theirs = (_past_claims(book, np.array([0, -1])) for book in (AMOUNTS, other))
    first, second = (np.expm1(own[0]) for own in (ours, theirs))  # each in units of its average
    np.testing.assert_allclose(first / first.mean(), second / second.mean())
    assert ours[1].iloc[0].any() and not ours[1].iloc[1].any()


def test_regressors_learn_from_the_history_in_any_units_and_are_left_unfitted():
    tree = DecisionTreeRegressor(max_depth=2, min_samples_leaf=40, random_state=0)
    entries = {
        "tree": tree,
        "pipeline": make_pipeline(StandardScaler(), PoissonRegressor(alpha=0.01)),
    }
    other = portfolio(
        ROWS.eval("paid = paid / 1e4").eval("e = e * 12"), amount="paid", count="n", exposure="e"
    )
    first, second = (compared(book, **entries) for book in (AMOUNTS, other))
    np.testing.assert_allclose(first.scores["deviance"], second.scores["deviance"], atol=0.01)
    assert first.scores.loc["pipeline", "deviance"] < 0
    assert not hasattr(tree, "tree_")


def test_compare_says_in_which_round_a_regressor_gets_no_past_claims():
    glm = PoissonRegressor(alpha=0.01)
    result = compared(AMOUNTS, wanting=glm, content=cd.Regressor(glm, past_claims=False))
    second = AMOUNTS.spell(AMOUNTS.periods.min() + 1)
    (caution,) = (text for text in result.cautions if "no past claims" in text)
    assert caution.startswith(f"wanting, in period {second}: The regressor gets no past claims.")
    assert "gets no past claims" in " ".join(repr(result).split())


FAULTY = {
    "KeyError: 'age'": lambda history, new: new["age"],
    "not NoneType": lambda history, new: None,
    "has the shape (3,)": lambda history, new: [1, 2, 3],
    "missing or negative": lambda history, new: np.full(len(new), np.nan),
    "draws are negative": lambda history, new: -np.ones((len(new), 9)),
    "Give the distribution its parameters": lambda history, new: stats.gamma,
    "no negative values": lambda history, new: stats.norm(np.ones(len(new))),
    "It forecasts counts": lambda history, new: stats.poisson(1),
    "Pair it with a model of the claim size": cd.MVNB(),
    "Pair it with a model of the count": cd.MVGP(),
    "needs a method": cd.Model(),
}


def test_an_entry_that_fails_is_reported_by_name_and_the_others_go_on(tmp_path):
    models = {f"m{i}": entry for i, entry in enumerate(FAULTY.values())}
    with pytest.warns(cd.diagnostics.FailureWarning, match="m0 failed in period 2002"):
        result = compared(AMOUNTS, good=(cd.MVNB, cd.GammaGLM), **models)
    assert set(result.scores.index) == {"good", "Tweedie"}
    for name, reason in zip(models, FAULTY, strict=True):
        assert any(own.startswith(f"{name} failed") and reason in own for own in result.cautions)
    result.save(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": {"Blend": cd.Poisson()}}, "itself uses the name"),
        ({"models": {"a": 3}}, "must be a cd.Model"),
        ({"models": {"a": lambda rows: 1}}, "must be a cd.Model"),
        ({"models": {"a": cd.Poisson().fit(COUNTS)}}, "is a fit"),
        ({"models": {"a": PoissonRegressor}}, "such as LGBMRegressor"),
        ({"models": {"a": "mvnv"}}, "Did you mean 'mvnb'"),
        ({"models": {1: cd.Poisson()}}, "must be some text"),
        ({"built_in": ["blend "]}, "Did you mean 'Blend'"),
        ({"outcome": "amounts"}, "has no amounts"),
    ],
)
def test_a_mistake_in_the_arguments_is_an_error_before_any_fit(arguments, message):
    with pytest.raises(cd.InputError, match=message):
        cd.compare(COUNTS, **arguments)


def test_a_function_that_wins_is_advised_with_what_its_history_is_worth():
    def mvnb(history, new):
        return cd.MVNB(frequency="x").fit(history).predict(new, history)

    result, direct = compared(COUNTS, mine=mvnb), compared(COUNTS, mine=cd.MVNB)
    assert (result.best, result.advice[1]) == ("mine", direct.advice[1])
    pd.testing.assert_frame_equal(result.premiums, direct.premiums)
    assert any("not been checked against the laws" in own for own in result.cautions)


def test_a_pair_of_any_two_models_agrees_with_the_closed_form():
    counts, sizes = cd.MVNB(frequency="x"), cd.MVGP()
    history, new = AMOUNTS.split(2004)
    new = new.policies[:40].assign(e=np.geomspace(0.1, 15, 40))
    exact = cd.Compound(counts.fit(history), sizes.fit(history)).predict(new, history)
    ours = Pair(counts=Borrowed(inner=counts), sizes=sizes).fit(history).predict(new, history)
    np.testing.assert_allclose(ours.mean, exact.mean, rtol=2e-3)
    np.testing.assert_allclose(exact.cdf(ours.quantile(0.95)), 0.95, atol=0.025)


@pytest.mark.slow
def test_a_model_with_no_likelihood_is_saved_and_says_that_it_has_none(tmp_path, monkeypatch):
    monkeypatch.setitem(MODELS, "moments", Moments)
    Moments().fit(COUNTS).save(tmp_path / "fit.json")
    fit = cd.load(tmp_path / "fit.json")
    assert fit.predict(ROWS).mean.sum() == pytest.approx(ROWS["n"].sum())
    with pytest.raises(cd.InputError, match="Moments has no likelihood"):
        Moments().loglik(COUNTS, fit.params)
    assert cd.check_model((Moments(), cd.GammaGLM(count_effect=False))).at["Volume", "holds"]


def test_a_registered_model_is_not_ignored_in_silence(monkeypatch):
    monkeypatch.setitem(MODELS, "moments", Moments)
    with pytest.warns(cd.ClaimdepWarning, match="Registered models enter only if.*moments"):
        cd.compare(COUNTS, built_in=False)


@dataclass(frozen=True, kw_only=True)
class Knowing(cd.Model):
    """It knows a factor on the amounts that no term of the blend has."""

    def forecast(self, fit, outlook):
        return ScipyForecast(outlook.rows.index, stats.gamma(20, scale=outlook.rows["mean"] / 20))


def test_the_blend_weighs_extra_members_by_their_merit_and_saves_them(tmp_path, monkeypatch):
    monkeypatch.setitem(MODELS, "knowing", Knowing)
    rng = np.random.default_rng(0)
    rows = ROWS.assign(mean=rng.lognormal(5, 1, len(ROWS)))
    book = portfolio(rows.assign(paid=rng.gamma(20, rows["mean"] / 20)), amount="paid")
    fit = cd.Blend(extra={"Rich and poor": Knowing, "Means": cd.Buhlmann(), "Counts": Moments}).fit(
        book
    )
    assert fit["weight.Rich & poor"] > 0.8
    assert [own.text[:31] for own in fit.diagnostics if own.kind == "failed"] == [
        "The member Means is left out. I",
        "The member Counts is left out. ",
    ]
    monkeypatch.setitem(MODELS, "moments", Moments)
    fit.save(tmp_path / "fit.json")
    loaded, new = cd.load(tmp_path / "fit.json"), book.renewed()
    assert loaded.model == fit.model
    pd.testing.assert_frame_equal(
        loaded.predict(new, book).to_frame(), fit.predict(new, book).to_frame()
    )


def test_the_blend_takes_a_pair_and_a_model_of_individual_claims(tmp_path):
    claims = ROWS.loc[ROWS.index.repeat(ROWS["n"]), ["id", "year"]]
    claims["size"] = np.random.default_rng(0).gamma(2, 500, len(claims))
    book = portfolio(ROWS, claims, amount="size", exposure="e")
    blend = cd.Blend(extra={"MVNB": (cd.MVNB, cd.MVGP), "Micro": cd.MicroCopula})
    blend.fit(book).save(tmp_path / "fit.json")
    fit, few = cd.load(tmp_path / "fit.json"), book.select(book.holder < 9)
    assert min(fit["weight.MVNB (extra)"], fit["weight.Micro"]) > 0.03
    rated, claim_free = (fit.predict(few.renewed(), h).mean for h in (few, few.without_claims()))
    assert (rated >= claim_free).all()


def described(folder):
    ROWS.eval("spending = paid + 500 * x").to_csv(folder / "rows.csv", index=False)
    for name, amount in {"both": ", amount: paid", "counts": ""}.items():
        (folder / f"{name}.yaml").write_text(
            "version: 1\ntitle: Test & trial\npolicies: {file: rows.csv}\nterms: {frequency: x}\n"
            f"columns: {{policy: id, period: year, count: n, exposure: e{amount}}}\n"
        )
    return [folder / "both.yaml", folder / "counts.yaml"]


def test_a_benchmark_gives_each_model_each_data_sets_terms_and_no_other_column(tmp_path):
    paths = described(tmp_path)
    result = cd.benchmark({"Mine": cd.MVNB(frequency="g")}, paths, built_in=["MVNB"])
    for name in ("both", "counts"):
        np.testing.assert_allclose(result.scores.loc[name, "Mine"], result.scores.loc[name, "MVNB"])
    assert r"Test \& trial" in result.as_latex() and "both: Mine" in repr(result)
    result = cd.benchmark(
        {"f": lambda h, new: new["spending"].abs()}, paths, outcome="amounts", built_in=False
    )
    assert [own[:26] for own in result.warnings] == [
        "On both, f failed in perio",
        "Not run on counts. The por",
    ]


PACKAGE = """
from dataclasses import dataclass
import claimdep as cd

@cd.extend.registered("theirs")
@dataclass(frozen=True, kw_only=True)
class Theirs(cd.MVNB):
    title = "Their model"
"""


@pytest.mark.slow
def test_a_model_goes_from_an_installed_package_to_the_league_table(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    (source / "their_package").mkdir(parents=True)
    (source / "their_package/__init__.py").write_text(PACKAGE)
    (source / "pyproject.toml").write_text(
        '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'
        '[project]\nname = "their-package"\nversion = "1"\n'
    )

    def run(*arguments):
        command, env = (
            [sys.executable, "-m", *map(str, arguments)],
            without_data(PYTHONPATH=str(site)),
        )
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("pip", "install", "--no-index", "--no-build-isolation", "--target", site, source)
    both, _ = described(tmp_path)
    options = ["--plugin", "their_package", "--no-built-in", "--outcome", "counts"]
    assert run("claimdep", "compare", both, *options).startswith("Use theirs.")
    premiums = pd.read_csv(tmp_path / "both-premiums.csv").sort_values("id")
    np.testing.assert_allclose(premiums["theirs"], compared(COUNTS, m=cd.MVNB).premiums["m"])
