"""The Dollars for Power rider: voluntary reductions, on call, at a price that each site has chosen."""

from tariffs.rules.base import Rule
from tariffs.rules.dollars_for_power.declarations import CODE, Contract, Parameters, Terms
from tariffs.rules.dollars_for_power.service import CALL, CAPACITY, ECONOMIC, check_contract
from tariffs.rules.dollars_for_power.settlement import calculate

RULES = [
    Rule(
        code=CODE,
        title="Dollars for Power",
        series=(),
        optional_series=("load",),
        terms=Terms,
        parameters=Parameters,
        calculate=calculate,
        takes_interruptions=True,
        contract=Contract,
        check_contract=check_contract,
        excludes=("wps-ope",),
    )
]
CALL_KINDS = [CALL, CAPACITY, ECONOMIC]
