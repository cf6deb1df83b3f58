"""A meter counts from one quarter hour to another, whenever that is entered."""

from datetime import date, time
from fractions import Fraction

import pytest

from common.errors import Refused
from common.times import Period
from metering.models import Finding, Meter
from metering.operations import exchanges, meters
from metering.quality import findings
from metering.queries import loads
from metering.series import Series
from tests.bills.helpers import lively
from tests.world import CHICAGO, api_of, at, browser_of, flat

START, NOON, END = "2025-07-08T00:00", "2025-07-09T12:00", "2025-07-11T00:00"
DAYS = Period(at(START), at(END))


def store(meter, series, kind="load"):
    meters.store_readings(None, meter, {kind: series}, "a test")


def swap(world, when=NOON, number="NEW", meter=None):
    return exchanges.exchange(world.analyst, meter or world.foundry.meter, at=at(when), number=number)


def billed(site, period=DAYS):
    """The load, the reactive energy and the gaps, as a bill gathers them."""
    rows = list(site.meters.all())
    readings = loads.Readings(rows, period, CHICAGO)
    minutes = readings.minutes(rows, period)
    return readings.load(rows, period, minutes), readings.reactive(rows, period), readings.gaps(rows, [period], minutes)


def services(site):
    return [(each.number, each.starts_at, each.ends_at) for each in site.meters.order_by(Meter.BY_START)]


def with_zeros(series, start, end):
    return series.overlaid([flat(start, end, 0)])


@pytest.mark.parametrize("is_entered_late", [False, True])
def test_each_meter_counts_on_its_own_side_of_an_exchange(world, is_entered_late):
    old = world.foundry.meter
    if is_entered_late:
        store(old, flat(START, END, 400))
    new = swap(world)
    store(old, flat(START, END, 400))
    store(new, flat("2025-07-09T11:00", END, 1000))
    load, _, gaps = billed(old.site)
    assert (load.total(), load.peak_kw(), gaps) == (36 * 400 + 36 * 1000, 1000, [])
    assert load.known.all()
    assert not load.estimated.any()


def test_only_readings_in_service_can_be_missing(world):
    new = swap(world)
    store(world.foundry.meter, flat(START, "2025-07-09T11:30", 400))
    store(new, flat("2025-07-09T12:15", END, 400))
    assert {(gap.meter.number, gap.period) for gap in billed(new.site)[2]} == {
        ("M-foundry", Period(at("2025-07-09T11:30"), at(NOON))),
        ("NEW", Period(at(NOON), at("2025-07-09T12:15"))),
    }


@pytest.mark.parametrize("new_minutes", [15, 60])
def test_an_hourly_reading_that_spans_the_exchange_counts_by_its_minutes(world, new_minutes):
    new = swap(world, "2025-07-09T12:15")
    store(world.foundry.meter, flat(START, "2025-07-09T13:00", 400, 60))
    store(new, flat(NOON if new_minutes == 60 else "2025-07-09T12:15", END, 1000, new_minutes))
    load, _, gaps = billed(new.site)
    assert (load.total(), gaps) == (Fraction("36.25") * 400 + Fraction("35.75") * 1000, [])
    assert load.periods(load.estimated) == [Period(at(NOON), at("2025-07-09T13:00"))]


def test_a_coarse_meter_does_not_coarsen_its_successor(world):
    store(world.foundry.meter, flat(START, END, 400, 60))
    new = swap(world)
    store(new, flat(NOON, END, 1000))
    afternoon = Period(at("2025-07-09T14:00"), at("2025-07-09T15:00"))
    assert loads.site_load(new.site, [afternoon]).demands_kw() == [1000] * 4
    assert billed(new.site, Period.of_day(date(2025, 7, 10), CHICAGO))[0].interval_minutes == 15


def test_a_new_meter_need_not_have_the_channels_of_the_old(world):
    old = world.foundry.meter
    for kind, kw in (("load", 400), ("export", 100), ("reactive", 50)):
        store(old, flat(START, END, kw), kind)
    new = swap(world)
    store(new, flat(NOON, END, 1000))
    load, reactive, gaps = billed(old.site)
    assert (load.total(), gaps) == (36 * 300 + 36 * 1000, [])
    assert reactive.gaps() == [Period(at(NOON), at(END))]
    assert billed(old.site, Period.of_day(date(2025, 7, 10), CHICAGO))[1] is None


def test_a_channel_that_reported_only_before_the_service_is_no_gap(world):
    new = swap(world)
    store(world.foundry.meter, flat(START, NOON, 400))
    store(new, flat(NOON, END, 400))
    for kind in ("export", "reactive"):
        store(new, flat(START, "2025-07-08T01:00", 5), kind)
    load, reactive, gaps = billed(new.site)
    assert (load.total(), reactive, gaps) == (72 * 400, None, [])


def test_the_rest_of_a_last_day_is_billed_as_no_load_but_is_never_a_reduction(world):
    old = world.foundry.meter
    store(old, flat(START, END, 400))
    meters.save_meter(None, old, site=old.site, number=old.number, last_date=date(2025, 7, 10), end_time=time(12))
    load = billed(old.site)[0]
    assert (load.known.all(), load.total()) == (True, 60 * 400)
    assert loads.site_load(old.site, [DAYS]).gaps() == [Period(at("2025-07-10T12:00"), at(END))]


def test_time_between_two_meters_is_unknown(world):
    new = swap(world)
    meters.save_meter(None, new, site=new.site, number="NEW", first_date=new.first_date, start_time=time(14))
    for meter in new.site.meters.all():
        store(meter, flat(START, END, 400))
    assert billed(new.site)[0].gaps() == [Period(at(NOON), at("2025-07-09T14:00"))]


@pytest.mark.parametrize("is_entered_late", [False, True])
@pytest.mark.parametrize(("zeros_from", "held"), [("12:00", []), ("11:45", []), ("10:00", ["10:00"])])
def test_a_removed_meters_zeros_hold_nothing(world, is_entered_late, zeros_from, held):
    old = world.foundry.meter
    if not is_entered_late:
        swap(world)
    store(old, with_zeros(lively("2025-07-01T00:00", END, 400), f"2025-07-09T{zeros_from}", END))
    swap(world)
    expected = [Period(at(f"2025-07-09T{start}"), at(NOON)) for start in held]
    assert [each.period for each in findings.blocking(old.site, [DAYS])] == expected


def test_readings_that_come_into_service_are_judged_and_an_acceptance_stays(world):
    old = world.foundry.meter
    swap(world)
    store(old, with_zeros(lively("2025-07-01T00:00", END, 400), NOON, END))
    swap(world, "2025-07-09T16:00")
    [finding] = Finding.objects.blocking(DAYS)
    assert (finding.kind, finding.period) == ("zeros", Period(at(NOON), at("2025-07-09T16:00")))
    findings.accept(world.analyst, finding, reason="The plant was shut")
    swap(world, "2025-07-09T14:00")
    assert old.findings.get().accepted_at
    assert not Finding.objects.blocking(DAYS)


def test_a_wrong_unit_stays_in_doubt_for_the_part_in_service(world):
    old = world.foundry.meter
    store(old, lively("2025-06-20T00:00", START, 400))
    store(old, lively(START, END, 400_000))
    swap(world)
    assert [each.period for each in old.findings.filter(kind="unit")] == [Period(at(START), at(NOON))]


def test_a_finding_from_an_earlier_release_holds_only_time_in_service(world):
    swap(world)
    finding = Finding.objects.create(
        meter=world.foundry.meter, kind="zeros", start=DAYS.start, end=DAYS.end, blocks=True
    )
    before, after = Period(at(START), at(NOON)), Period(at(NOON), at(END))
    assert (finding.holds(before), finding.holds(after)) == (True, False)
    assert (Finding.objects.blocking(before).count(), Finding.objects.blocking(after).count()) == (1, 0)


def test_an_exchange_entered_twice_is_made_once(world):
    api, url = api_of(world.analyst), f"/api/v1/meters/{world.foundry.meter.pk}/exchange/"
    first, second = (api.post(url, {"at": "2025-07-09T12:15", "number": "NEW"}, format="json") for _ in range(2))
    assert (first.status_code, second.status_code, first.data["id"]) == (201, 201, second.data["id"])
    assert (first.data["first_date"], first.data["start_time"]) == ("2025-07-09", "12:15:00")
    assert world.foundry.site.meters.count() == 2


def test_a_chain_of_exchanges_can_be_entered_in_any_order(world):
    last = swap(world, "2025-07-10T08:00", "C")
    middle = swap(world, NOON, "B")
    assert services(last.site) == [
        ("M-foundry", None, at(NOON)),
        ("B", at(NOON), at("2025-07-10T08:00")),
        ("C", at("2025-07-10T08:00"), None),
    ]
    assert (world.foundry.meter.successor, middle.successor) == (middle, last)


@pytest.mark.parametrize(
    ("when", "number", "message"),
    [
        ("2025-07-09T11:10", "X", "quarter hour"),
        ("2025-07-09T13:00", "X", "Meter NEW took over"),
        ("2025-07-09T11:00", "m-dairy", "Dairy Works already has a meter"),
    ],
)
def test_a_refused_exchange_changes_nothing(world, when, number, message):
    world.plant("dairy")
    swap(world)
    with pytest.raises(Refused, match=message):
        swap(world, when, number)
    assert services(world.foundry.site) == [("M-foundry", None, at(NOON)), ("NEW", at(NOON), None)]


def test_a_change_notes_only_the_time_that_it_affects(world):
    site = world.foundry.site

    def noted(action):
        known = list(site.changes.values_list("pk", flat=True))
        action()
        return [(each.start, each.end, each.cause) for each in site.changes.exclude(pk__in=known)]

    [(start, _, cause)] = noted(lambda: swap(world))
    assert (start, cause) == (at(NOON), "Meter M-foundry was exchanged for meter NEW at 2025-07-09 12:00 CDT.")
    assert [each[:2] for each in noted(lambda: swap(world, "2025-07-09T14:00"))] == [(at(NOON), at("2025-07-09T14:00"))]
    assert noted(lambda: store(world.foundry.meter, flat("2025-07-10T00:00", END, 5))) == []
    store(world.foundry.meter, flat(START, NOON, 5))
    edited = {"load": flat(START, "2025-07-08T00:15", 6)}
    [(_, _, cause)] = noted(lambda: meters.store_readings(None, world.foundry.meter, edited, "x", reason="Bad pulse"))
    assert cause == "Readings of meter M-foundry for 2025-07-08 were corrected: Bad pulse"


def test_times_are_edited_through_the_api_and_survive_other_edits(world):
    new, api = swap(world), api_of(world.analyst)

    def patch(meter, **body):
        return api.patch(f"/api/v1/meters/{meter.pk}/", body, format="json")

    assert patch(world.foundry.meter, end_time="14:30").status_code == 200
    assert patch(new, start_time="14:30").status_code == 200
    assert patch(new, number="NEWER").status_code == 200
    edge = at("2025-07-09T14:30")
    assert services(new.site) == [("M-foundry", None, edge), ("NEWER", edge, None)]
    assert patch(new, start_time="14:20").status_code == 400
    assert patch(new, end_time="14:00").status_code == 400
    assert patch(world.foundry.meter, last_date=None).data["ends_at"] is None


def test_an_exchange_in_the_repeated_autumn_hour_survives_an_edit(world):
    new = swap(world, "2025-11-02T01:15-06:00")
    answer = api_of(world.analyst).patch(f"/api/v1/meters/{new.pk}/", {"number": "NEWER"}, format="json")
    assert answer.status_code == 200
    assert Meter.objects.get(pk=new.pk).starts_at == at("2025-11-02T01:15-06:00")


def test_the_pages_exchange_a_meter_and_show_only_its_service(world):
    old, browser = world.foundry.meter, browser_of(world.analyst)
    store(old, flat(START, "2025-07-09T18:00", 400))
    answer = browser.post(f"/meters/{old.pk}/exchange/", {"at": NOON, "number": "NEW"}, follow=True)
    assert "In service from 2025-07-09 12:00 CDT" in answer.text
    page = browser.get(old.get_absolute_url())
    load: Series = page.context["load"]
    assert (load.total(), page.context["gaps"], page.context["uncounted"]) == (36 * 400, [], 24)
