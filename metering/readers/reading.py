"""The way in: from the bytes of any file to what it holds."""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from itertools import islice
from pathlib import Path

from common.errors import Refused
from common.times import zone_named
from metering.readers import limits
from metering.readers.contents import Contents, Options, Question
from metering.readers.files import excel
from metering.readers.files.archives import Unpacker
from metering.readers.files.encodings import plain_utf8
from metering.readers.files.grid import Grid
from metering.readers.files.separators import grid_of
from metering.readers.greenbutton import espi, feed
from metering.readers.job import Job, Unusable, listed, quoted, same_name
from metering.readers.series.assemble import assemble
from metering.readers.series.channels import Channel
from metering.readers.tables.columns import columns_of
from metering.readers.tables.finding import tables_in
from metering.readers.tables.tabular import read_table
from metering.readers.tables.transposed import upright
from metering.readers.values import numbers, units
from metering.readers.values.markets import market_named

_KEY_BYTES = 1_000_000


def read_path(path: Path, options: Options) -> Contents:
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe or a device has no size to check beforehand.
            data = file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise Refused(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.", "file") from None
    return read(data, options)


def read(data: bytes, options: Options) -> Contents:
    """Raises `Question` if an option would help, and otherwise `Refused`."""
    limits.check_size(len(data))
    job = Job(_checked(options))
    try:
        series = assemble(_channels(data, job), job)
    except Refused:
        raise
    except Exception as error:
        # Files are endlessly inventive. The cause stays attached for the log, and the tests insist that there is none.
        raise Refused(
            "The file is laid out in a way that cannot be read. Try a plain table of times and values.", "file"
        ) from error
    if not series and not job.cthi:
        raise Refused("The file has no readings that can be used.", "file")
    cthi = {day: next(iter(values)) for day, values in sorted(job.cthi.items()) if len(values) == 1}
    if clashes := [day.isoformat() for day in sorted(job.cthi.keys() - cthi.keys())]:
        job.warn(f"These days have two different CTHI values, and were left out: {listed(clashes)}.")
    if any(found.kind == "price" for found in series):
        title = _title(data)
        series = [replace(found, market=market_named(found.name, title)) for found in series]
    return Contents(series, cthi, job.warnings, job.understood, job.assumed)


def _title(data: bytes) -> str:
    """The first lines of a text file, where a report says what it is."""
    _, first = next(Unpacker(len(data)).files(data))
    return first[:2000].replace(b"\0", b"").decode("latin-1")


def _checked(options: Options) -> Options:
    cleaned = {}
    for option in fields(options):
        value = (getattr(options, option.name) or "").strip()
        choices = option.metadata["choices"]
        if value and choices and (value := value.lower()) not in choices:
            message = f"{quoted(value)} is not one of {', '.join(choices)}."
            raise Question(message, option.name, {choice: choice for choice in choices})
        cleaned[option.name] = value or None
    options = Options(**cleaned)
    if options.unit and not units.named(options.unit):
        raise Question(f"{quoted(options.unit)} is not a unit. Use {', '.join(units.UNITS)}.", "unit", units.UNITS)
    try:
        zone_named(options.timezone or "UTC")
    except Refused as error:
        raise Question(str(error), "timezone") from None
    return options


def _parts(data: bytes) -> Iterator[tuple[str, Grid | bytes]]:
    """Each sheet and each packed file, with its name."""
    unpacker = Unpacker(len(data))
    for name, content in unpacker.files(data):
        if excel.is_workbook(content):
            yield from ((f"{name} {sheet}".strip(), grid) for sheet, grid in excel.sheets(content, unpacker))
        else:
            yield name, content


def _readers(part: Grid | bytes, job: Job) -> Iterator[Callable[[], list[Channel]]]:
    if isinstance(part, bytes) and espi.is_xml(part):
        yield partial(feed.read_feed, part, job)
    else:
        for table in tables_in(upright(part if isinstance(part, Grid) else grid_of(plain_utf8(part)))):
            yield partial(read_table, table, job)


def _channels(data: bytes, job: Job) -> list[Channel]:
    channels: list[Channel] = []
    names: list[str] = []
    unusable: list[Refused] = []
    for name, part in _parts(data):
        names.append(name)
        if name and job.options.sheet and not same_name(name, job.options.sheet):
            continue
        try:
            for n, reader in enumerate(_readers(part, job)):
                try:
                    label = f"{name} table {n + 1}".strip() if n else name
                    channels += [replace(channel, part=label) for channel in reader()]
                except Unusable as error:
                    unusable.append(_located(error, name))
        except Unusable as error:
            unusable.append(_located(error, name))
        except Refused as error:
            raise _located(error, name) from None
        limits.check(len(channels), 5 * limits.MAX_SERIES, "meters and channels")
    if channels or job.cthi:
        for skipped in unusable:
            job.warn(f"Part of the file was left out. {skipped}")
        return channels
    if unusable:
        raise max(unusable, key=lambda error: isinstance(error, Question))
    if job.options.sheet and any(names):
        message = f"The file has no sheet {quoted(job.options.sheet)}. It has {listed(names)}."
        raise Question(message, "sheet", {name: name for name in names})
    raise Refused("The file has no readings that can be used.", "file")


def _located(error: Refused, name: str) -> Refused:
    if name:
        error.args = (f"In {quoted(name)}: {error}",)
    return error


def layout_key(data: bytes) -> str:
    """The same for every file from one source, whatever its dates, values and meter numbers."""
    try:
        traits = {trait for _, part in islice(_parts(data), 20) for trait in _traits(part)}
    except Exception:
        traits = {"unreadable"}
    return hashlib.sha256("\n".join(sorted(traits)).encode()).hexdigest()[:16]


def _traits(part: Grid | bytes) -> Iterator[str]:
    if isinstance(part, bytes) and espi.is_xml(part):
        yield "xml"
        return
    try:
        grid = part if isinstance(part, Grid) else grid_of(_whole_lines(part))
        table = next(tables_in(upright(grid)))
    except Refused:
        yield "no table"
        return
    headings = [re.sub(r"\S*\d\S*", "0", heading.casefold()) for heading in table.headings]
    columns = [column for column in columns_of(table) if column.forms] if len(headings) < 23 else []
    times = [
        re.sub(r"[a-z]+|[-+](?=0:0$)", "a", re.sub("0+", "0", numbers.shape_of(c.sample[-1]).lower()))
        for c in columns[:1]
    ]
    kinds = [] if headings else [column.kind if column.forms else "value" for column in columns_of(table)]
    yield repr((grid.separator, headings, times, kinds))


def _whole_lines(data: bytes) -> bytes:
    text = plain_utf8(data[:_KEY_BYTES])
    return text if len(data) <= _KEY_BYTES else text.rpartition(b"\n")[0]
