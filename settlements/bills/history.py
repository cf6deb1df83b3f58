"""What a bill takes from the bills before it: ratchets, the prior month, and what is usual for the site."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from statistics import median
from typing import Any

from dateutil.relativedelta import relativedelta

from common.amounts import usd
from common.errors import Refused
from settlements.bills.models import BillingPeriod
from tariffs.models import Enrolment
from tariffs.rules import billed_rules

MONTH = relativedelta(months=1)
USUAL_BILLS = 6
FAR_FROM_USUAL = Decimal("0.3")


@dataclass(frozen=True)
class Earlier:
    month: date
    enrolment_id: int
    # None until its bill is issued.
    facts: dict[str, Any] | None
    usd_per_day: Decimal | None


def _months_needed() -> int:
    """As far back as any tariff looks."""
    return max(
        each.months for rule in billed_rules().values() if rule.billing for each in rule.billing.history.values()
    )


class Histories:
    """The earlier bills of many sites, fetched at once."""

    def __init__(self, site_ids: Collection[int], month: date) -> None:
        self._month = month
        self._earlier: dict[tuple[int, str], list[Earlier]] = defaultdict(list)
        periods = BillingPeriod.objects.filter(
            site__in=site_ids, run__month__range=(month - _months_needed() * MONTH, month - MONTH)
        )
        columns = (
            "site",
            "enrolment__program",
            "run__month",
            "enrolment",
            "current__result__facts",
            "current__result__usd_per_day",
        )
        for site_id, program, earlier, enrolment_id, facts, per_day in periods.order_by("start").values_list(*columns):
            self._earlier[site_id, program].append(
                Earlier(earlier, enrolment_id, facts, per_day and Decimal(str(per_day)))
            )

    def _unbroken(self, enrolment: Enrolment, months: int) -> list[list[Earlier]]:
        """The bills of the last months, oldest first, back to the first that Negawatt made."""
        known, found = self._earlier[enrolment.site_id, enrolment.program], []
        for month in (self._month - count * MONTH for count in range(1, months + 1)):
            bills = [each for each in known if each.month == month]
            if not bills and not any(each.month < month and each.enrolment_id == enrolment.pk for each in known):
                break
            if not bills or any(each.facts is None for each in bills):
                raise Refused(f"The bill of {month:%B %Y} must be issued first, because this one rests on it.")
            found.append(bills)
        return found[::-1]

    def terms(self, enrolment: Enrolment) -> dict[str, Any]:
        """Opening values, then a fact of each bill since. Of a month billed in two parts, the greater counts."""
        assert enrolment.rule.billing
        terms: dict[str, Any] = {}
        for name, history in enrolment.rule.billing.history.items():
            months = self._unbroken(enrolment, history.months)
            first_id = months[0][0].enrolment_id if months else enrolment.pk
            first = enrolment if first_id == enrolment.pk else Enrolment.objects.get(pk=first_id)
            opening = getattr(first.contract, name, None)
            billed = [_greatest([(each.facts or {}).get(history.fact) for each in bills]) for bills in months]
            if history.is_list:
                terms[name] = [*(opening or ()), *(each for each in billed if each is not None)][-history.months :]
            else:
                terms[name] = billed[-1] if billed else opening
        return terms

    def unusual(self, enrolment: Enrolment, usd_per_day: Decimal) -> list[str]:
        earlier = [each.usd_per_day for each in self._earlier[enrolment.site_id, enrolment.program] if each.usd_per_day]
        if earlier and abs(usd_per_day - (usual := median(earlier[-USUAL_BILLS:]))) > abs(usual) * FAR_FROM_USUAL:
            return [f"It comes to {usd(usd_per_day)} a day, far from this site's usual {usd(usual)}."]
        return []


def _greatest(values: list[Any]) -> Any:
    given = [each for each in values if each is not None]
    return max(given, key=Decimal) if len(given) > 1 and isinstance(given[0], str) else given[-1] if given else None
