"""What a rule declares of its contracts: conditions of enrolment, deadlines and notice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Any


@dataclass(frozen=True)
class Party:
    """A contract, as the conditions of enrolment see it."""

    contract: Any
    first_date: date
    last_date: date | None
    customer_id: int


@dataclass(frozen=True)
class Application:
    applicant: Party
    today: date
    parameters: Any
    # In this program: other sites' contracts whose dates overlap, and this site's own earlier ones, oldest first.
    others: Sequence[Party] = ()
    earlier: Sequence[Party] = ()
    # The contract as it stands, if this is an amendment of it.
    amends: Party | None = None
    # Each version of the site's contracts in this program, with its own dates, through the one that is being checked.
    versions: Sequence[Party] = ()


@dataclass(frozen=True)
class Unmet:
    """A condition that fails. The message names the clause."""

    message: str
    field: str | None = None


@dataclass(frozen=True)
class Deadline:
    day: date
    what: str


@dataclass(frozen=True)
class ContractRules:
    """Eligibility, program caps, terms and notices. The utility can override a condition, with a recorded reason."""

    conditions: Callable[[Application], Sequence[Unmet]] = lambda application: ()
    # Given the contract, its parameters and today: the coming dates by which someone must act.
    deadlines: Callable[[Party, Any, date], Sequence[Deadline]] = lambda party, parameters, today: ()
    # Given the same: the earliest last day of service if notice is given today. None if no notice is owed.
    earliest_end: Callable[[Party, Any, date], date | None] = lambda party, parameters, today: None
    # Given the same, and a calendar year's kWh (None if it has gaps): what the analyst should know or watch.
    flags: Callable[[Party, Any, date, Callable[[int], Fraction | None]], Sequence[str]] = lambda *_: ()
