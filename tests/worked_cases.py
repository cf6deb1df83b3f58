"""The cases under examples/CODE/, found by being there, and the way to put one into the database."""

import tomllib
from decimal import Decimal
from pathlib import Path

from django.urls import reverse

from accounts import clock
from common.times import DAY
from metering.operations import meters, prices
from metering.operations.batches import Origin
from metering.quality import findings
from tariffs import fields
from tariffs.cases import casefiles
from tariffs.contracts import named_terms
from tariffs.figures import monthly, parameters
from tariffs.models import Rate
from tariffs.rules import rule_named
from tests.world import api_of, browser_of

ROOT = Path(__file__).parents[1]
PATHS = sorted(path for path in ROOT.glob("examples/*/*.toml") if not path.name.endswith(".expected.toml"))


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def expected(path):
    return tomllib.loads(path.with_suffix(".expected.toml").read_text(), parse_float=Decimal)


def amounts(lines):
    """By code, from lines as JSON has them. A line of zero is left out."""
    totals = dict.fromkeys((line["code"] for line in lines), 0)
    for line in lines:
        totals[line["code"]] += Decimal(line["amount"])
    return {code: amount for code, amount in totals.items() if amount}


def _given(declared, values):
    return {name: value for name, value in values if name in declared.model_fields and value not in (None, ())}


def _store_series(world, plant, case, rule):
    """Returns the contract's terms that name what was stored."""
    own = {name: series for name, series in case.series.items() if name in ("load", "reactive")}
    meters.store_readings(world.analyst, plant.meter, own, "a case")
    for finding in plant.meter.findings.all():
        findings.accept(world.analyst, finding, reason="The case has it so")
    kinds, named = named_terms.kinds(rule.contract), {}
    for name, term in rule.billing.sources.items():
        if name in case.series:
            named[term] = name
            if kinds[term] == "meter":
                meter = meters.save_meter(world.analyst, site=plant.site, number=name, is_other=True)
                meters.store_readings(world.analyst, meter, {"load": case.series[name]}, "a case")
            else:
                node = prices.add_node(world.analyst, name=name, market=kinds[term])
                prices.store_prices(node, case.series[name], Origin(None, "a case"))
    if rate := getattr(case.terms, "rate", None):
        definition, first = rate.model_dump(mode="json"), case.period.days(case.zone)[0]
        Rate.objects.create(utility=world.utility, name="Base", first_date=first, definition=definition)
        named["rate_name"] = "Base"
    return named


def enrol_by_page(world, plant, rule, first_date, terms):
    typed = {name: fields.as_text(value) for name, value in terms.items() if value is not False}
    path = reverse("enrol", args=[plant.site.pk, rule.code])
    page = browser_of(world.analyst).post(path, {"first_date": first_date, **typed})
    assert page.status_code == 302, page.context["form"].errors


def enrol_by_api(world, plant, rule, first_date, terms):
    terms = rule.contract.read(terms, world.utility.zone).model_dump(mode="json", exclude_none=True)
    body = {"site": plant.site.pk, "program": rule.code, "first_date": first_date, "terms": terms}
    answer = api_of(world.analyst).post("/api/v1/enrolments/", body, format="json")
    assert answer.status_code == 201, answer.json()


def enter(world, plant, path, enrol):
    """Enter all of a bill's case as an analyst would, by the rule's declarations alone. Returns the bill's month.

    A term of the contract that the case lacks takes its first `examples` value, or else its default.
    """
    case = casefiles.read_case(path)
    rule, days = rule_named(case.rule), case.period.days(case.zone)
    month = days[-1].replace(day=1)
    assert case.zone == world.utility.zone
    clock.move_to(case.period.end + DAY)
    examples = {name: info.examples[0] for name, info in rule.contract.model_fields.items() if info.examples}
    terms = examples | _given(rule.contract, case.terms) | _store_series(world, plant, case, rule)
    enrol(world, plant, rule, days[0], terms)
    about = {"program": rule.code, "source": "A case"}
    dated = _given(rule.billing.standing, case.terms) | case.parameters.model_dump(exclude_defaults=True)
    for name, value in dated.items():
        parameters.supersede(world.analyst, name=name, value=value, first_date=days[0], **about)
    for declared, site in ((rule.billing.monthly, None), (rule.billing.site_monthly, plant.site)):
        if values := _given(declared, case.terms):
            monthly.enter(world.analyst, month=month, values=values, site=site, **about)
    return month
