"""Why a settlement is corrected, found by holding its new case against the one that was issued."""

from collections.abc import Collection, Sequence
from datetime import datetime

from accounts.changes import ALL_TIME
from accounts.models import SiteChange
from common.errors import Refused
from common.times import Period
from exchange.calls.handlers import HANDLERS
from exchange.case_inputs import Gathered
from settlements.events.models import Statement
from tariffs.cases import casefiles
from tariffs.rules import all_rules, call_kinds, rule_named
from tariffs.rules.base import FIRST_REVISION, Case

_OWN_DAY = "Each interval is now judged under the contract, terms and price of its own day."
_CLEAR = "A baseline is now scaled only to intervals in which the site was not committed or called to reduce."
_ANSWERS = "Each of the site's answers now governs from when it was given."
# The corrected rule that shows itself in each term, for a statement of release 0.1.0.
_CORRECTED_RULES = {
    "part_kw": "A site's acceptances of one offer are now one nomination, with one margin and one tolerance.",
    "required_levels": "A reduction that a mandatory event required is no longer paid for, and bears no penalty.",
    "posted_reference_intervals": _CLEAR,
    "scaled_until": _CLEAR,
    "left_out": "Time in which the site had no contract in force, or that it declined, is now left out.",
    "unscaled": "The reference was raised, so the shape is not scaled to it.",
    "additions": "Time added to a voluntary call is now worked out by itself.",
    "bought_through": _ANSWERS,
    "firm_tier2_kw": "The firm part of a tier is now never more than the tier.",
    "firm_tier3_kw": "The firm part of a tier is now never more than the tier.",
    **dict.fromkeys(["price", "prices", "firm_kw", "firm_levels", "tier1_kw", "other_days", "levels_kw"], _OWN_DAY),
    "earlier_acceptances": "The site's overlapping acceptances now share its reduction under the corrected rules.",
}
_SENT_SHAPE = "The weekly shape that the site was last sent before the period now governs, in place of later readings."


def _issued_case(statement: Statement) -> Case | None:
    try:
        return casefiles.parse_case(statement.case)
    except Refused:
        return None


def _readings(case: Case) -> dict[datetime, tuple[int, bool]]:
    if not (load := case.series.get("load")):
        return {}
    rows = zip(
        load.period.starts(load.step), load.values.tolist(), load.estimated.tolist(), load.known.tolist(), strict=True
    )
    return {start: (value, is_estimated) for start, value, is_estimated, is_known in rows if is_known}


def _changed_terms(old: Case, new: Case) -> set[str]:
    # An operation that sets one of these gives its own cause.
    explained = {"waived"}.union(*(handler.self_explained_terms for handler in HANDLERS.values()))
    return {name for name, value in new.terms if value != getattr(old.terms, name)} - explained


def _is_open_ended(change: SiteChange) -> bool:
    return change.start <= ALL_TIME.start or change.end >= ALL_TIME.end


def _is_of_another_tariff(change: SiteChange, programs: Collection[str]) -> bool:
    """A change of a contract or of a tariff's figures names its tariff."""
    named = {code for code, rule in all_rules().items() if rule.contract and rule.title in change.cause}
    return bool(named) and named.isdisjoint(programs)


def of_changes(issued: Statement, gathered: Gathered, changes: Sequence[SiteChange]) -> list[str]:
    """The causes of those `changes` that could have made the difference between the two cases."""
    old = _issued_case(issued)
    new = gathered.case
    programs = {kind.program for kind in call_kinds().values()}
    changes = [change for change in changes if not _is_of_another_tariff(change, programs)]
    if old is None:
        return [change.cause for change in changes]
    before, after = _readings(old), _readings(new)
    moved = [start for start in before.keys() | after.keys() if before.get(start) != after.get(start)]
    moved = [start for start in moved if any(start in period for period in gathered.used)]
    of_readings = [change for change in changes if any(change.start <= start < change.end for start in moved)]
    # Readings come for a stretch of time. What has no end is a contract or a rate, unless nothing else explains them.
    found = [change for change in of_readings if not _is_open_ended(change)] or of_readings
    if _changed_terms(old, new) or (old.parameters, list(old.interruptions)) != (
        new.parameters,
        list(new.interruptions),
    ):
        periods = [new.period, *gathered.watched, *gathered.used]
        found += [change for change in changes if any(map(Period(change.start, change.end).overlaps, periods))]
    return list(dict.fromkeys(change.cause for change in changes if change in found))


def of_corrected_rules(issued: Statement, case: Case) -> list[str]:
    """Why a statement of release 0.1.0 would now be another."""
    old = _issued_case(issued)
    changed = _changed_terms(old, case) if old else set()
    if "part_kw" in changed:
        changed.discard("earlier_acceptances")
    found = [sentence for name, sentence in _CORRECTED_RULES.items() if name in changed]
    if "sent_days" in changed:
        days = [str(day.day) for day in case.terms.sent_days if day.kw]
        if not found or days != issued.result["facts"]["days"]:
            found.append(_SENT_SHAPE)
    if not found:
        found = [text for revision, text in rule_named(case.rule).corrections.items() if revision > FIRST_REVISION]
    return list(dict.fromkeys(found)) or [_OWN_DAY]
