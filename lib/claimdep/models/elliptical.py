"""The options that every model with a Gaussian or a t copula has."""

import numbers
from dataclasses import dataclass

import numpy as np

from claimdep.core.model import Fit
from claimdep.errors import InputError, check_choice
from claimdep.fitting.likelihood import Values
from claimdep.fitting.parameters import Block, Reciprocal
from claimdep.models.copula_model import CopulaModel
from claimdep.numerics.elliptical import Student

LEAST_DF = 0.5


@dataclass(frozen=True, kw_only=True)
class EllipticalModel(CopulaModel):
    """A model with a Gaussian or a t copula. `df` is estimated unless it is given."""

    copula: str = "gaussian"
    df: float | None = None

    def __post_init__(self) -> None:
        check_choice("copula", self.copula, ("gaussian", "t"))
        if self.df is None:
            return
        if self.copula != "t":
            raise InputError("The option df needs copula=t.")
        is_number = isinstance(self.df, numbers.Real) and not isinstance(self.df, bool)
        if not (is_number and LEAST_DF <= self.df < np.inf):
            raise InputError(
                f"df must be a finite number from {LEAST_DF} up, not {self.df!r}. "
                "For infinity use copula=gaussian."
            )

    def _df_blocks(self) -> list[Block]:
        estimated = self.copula == "t" and self.df is None
        return [Reciprocal("df", start=20.0, least=LEAST_DF)] if estimated else []

    def latent(self, values: Values) -> Student:
        return Student(values.get("df", 1 / (self.df or np.inf)))

    def _df_values(self, fit: Fit) -> Values:
        return {"df": 1 / fit["df"]} if self._df_blocks() else {}

    def _fitted_latent(self, fit: Fit) -> Student:
        return self.latent(self._df_values(fit))

    def _nests_copula(self, other: "EllipticalModel") -> bool:
        return bool(self._df_blocks()) or (self.copula, self.df) == (other.copula, other.df)
