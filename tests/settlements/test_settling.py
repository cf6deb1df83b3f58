import json
from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from accounts.models import AuditEntry
from accounts.operations import directory
from common.times import Period
from exchange.shapes import operations as shapes
from metering.operations import meters
from negawatt import cli
from notifications.models import Alert
from settlements.events.models import Statement
from tariffs.figures import parameters
from tests.world import api_of, at, browser_of, flat


@pytest.fixture
def acceptance(world):
    """A shape of 3,200 kW scaled to a baseline of 4,000, and a nomination of 1,000 kW at $0.50."""
    world.foundry.report("2025-07-03T00:00", "2025-07-10T00:00", 3200)
    world.foundry.report("10:00", "10:30", 4000)
    return world.foundry.accept(world.post())


@pytest.fixture
def settlement(world, acceptance):
    """1,000 kW for three intervals and 400 for one: $425.00 of credit, and one penalty of $137.50."""
    world.foundry.report("14:00", "14:45", 3000)
    world.foundry.report("14:45", "15:00", 3600)
    return world.settle(acceptance)


def totals(settlement):
    return [str(statement.total) for statement in settlement.statements.all()]


def recomputed(world, statement, tmp_path, capsys):
    case = tmp_path / "case.toml"
    case.write_bytes(api_of(world.foundry.viewer).get(f"/api/v1/statements/{statement.pk}/case/").content)
    cli.main(["calc", str(case), "--json"])
    return json.loads(capsys.readouterr().out)


def test_nothing_settles_before_the_period_ends(world, acceptance):
    world.foundry.report("14:00", "15:00", 3000)
    assert world.settle(acceptance, "14:59") is None
    assert totals(world.settle(acceptance, "15:00")) == ["-500.00"]


def test_an_acceptance_settles_once_and_both_sides_are_told(world, settlement):
    world.settle(settlement.acceptance)
    assert totals(settlement) == ["-287.50"]
    alert = Alert.objects.get(kind="settlement.issued")
    assert alert.subject.startswith("Settled: $287.50 credit for Foundry Works")
    assert {each.user.role for each in alert.deliveries.all()} == {"operator", "viewer", "analyst"}


def test_the_page_traces_each_amount_to_its_readings_days_and_clause(world, settlement):
    page = browser_of(world.foundry.viewer).get(settlement.get_absolute_url())
    for text in ("$425.00 credit", "$137.50 charge", "at 110% of $0.50", "Sheet E12.43", "Independence Day", "1.25"):
        assert text in page.text
    assert {line["name"]: line["values"] for line in page.context["chart"]["lines"]} == {
        "Baseline": [4000] * 4,
        "Required level": [3300] * 4,
        "Actual load": [3000, 3000, 3000, 3600],
    }


def test_the_downloaded_case_recomputes_to_the_same_statement(world, settlement, tmp_path, capsys):
    assert recomputed(world, settlement.current, tmp_path, capsys) == settlement.current.result


def test_a_gap_holds_the_settlement_and_says_what_is_missing(world, acceptance):
    world.foundry.report("14:00", "14:30", 3000)
    held = world.settle(acceptance)
    assert (held.state, held.current) == ("held", None)
    assert "gap from 2025-07-15 14:30 CDT to 2025-07-15 15:00 CDT" in held.hold_reason
    assert [(gap["number"], gap["start"]) for gap in held.missing] == [("M-foundry", "2025-07-15T14:30:00-05:00")]
    assert "Meter M-foundry" in browser_of(world.analyst).get(acceptance.get_absolute_url()).text
    world.foundry.report("14:30", "15:00", 3000)
    assert totals(world.settle(acceptance)) == ["-500.00"]


def test_hourly_readings_are_too_coarse_to_settle_on(world):
    acceptance = world.foundry.accept(world.post())
    world.foundry.report("2025-07-03T00:00", "2025-07-16T00:00", 3000, minutes=60)
    assert world.settle(acceptance).state == "held"


def test_a_sites_meters_are_summed_and_a_silent_one_is_not_taken_as_zero(world, settlement):
    second = meters.save_meter(world.analyst, site=world.foundry.site, number="2", first_date=date(2025, 7, 15))
    held = world.settle(settlement.acceptance)
    assert (held.state, totals(held), {gap["number"] for gap in held.missing}) == ("held", ["-287.50"], {"2"})
    readings = flat("10:00", "10:30", 0).window(Period(at("10:00"), at("15:00")))
    readings = readings.overlaid([flat("14:00", "14:45", 200), flat("14:45", "15:00", 0)])
    meters.store_readings(world.analyst, second, {"load": readings}, "a test")
    assert totals(world.settle(settlement.acceptance)) == ["-287.50", "-212.50"]


def test_a_corrected_reading_gives_a_linked_version_that_credits_only_the_difference(world, settlement):
    world.foundry.report("14:45", "15:00", 3000)
    first, second = world.settle(settlement.acceptance).statements.all()
    assert (second.supersedes, str(second.total), str(second.change)) == (first, "-500.00", "-212.50")
    assert first.change + second.change == second.total
    assert second.cause == "Readings of meter M-foundry for 2025-07-15 were corrected."
    assert "has been corrected" in browser_of(world.foundry.viewer).get(first.get_absolute_url()).text


def test_readings_that_change_nothing_in_it_issue_no_version(world, settlement):
    world.foundry.report("2025-07-05T00:00", "2025-07-06T00:00", 1)
    world.foundry.report("14:00", "14:45", 3000)
    assert totals(world.settle(settlement.acceptance)) == ["-287.50"]


def test_an_issued_statement_cannot_be_changed_or_deleted(settlement):
    statements = Statement.objects.filter(settlement=settlement)
    for change in (lambda: statements.update(cause="x"), lambda: statements._raw_delete("default")):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change()


def test_a_waiver_needs_a_reason_and_outlasts_later_corrections(world, settlement, tmp_path, capsys):
    browser, url = browser_of(world.analyst), reverse("settlement-waive", args=[settlement.pk])
    assert browser.post(url, {"ground": "force_majeure"}).status_code == 400
    assert browser.post(url, {"ground": "force_majeure", "reason": "Flood"}).status_code == 302
    assert browser.post(url, {"ground": "force_majeure", "reason": "Flood"}).status_code == 409
    assert AuditEntry.objects.get(action="penalty.waived").reason == "Flood"
    world.foundry.report("14:45", "15:00", 3800)
    current = world.settle(settlement.acceptance).current
    assert totals(settlement) == ["-287.50", "-425.00", "-400.00"]
    assert recomputed(world, current, tmp_path, capsys)["facts"]["noncompliant_intervals"] == 1


def test_a_superseded_figure_applies_from_its_date_and_travels_in_the_case(world, settlement, tmp_path, capsys):
    figure = {"program": "wps-ope", "name": "penalty_percent", "source": "An order"}
    parameters.supersede(world.analyst, value="200", first_date=date(2025, 7, 16), **figure)
    assert totals(world.settle(settlement.acceptance)) == ["-287.50"]
    parameters.supersede(world.analyst, value="120", first_date=date(2025, 7, 15), **figure)
    first, second = world.settle(settlement.acceptance).statements.all()
    assert [recomputed(world, each, tmp_path, capsys)["total"] for each in (first, second)] == ["-287.50", "-275.00"]


def test_the_utilitys_extra_holidays_leave_the_average(world, settlement):
    values = {"name": "Test Power", "timezone": "America/Chicago", "reason": "Founders' Day"}
    directory.change_utility(world.administrator, extra_holidays=[date(2025, 7, 8)], **values)
    assert world.settle(settlement.acceptance).current.result["facts"]["days"] == ["2025-07-09"]


def test_a_contract_for_a_negotiated_shape_holds_until_one_is_agreed(world):
    mill = world.plant("mill", load_shape="negotiated")
    acceptance = mill.accept(world.post())
    mill.report("2025-07-03T00:00", "2025-07-16T00:00", 3000)
    assert "none has been agreed" in world.settle(acceptance).hold_reason
    assert Alert.objects.filter(kind="settlement.held").count() == 1
    values = {"kind": "negotiated", "shape_kw": [Decimal(3900)] * 24, "first_date": date(2025, 7, 1), "reason": "x"}
    shapes.decide(mill.operator, shapes.propose(world.analyst, site=mill.site, **values), "agreed")
    assert totals(world.settle(acceptance)) == ["-450.00"]


def test_overlapping_acceptances_share_the_reduction_in_the_order_accepted(world, acceptance, tmp_path, capsys):
    later = world.foundry.accept(world.post(price="1.00", start="14:30", end="15:30", penalty=False), 1000)
    world.foundry.report("14:00", "15:30", 2500)
    # Alone, each is paid 1,100 kW. Together the first gets 1,000, and the second the other 500.
    first, second = world.settle(acceptance).current, world.settle(later).current
    assert [each["interrupted_kw"] for each in first.result["intervals"]] == ["1100", "1100", "1000", "1000"]
    assert [each["interrupted_kw"] for each in second.result["intervals"]] == ["500", "500", "1100", "1100"]
    assert recomputed(world, second, tmp_path, capsys) == second.result
