from collections import defaultdict
from datetime import date
from typing import Any

from django.db import migrations

from common.db import append_only


def fill(apps: Any, schema_editor: Any) -> None:
    """Release 0.1.0 could bill a day twice. The later bill's days are then marked, for an analyst to reverse one."""
    days = apps.get_model("settlements", "BilledDays")
    live = apps.get_model("settlements", "BillingPeriod").objects.values("current")
    bills = apps.get_model("settlements", "Bill").objects.filter(pk__in=live).order_by("number")
    meters = apps.get_model("metering", "Meter").objects.values_list("utility", "number", "site", "site__customer")
    holders = {(utility, number, customer): site for utility, number, site, customer in meters}
    taken: dict[int, list[tuple[date, date]]] = defaultdict(list)
    rows = []
    columns = ("pk", "utility", "site", "site__customer", "first_date", "last_date", "heading__meters")
    for pk, utility, site, customer, first, last, numbers in bills.values_list(*columns):
        # The contract's premises may have changed since, but the bill lists the meters that it charged for.
        premises = {holders.get((utility, number, customer), site) for number in numbers or ()}
        for site_id in sorted({site, *premises}):
            is_doubled = any(since <= last and first <= until for since, until in taken[site_id])
            taken[site_id].append((first, last))
            rows.append(days(site_id=site_id, bill_id=pk, first_date=first, last_date=last, is_doubled=is_doubled))
    days.objects.bulk_create(rows, batch_size=1000)


class Migration(migrations.Migration):
    dependencies = [("settlements", "0004_billed_days_and_reversals"), ("metering", "0001_initial")]
    operations = [append_only("settlements_priorfigure"), migrations.RunPython(fill, migrations.RunPython.noop)]
