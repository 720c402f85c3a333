"""Panels for twins: portfolios simulated from a paper's printed estimates."""

import numpy as np
import pandas as pd


def churning_panel(by_year: pd.Series, policies: int, rng: np.random.Generator) -> pd.DataFrame:
    """Columns id and year, with the given records in each year and policyholders in all.

    Policyholders leave at random and never return.
    """
    sizes = by_year.to_numpy().astype(int)
    room = np.cumsum(np.minimum(sizes[1:], sizes[:-1]))
    staying = np.diff(np.round(room / room[-1] * (sizes.sum() - policies)), prepend=0).astype(int)
    years, seen = [np.arange(sizes[0])], sizes[0]
    for size, stay in zip(sizes[1:], staying, strict=True):
        years.append(
            np.append(rng.choice(years[-1], stay, replace=False), seen + np.arange(size - stay))
        )
        seen += size - stay
    return pd.DataFrame(
        {"id": np.concatenate(years), "year": by_year.index.astype(int).repeat(sizes)}
    )
