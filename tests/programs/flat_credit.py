"""A made-up event program: a called site earns a flat credit if it keeps to its firm level throughout."""

from decimal import Decimal

from pydantic import Field

from exchange import commitments
from exchange.calls.handlers import CallHandler
from exchange.case_inputs import Gathered
from metering.queries import loads
from programs.registry import Program
from tariffs.figures import parameters
from tariffs.rules.base import Case, Rule, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.calls import SHED, CallKind
from tariffs.rules.shared import compliance
from tariffs.rules.terms import Declared, NonNegative

CODE = "flat-credit"


class Contract(Declared):
    firm_kw: NonNegative = Field(title="Firm level (kW)")


class Parameters(Declared):
    credit: NonNegative = Field(Decimal(250), title="Credit for an event ($)")


def calculate(case):
    blocks = compliance.judged(case.series["load"].require("load", case.zone), case.terms.firm_kw)
    lines = Lines(case)
    if all(block.compliant for block in blocks):
        lines.charge("credit", "Flat credit", 1, "event", -case.parameters.credit, "Flat credit, 1")
    return Statement(lines, compliance.facts(blocks), blocks)


RULE = Rule(CODE, "Flat credit", ("load",), Contract, Parameters, calculate, contract=Contract)
KIND = CallKind(
    code="flat-call",
    title="Flat credit call",
    program=CODE,
    clause="Flat credit, 1",
    why_not=lambda standing, notice: None,
    responses={SHED: "We will shed load"},
    settled_by=CODE,
)


class Handler(CallHandler):
    def gather(self, call):
        site, day = call.site, call.period.days(call.site.zone)[0]
        terms = commitments.of(call).contracts[day].contract_on(day)
        rates = parameters.in_force(site.utility, RULE, day)
        case = Case(CODE, site.zone, call.period, terms, rates, {"load": loads.site_load(site, [call.period])})
        return Gathered(case, [site], [call.period], [call.period])


PROGRAM = Program(code=CODE, rules=[RULE], call_kinds=[KIND], handlers={CODE: Handler()})
