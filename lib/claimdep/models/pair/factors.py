"""How a history turns Jeong and Valdez's prior premium into their experience premium."""

from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.core.model import Fit
from claimdep.errors import InputError
from claimdep.models.two_part.averages import PowerGammaAverage
from claimdep.models.two_part.forecast import CompoundForecast
from claimdep.models.two_part.frequency import Poisson
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.portfolio.outlook import Outlook


def experience_factors(frequency: Fit, severity: Fit, outlook: Outlook) -> pd.DataFrame:
    of_counts, of_sizes, index = frequency.model, severity.model, outlook.rows.index
    if not (isinstance(of_counts, Poisson) and isinstance(of_sizes, AverageSeverity)):
        raise InputError(
            "The table of factors needs a fit of Poisson or MVNB, and a fit of GammaGLM, "
            "GammaGLMM, MVGP or MVGB2. Any pair has experience_table()."
        )
    counts = of_counts.forecast(frequency, outlook).law
    sizes = of_sizes.law(severity, outlook.rows, outlook)
    prior_counts = of_counts.forecast(frequency, replace(outlook, history=None)).law
    prior_sizes = of_sizes.law(severity, outlook.rows)
    growth, tilted = counts.tilted(sizes.theta)
    credibility = np.full(len(index), np.nan)  # the GLMM's posterior mean is linear in nothing
    if isinstance(sizes, PowerGammaAverage) and sizes.a < 1:
        credibility = sizes.a * sizes.shapes / (1 - sizes.a + sizes.a * sizes.shapes)
    table = {
        "prior": CompoundForecast(index, prior_counts, prior_sizes).mean.to_numpy(),
        "experience": CompoundForecast(index, counts, sizes).mean.to_numpy(),
        "frequency_factor": counts.mean / prior_counts.mean,
        "severity_factor": sizes.effect_moment(1) / prior_sizes.effect_moment(1),
        "count_correction": growth * tilted.mean / counts.mean,
        "frequency_credibility": of_counts.credibility(frequency, outlook),
        "severity_credibility": credibility,
    }
    return pd.DataFrame(table, index)
