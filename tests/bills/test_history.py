from common.times import DAY, Period
from settlements.bills.models import Bill, BillingPeriod, BillRun
from settlements.bills.queries.history import MONTH, Histories
from tariffs.models import Enrolment
from tests.bills.helpers import JUNE, prepare_utility
from tests.world import CHICAGO, at


def test_earlier_bills_are_read_as_far_back_as_the_tariff_looks(world):
    prepare_utility(world)
    terms = {"rate_name": "Large General", "esa_price": "0.05", "expected_average_kw": 11_000}
    plant = world.plant("resort", program="nv-lcmpe", agreement_approved=True, **terms)
    Enrolment.objects.update(first_date=JUNE - 62 * MONTH)
    plant.enrolment.refresh_from_db()
    for back in range(1, 63):
        month = JUNE - back * MONTH
        days = {"first_date": month, "last_date": month + MONTH - DAY}
        span = Period.of_days(*days.values(), CHICAGO)
        run = BillRun.objects.create(utility=world.utility, month=month, started_at=at("10:35"))
        period = BillingPeriod.objects.create(
            run=run, enrolment=plant.enrolment, site=plant.site, start=span.start, end=span.end
        )
        period.current = Bill.objects.create(
            **{"utility": world.utility, "site": plant.site, "billing_period": period, "month": month, **days},
            **{"version": 1, "total": 0, "amount_due": 0, "is_estimated": False, "heading": {}, "packed_case": b""},
            result={"facts": {"average_kw": str(back)}},
        )
        period.save()
    averages_kw = Histories([plant.site.pk], JUNE).terms(plant.enrolment)["prior_average_kw"]
    assert averages_kw == [str(back) for back in range(62, 0, -1)]
