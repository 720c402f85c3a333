"""Which column holds what."""

from dataclasses import dataclass
from typing import Any

from claimdep.errors import InputError, check_choice

CLAIMS_ROLES = ("date", "claim", "claims_policy", "claims_period", "claims_parts")
EVERY = ("year", "half-year", "quarter", "month", "week")
RESHAPE = (
    " If your table has one column for each year, reshape it to one row for each policy and year, "
    "as pandas.wide_to_long, tidyr's pivot_longer or Excel's Unpivot Columns do."
)


@dataclass(frozen=True)
class Roles:
    """As `Portfolio` takes them. `every` is None where periods are plain numbers.

    For a key of several columns, `parts` has their names, and `policy` names the column that joins
    them. `claims_parts` and `claims_policy` are the same for the claims.

    `net_of_deductible` describes the amounts in the tables, and is True or None. A portfolio's
    arrays always hold whole losses.
    """

    policy: str | None = None
    period: str | None = None
    count: str | None = None
    amount: str | None = None
    exposure: str | None = None
    date: str | None = None
    end: str | None = None
    every: str | None = None
    claim: str | None = None
    claims_policy: str | None = None
    claims_period: str | None = None
    kind_of_end: str | None = None  # found by the Portfolio, for new rows that do not show it
    extract_date: str | None = None
    parts: tuple[str, ...] | None = None
    claims_parts: tuple[str, ...] | None = None
    deductible: str | None = None
    net_of_deductible: bool | None = None

    def __post_init__(self) -> None:
        if self.net_of_deductible not in (True, False, None):
            raise InputError(
                f"The option net_of_deductible is True or False, not {self.net_of_deductible!r}."
            )
        # A role that is not used is None, which keeps it out of a saved fit.
        object.__setattr__(self, "net_of_deductible", True if self.net_of_deductible else None)
        if not isinstance(self.deductible, str | list | tuple | None):
            raise InputError(
                "The option deductible names a column of the policies, and is not an amount. "
                "If all policies have the same deductible, add a column that holds it."
            )
        for role, of_parts in (("policy", "parts"), ("claims_policy", "claims_parts")):
            name, parts = getattr(self, role), getattr(self, of_parts)
            if isinstance(name, list | tuple):
                parts = name if len(name) > 1 else None
                name = " / ".join(map(str, name)) or None
            object.__setattr__(self, role, name)
            object.__setattr__(self, of_parts, parts and tuple(parts))
        for role, name in vars(self).items():
            if isinstance(name, list) or (isinstance(name, tuple) and not role.endswith("parts")):
                advice = RESHAPE if role in ("count", "amount", "exposure") else ""
                raise InputError(f"The option {role} takes one column, not {name}.{advice}")

    @property
    def arguments(self) -> dict[str, Any]:
        """For `Portfolio`."""
        keys = {"policy": self.parts or self.policy}
        keys["claims_policy"] = self.claims_parts or self.claims_policy
        internal = ("kind_of_end", "parts", "claims_parts")
        return {role: name for role, name in vars(self).items() if role not in internal} | keys

    @property
    def id_columns(self) -> tuple[str, ...]:
        """Those of the user's own table that identify a policyholder."""
        return self.parts or (() if self.policy is None else (self.policy,))

    @property
    def claims_id_columns(self) -> tuple[str, ...]:
        return self.claims_parts or (
            (self.claims_policy,) if self.claims_policy else self.id_columns
        )

    @property
    def has_exposure(self) -> bool:
        return bool(self.exposure or self.end)

    @property
    def columns(self) -> list[str]:
        """The names of all the columns that have a role."""
        settings = ("every", "kind_of_end", "extract_date", "net_of_deductible")
        others = (*settings, "parts", "claims_parts")
        single = [name for role, name in vars(self).items() if name and role not in others]
        return [*single, *(self.parts or ()), *(self.claims_parts or ())]

    @property
    def claims_keys(self) -> tuple[str | None, str | None]:
        return self.claims_policy or self.policy, self.claims_period or self.period

    def check(self, has_claims: bool) -> None:
        """Refuse a role that could change nothing."""
        if self.every is not None:
            check_choice("every", self.every, EVERY)
        for name in CLAIMS_ROLES:
            if getattr(self, name) is not None and not has_claims:
                raise InputError(
                    f"The option {name} names a column of the claims, but none were given."
                )
        for name in ("end", "every", "claims_period"):
            if getattr(self, name) is not None and self.period is None:
                raise InputError(f"The option {name} needs the option period.")
        if self.extract_date is not None and self.end is None:
            raise InputError("The option extract_date needs the option end.")
        if self.net_of_deductible and None in (self.deductible, self.amount):
            raise InputError(
                "The option net_of_deductible needs the options deductible and amount."
            )
        if len(self.claims_id_columns) != len(self.id_columns) and self.policy is not None:
            raise InputError("The options policy and claims_policy must name equally many columns.")
        if has_claims and self.policy is None:
            raise InputError("Claims are matched to policies by their id. Name it as the policy.")
