from datetime import date
from decimal import Decimal

from programs.otter_tail import operations as cbl
from tests.access.who import ALL, BILLING, OPERATOR, Row

PAGES = {
    "site-baselines": (ALL, "site"),
    "baseline": (ALL, "site and baseline"),
    "baseline-propose": (BILLING, "site and baseline"),
    "baseline-version": (ALL, "baseline version"),
    "baseline-months": (ALL, "baseline version"),
    "baseline-hours": (ALL, "baseline version"),
    "baseline-mapping": (ALL, "baseline version"),
    "baseline-agree": (OPERATOR, "baseline version"),
    "baseline-decline": (OPERATOR, "baseline version"),
    "baseline-withdraw": (BILLING, "baseline version"),
}

API = {
    "baseline-versions-list": (ALL, None),
    "baseline-versions-detail": (ALL, "baseline version"),
    "baseline-versions-values": (ALL, "baseline version"),
    "baseline-versions-mapping": (ALL, "baseline version"),
    "baseline-versions-agree": (OPERATOR, "baseline version"),
    "baseline-versions-decline": (OPERATOR, "baseline version"),
    "baseline-versions-withdraw": (BILLING, "baseline version"),
    "baseline-versions-cbl": (BILLING, None),
    "baseline-versions-cbl-adjustment": (BILLING, None),
    "baseline-versions-cbl-schedule": (BILLING, None),
    "baseline-versions-cbl-recontracting": (BILLING, None),
    "baseline-versions-alliant": (BILLING, None),
    "baseline-versions-alliant-efficiency": (BILLING, None),
    "baseline-versions-nlmp": (BILLING, None),
    "baseline-versions-nlmp-forecast": (BILLING, None),
    "baseline-versions-nlmp-amendment": (BILLING, None),
    "baseline-versions-nlmp-true-up": (BILLING, None),
}


def make_rows(world):
    plant = world.foundry
    # The year ends well before the days that other areas use.
    plant.report("2023-08-01T00:00", "2024-08-01T00:00", 1000, 60)
    version = cbl.from_history(
        world.analyst,
        site=plant.site,
        first_date=date(2025, 8, 1),
        history_from=date(2023, 8, 1),
        factor=Decimal("0.5"),
        demands_kw=[Decimal(1000)] * 12,
        reason="A typical year at hushhush",
    )
    return {"site and baseline": Row([plant.site.pk, "cbl"]), "baseline version": Row([version.pk])}
