"""The measurements of glum and GPBoost, on the French panel. They need the extra bench."""

import numpy as np
from timing import Result, serve, timed

from claimdep.portfolio.datasets import Description


def glum_poisson() -> Result:
    import glum

    book = Description.find("french-panel").load().book
    factors, offset = book.policies[["Usage", "VehType", "VehPower"]], np.log(book.exposures)
    model = glum.GeneralizedLinearRegressor(family="poisson", alpha=0, drop_first=True)

    def work() -> Result:
        model.fit(factors, book.counts, offset=offset)
        errors = model.std_errors(factors, book.counts, offset=offset, robust=False, dispersion=1)
        return {"params": [model.intercept_, *model.coef_], "bse": errors.tolist()}

    return timed(work, 7)


def gpboost_logit() -> Result:
    import gpboost

    book = Description.find("french-panel").load().book
    design = np.column_stack([np.ones(len(book)), np.log(book.exposures)])

    def work() -> Result:
        model = gpboost.GPModel(group_data=book.holder, likelihood="bernoulli_logit")
        model.fit(y=1.0 * (book.counts > 0), X=design)
        sigma = np.sqrt(model.get_cov_pars().to_numpy().item())
        return {"params": [*model.get_coef(std_err=True).iloc[0], sigma]}

    return timed(work, 7)


if __name__ == "__main__":
    serve(globals())
