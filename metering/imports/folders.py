"""`negawatt import`: files and folders, with nobody there to look at a preview."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from django.core.files import File
from django.db import transaction

from accounts.models import Utility
from common.errors import Refused
from metering.imports import matching, storing, uploads
from metering.models import Meter, PriceNode


@dataclass
class Outcome:
    path: Path
    message: str = ""
    refusal: Refused | None = None
    warnings: list[str] = field(default_factory=list)


def choose_utility(name: str | None) -> Utility:
    utilities = list(Utility.objects.order_by("pk"))
    chosen = [each for each in utilities if name is None or name.casefold() in (each.name.casefold(), str(each.pk))]
    if len(chosen) != 1:
        listed = "; ".join(f"{each.pk} ({each.name})" for each in utilities)
        raise Refused(f"Name one of the utilities: {listed}." if listed else "There is no utility yet.", "utility")
    return chosen[0]


def files_in(paths: Sequence[Path]) -> Iterator[Path]:
    """A folder's files come oldest first, so that of two files for one day the later one stands."""
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [each for each in path.rglob("*") if each.is_file()]
        visible = [
            each for each in found if not any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
        ]
        yield from sorted(visible, key=lambda each: (each.stat().st_mtime, each))


def _meter_in_name(path: Path, meters: Sequence[Meter]) -> Meter | None:
    """`1042.csv` and `1042_2025-07-15.csv` are meter 1042's. A number later in a name could be part of a date."""
    name = path.name.casefold()
    starts = [
        meter
        for meter in meters
        if name.startswith(number := meter.number.casefold()) and name[len(number) :][:1] in "._ "
    ]
    return max(starts, key=lambda meter: len(meter.number), default=None)


def import_files(
    utility: Utility,
    paths: Sequence[Path],
    options: dict[str, str | None],
    *,
    meter_number: str | None = None,
    market: str | None = None,
    skip_unknown: bool = False,
    dry_run: bool = False,
) -> Iterator[Outcome]:
    """Each file is all or nothing, and one that fails does not stop the others."""
    meters = list(Meter.objects.filter(utility=utility).select_related("utility"))
    given = next((meter for meter in meters if meter.number.casefold() == (meter_number or "").casefold()), None)
    if meter_number and not given:
        raise Refused(f"{utility} has no meter {meter_number}.", "meter")
    nodes = utility.price_nodes.filter(
        name__iexact=options.get("node") or "", market__in=[market] if market else PriceNode.Market.values
    )
    node = nodes.get() if nodes.count() == 1 else None
    for path in files_in(paths):
        outcome = Outcome(path)
        try:
            with transaction.atomic(), path.open("rb") as file:
                meter = given or _meter_in_name(path, meters)
                upload = uploads.receive(None, utility, File(file, path.name), meter=meter, price_node=node, **options)
                contents = matching.read(upload)
                matches = matching.match(upload, contents)
                if skip_unknown:
                    upload.targets = {found.name: None for found in contents.series} | matches.ids()
                storing.store(upload, contents)
                places = (
                    ", ".join(dict.fromkeys(str(target) for target in matches.targets.values() if target)) or "CTHI"
                )
                outcome.message = f"{places}: {upload.message}"
                outcome.warnings = contents.warnings + matches.warnings
                outcome.warnings += [
                    f"“{found.name}” was skipped." for found in contents.series if not upload.targets[found.name]
                ]
                # A nightly job sees the same files again and again, and only those that brought something are kept.
                transaction.set_rollback(dry_run or not upload.batches.exists())
        except Refused as refusal:
            outcome.refusal = refusal
        except OSError as error:
            outcome.refusal = Refused(f"Cannot read it: {error.strerror}.")
        yield outcome
