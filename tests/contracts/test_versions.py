"""A contract's terms are dated."""

import re
from datetime import date
from itertools import pairwise, permutations

import pytest
from django.db import transaction
from django.urls import reverse
from hypothesis import given
from hypothesis import strategies as st

from common.errors import Refused
from negawatt.demo import contracts
from settlements.amendments import preview
from settlements.bills.queries.history import MONTH
from tariffs.contracts import cycles
from tariffs.contracts import operations as enrolments
from tariffs.models import DatedChange, Enrolment
from tests.bills.accounts import Account, amend, day, rate
from tests.bills.helpers import prepare_utility
from tests.world import api_of, browser_of


def levels(enrolment, *days):
    enrolment = Enrolment.objects.get(pk=enrolment.pk)
    return [(each.reducible_kw, each.firm_kw) for each in map(enrolment.contract_on, map(day, days))]


@pytest.fixture
def contract(world):
    return world.plant("mill", base_schedule="Cp-I2", firm_kw=2500).enrolment


def test_changes_and_corrections_give_one_contract_in_any_order(world, contract):
    steps = [
        {"since": "08-01", "terms": {"firm_kw": 1500}},
        {"since": "06-01", "terms": {"firm_kw": 2000}},
        {"since": "09-01", "terms": {"firm_kw": 2500, "reducible_kw": 7000}},
        {"terms": {"reducible_kw": 6000}},
    ]
    for order in permutations(steps):
        with transaction.atomic():
            for step in order:
                amend(world, contract, **step)
            found = levels(contract, "05-31", "06-01", "08-31", "09-01")
            assert found == [(6000, 2500), (6000, 2000), (6000, 1500), (7000, 2500)]
            transaction.set_rollback(True)


def test_the_api_changes_the_same_contract_from_a_day_and_a_second_change_revises_the_first(world, contract):
    api, url = api_of(world.analyst), f"/api/v1/enrolments/{contract.pk}/"

    def patch(firm_kw, since="2025-08-01"):
        return api.patch(url, {"terms": {"firm_kw": firm_kw}, "effective_date": since, "reason": "New"}, format="json")

    for _ in range(2):
        answer = patch("1500").json()
        assert (answer["id"], answer["terms"]["firm_kw"]) == (contract.pk, "2500")
        assert [each["terms"]["firm_kw"] for each in answer["versions"]] == ["2500", "1500"]
    assert contract.site.changes.filter(cause__startswith="Amended").count() == 1
    assert [each["terms"]["firm_kw"] for each in patch("2500").json()["versions"]] == ["2500", "2500"]
    assert "Choose one of those days" in patch("1500", "2024-12-31").text
    assert "From 2025-08-01" in patch(None).text


def test_a_correction_that_would_break_a_later_version_is_refused_whole(world, contract):
    amend(world, contract, since="08-01", terms={"firm_kw": 1500})
    with pytest.raises(Refused, match="From 2025-08-01"):
        amend(world, contract, terms={"base_schedule": "Cp", "firm_kw": None})
    assert levels(contract, "07-31") == [(5000, 2500)]


def test_a_dated_change_of_tier_needs_the_notice_that_a_new_election_does(world):
    prepare_utility(world)
    contract = contracts.enrol(world.analyst, world.plant("mill", program=None).site, "nipsco-831", day("01-01"))
    more = {"tier1_kw": contract.contract.tier1_kw + 1000}
    with pytest.raises(Refused, match="Raising Tier 1 takes 5 years' notice"):
        amend(world, contract, since="09-01", terms=more)
    amend(world, contract, since="09-01", terms=more | {"notice_date": date(2020, 1, 1), "term_began": None})


def test_the_billing_periods_of_any_billing_days_cover_each_day_once(world):
    site = world.foundry.site

    @given(st.dictionaries(st.dates(day("01-02"), day("12-31")), st.integers(1, 28), max_size=4), st.integers(1, 28))
    def check(changes, first_day):
        terms = {"rate_name": "Any", "billing_day": first_day}
        enrolment = Enrolment(
            site=site, program="standard", first_date=day("01-01"), last_date=day("12-31"), terms=terms
        )
        dated = [DatedChange(since, {"billing_day": each}, None) for since, each in changes.items()]
        enrolment.timeline = enrolment.lay_out([], dated)
        spans = [cycles.period_of(enrolment, day("01-01") + count * MONTH) for count in range(14)]
        periods = [span[0] for span in spans if span]
        assert all(one.end == other.start for one, other in pairwise(periods))
        assert sum(len(period.days(site.zone)) for period in periods) == 365

    check()


def test_the_page_makes_the_analyst_choose_and_shows_what_it_alters_before_it_does(world):
    mill = Account(world)
    contract = mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5, 6)
    page, url = browser_of(world.analyst), reverse("enrolment-amend", args=[contract.pk])
    form = {
        "first_date": "2025-05-01",
        "billing_day": 1,
        "rate_name": rate(world, "Large", fixed=250),
        "reason": "Grew",
    }
    assert "Say whether the terms change from a date" in page.post(url, form).text
    form |= {"way": "from_a_date", "effective_date": "2025-06-01"}
    preview = page.post(url, form)
    assert [(each.what, each.before, each.after) for each in preview.context["preview"].effects] == [
        ("Bill 2 for June 2025, Mill Works", 100, 250)
    ]
    assert (mill.drafts(), contract.versions.count()) == ([], 0)
    form["previewed"] = re.search(r'name="previewed" value="(\w+)"', preview.text)[1]
    edited = page.post(url, form | {"effective_date": "2025-05-01"})
    assert (len(edited.context["preview"].effects), contract.versions.count()) == (2, 0)
    assert page.post(url, form).url == reverse("bill-chain", args=[mill.drafts()[0].pk])
    mill.issue_all()
    assert mill.balance == 350
    assert "“Rate” Large" in page.get(mill.site.get_absolute_url()).text


def test_ending_a_contract_warns_of_what_would_lapse(world):
    acceptance = world.foundry.accept(world.post())
    body = {"enrolment": world.foundry.enrolment.pk, "last_date": "2025-07-14", "reason": "Leaves"}
    answer = api_of(world.analyst).post("/api/v1/amendment-previews/", body, format="json").json()
    assert answer["warnings"][0].startswith(f"{acceptance} (1,000 kW)")
    assert Enrolment.objects.get().last_date is None


def test_a_preview_says_what_is_held_and_which_contract_runs_on(world):
    mill = Account(world)
    contract = mill.enrol(rate(world, "Small", per_kwh="0.05"), "02-01")
    terms = {"base_schedule": "Cp", "reducible_kw": 600}
    enrolments.enrol(world.analyst, site=mill.site, program="wps-ope", first_date=day("02-01"), terms=terms)
    mill.run(2)
    values = {"first_date": day("02-01"), "last_date": day("02-20"), "terms": contract.terms, "reason": "Leaves"}
    held, runs_on = preview.of_amendment(world.analyst, contract, **values).warnings
    assert held.startswith("Bill of Mill Works for February 2025 is held")
    assert "Power Exchange contract runs on" in runs_on
