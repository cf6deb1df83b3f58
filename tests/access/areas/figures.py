from datetime import date

from programs.otter_tail import day_prices
from tariffs.models import Enrolment
from tariffs.riders import operations as riders
from tests.access.who import ADMIN, ALL, ANYONE, BILLING, STAFF, Row

PAGES = {
    "programs": (ADMIN, None),
    "enrolment-notice": (BILLING, "enrolment"),
    "contract-prices": (ALL, "priced contract"),
    "month-figures": (STAFF, None),
    "month-figures-download": (STAFF, None),
    "month-figures-upload": (BILLING, None),
    "month-figures-program": (BILLING, "program with monthly figures"),
    "month-figures-site": (BILLING, "site with monthly figures"),
    "riders": (STAFF, None),
    "rider-new": (BILLING, None),
    "rider": (STAFF, "bill rider"),
    "rider-end": (BILLING, "bill rider"),
    "rider-supersede": (BILLING, "bill rider"),
}
API = {
    "programs-switch": (ADMIN, None),
    "enrolments-notice": (BILLING, "enrolment"),
    "enrolments-duties": (ALL, "enrolment"),
    "enrolments-prices": (ALL, "priced contract"),
    "monthly-figures-list": ({"GET": STAFF, "POST": BILLING}, None),
    "monthly-figures-wanted": (STAFF, None),
    "monthly-figures-spreadsheet": (STAFF, None),
    "monthly-figures-upload": (BILLING, None),
    "riders-list": ({"GET": STAFF, "POST": BILLING}, None),
    "riders-detail": (STAFF, "bill rider"),
    "riders-end": (BILLING, "bill rider"),
    "riders-supersede": (BILLING, "bill rider"),
}


def make_rows(world):
    site, since = world.foundry.add_site("Hushhush Kiln"), date(2025, 1, 1)
    terms = {"rate_name": "Any", "price_node": "Any", "measured_demand_kw": "500"}
    priced = Enrolment.objects.create(site=site, program=day_prices.PROGRAM, first_date=since, terms=terms)
    rider = riders.add(
        world.analyst, label="Fee", kind="amount", value=1, first_date=since, sites=[site], source="Order"
    )
    return {
        "priced contract": Row([priced.pk]),
        "program with monthly figures": Row(["wppi-firm"], ANYONE),
        "site with monthly figures": Row(["nipsco-831", site.pk]),
        "bill rider": Row([rider.pk], STAFF),
    }
