"""The decision rule, which the notebook `evidence` states in words."""

from dataclasses import dataclass

import numpy as np

from claimdep.papers.evidence.findings import Finding

SUPPORTED, CONTRADICTED = "supported", "contradicted"
UNDERPOWERED, UNTESTABLE = "underpowered", "untestable"
MARGINS_ALONE = "It beats the rival, but its margins alone may be the reason."


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The numbers that decide a cell. In place of a placebo, a finding of forecasts has what the
    dependence adds to the same margins, in the estimand's own score.
    """

    estimate: float
    lower: float
    upper: float
    placebo: float = np.nan
    from_dependence: float = np.nan
    from_dependence_se: float = np.nan
    without_largest: float
    gain: float
    gain_se: float
    critical: float  # the number of standard errors that the finding's intervals reach


def verdict(finding: Finding, found: Evidence) -> tuple[str, str]:
    """The verdict and its reason."""

    def effect(value: float) -> float:
        """From the null, with the paper's direction as positive."""
        return finding.direction * (value - finding.null)

    if np.isnan([found.lower, found.upper]).any():
        return UNDERPOWERED, "The data do not determine an interval."
    least, most = sorted([effect(found.lower), effect(found.upper)])
    estimate, trimmed = effect(found.estimate), effect(found.without_largest)
    rival_is_better = finding.measure is not None and found.gain < -found.critical * found.gain_se

    if least > 0 or most < 0:
        if effect(found.placebo) / estimate >= 0.5:
            return UNDERPOWERED, "Shuffled copies give at least half of the estimate."
        if not trimmed / estimate > 0:
            return UNDERPOWERED, "The sign depends on the four largest policyholders."
        if most < 0:
            return CONTRADICTED, "The whole interval lies on the other side."
        if rival_is_better:
            return UNDERPOWERED, "The estimate agrees, but the rival clearly forecasts better."
        if found.from_dependence <= found.critical * found.from_dependence_se:
            return UNDERPOWERED, MARGINS_ALONE
        return SUPPORTED, "The whole interval lies on the paper's side, and the checks agree."
    if rival_is_better:
        return CONTRADICTED, "The interval includes no effect, and the rival forecasts better."
    if max(most, trimmed) < effect(finding.reported) / 2:
        return CONTRADICTED, "The interval includes no effect, and excludes half of the paper's."
    return UNDERPOWERED, "The interval includes both no effect and one that would matter."
