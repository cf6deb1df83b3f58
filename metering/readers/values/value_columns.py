"""Which values of a table are wanted, what they are, and what unit they are in."""

from dataclasses import dataclass, replace

from metering.readers.contents import Question
from metering.readers.job import Job, NotHere, Unusable, listed, quoted, same_name
from metering.readers.series.channels import Source
from metering.readers.tables import labels, vocabulary
from metering.readers.tables.columns import Column
from metering.readers.tables.finding import Table
from metering.readers.tables.labels import Roles
from metering.readers.tables.vocabulary import Meaning
from metering.readers.values import units
from metering.readers.values.units import UNITS, Unit
from metering.series import Integers

_UNWANTED = ("other", "part", "not electric")


@dataclass(frozen=True)
class Field:
    """A column of values, or all the columns of a day."""

    name: str
    meaning: Meaning
    column: Column | None


@dataclass(frozen=True)
class _Candidate:
    group: int
    field: Field
    name: str
    meaning: Meaning
    identifier: str | None
    aliases: tuple[str, ...]

    def is_called(self, option: str | None) -> bool:
        return bool(option) and any(same_name(alias, option or "") for alias in (self.name, *self.aliases))


def chosen(fields: list[Field], job: Job) -> list[Field]:
    return [field for field in fields if same_name(field.name, job.options.column or "?")]


def _given_unit(job: Job) -> Unit | None:
    return units.named(job.options.unit) if job.options.unit else None


def holds_prices(table: Table, fields: list[Field], roles: Roles, job: Job) -> bool:
    meanings = [field.meaning for field in fields]
    meanings += [vocabulary.meaning(text) for column in roles.kinds for text in column.labels.texts[:100]]
    unit = table.title.unit or _given_unit(job)
    return (
        table.title.market or any(m.sort == "price" for m in meanings) or (unit is not None and unit.measure == "price")
    )


def applies(label: Column, like: list[Column], field: Field, roles: Roles) -> bool:
    """Where each value has its own column of units or flags, that is the one after it."""
    if len(like) < 2 or field.column is None:
        return True
    owners = [max((c.index for c in roles.values if c.index < other.index), default=None) for other in like]
    return len(set(owners)) < 2 or owners[like.index(label)] in (None, field.column.index)


def plan(
    table: Table,
    fields: list[Field],
    keys: list[Column],
    roles: Roles,
    groups: list[Integers],
    node: str | None,
    job: Job,
) -> list[tuple[Integers, list[tuple[Field, Source]]]]:
    """For each group of rows that has anything wanted, its fields and what they are."""
    codes = {column: labels.codes_of(column) for column in keys}
    alone = sum(field.meaning.sort not in _UNWANTED for field in fields) <= 1
    candidates = []
    for n, group in enumerate(groups):
        texts = {column: column.labels.texts[codes[column][group[0]]] for column in keys}
        candidates += [_candidate(n, field, texts, table, roles, node, alone) for field in fields]
    wanted = _matching_options(candidates, table, job)
    plans: dict[int, list[tuple[Field, Source]]] = {}
    real = [(c, _unit(c, wanted, table, job)) for c in wanted if c.meaning.sort != "reactive"]
    side_by_side = len({c.field.name for c, unit in real if unit.measure == "price"}) > 1
    for candidate, unit in real + [(c, _reactive_unit(c, real, job)) for c in wanted if c.meaning.sort == "reactive"]:
        identifier = candidate.identifier
        meaning = candidate.meaning
        if unit.measure == "price":
            of_node = side_by_side and not node and candidate.field.meaning.sort != "price"
            identifier = candidate.field.name if of_node else node
            meaning = replace(meaning, sort="price")
        elif unit.reactive:
            meaning = replace(meaning, sort="reactive")
        name = candidate.name or unit.label
        job.note(f"{quoted(candidate.field.name or name)} is in {unit.label}.")
        plans.setdefault(candidate.group, []).append(
            (candidate.field, Source(name, meaning, unit, identifier, candidate.aliases))
        )
    return [(groups[n], found) for n, found in sorted(plans.items())]


def _candidate(
    group: int, field: Field, texts: dict[Column, str], table: Table, roles: Roles, node: str | None, alone: bool
) -> _Candidate:
    """`texts` are the labels of the group's rows, and `alone` says that no other field could be meant by them."""
    meaning = field.meaning
    title = table.title
    of_units = [column for column in roles.kinds if any(vocabulary.meaning(text).unit for text in column.sample[:20])]
    parts = []
    for column, text in texts.items():
        if column in roles.meters or (column in of_units and not applies(column, of_units, field, roles)):
            continue
        said = labels.meaning_of(column, text) if column in roles.kinds else Meaning()
        if text and not same_name(text, field.name):
            parts.append(f"{column.heading} {text}" if text.isdigit() else text)
        if said.sort in _UNWANTED and (said.sort != "other" or alone):
            meaning = Meaning(sort=said.sort)
        elif meaning.sort not in _UNWANTED and said.telling:
            meaning = _with_label(meaning, said, alone)
    if alone and (not meaning.flow or title.flow == "export"):
        meaning = replace(meaning, flow=title.flow)
    if alone and title.market and meaning.sort in (None, "quantity") and not meaning.unit:
        meaning = replace(meaning, sort="price")
    meters = [texts[column] for column in roles.meters]
    unknown = [text for column, text in texts.items() if column not in roles.meters + roles.kinds]
    identifier = next(filter(None, [vocabulary.meter_in(field.name), *meters, title.meter, *unknown]), None)
    apart = [texts[column] for column in roles.meters if len(column.labels.texts) > 1][:1]
    name = " ".join(filter(None, [node if meaning.sort in ("price", "part") else "", *apart, field.name, *parts]))
    return _Candidate(group, field, name, meaning, identifier, (field.name, *parts, *texts.values()))


def _with_label(meaning: Meaning, said: Meaning, alone: bool) -> Meaning:
    """A row's own label knows better than a heading that stands over several kinds of row."""
    if said.sort == "price":
        own = meaning.unit if meaning.sort == "price" else None
        priced = replace(said, unit=said.unit or own, market=said.market or meaning.market)
        return priced if alone or meaning.sort else meaning
    mismatched = said.unit and said.unit.reactive != (meaning.sort == "reactive")
    if not alone and (meaning.unit or meaning.sort in (None, "price") or mismatched):
        said = replace(said, unit=None, sort=None)
    sort = said.sort if said.unit or said.sort == "reactive" else meaning.sort
    # 'Usage' is written loosely, both over exports and beside them.
    flow = meaning.flow if meaning.flow in ("export", "net") and said.flow != "export" else said.flow or meaning.flow
    return replace(
        meaning,
        unit=said.unit or meaning.unit,
        flow=flow,
        sort=sort,
        leading=said.leading or meaning.leading or (sort == "reactive" and flow == "export"),
        register=meaning.register or said.register,
    )


def _matching_options(candidates: list[_Candidate], table: Table, job: Job) -> list[_Candidate]:
    options = job.options
    if options.meter:
        meters = {c.identifier: c.identifier for c in candidates if c.identifier}
        candidates = [c for c in candidates if not meters or same_name(c.identifier or "", options.meter)]
        if not candidates:
            raise NotHere(
                f"The file has no meter {quoted(options.meter)}. It has {listed(list(meters))}.", "meter", meters
            )
    reactive = [c for c in candidates if c.meaning.sort == "reactive" and not c.is_called(options.column)]
    if options.reactive_column:
        reactive = [
            replace(c, meaning=replace(c.meaning, sort="reactive"))
            for c in candidates
            if c.is_called(options.reactive_column)
        ]
    rest = [c for c in candidates if c.meaning.sort != "reactive" and not c.is_called(options.reactive_column)]
    usable = [c for c in rest if c.meaning.sort not in _UNWANTED]
    # A name that is not found here may be one that is made later, of a sheet's name or an interval's length.
    picked = [c for c in usable if c.is_called(options.column)] or [
        c for c in rest if c.is_called(options.column) and c.meaning.sort != "not electric"
    ]
    picked = picked or [c for c in usable if options.node and same_name(c.field.name, options.node)]
    real = picked or _likeliest(usable, table, job)
    foreign = [c.name for c in candidates if c.meaning.sort == "not electric"]
    if not real and not reactive:
        if foreign:
            raise Unusable(f"The file has gas or water readings ({listed(foreign)}), and no electricity.", "file")
        names = {c.field.name: c.field.name for c in candidates if c.field.name}
        if not names:
            raise Unusable(
                f"The file has times but no column of numbers. Its headings are {listed(table.headings)}.", "file"
            )
        raise NotHere(
            f"None of the columns {listed(list(names))} looks like energy or a price. Give the column.", "column", names
        )
    if foreign:
        job.warn(f"Gas or water readings were left out: {listed(foreign)}.")
    read = {c.field.name for c in real + reactive}
    if left := list(dict.fromkeys(c.field.name for c in candidates if c.field.name not in read)):
        job.note(f"Not read: {listed(left)}.")
    return real + reactive


def _likeliest(usable: list[_Candidate], table: Table, job: Job) -> list[_Candidate]:
    """What states its unit comes before what only sounds like a quantity, and that before what says nothing."""
    stated = [c for c in usable if c.meaning.market or (c.meaning.unit and c.meaning.unit.measure != "cthi")]
    unitless = [c for c in usable if not c.meaning.unit and not _counts_rows(c.field)]
    quantities = [c for c in unitless if c.meaning.sort == "quantity"]
    if any(c.meaning.flow for c in quantities):  # One answer cannot give the units of both usage and demand.
        quantities = [c for c in quantities if c.meaning.flow or not vocabulary.DEMAND.are(c.field.name)]
    if stated:
        fields = {c.field.name for c in stated}
        return stated + [c for c in unitless if not c.meaning.market and (c.meaning.flow or c.field.name in fields)]
    given = table.title.unit or _given_unit(job)
    prices = [c for c in unitless if c.meaning.sort == "price"]
    named = prices if prices and (not quantities or (given and given.measure == "price")) else quantities
    unnamed = [c for c in unitless if c.meaning.sort is None]
    if not named or all(vocabulary.meter_in(c.field.name) for c in unnamed):
        return named + unnamed
    if not job.options.column:
        names = listed(list(dict.fromkeys(c.field.name for c in unnamed)))
        job.warn(f"The columns {names} were not read, as their headings do not say what they are.")
    return named


def _counts_rows(field: Field) -> bool:
    """A first column of 1, 2, 3, or one headed 'Rec', which is as often a record's number as energy received."""
    column = field.column
    suspect = column is not None and (column.index == 0 or field.name.lower() == "rec")
    return bool(column and suspect and column.figures[:3] in ([0, 1, 2], [1, 2, 3]))


def _unit(candidate: _Candidate, wanted: list[_Candidate], table: Table, job: Job) -> Unit:
    meaning = candidate.meaning
    given = _given_unit(job)
    name = quoted(candidate.name or "the values")
    unit = meaning.unit
    price = meaning.sort == "price"
    of_title = table.title.unit
    at_odds = of_title and of_title.measure == "energy" and vocabulary.DEMAND.within(candidate.field.name)
    if of_title and not unit and not at_odds and (of_title.measure == "price" or not price):
        unit = of_title
    if not unit and meaning.flow and not given:
        beside = {
            c.meaning.unit
            for c in wanted
            if c.meaning.sort == "quantity" and c.meaning.flow not in (None, meaning.flow)
        } - {None}
        unit = beside.pop() if len(beside) == 1 else None
    if unit and given and unit != given and (unit.measure == "price") == (given.measure == "price"):
        job.warn(f"The file says that {name} is in {unit.label}, so the unit {given.label} was not used.")
    if not unit and given and given.measure != "cthi" and (given.measure == "price" or not price):
        unit = given
    if not unit and price and (meaning.market or table.title.market):
        unit = units.BY_KEY["usd_per_mwh"]
    if not unit:
        measures = ("price",) if price else ("energy", "power") if meaning.flow else ("energy", "power", "price")
        choices = {key: label for key, label in UNITS.items() if units.BY_KEY[key].measure in measures}
        raise Question(
            f"The file does not say what unit {name} is in. Give the unit: {', '.join(choices)}.", "unit", choices
        )
    return unit


def _reactive_unit(candidate: _Candidate, real: list[tuple[_Candidate, Unit]], job: Job) -> Unit:
    """Without a unit of its own, reactive power is counted as the real power beside it is."""
    name = quoted(candidate.name)
    own = candidate.meaning.unit
    beside = [unit for _, unit in real]
    like: list[Unit | None] = [own] if own else [*beside] if beside else [_given_unit(job)]
    scales = {(unit.measure, unit.power) for unit in like if unit}
    twins = [unit for unit in units.BY_KEY.values() if unit.reactive and (unit.measure, unit.power) in scales]
    if len(twins) != 1:
        message = f"The file does not say what unit {name} is in. Give the column that it goes with."
        raise Question(message, "column", {c.name: c.name for c, _ in real})
    if not own and twins[0].measure == "energy" and vocabulary.DEMAND.within(candidate.field.name):
        job.warn(f"{name} has no unit. It was read as {twins[0].label}, like the energy beside it.")
    return twins[0]
