"""What an import would do, as JSON for the page and the API."""

from datetime import date, tzinfo
from fractions import Fraction
from typing import Any

from common.amounts import rounded
from metering import charts
from metering.imports.matching import Matches, shares
from metering.models import Finding, Meter, PriceNode, Upload
from metering.operations import merging, meters, prices, weather
from metering.quality import findings, validation
from metering.readers import Contents, Found
from metering.series import Series

MOST_LISTED = 20
MOST_CHARTS = 3


def describe(upload: Upload, contents: Contents, matches: Matches) -> dict[str, Any]:
    zone = upload.utility.zone
    series = [_describe_series(found, matches, zone) for found in contents.series]
    for found, entry in list(zip(contents.series, series, strict=True))[:MOST_CHARTS]:
        is_energy = found.kind != "price"
        unit = "kW" if is_energy else "$/MWh"
        entry["chart"] = charts.timeline("In the file", unit, {found.name: found.series}, zone, is_energy=is_energy)
    cthi = None
    if contents.cthi:
        days = {"count": len(contents.cthi), "first": str(min(contents.cthi)), "last": str(max(contents.cthi))}
        cthi = days | {"changes": _changes(weather.compare(upload.utility, contents.cthi)[1])}
    return {
        "understood": contents.understood,
        "assumed": contents.assumed,
        "warnings": [*contents.warnings, *matches.warnings],
        "series": series,
        "cthi": cthi,
    }


def _text(value: Fraction) -> str:
    return str(rounded(value, 3))


def _describe_series(found: Found, matches: Matches, zone: tzinfo) -> dict[str, Any]:
    series = found.series
    target = matches.targets.get(found.name)
    gaps = found.series.gaps()
    entry: dict[str, Any] = {
        "name": found.name,
        "kind": found.kind,
        "identifier": found.identifier,
        "target": target and {"id": target.pk, "name": str(target), "url": target.get_absolute_url()},
        "skipped": found.name in matches.targets and target is None,
        "interval_minutes": series.interval_minutes,
        "count": series.count,
        "estimated": int(series.estimated.sum()),
        "start": series.start.astimezone(zone).isoformat(),
        "end": series.period.end.astimezone(zone).isoformat(),
        "gap_count": len(gaps),
        "gaps": [gap.describe(zone) for gap in gaps[:MOST_LISTED]],
        **_totals(found, series),
    }
    suspicions = validation.suspicions(series) if found.kind == "load" and not target else []
    if isinstance(target, PriceNode):
        entry["changes"] = _changes(prices.plan(target, series))
    elif isinstance(target, Meter):
        plans = []
        for meter, readings in shares(found, matches).items():
            if part := readings.get(found.kind):
                channel = meters.channel_of(meter, found.kind)
                plans.append(merging.plan(channel, part, keep_measured=True))
                if found.kind == "load" and plans[-1].days:
                    suspicions += findings.judge(meter, channel, plans[-1], part)[1]
        entry["changes"] = _changes(merging.total(plans))
        entry["target"]["name"] += f" at {target.site}"
    entry["finding_count"] = len(suspicions)
    entry["findings"] = [
        f"{Finding.Kind(each.kind).label}, {each.period.describe(zone)}. {each.detail}"
        for each in suspicions[:MOST_LISTED]
    ]
    return entry


def _totals(found: Found, series: Series) -> dict[str, str]:
    if not series.count:
        return {}
    if found.kind == "price":
        return {"mean_usd_per_mwh": _text(series.total() / series.count)}
    reactive = {} if found.reactive is None else {"kvarh": _text(found.reactive.total())}
    return {"kwh": _text(series.total()), "peak_kw": _text(series.peak_kw()), **reactive}


def _changes(plan: merging.Plan) -> dict[str, Any]:
    def listed(days: list[date]) -> list[str]:
        return [*map(str, days[:MOST_LISTED]), *([f"{len(days) - MOST_LISTED} more"] if days[MOST_LISTED:] else [])]

    counts = {name: getattr(plan, name) for name in ("added", "replaced", "replaced_estimates", "unchanged")}
    return counts | {"replaced_days": listed(plan.replaced_days), "coarsened_days": listed(plan.coarsened_days)}
