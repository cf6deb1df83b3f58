from datetime import date

from negawatt.transfers import operations
from tests.access.who import ALL, BILLING, STAFF, Row

PAGES = {
    "site-transfers": (ALL, "sold site"),
    "site-transfer": (BILLING, "site"),
    "site-transfer-date": (BILLING, "transfer"),
    "site-transfer-cancel": (BILLING, "transfer"),
}

API = {
    "site-transfers-list": ({"GET": STAFF, "POST": BILLING}, None),
    "site-transfers-detail": ({"GET": STAFF, "PATCH": BILLING}, "transfer"),
    "site-transfers-cancel": (BILLING, "transfer"),
}


def make_rows(world):
    site, buyer = world.foundry.add_site("Hushhush Sold"), world.plant("buyer", program=None).customer
    row = operations.transfer(world.analyst, site=site, customer=buyer, first_date=date(2025, 9, 1), reason="Sold")
    return {"sold site": Row([site.pk]), "transfer": Row([row.pk], STAFF)}
