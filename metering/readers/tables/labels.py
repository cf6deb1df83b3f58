"""Columns that describe rows: whose they are, what they measure, and how far they can be trusted."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from metering.readers import limits
from metering.readers.contents import Question
from metering.readers.files.grid import Labels
from metering.readers.job import Job, NotHere, listed, quoted, same_name
from metering.readers.tables import vocabulary
from metering.readers.tables.columns import Column
from metering.readers.times.timestamps import fill_down
from metering.series import Flags, Integers

_MOST_KINDS = 60
_LETTERS = {"d": "delivered", "r": "received"}


@dataclass
class Roles:
    meters: list[Column] = field(default_factory=list)
    nodes: list[Column] = field(default_factory=list)
    # Units, directions, channels and the like.
    kinds: list[Column] = field(default_factory=list)
    qualities: list[Column] = field(default_factory=list)
    current: Column | None = None
    values: list[Column] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)


def roles_of(columns: list[Column], job: Job) -> Roles:
    roles = Roles()
    for column in columns:
        heading = column.heading
        chosen = any(same_name(column.name, name or "") for name in (job.options.column, job.options.reactive_column))
        measured = column.meaning.unit is not None and column.kind != "text"
        if column.kind == "empty" and not vocabulary.QUALITY.within(heading):
            roles.values += [column] * chosen
        elif chosen or measured:
            roles.values.append(column)
        elif vocabulary.CURRENT_ROW.are(heading):
            roles.current = column
        elif (vocabulary.METER.are(heading) or vocabulary.ACCOUNT.are(heading)) and _repeats(column):
            roles.meters.append(column)
        elif any(terms.are(heading) for terms in vocabulary.NODES):
            roles.nodes.append(column)
        elif (vocabulary.CHANNEL.are(heading) and _repeats(column)) or (column.kind == "text" and _tells_kind(column)):
            roles.kinds.append(column)
        elif column.kind == "number" and vocabulary.OTHER.within(heading) and not vocabulary.MULTIPLIER.are(heading):
            roles.values.append(column)  # 'Estimated cost' is no mark of quality.
        elif vocabulary.QUALITY.within(heading) or vocabulary.REMARK.within(heading) or _tells_quality(column):
            roles.qualities.append(column)
        elif vocabulary.MULTIPLIER.are(heading):
            warn_of_multiplier(column.labels.texts, job)
        elif column.kind == "number" or (column.meaning.unit and column.kind == "text"):
            roles.values.append(column)
        elif column.kind == "text":
            roles.others.append(column)
    roles.meters.sort(key=lambda column: not vocabulary.METER.are(column.heading))
    roles.nodes.sort(key=lambda column: [terms.are(column.heading) for terms in vocabulary.NODES].index(True))
    return roles


def warn_of_multiplier(texts: list[str], job: Job) -> None:
    if others := [text for text in texts if not re.fullmatch(r"|1(?:[.,]0*)?", text)]:
        job.warn(f"The file gives a meter multiplier of {others[0]}. The values were taken to include it already.")


def _repeats(column: Column) -> bool:
    """A column headed 'Meter' or 'ID' that is different in every row holds readings or row numbers."""
    if column.kind != "number" or len(set(column.sample)) == 1:
        return True
    whole = all(text.removesuffix(".0").isdigit() for text in column.sample)
    return whole and 2 * len(column.labels.texts) <= len(column.table.rows)


def _tells_kind(column: Column) -> bool:
    if vocabulary.REMARK.within(column.heading) or len(set(column.sample)) > _MOST_KINDS:
        return False
    texts = [text for text in column.labels.texts if text][: _MOST_KINDS + 1]
    telling = [text for text in texts if vocabulary.meaning(text).telling and not vocabulary.ESTIMATED.within(text)]
    return 2 * len(telling) >= len(texts) > 0


def _tells_quality(column: Column) -> bool:
    few = column.kind == "text" and len(set(column.sample)) <= _MOST_KINDS
    return few and any(map(vocabulary.ESTIMATED.within, column.labels.texts[:_MOST_KINDS]))


def meaning_of(column: Column, label: str) -> vocabulary.Meaning:
    if "direction" in vocabulary.words(column.heading) or "flow" in vocabulary.words(column.heading):
        label = _LETTERS.get(label.lower(), label)
    said = vocabulary.meaning(label)
    # 'Volts' is of no use here, but 'Channel No 2' says nothing either way.
    return vocabulary.Meaning() if said.sort == "other" and not vocabulary.OTHER.within(label) else said


def quality_of(heading: str, labels: Labels, job: Job) -> tuple[Flags, Flags]:
    """Which rows are estimates, and which are marked as having no true value."""
    remark = vocabulary.REMARK.within(heading)
    asks = vocabulary.ESTIMATED.within(heading)
    estimated = [
        (vocabulary.ESTIMATED.within(text) and not vocabulary.words(text).startswith(("not ", "non ")))
        or (asks and vocabulary.YES.are(text))
        or (not remark and text.upper() in ("E", "S"))
        for text in labels.texts
    ]
    void = [not remark and vocabulary.VOID.are(text) for text in labels.texts]
    unknown = [
        text
        for text, *marked in zip(labels.texts, estimated, void, strict=True)
        if vocabulary.words(text) and not any(marked) and not vocabulary.SOUND.are(text)
    ]
    if unknown and not remark and not re.search(r"(?i)week|day|season", heading):
        job.warn(
            f"{quoted(heading)} has codes that are not known here: {listed(unknown)}. Their rows were read as they are."
        )
    return labels.among(estimated), labels.among(void)


def rows_of_node(nodes: list[Column], job: Job) -> tuple[Column, Flags]:
    """The column that names the wanted price node, and its rows."""
    wanted = job.options.node
    names = nodes[0].labels.texts
    if not wanted:
        if len(names) > 1:
            raise which_node(names, None)
        return nodes[0], np.ones(len(nodes[0].labels.codes), bool)
    for column in nodes:
        matches = [same_name(text, wanted) for text in column.labels.texts]
        if any(matches):
            return nodes[0], column.labels.among(matches)
    raise which_node(names, wanted)


def which_node(names: list[str], wanted: str | None) -> Question:
    choices = {name: name for name in sorted(names) if name}
    if wanted is None:
        return Question(
            f"The file has prices for {len(choices):,} nodes: {listed(list(choices))}. Give the node.", "node", choices
        )
    close = get_close_matches(wanted.upper(), list(choices), 5) or list(choices)
    return NotHere(f"The file has no node {quoted(wanted)}. The nearest names are {listed(close)}.", "node", choices)


def codes_of(column: Column) -> Integers:
    labels = column.labels
    if "" not in labels.texts:
        return labels.codes
    return labels.codes[fill_down(labels.codes != labels.texts.index(""))]


def groups_of(keys: list[Column], rows: Integers) -> list[Integers]:
    """The rows that share their labels, in order of appearance."""
    varying = [column for column in keys if len(column.labels.texts) > 1]
    if not varying:
        return [rows]
    codes = np.zeros(len(rows), np.int64)
    for column in varying:
        distinct, codes = np.unique(codes * len(column.labels.texts) + codes_of(column)[rows], return_inverse=True)
        limits.check(len(distinct), limits.MAX_SERIES, "meters and channels")
    order = np.argsort(codes, kind="stable")
    return sorted(np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1), key=lambda group: group[0])


def keys_of(roles: Roles, rows: Integers, times: Integers) -> list[Column]:
    """The columns that say whose a row is: the known ones, and any other that tells apart rows of the same time."""

    def repeats(columns: list[Column]) -> int:
        groups = groups_of(columns, rows)
        return sum(len(group) - 1 - int(np.count_nonzero(np.diff(np.sort(times[group])))) for group in groups)

    keys = roles.meters + roles.kinds
    codes = [c for c in roles.values if c.meaning.sort in (None, "other") and all(map(str.isdigit, c.sample))]
    spare = roles.others + roles.nodes + codes * (len(roles.values) > 1)
    if not spare or 4 * (left := repeats(keys)) < len(rows):
        return keys
    few = [column for column in spare if 1 < len(column.labels.texts) <= min(limits.MAX_SERIES, len(rows) // 2)]
    best = min(few, key=lambda column: (repeats([*keys, column]), len(column.labels.texts)), default=None)
    return [*keys, best] if best and 4 * repeats([*keys, best]) < left else keys
