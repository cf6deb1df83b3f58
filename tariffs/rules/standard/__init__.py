"""The standard rate: a base schedule that a utility enters or imports, and on which the riders sit."""

from tariffs.rules.base import Rule
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.standard import urdb
from tariffs.rules.standard.bill import Base, bill_base, calculate
from tariffs.rules.standard.declarations import CODE, CORRECTIONS, HISTORY, INTERRUPTED_BY, RateContract, RateTerms
from tariffs.rules.standard.definition import RateDefinition
from tariffs.rules.terms import Declared

__all__ = [
    "CODE",
    "CORRECTIONS",
    "HISTORY",
    "INTERRUPTED_BY",
    "RULES",
    "Base",
    "RateContract",
    "RateDefinition",
    "RateTerms",
    "bill_base",
    "urdb",
]

RULE = Rule(
    code=CODE,
    title="Standard rate",
    series=("load",),
    optional_series=("reactive",),
    terms=RateTerms,
    parameters=Declared,
    calculate=calculate,
    takes_interruptions=True,
    contract=RateContract,
    billing=Billing(history=HISTORY, interrupted_by=INTERRUPTED_BY),
    corrections=CORRECTIONS,
)
RULES = [RULE]
