"""What a portfolio, a fit and a forecast show in a notebook, for every model."""

import subprocess
import sys
from functools import cache

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import claimdep as cd
from claimdep.catalogue import MODELS
from claimdep.forecasts import residual_plots
from models.test_factor_copula import GAUSSIAN, truth
from support import amounts, portfolio

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
each_model = pytest.mark.parametrize("name", [*MODELS, "compound"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@cache
def fitted(name):
    """A fit, and its forecast of the last period."""
    book = truth(GAUSSIAN, 150).simulate(1)
    history, holdout = book.split(2004)
    if name == "compound":
        fit = cd.Compound(fitted("mvnb")[0], fitted("mvgp")[0])
    elif name == "paired-copula":
        history = portfolio(
            history.policies.assign(y=history.totals, z=history.exposures), amount="y"
        )
        fit = cd.PairedCopula(second="z", sizes="gamma").fit(history)
        return fit, fit.predict(holdout.policies).second_given(1 + holdout.totals)
    else:
        fit = MODELS[name]().fit(history)
    return fit, fit.predict(holdout, history)


@each_model
def test_a_few_rows_of_a_forecast_are_those_of_the_whole(name):
    fit, forecast = fitted(name)
    rows, whole = np.array([7, 2, 7]), forecast.to_frame(0.9).filter(["mean", "var", "tvar"])
    for part in (forecast._take(rows), cd.Forecast._take(forecast, rows)):
        if len(whole.columns) > 1 or type(part) is type(forecast):
            pd.testing.assert_frame_equal(part.to_frame(0.9), whole.iloc[rows], rtol=1e-6)
    assert forecast._repr_html_().count("<tr>") == 6
    assert "<table" in fit._repr_html_()


@each_model
def test_a_forecasts_plot_marks_its_mean_and_var(name):
    _, forecast = fitted(name)
    if "var" not in (table := forecast.to_frame()):
        with pytest.raises(cd.InputError, match="mean only"):
            forecast.plot()
        return
    _, ax = pyplot.subplots()
    assert forecast.plot(forecast.index[3], ax=ax) is ax
    marks = [line.get_xdata()[0] for line in ax.lines[-2:]]
    np.testing.assert_allclose(marks, table[["mean", "var"]].iloc[3], 1e-6)


@each_model
def test_every_fit_draws_its_diagnostics(name):
    figure = fitted(name)[0].plot()
    assert len(figure.axes) == (4 if name in ("micro-copula", "factor-copula") else 3)
    assert all(np.isfinite(ax.lines[-1].get_xydata()).all() for ax in figure.axes)
    assert figure.axes[1].get_ylabel() in residual_plots._MEANS.values()


def test_one_period_is_compared_by_the_size_of_the_forecast():
    x = np.repeat([0, 1, 2], [10, 150, 40])
    counts = np.random.default_rng(0).poisson(1 + x)
    fit = cd.Poisson(frequency="C(x)").fit(
        cd.Portfolio(pd.DataFrame({"n": counts, "x": x}), count="n")
    )
    _, means = fit.plot().axes
    assert means.get_title() == "By size of forecast"
    expected = [counts[x == level].mean() for level in range(3)]
    np.testing.assert_allclose(means.lines[-1].get_ydata(), expected, 1e-5)
    for number in (2, 3):
        figure = fit.plot(axes=pyplot.subplots(number)[1])
        assert sum(ax.get_visible() for ax in figure.axes) == 2


def test_the_mass_at_zero_is_drawn_only_where_there_is_one():
    forecast = fitted("compound")[1]
    (side,) = forecast.plot().child_axes
    zero = forecast.cdf(0).iloc[0]
    np.testing.assert_allclose([bar.get_height() for bar in side.patches], [zero, 1 - zero])
    assert not fitted("paired-copula")[1].plot().child_axes


def test_the_dependence_left_is_none_only_under_the_right_model():
    book = amounts(1500, rho=0.6)

    def left(**options):
        fit = cd.CopulaCredibility(severity="x", **options).fit(book)
        residuals = residual_plots.residuals(fit.model.target(fit, book), book, with_history=True)
        return residual_plots.lag_correlations(residuals)

    right = left()
    assert (right["correlation"].abs() < 3 / np.sqrt(right["pairs"])).all()
    assert (left(structure="identity")["correlation"] > 0.3).all()


def test_plots_refuse_what_they_cannot_draw(tmp_path):
    fit, forecast = fitted("mvnb")
    fit.save(tmp_path / "fit.json")
    with pytest.raises(cd.InputError, match="book="):
        cd.load(tmp_path / "fit.json").plot()
    with pytest.raises(cd.InputError, match="takes 3"):
        fit.plot(axes=pyplot.subplots(2)[1])
    with pytest.raises(cd.InputError, match="no row 'x'"):
        forecast.plot("x")


def test_a_portfolio_with_no_keys_is_shown_and_diagnosed():
    book = cd.Portfolio(pd.DataFrame({"<n>": [0, 2, 1]}), count="<n>")
    assert "<td>3</td>" in book._repr_html_()
    assert [ax.get_title() for ax in cd.Poisson().fit(book).plot().axes] == ["Q-Q plot"]


def test_the_light_install_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import pandas as pd, claimdep as cd; "
        "fit = cd.Poisson().fit(cd.Portfolio(pd.DataFrame({'n': [1, 2]}), count='n')); "
        "fit._repr_html_(); fit.plot()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "claimdep[plot]"' in run.stderr.splitlines()[-1]


def test_progress_shows_on_a_terminal_and_is_cleared(monkeypatch, capsys):
    monkeypatch.setattr("claimdep.display.progress._PATIENCE", 0)
    cd.CopulaCredibility().fit(amounts())
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    cd.CopulaCredibility().fit(amounts())
    said = capsys.readouterr().err
    assert "Copula credibility: log-likelihood" in said and said.endswith("\r\x1b[K")
