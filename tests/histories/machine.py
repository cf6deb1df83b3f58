"""A summer in which anything is entered late, changed or undone, and a twin that gets the final facts at once."""

import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

import numpy as np
from django.db import connection, transaction
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from accounts import clock
from baselines.models import WeeklyShape
from common.errors import Conflict, Refused
from common.times import DAY, HOUR, QUARTER_HOUR, Period, at_clock, dates
from negawatt.operations import verifying
from settlements.bills.models import Bill
from settlements.events.models import Settlement, Statement
from tariffs.rules import all_rules, billed_rules, call_kinds
from tests.histories.setting import AMENDABLE, CONTRACTS, FIRST, KW, LAST, MONTHS, readings
from tests.histories.side import Side
from tests.world import CHICAGO, at

END = at("2025-09-02T09:00")
days = st.dates(FIRST, LAST)
# Most changes fall on the few days where they meet each other.
edges = (
    st.sampled_from([date(2025, 6, day) for day in (1, 10, 20, 30)] + [date(2025, 7, day) for day in (1, 10, 31)])
    | days
)
billed, voluntary = st.sampled_from(sorted(billed_rules())), st.sampled_from(["wps-ope", "dollars-for-power"])
site_names = st.sampled_from(sorted(KW))
# The months that are billed before a fact is entered.
lateness = st.sampled_from([MONTHS[:1], [], [], MONTHS[:2]])
picks = st.integers(0, 59)
# Minutes after the last step, what is done, a number that picks its details, and the hours ahead that it starts.
steps = st.tuples(
    st.sampled_from([0, 20, 60, 100]),
    st.sampled_from(["offer", "offer", "call", "call", "accept", "answer", "answer", "extend", "stop", "deny"]),
    picks,
    st.sampled_from([1, 3, 4]),
)
# Days from now, its steps, the percentage of its load that the site keeps, and whether that is read at once.
hot_days = st.tuples(
    st.sampled_from([1, 2, 9, 18]),
    st.lists(steps, min_size=3, max_size=8),
    st.sampled_from([70, 85, 98]),
    st.booleans(),
)


@dataclass(frozen=True)
class Contract:
    site: str
    program: str
    first: date
    last: date
    terms: dict
    premises: tuple = ()
    # By day: the terms that change, and the premises if they do.
    changes: dict = field(default_factory=dict)

    def premises_on(self, day):
        dated = [
            premises for since, (_, premises) in sorted(self.changes.items()) if since <= day and premises is not None
        ]
        return dated[-1] if dated else self.premises


def pick(options, number):
    options = list(options)
    return options[number % len(options)]


class History(RuleBasedStateMachine):
    settings_of = {}
    seen = Counter()

    def __init__(self):
        super().__init__()
        self.undo = transaction.atomic()
        self.undo.__enter__()
        self.real, self.twin = (Side(self.settings_of[name]) for name in ("real", "twin"))
        self.keys, self.has_failed = count(1), True
        self.contracts, self.exchanges, self.entered, self.told = {}, [], [], []
        self.offers, self.acceptances, self.calls, self.issued = [], [], {}, {}
        self.penalties = []
        self.truth = {name: readings(name, "2025-06-01T00:00", "2025-08-01T00:00")["load"] for name in KW}
        self.unread = {name: set(dates(FIRST, LAST)) for name in KW}
        self.move_to(at("2025-06-01T06:00"))

    def move_to(self, moment):
        self.now = moment
        clock.move_to(moment)

    @property
    def today(self):
        return self.now.astimezone(CHICAGO).date()

    def attempt(self, name, *arguments, log=None):
        """A refusal is fine, and must leave nothing behind."""
        try:
            getattr(self.real, name)(*arguments)
        except Refused:
            return False
        self.seen[name] += 1
        if log is not None:
            log.append((self.now, name, arguments))
        return True

    def send(self, site, first, last):
        period = Period.of_days(first, last, CHICAGO)
        reactive = readings(site, "2025-06-01T00:00", "2025-08-01T00:00")["reactive"]
        self.real.report(site, {"load": self.truth[site].window(period), "reactive": reactive.window(period)})
        self.unread[site] -= set(dates(first, last))

    def scale(self, site, period, percent):
        series = self.truth[site]
        is_inside = (series.starts_unix >= period.start.timestamp()) & (series.starts_unix < period.end.timestamp())
        self.truth[site] = replace(series, values=np.where(is_inside, series.values * percent // 100, series.values))

    @initialize(
        tariff=billed,
        program=voluntary,
        missing=st.sets(days, max_size=2),
        annex=st.sampled_from(range(3)),
        hot=st.lists(hot_days, min_size=1, max_size=2),
    )
    def begin(self, tariff, program, missing, annex, hot):
        self.enrol("main", tariff, FIRST, LAST, annex == 1)
        # Dollars for Power serves a site only from its next billing period.
        self.enrol("main", program, FIRST - 10 * DAY, LAST, False)
        if annex == 2:
            self.enrol("annex", "standard", FIRST, LAST, False)
        self.send("annex", FIRST, LAST)
        first = FIRST
        for gap in [*sorted(missing), LAST + DAY]:
            if first < gap:
                self.send("main", first, gap - DAY)
            first = gap + DAY
        for each in hot:
            self.live_through_a_hot_day(each)

    def be_late(self, months):
        for month in months:
            if not Bill.objects.filter(month=month).exclude(number=None).exists():
                self.send_late_readings()
                self.bill(month, "chains")

    # Contracts

    @rule(site=site_names, program=billed | voluntary, first=edges, last=edges, with_annex=st.booleans())
    def enrol(self, site, program, first, last, with_annex):
        program = program if site == "main" else "standard"
        premises = ("annex",) if with_annex and all_rules()[program].aggregates_premises else ()
        key, new = (
            next(self.keys),
            Contract(site, program, min(first, last), max(first, last), CONTRACTS[program], premises),
        )
        if self.attempt("enrol", key, site, program, new.first, new.last, new.terms, premises):
            self.contracts[key] = new
            self.seen[program] += 1
            self.real.enter_figures()

    def correct(self, key, **values):
        new = replace(self.contracts[key], **values)
        if any(since <= new.first for since in new.changes):
            return False
        if is_done := self.attempt("amend", key, new.first, new.last, new.terms, new.premises):
            self.contracts[key] = new
            self.real.enter_figures()
        return is_done

    @rule(which=picks, day=edges, end=st.sampled_from(["first", "last", "last"]), late=lateness)
    def move_an_end(self, which, day, end, late):
        self.be_late(late)
        self.correct(pick(self.contracts, which), **{end: day})

    @rule(which=picks, day=edges, tariff=st.none() | billed, late=lateness)
    def move_to_another_contract(self, which, day, tariff, late):
        self.be_late(late)
        key = pick(self.contracts, which)
        old = self.contracts[key]
        if day == old.first and len(self.contracts) > 1 and self.attempt("cancel", key):
            del self.contracts[key]
        if key not in self.contracts or (old.first < day <= old.last and self.correct(key, last=day - DAY)):
            program = tariff if tariff and old.program in billed_rules() else old.program
            self.enrol(old.site, program, day, old.last, bool(old.premises))

    @rule(which=picks, term=picks, value=picks, since=st.none() | edges, late=lateness)
    def amend(self, which, term, value, since, late):
        self.be_late(late)
        key = pick(self.contracts, which)
        old = self.contracts[key]
        name = pick(AMENDABLE[old.program], term)
        terms = {name: pick(AMENDABLE[old.program][name], value)}
        if since is None:
            self.correct(key, terms=old.terms | terms)
        else:
            self.change(key, since, terms, None)

    def change(self, key, since, terms, premises):
        old = self.contracts[key]
        is_new_day = since > old.first and since not in old.changes
        if is_new_day and self.attempt("amend", key, old.first, old.last, terms, premises, since):
            self.contracts[key] = replace(old, changes=old.changes | {since: (terms, premises)})
            self.real.enter_figures()

    @precondition(lambda self: any(all_rules()[each.program].aggregates_premises for each in self.contracts.values()))
    @rule(which=picks, since=edges, late=lateness)
    def add_or_drop_the_premise(self, which, since, late):
        self.be_late(late)
        key = pick(
            (key for key, each in self.contracts.items() if all_rules()[each.program].aggregates_premises), which
        )
        is_premise = self.contracts[key].premises_on(since)
        for own, each in list(self.contracts.items()):
            if not is_premise and each.site == "annex" and each.first < since <= each.last:
                self.correct(own, last=since - DAY)
        self.change(key, since, {}, () if is_premise else ("annex",))

    # Meters and readings

    @rule(site=site_names, day=days, quarter=st.integers(0, 95), is_read=st.booleans(), late=lateness)
    def exchange_meter(self, site, day, quarter, is_read, late):
        self.be_late(late)
        moment = at_clock(day, CHICAGO) + quarter * QUARTER_HOUR
        if self.attempt("exchange_meter", site, moment, f"X-{next(self.keys)}", log=self.exchanges):
            self.unread[site] |= set(dates(day, LAST))
            if is_read:
                self.send(site, day, LAST)

    @rule(site=site_names, day=days, hours=st.sampled_from([1, 24]), percent=st.sampled_from([70, 130]), late=lateness)
    def correct_readings(self, site, day, hours, percent, late):
        self.be_late(late)
        start = at_clock(day, CHICAGO, 0 if hours == 24 else 15)
        self.scale(site, Period(start, start + hours * HOUR), percent)
        self.send(site, day, day)

    @precondition(lambda self: any(self.unread.values()))
    @rule()
    def send_late_readings(self):
        for site, unread in self.unread.items():
            if unread:
                self.send(site, min(unread), max(unread))

    # Charges and riders

    @rule(site=site_names, amount=st.sampled_from([-700, 40]), day=edges)
    def enter_charge(self, site, amount, day):
        self.attempt("charge", site, amount, day, log=self.entered)

    @rule(kind=st.sampled_from(["amount", "per_kwh", "per_kw", "percent"]), first=edges, then=st.none() | edges)
    def add_rider(self, kind, first, then):
        key = next(self.keys)
        self.attempt("add_rider", key, kind, Decimal("0.5"), first, log=self.entered)
        if then:
            self.attempt("change_rider", key, Decimal("0.25"), then, log=self.entered)

    # Offers and events

    @precondition(lambda self: self.today < LAST - 2 * DAY)
    @rule(hot=hot_days)
    def live_through_a_hot_day(self, hot):
        wait, plan, kept, is_read = hot
        day = min(self.today + wait * DAY, LAST - DAY)
        self.move_to(max(self.now, at_clock(day, CHICAGO, 7)))
        self.real.sweep()
        periods = []
        for minutes, what, number, ahead in plan:
            self.move_to(self.now + timedelta(minutes=minutes + 1))
            start = self.now.replace(minute=0) + ahead * HOUR + number % 2 * QUARTER_HOUR
            period = Period(start, start + pick([1, 2, 4], number // 2) * HOUR)
            if self.take_step(what, number, period):
                periods.append(period)
        for period in periods[:2]:
            self.scale("main", period, kept)
        self.move_to(max(self.now, at_clock(day + DAY, CHICAGO, 23)))
        if is_read:
            self.send("main", day, day + DAY)

    def take_step(self, what, number, period):
        """True if it made a commitment."""
        key, told = next(self.keys), self.told
        programs = {each.program for each in self.contracts.values()}
        if what == "offer" and "wps-ope" not in programs:
            return self.take_step("call", number, period)
        if what == "offer":
            self.attempt("post", key, period, bool(number % 3), log=told)
            self.offers.append(key)
            return self.take_step("accept", number, period)
        if what == "accept" and self.offers:
            if is_done := self.attempt("accept", key, self.offers[-1], pick([1000, 3000, 4000], number), log=told):
                self.acceptances.append(key)
            return is_done
        if what == "deny" and self.acceptances:
            self.attempt("deny", self.acceptances[-1], log=told)
        if what == "call":
            kinds = [kind for kind in call_kinds().values() if kind.program in programs]
            kind = pick(kinds, number)
            if kind.code == "alliant-economic":
                period = Period(period.start.replace(minute=0) + DAY, period.start.replace(minute=0) + DAY + 4 * HOUR)
            if is_done := self.attempt("call", key, kind.code, period, log=told):
                self.calls[key] = kind
                self.seen[kind.code] += 1
                if number % 3:
                    self.take_step("answer", number // 3, period)
            return is_done
        if what in ("answer", "extend", "stop") and self.calls:
            call = pick(list(self.calls)[-2:][::-1], number // 12 == 1)
            responses = [each for each in self.calls[call].responses if each != "force_majeure"]
            self.attempt(what, call, *([pick(responses, number // 2)] if what == "answer" else []), log=told)
        return False

    @precondition(lambda self: any(kind.code == "miso-curtailment" for kind in self.calls.values()))
    @rule(which=picks)
    def pass_on_misos_penalty(self, which):
        self.real.sweep()
        key = pick((key for key, kind in self.calls.items() if kind.code == "miso-curtailment"), which)
        if self.attempt("pass_on_penalty", key):
            self.penalties.append(key)

    # Time and billing

    @rule(wait=st.sampled_from([0, 4, 12, 25]))
    def let_time_pass(self, wait):
        self.move_to(min(self.now + wait * DAY, END))
        self.real.sweep()

    @rule(month=st.sampled_from(MONTHS[:2]), how=st.sampled_from(["chains", "chains", "one by one", "not yet"]))
    def bill(self, month, how):
        self.move_to(max(self.now, at_clock(month + 32 * DAY, CHICAGO, 9)))
        self.real.review_data()
        self.attempt("run", month)
        self.real.sweep()
        if how != "not yet":
            self.issue_drafts(how == "chains", 4)

    @precondition(lambda self: self.issued)
    @rule(with_chain=st.booleans(), most=st.sampled_from([1, 4]))
    def issue_drafts(self, with_chain, most):
        """No sweep runs first, so some of them are stale."""
        for draft in self.real.drafts()[:most]:
            with suppress(Conflict):
                for bill in self.real.issue(draft, with_chain=with_chain):
                    self.check_no_gap(bill)

    # The promises

    def check_no_gap(self, bill):
        """Promise 4."""
        names = {site.pk: name for name, site in self.real.sites.items()}
        for site_id, first, last in bill.covers if bill.pk not in self.issued else ():
            assert not self.unread[names[site_id]] & set(dates(date.fromisoformat(first), date.fromisoformat(last)))

    @invariant()
    def the_promises_hold(self):
        """`verify` has promises 1, 3, 6, 8, 9 and 10, and `Side.accept` has promise 2."""
        self.has_failed = True
        connection.check_constraints()
        assert {promise: faults for promise, faults in verifying.verify().faults.items() if faults} == {}
        issued = {pk: rest for pk, *rest in Bill.objects.exclude(number=None).values_list("pk", "number", "result")}
        issued |= {-pk: rest for pk, *rest in Statement.objects.values_list("pk", "total", "result")}
        assert {pk: issued.get(pk) for pk in self.issued} == self.issued, "Promise 5"
        self.issued = issued
        stranger = self.real.world.foundry.operator
        assert not any(model.visible_to(stranger).exists() for model in (Bill, Settlement, Statement)), "Promise 7"
        self.has_failed = False

    def live_the_twin(self):
        """False if it could not be told what the customer was, because its contract never allowed that."""
        twin = self.twin
        clock.move_to(at("2025-06-01T06:00"))
        for key, each in sorted(self.contracts.items(), key=lambda pair: pair[1].site != "main"):
            twin.enrol(key, each.site, each.program, each.first, each.last, each.terms, each.premises)
            for since, (terms, premises) in sorted(each.changes.items()):
                if since <= each.last:
                    twin.amend(key, each.first, each.last, terms, premises, since)
        for _, name, arguments in [*self.exchanges, *self.entered]:
            getattr(twin, name)(*arguments)
        for site in KW:
            twin.report(site, readings(site, "2025-06-01T00:00", "2025-08-01T00:00") | {"load": self.truth[site]})
        for shape in WeeklyShape.objects.filter(site=self.real.sites["main"]):
            shape.pk, shape.site = None, twin.sites["main"]
            shape.save()
        for moment, name, arguments in self.told:
            clock.move_to(moment)
            key = arguments[0]
            if key in twin.made or name in ("post", "accept", "call"):
                try:
                    getattr(twin, name)(*arguments)
                except Refused:
                    if name not in ("accept", "call") or not self.real.has_lapsed(key):
                        return False
        clock.move_to(END)
        twin.sweep(is_live=False)
        for key in (key for key in self.penalties if key in twin.made):
            # It is refused if the final readings show that the site complied.
            with suppress(Refused):
                twin.pass_on_penalty(key)
        return True

    def compare(self):
        self.move_to(END)
        for site in KW:
            self.send(site, FIRST, LAST)
        self.real.close_books(is_live=True)
        self.the_promises_hold()
        self.seen["bills corrected"] += Bill.objects.filter(version__gt=1, is_reversal=False).count()
        self.seen["bills reversed"] += Bill.objects.filter(is_reversal=True).count()
        self.seen["settlements corrected"] += Statement.objects.filter(version__gt=1).count()
        outcome = self.real.outcome()
        assert outcome["held"] == []
        if not self.live_the_twin():
            self.seen["histories with no twin"] += 1
            return
        self.twin.close_books(is_live=False)
        assert outcome == self.twin.outcome()
        self.seen["histories"] += 1

    def teardown(self):
        try:
            if not self.has_failed and not sys.exception():
                self.compare()
        finally:
            transaction.set_rollback(True)
            self.undo.__exit__(None, None, None)
