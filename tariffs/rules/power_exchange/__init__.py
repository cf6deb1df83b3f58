"""Wisconsin Public Service, Schedule OPE: the On-line Power Exchange (sheets E12.40 to E12.44)."""

from tariffs.rules.base import Rule
from tariffs.rules.power_exchange.declarations import CODE, Contract, Parameters, Terms
from tariffs.rules.power_exchange.interruptions import CAPACITY, ECONOMIC
from tariffs.rules.power_exchange.offers import check_contract
from tariffs.rules.power_exchange.settlement import calculate

RULE = Rule(
    code=CODE,
    title="On-line Power Exchange",
    series=(),
    optional_series=("load",),
    terms=Terms,
    parameters=Parameters,
    calculate=calculate,
    takes_interruptions=True,
    contract=Contract,
    check_contract=check_contract,
)
RULES = [RULE]
CALL_KINDS = [ECONOMIC, CAPACITY]
