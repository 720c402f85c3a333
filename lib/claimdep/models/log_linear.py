"""What the models with one log-linear regression share: a table of relativities."""

from dataclasses import dataclass, replace
from typing import ClassVar

from claimdep.core.model import Fit, Model
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.rating_tables import LogLinear
from claimdep.pricing.relativities import Relativities, of_regression


@dataclass(frozen=True, kw_only=True)
class LogLinearModel(Model):
    _log_rate: ClassVar[str]  # the regression that gives the relativities

    def relativities(
        self, fit: Fit, book: Portfolio | None, alpha: float, robust: bool
    ) -> Relativities:
        target = fit.priced(fit._book_or_fitted(book))
        rows, observed = target.book, target.observe(target.book)
        expected = fit.forecast(replace(Outlook.in_hindsight(rows), history=None)).mean.to_numpy()
        experience = rows.exposures, observed, expected
        if target.count is not None:  # claims take the place of exposure
            claims = 1.0 * target.count(rows)
            experience = claims, claims * observed, claims * expected
        covariance = fit.robust_covariance if robust else fit.covariance
        regression = LogLinear.of(fit, self._log_rate, covariance)
        of_one_claim = fit.params.get("theta", 0.0)  # a base size is that of a single claim
        return of_regression(regression, rows.policies, experience, alpha, of_one_claim)
