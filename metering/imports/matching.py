"""Reading an upload, and deciding which meter or price node each of its series belongs to."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

from common.errors import Refused
from metering import readers
from metering.models import Channel, Meter, PriceNode, Source, Upload
from metering.queries import meter_numbers, service
from metering.readers import Contents, Found, Options, Question
from metering.series import Series

logger = logging.getLogger(__name__)


def read(upload: Upload) -> Contents:
    """Of a file with many price nodes, those that the utility keeps are read without asking."""
    content = upload.content
    options = Options(**{"timezone": upload.utility.timezone} | upload.options)
    try:
        return readers.read(content, options)
    except Question as question:
        nodes = [upload.node] if upload.node else upload.utility.price_nodes.all()
        names = {node.name.casefold() for node in nodes}
        kept = [name for name in question.choices if name.casefold() in names]
        if question.field != "node" or options.node or not kept:
            raise
    except Refused as refusal:
        if refusal.__cause__:
            logger.warning("The readers had no answer for upload %s", upload.pk, exc_info=refusal.__cause__)
        raise
    parts = [readers.read(content, replace(options, node=name)) for name in kept]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return replace(parts[0], series=[found for part in parts for found in part.series], warnings=warnings)


def source_of(upload: Upload) -> Source | None:
    """Two meters can share a layout and not a unit, so answers given for one meter are never used for another."""
    return Source.objects.filter(utility=upload.utility, layout=upload.layout, meter=upload.meter).first()


def _memory_key(found: Found) -> str:
    return f"{found.kind}|{found.identifier or ''}|{found.name}"


def remember(upload: Upload, contents: Contents) -> None:
    """A series that names no meter is remembered only for uploads made at one meter: the next could be anyone's."""
    targets = {
        _memory_key(found): upload.targets[found.name]
        for found in contents.series
        if found.kind != "price" and (found.identifier or upload.meter) and found.name in upload.targets
    }
    options = {name: value for name, value in upload.options.items() if name != "node"}
    names_its_meters = all(found.identifier for found in contents.series)
    for meter in {upload.meter, None} if names_its_meters else {upload.meter}:
        source, _ = Source.objects.get_or_create(utility=upload.utility, layout=upload.layout, meter=meter)
        source.options, source.targets = options, source.targets | targets
        source.save()


@dataclass
class Matches:
    """Where each series goes, by its name. One that is absent is undecided, and one mapped to None is skipped."""

    targets: dict[str, Meter | PriceNode | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # False for a file that was sent to one meter and does not name it.
    by_number: bool = False

    def ids(self) -> dict[str, int | None]:
        return {name: target.pk if target else None for name, target in self.targets.items()}


def match(upload: Upload, contents: Contents) -> Matches:
    source = source_of(upload)
    matches = Matches()
    for found in contents.series:
        model: Any = PriceNode if found.kind == "price" else Meter
        own = model.objects.filter(utility=upload.utility).select_related("utility")
        named = list(own.filter(**{"name__iexact" if model is PriceNode else "number__iexact": found.identifier or ""}))
        # A meter that has the file's number wins over memory, or one added later would go on being skipped.
        remembered = source.targets if source and not named else {}
        if found.name in upload.targets or _memory_key(found) in remembered:
            chosen = upload.targets[found.name] if found.name in upload.targets else remembered[_memory_key(found)]
            if chosen is None or (target := own.filter(pk=chosen).first()):
                matches.targets[found.name] = chosen and target
        elif found.kind == "price":
            _match_node(upload, found, named, matches)
        elif named:
            serving = [meter for meter in named if meter.service.overlaps(found.series.period)]
            matches.targets[found.name] = upload.meter if upload.meter in named else (serving or named)[-1]
        elif upload.meter and sum(other.kind == found.kind for other in contents.series) == 1:
            matches.targets[found.name] = upload.meter
        _warn_of_mismatch(upload, found, matches)
        target = matches.targets.get(found.name)
        matches.by_number |= isinstance(target, Meter) and target in named
    # A scheduled import is told its meter by number too.
    matches.by_number |= upload.meter is None or upload.uploaded_by is None
    for found in contents.series:
        _warn_of_service(found, matches)
    return matches


def shares(found: Found, matches: Matches) -> dict[Meter, dict[str, Series]]:
    """The series' readings, by the meter that each goes to and by kind of channel."""
    target = matches.targets.get(found.name)
    if not isinstance(target, Meter):
        return {}
    return meter_numbers.share_out(target, readings_of(found), by_number=matches.by_number)


def _warn_of_service(found: Found, matches: Matches) -> None:
    for meter, readings in shares(found, matches).items():
        if meter != matches.targets[found.name]:
            matches.warnings.append(
                f"Number {meter.number} is at {meter.site} ({meter.site.customer}) {meter.service_text}, "
                "so the readings of that time go there."
            )
        series = readings.get(found.kind)
        if series and (outside := series.where(~service.touches(series, meter.service)).count):
            matches.warnings.append(
                f"{meter} is in service {meter.service_text}. Readings outside that are kept, but count for nothing. "
                f"“{found.name}” has {outside:,}."
            )


def _match_node(upload: Upload, found: Found, named: list[PriceNode], matches: Matches) -> None:
    if upload.node:
        matches.targets[found.name] = upload.node
    elif len(fitting := [node for node in named if found.market in (None, node.market)]) == 1:
        matches.targets[found.name] = fitting[0]


def _warn_of_mismatch(upload: Upload, found: Found, matches: Matches) -> None:
    target = matches.targets.get(found.name)
    if isinstance(target, Meter):
        if found.identifier and found.identifier.casefold() != target.number.casefold():
            matches.warnings.append(
                f"The file calls the meter {found.identifier}, but it goes to meter {target.number}."
            )
        elif upload.meter and target != upload.meter:
            matches.warnings.append(
                f"“{found.name}” names meter {target.number}, not {upload.meter.number}, and goes there."
            )
    elif target and found.market not in (None, target.market):
        market = PriceNode.Market(found.market or "").label.lower()
        matches.warnings.append(f"The file holds {market} prices, but they go to {target}.")


def readings_of(found: Found) -> dict[str, Series]:
    """By kind of channel."""
    readings: dict[str, Series] = {found.kind: found.series}
    if found.reactive is not None and found.reactive.count and found.kind == "load":
        readings[Channel.Kind.REACTIVE] = found.reactive
    return readings


def check_complete(contents: Contents, matches: Matches) -> None:
    """Every series is placed or skipped, and no two go to the same place."""
    taken: dict[tuple[Meter | PriceNode, str], str] = {}
    for found in contents.series:
        if found.name not in matches.targets:
            what = "price node" if found.kind == "price" else "meter"
            why = f"no single {what} here is called {found.identifier}" if found.identifier else f"it names no {what}"
            raise Refused(f"Say where “{found.name}” goes, or skip it: {why}.", "targets")
        target = matches.targets[found.name]
        if not target:
            continue
        for place in {target, *shares(found, matches)}:
            if (other := taken.setdefault((place, found.kind), found.name)) != found.name:
                raise Refused(f"“{other}” and “{found.name}” cannot both go to {place}. Skip one.", "targets")
    if not taken and not contents.cthi:
        raise Refused("Every series is skipped, so there is nothing to import.", "targets")
