"""The one interface between a program and the rest of Negawatt. docs/adding-a-tariff.md shows how to use it.

A program's package has a module `program`, whose `PROGRAM` is registered at start-up. Its modules `models`, `urls`,
`api` and `tasks` are found by their names, if it has them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from accounts.models import User, Utility
from baselines.backtest import queries as backtest
from baselines.contracted import kinds
from exchange import levels
from exchange.calls.handlers import HANDLERS, CallHandler
from tariffs.rules import all_rules, call_kinds
from tariffs.rules.base import Rule
from tariffs.rules.calls import CallKind


@dataclass(frozen=True)
class Link:
    """An entry in a group of the main menu, or a button on the list of events or in a site's menu of enrolment."""

    place: Literal["Load reduction", "Billing", "events", "enrol"]
    label: str
    route: str
    # The menu marks it as current on the routes whose names start with one of these.
    subjects: Sequence[str] = ()


@dataclass(frozen=True)
class Panel:
    """Part of a general page. `context` is given the user and the page's subject."""

    template: str
    context: Callable[[User, Any], Mapping[str, Any]] = lambda user, subject: {}


@dataclass(frozen=True)
class Deadline:
    """Something that a dispatcher must do by a time, or lose the chance."""

    at: datetime
    text: str
    url: str


@dataclass(frozen=True)
class Program:
    # That of the rule whose contracts it serves.
    code: str
    # How its called events are judged, by the code of a kind, or by `code` for all of them.
    handlers: Mapping[str, CallHandler] = field(default_factory=dict)
    # The load that a site may keep in a mandatory event, if that is not its contract's `firm_kw`.
    firm_levels: levels.Source | None = None
    baseline: kinds.BaselineKind | None = None
    links: Sequence[Link] = ()
    # By place: "contract", "new event", "event results" or "workings".
    panels: Mapping[str, Panel] = field(default_factory=dict)
    deadlines: Callable[[Utility, datetime], Sequence[Deadline]] = lambda utility, now: ()
    backtest_terms: backtest.Terms | None = None
    # The tasks that the scheduler repeats, by name.
    sweeps_seconds: Mapping[str, int] = field(default_factory=dict)
    # Only for a program whose arithmetic is not in `tariffs/rules/`.
    rules: Sequence[Rule] = ()
    call_kinds: Sequence[CallKind] = ()


PROGRAMS: dict[str, Program] = {}


def _entries(program: Program) -> list[tuple[dict[str, Any], Mapping[str, Any]]]:
    """The tables through which the lower packages find a program, with what this one puts in each."""
    return [
        (PROGRAMS, {program.code: program}),
        (all_rules(), {rule.code: rule for rule in program.rules}),
        (call_kinds(), {kind.code: kind for kind in program.call_kinds}),
        (HANDLERS, program.handlers),
        (levels.SOURCES, {program.code: program.firm_levels} if program.firm_levels else {}),
        (backtest.TERMS, {program.code: program.backtest_terms} if program.backtest_terms else {}),
        (kinds.KINDS, {program.baseline.kind: program.baseline} if program.baseline else {}),
    ]


def register(program: Program) -> None:
    if taken := [code for table, entries in _entries(program) for code in entries if code in table]:
        raise ValueError(f"{taken[0]} is registered already.")
    for table, entries in _entries(program):
        table.update(entries)


def unregister(program: Program) -> None:
    for table, entries in _entries(program):
        for code in entries:
            del table[code]


def switched_on(utility: Utility) -> list[Program]:
    return [program for program in PROGRAMS.values() if utility.runs(program.code)]


def links(utility: Utility, place: str) -> list[tuple[Program, Link]]:
    return [(program, link) for program in switched_on(utility) for link in program.links if link.place == place]
