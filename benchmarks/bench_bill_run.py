"""A month's bills for many sites on mixed tariffs, from the database to stored drafts, by two Celery workers.

`ratio` is 20 seconds over the time that 1,000 sites take. NEGAWATT_BENCH_SITES sets another number of sites.
"""

import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import harness
from common.times import DAY, Period
from metering.series import Series
from negawatt.servers.processes import Child
from negawatt.servers.supervisor import NEGAWATT

MONTH = date(2025, 6, 1)
WORKERS = 2
# Most of a utility's sites are on a standard rate. Those of the other tariffs that have no cap take turns.
MIX = ["standard"] * 5 + ["nipsco-831", "wppi-firm", "oppd-261m", "nv-lcmpe", "pnm-36b"]


def _noise(period: Period, minutes: int, level: float, seed: int) -> Series:
    values = np.random.default_rng(seed).uniform(0.9, 1.1, period.minutes // minutes) * level * 1000
    return Series.of(period.start, minutes, values.astype(np.int64) * 1000)


def _build(count: int) -> Any:
    from django.db import transaction

    from accounts.models import User
    from accounts.operations import directory
    from metering.operations import meters, prices
    from metering.operations.batches import Origin
    from negawatt.demo import contracts
    from negawatt.demo.rates import add_rates

    utility = directory.create_utility(name="Benchmark", timezone="America/Chicago")
    analyst = User.objects.create(username="analyst", utility=utility, role="analyst")
    period = Period.of_days(MONTH, date(2025, 7, 1) - DAY, utility.zone)
    add_rates(analyst, MONTH)
    for market in ("day_ahead", "real_time"):
        node = prices.add_node(analyst, name="ALTE.ALTE", market=market)
        prices.store_prices(node, _noise(period, 60, 40, 0), Origin(None, "made-up data"))
    for n in range(len(MIX)):
        with transaction.atomic():
            customer = directory.save_customer(analyst, name=f"Customer {n}", account_number=str(n))
            site = directory.save_site(analyst, customer=customer, name=f"Site {n}")
            meters.save_meter(analyst, site=site, number=str(n))
            contracts.enter_month(analyst, contracts.enrol(analyst, site, MIX[n % len(MIX)], MONTH), MONTH)
            for meter in site.meters.all():
                readings = {"load": _noise(period, 15, 50 if meter.is_other else 6250, n)}
                readings |= {} if meter.is_other else {"reactive": _noise(period, 15, 2000, n + 1)}
                meters.store_readings(None, meter, readings, "made-up data")
            _copy(site, range(n + len(MIX), count, len(MIX)))
    return analyst


def _copy(site: Any, numbers: range) -> None:
    """More sites with the same terms and readings. Made one by one, 10,000 would take a quarter of an hour."""
    from django.db import connection

    from common.writes import columns_of
    from negawatt.demo.contracts import other_number
    from tariffs.models import MonthlyFigure

    def copies(row: Any, changes: list[dict[str, Any]]) -> list[Any]:
        values = {field.attname: getattr(row, field.attname) for field in columns_of(type(row))}
        return list(type(row).objects.bulk_create(type(row)(**values | change) for change in changes))

    def terms_of(contract: Any, other: Any) -> dict[str, Any]:
        named = [name for name, value in contract.terms.items() if value == other_number(site)]
        return {**contract.terms, **dict.fromkeys(named, other_number(other))}

    customers = copies(site.customer, [{"name": f"Customer {n}", "account_number": str(n)} for n in numbers])
    sites = copies(site, [{"customer_id": each.pk} for each in customers])
    for contract in site.enrolments.all():
        copies(contract, [{"site_id": each.pk, "terms": terms_of(contract, each)} for each in sites])
    for figure in MonthlyFigure.objects.filter(site=site):
        copies(figure, [{"site_id": each.pk} for each in sites])
    for meter in site.meters.all():
        number = other_number if meter.is_other else lambda each: f"COPY-{each.pk}"
        meters = copies(meter, [{"site_id": each.pk, "number": number(each)} for each in sites])
        for channel in meter.channels.all():
            ids = [each.pk for each in copies(channel, [{"meter_id": each.pk} for each in meters])]
            columns = "day, version, batch_id, start, interval_minutes, micros, estimated"
            connection.cursor().execute(
                f"INSERT INTO metering_channelday (channel_id, {columns}) SELECT copy, {columns} "
                "FROM metering_channelday, unnest(%s::bigint[]) AS copy WHERE channel_id = %s ORDER BY copy, day",
                [ids, channel.pk],
            )


def _peak_mb(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) // 1024


def measure() -> dict[str, Any]:
    count = harness.setting("SITES", 1000)
    with harness.database(), ExitStack() as stack:
        from django.db import connection

        from settlements.bills.operations import issuing, running

        command = [*NEGAWATT, "worker", "--queue", "general"]
        # The workers' output is kept apart, so that standard output holds only the figures.
        log = Path(stack.enter_context(tempfile.NamedTemporaryFile()).name)
        workers = [stack.enter_context(Child("A worker", command, log=log)) for _ in range(WORKERS)]
        analyst = _build(count)
        connection.cursor().execute("ANALYZE")
        started = time.perf_counter()
        run = running.start(analyst, month=MONTH)
        while run.periods.filter(state="queued").exists():
            if not all(worker.running for worker in workers) or time.perf_counter() - started > 60 + count:
                raise AssertionError("The run did not finish.")
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        states = Counter(run.periods.values_list("state", flat=True))
        if states != {"draft": count}:
            raise AssertionError(
                f"Not every site has a draft: {states}, {run.periods.exclude(state='draft')[0].hold_reason}"
            )
        peak_mb = max(_peak_mb(worker.process.pid) for worker in workers)
        started = time.perf_counter()
        ordered = issuing.issue_unflagged(analyst, run)
        while run.periods.exclude(approved_by=None).exists() and time.perf_counter() - started < 60 + count:
            time.sleep(0.5)
        if (issued := run.periods.filter(state="issued").count()) != ordered:
            raise AssertionError(f"{issued} of {ordered} drafts were issued.")
        return {
            "ratio": round(20 * count / 1000 / seconds, 2),
            "sites": count,
            "seconds": round(seconds, 1),
            "issued": issued,
            "issuing_seconds": round(time.perf_counter() - started, 1),
            "workers": WORKERS,
            "worker_peak_mb": peak_mb,
        }
