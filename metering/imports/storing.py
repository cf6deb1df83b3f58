"""The import itself."""

from collections import defaultdict
from collections.abc import Callable

from django.db import transaction

from common.times import stamp
from metering.imports import matching
from metering.models import Meter, PriceNode, Upload
from metering.operations import merging, meters, prices, weather
from metering.operations.batches import Origin
from metering.operations.merging import Plan
from metering.queries import meter_numbers
from metering.readers import Contents
from metering.series import Series


def earlier_import(upload: Upload) -> Upload | None:
    """The same bytes, read the same way, into the same places."""
    same = {name: getattr(upload, name) for name in ("utility", "sha256", "options", "targets")}
    return Upload.objects.filter(state=Upload.State.IMPORTED, **same).exclude(pk=upload.pk).last()


@transaction.atomic
def store(upload: Upload, contents: Contents, on_progress: Callable[[float], None] | None = None) -> Plan:
    """Store all of the file or none of it, mark it imported, and return the counts over all its series."""
    matches = matching.match(upload, contents)
    matching.check_complete(contents, matches)
    upload.targets = matches.ids()
    upload.by_number = matches.by_number
    if (earlier := earlier_import(upload)) and not upload.import_again:
        # Comparing readings would not do: an old file sent again would undo every correction made since.
        when = stamp(earlier.uploaded_at, upload.utility.zone)
        total = Plan(unchanged=sum(found.series.count for found in contents.series) + len(contents.cthi))
        upload.message = f"This file was already imported on {when}, so nothing changed."
    else:
        total = _store_contents(upload, contents, matches, on_progress)
        upload.message = (
            f"{total.added:,} values added, {total.replaced + total.replaced_estimates:,} replaced "
            f"and {total.unchanged:,} unchanged."
        )
    matching.remember(upload, contents)
    upload.state = Upload.State.IMPORTED
    upload.percent = 100
    upload.save(update_fields=["targets", "by_number", "message", "state", "percent"])
    return total


def _store_contents(
    upload: Upload, contents: Contents, matches: matching.Matches, on_progress: Callable[[float], None] | None
) -> Plan:
    origin = Origin(upload.uploaded_by, f"the file {upload}", upload=upload)
    by_meter: dict[Meter, dict[str, Series]] = defaultdict(dict)
    by_node: dict[PriceNode, Series] = {}
    for found in contents.series:
        if isinstance(target := matches.targets[found.name], PriceNode):
            by_node[target] = found.series
    plans = [prices.store_prices(node, by_node[node], origin) for node in sorted(by_node, key=lambda node: node.pk)]
    plans += [weather.store_cthi(upload.utility, contents.cthi, origin)] if contents.cthi else []
    meter_numbers.lock_holders(target for target in matches.targets.values() if isinstance(target, Meter))
    for found in contents.series:
        for meter, readings in matching.shares(found, matches).items():
            by_meter[meter] |= readings
    plans += [
        plan for by_kind in meters.store_many(by_meter, origin, on_progress).values() for plan in by_kind.values()
    ]
    return merging.total(plans)
