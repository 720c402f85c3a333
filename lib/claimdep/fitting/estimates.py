"""Named estimates with their covariance: standard errors, intervals and linear predictors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import warns_once
from claimdep.errors import InputError, check_choice, checked_level, suggestion
from claimdep.fitting.intervals import delta_method, wald
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.profile import Profile
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates(ABC):
    """The part of a `Fit` that is statistical inference."""

    terms: Mapping[str, Terms]
    names: tuple[str, ...]
    estimates: Array
    covariance: Array
    robust_covariance: Array
    llf: float
    converged: bool
    nobs: int
    boundary: tuple[str, ...] = ()
    bounded: tuple[str, ...] = ()  # parameters whose null value is an edge of their range
    signed: tuple[str, ...] = ()  # parameters that can have either sign
    flat_directions: Array | None = None  # in which the likelihood does not change

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def _likelihood(self, book: Portfolio | None) -> Likelihood:
        """The one that was maximised, on this portfolio or else on the fitted one."""

    def __getitem__(self, name: str) -> float:
        if name not in self.names:
            raise InputError(f"There is no parameter {name!r}. {suggestion(name, self.names)}")
        return float(self.estimates[self.names.index(name)])

    def _ipython_key_completions_(self) -> list[str]:
        return list(self.names)

    @property
    def params(self) -> pd.Series:
        """The estimates. A coefficient is named after its formula, as in "frequency.age"."""
        return pd.Series(self.estimates, list(self.names), name="estimate", copy=True)

    @property
    def bse(self) -> pd.Series:
        """Standard errors from the observed information."""
        return self._errors(robust=False)

    @property
    def bse_robust(self) -> pd.Series:
        """Sandwich standard errors, clustered by policyholder, with no small-sample factor."""
        return self._errors(robust=True)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Of two fits to the same outcomes, the lower is better."""
        return 2 * len(self.names) - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` as the sample size."""
        return float(len(self.names) * np.log(self.nobs) - 2 * self.llf)

    def cov_params(self, robust: bool = False) -> pd.DataFrame:
        """The covariance matrix of the estimates, as a DataFrame.

        Parameters
        ----------
        robust : bool, default False
            Whether to use the sandwich estimator, clustered by policyholder.
        """
        matrix = (self.robust_covariance if robust else self.covariance).copy()
        held = np.isin(self.names, self.boundary)
        matrix[held] = matrix[:, held] = np.nan
        return pd.DataFrame(matrix, list(self.names), list(self.names))

    def _errors(self, robust: bool) -> pd.Series:
        variances = np.diag(self.robust_covariance if robust else self.covariance)
        variances = np.where([name in self.boundary for name in self.names], np.nan, variances)
        return pd.Series(np.sqrt(variances), list(self.names), name="se")

    @warns_once
    def conf_int(
        self,
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
        names: Sequence[str] | str | None = None,
        book: Portfolio | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        robust : bool, default False
            Whether Wald intervals use the sandwich standard errors.
        method : {"wald", "profile"}, default "wald"
            A Wald interval is symmetric, and may leave a parameter's range. A profile likelihood
            interval stays inside the range, and its end may be an edge such as infinity. It also
            exists for an estimate on a boundary, where it is conservative.
        names : str or list of str, optional
            The parameters, by default all of them. Each profile interval costs several fits.
        book : Portfolio, optional
            The fitted portfolio, which a loaded fit needs for a profile interval.

        Returns
        -------
        pandas.DataFrame
            The columns `lower` and `upper`.

        Examples
        --------
        >>> import claimdep as cd
        >>> book = cd.load_dataset("rand").book
        >>> cd.MVNB().fit(book).conf_int(method="profile", names="r").round(2)
           lower  upper
        r   0.37   0.47
        """
        if isinstance(names, str):
            names = [names]
        chosen = list(self.names if names is None else names)
        for name in chosen:
            self[name]
        if self._is_wald(method, robust):
            return wald(self.params, self._errors(robust), alpha).loc[chosen, ["lower", "upper"]]
        likelihood = self._likelihood(book)
        return self._profile(likelihood, alpha).of_parameters(chosen)

    @warns_once
    def derive(
        self,
        function: Callable[[pd.Series], Any],
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
    ) -> pd.DataFrame:
        """Estimate a function of the parameters, with a standard error by the delta method.

        Parameters
        ----------
        function : callable
            Takes `params`, and returns a number, an array, a dict or a Series.
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        robust : bool, default False
            Whether to use the sandwich covariance matrix.
        method : {"wald", "profile"}, default "wald"
            The kind of interval.

        Returns
        -------
        pandas.DataFrame
            The columns `estimate`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> import claimdep as cd
        >>> book = cd.load_dataset("rand").book
        >>> cd.MVNB().fit(book).derive(lambda params: {"variance": 1 / params["r"]}).round(2)
                  estimate    se  lower  upper
        variance      2.41  0.14   2.13   2.69
        """
        covariance = self.robust_covariance if robust else self.covariance
        table = delta_method(function, self.params, covariance, alpha)
        if not self._is_wald(method, robust) and len(table):
            ends = self._profile(self._likelihood(None), alpha).of_function(function)
            table[["lower", "upper"]] = ends.to_numpy()
        return table

    def _is_wald(self, method: str, robust: bool) -> bool:
        check_choice("method", method, ("wald", "profile"))
        if method == "profile" and robust:
            raise InputError("A profile interval rests on the likelihood, and cannot be robust.")
        return method == "wald"

    def _profile(self, likelihood: Likelihood, alpha: float) -> Profile:
        return Profile(likelihood, self.estimates, checked_level(alpha), self.title)

    def linear_predictor(self, part: str, rows: pd.DataFrame) -> Array:
        """Each row's terms times their coefficients, with any offset but without the exposure.

        Parameters
        ----------
        part : str
            The name of the formula, such as "frequency".
        rows : DataFrame
            The covariates.
        """
        if part not in self.terms:
            raise InputError(
                f"The fit has no regression {part!r}. {suggestion(part, self.terms)} A regression "
                f"needs the parameter {part}.Intercept, and its formula in the model's problem or "
                "in an option of that name."
            )
        return self.terms[part].design(rows) @ self.coefficients(part)

    def coefficients(self, part: str) -> Array:
        return np.array([self[f"{part}.{name}"] for name in self.terms[part].columns])
