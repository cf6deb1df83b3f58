"""What can be done to a customer, with the real operations. The customer and its twin each have a `Side`."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from accounts import clock
from accounts.models import Site
from common.errors import Conflict, Refused
from common.times import Period
from exchange import commitments
from exchange.calls.operations import answers, lifecycle, sweep
from exchange.offers.operations import accepting, posting
from exchange.shapes import operations as shapes
from metering.models import Finding
from metering.operations import exchanges, meters
from metering.quality import findings
from negawatt.demo import contracts
from programs.nipsco import operations as nipsco
from programs.nipsco import penalties, weekly_invoices
from settlements.bills.models import Bill, BillingPeriod
from settlements.bills.operations import charges, issuing, items, running
from settlements.bills.queries import chains
from settlements.events.models import Decision, Settlement
from settlements.events.operations import decisions, settling
from settlements.receivables.queries import balances
from tariffs.contracts import cycles
from tariffs.contracts import operations as enrolments
from tariffs.figures import monthly
from tariffs.riders import operations as riders
from tariffs.rules import call_kinds
from tests.bills.helpers import catch_up
from tests.histories.setting import MONTHS

AGREED = {"reason": "Agreed", "override_reason": "Agreed"}


class Side:
    def __init__(self, setting):
        self.world, self.analyst, self.operator = setting.world, setting.analyst, setting.plant.operator
        self.customer = setting.plant.customer
        self.sites = {name: Site.objects.get(pk=site.pk) for name, site in setting.sites.items()}
        # What has been made, by the key that the history gave it.
        self.made = {}

    def enrol(self, key, site, program, first, last, terms, premises):
        self.made[key] = contract = enrolments.enrol(
            self.analyst,
            site=self.sites[site],
            program=program,
            first_date=first,
            last_date=last,
            terms=terms,
            premises=[self.sites[name] for name in premises],
            override_reason="Agreed",
        )
        if program == "nipsco-831":
            firm = {"firm_tier2_kw": Decimal(400), "firm_tier3_kw": Decimal(2000)}
            nipsco.register(self.analyst, enrolment=contract, planning_year=2025, reason="Auction", **firm)

    def amend(self, key, first, last, terms, premises, since=None):
        self.made[key] = enrolments.amend(
            self.analyst,
            self.made[key],
            first_date=first,
            last_date=last,
            terms=terms,
            premises=None if premises is None else [self.sites[name] for name in premises],
            effective_date=since,
            **AGREED,
        )

    def cancel(self, key):
        enrolments.cancel(self.analyst, self.made.pop(key), reason="A slip")

    def exchange_meter(self, site, moment, number):
        meter = self.sites[site].meters.get(is_other=False, ends_at=None)
        exchanges.exchange(self.analyst, meter, at=moment, number=number)

    def report(self, site, readings):
        """Every meter that the site has had sends them, as a meter on the bench may."""
        for meter in self.sites[site].meters.filter(is_other=False):
            meters.store_readings(self.analyst, meter, readings, "a test")

    def charge(self, site, amount, day):
        values = {"kind": "adjustment", "amount": Decimal(amount), "day": day, "reference": "A letter"}
        charges.enter_charge(self.analyst, site=self.sites[site], **values)

    def add_rider(self, key, kind, value, first):
        values = {"kind": kind, "value": value, "first_date": first, "source": "An order"}
        self.made[key] = riders.add(self.analyst, label=f"Rider {key}", **values)

    def change_rider(self, key, value, first):
        self.made[key] = riders.supersede(
            self.analyst, self.made[key], value=value, first_date=first, source="An order"
        )

    def post(self, key, period, penalty):
        terms = {"price": Decimal("0.50"), "kw": Decimal(20_000), "penalty": penalty}
        times = {"start": period.start, "end": period.end, "closes_at": period.start}
        self.made[key] = posting.post_offer(self.world.dispatcher, **terms, **times)

    def accept(self, key, offer, kw):
        """It is asked twice, and books once."""
        values = {"site": self.sites["main"], "kw": Decimal(kw), "request_key": str(key)}
        first, again = (accepting.accept_offer(self.operator, self.made[offer], **values) for _ in range(2))
        assert first == again
        self.made[key] = first

    def deny(self, key):
        accepting.deny_acceptance(self.world.dispatcher, self.made[key], ground="posting_error", reason="A slip")

    def call(self, key, kind, period):
        rules = call_kinds()[kind]
        price = Decimal("0.30") if rules.price_label and not rules.is_voluntary else None
        values = {"kind": kind, "start": period.start, "end": period.end, "price": price, "sites": [self.sites["main"]]}
        event = lifecycle.call(self.world.dispatcher, lifecycle.draft(self.world.dispatcher, **values))
        self.made[key] = event.calls.get()

    def answer(self, key, response):
        answers.respond(self.operator, self.made[key], response=response)

    def extend(self, key):
        self.made[key].refresh_from_db()
        end = self.made[key].end + timedelta(hours=1)
        lifecycle.extend(self.world.dispatcher, self.made[key].event, end=end, reason="Still hot")

    def stop(self, key):
        event = self.made[key].event
        stop = lifecycle.cancel if clock.now() < event.start else lifecycle.end_early
        stop(self.world.dispatcher, event, reason="It has cooled")

    def pass_on_penalty(self, key):
        penalties.enter_penalty(self.analyst, self.made[key].event, amount=Decimal(900), reference="MISO")

    def has_lapsed(self, key):
        source = type(self.made[key]).objects.get(pk=self.made[key].pk)
        return commitments.of(source).is_lapsed

    def sweep(self, *, is_live=True):
        """What the scheduler would do. A twin is sent no shapes of its own, and gets no weekly invoices."""
        if is_live:
            shapes.publish_due()
            weekly_invoices.invoice_due()
        sweep.advance_events()
        settling.settle_due()
        penalties.share_due()
        catch_up()

    def run(self, month):
        running.start(self.analyst, month=month)

    def drafts(self):
        drafts = Bill.objects.filter(site__customer=self.customer, number=None)
        return list(drafts.order_by("month", "first_date", "pk"))

    def issue(self, draft, *, with_chain):
        if with_chain:
            review = chains.drafts_with(draft).chain_of(draft)
            return issuing.issue_chain(self.analyst, draft, amount_due=review.amount_due, reviewed=review.token)
        return [issuing.issue(self.analyst, draft)]

    def enter_figures(self):
        """They are the same whatever the contract's dates."""
        zone = self.world.utility.zone
        for contract in self.sites["main"].enrolments.filter(program__in=contracts.TERMS):
            for month in (each for each in MONTHS if cycles.period_of(contract, each)):
                whole = Period.of_days(month, cycles.month_after(month) - timedelta(1), zone)
                for kind, site in (("monthly", None), ("site_monthly", contract.site)):
                    if values := contracts.TERMS[contract.program].get(kind, lambda *_: {})(whole, zone):
                        given = {"month": month, "values": values, "site": site, "source": "Made up"}
                        monthly.enter(self.analyst, program=contract.program, **given)

    def review_data(self):
        """The analyst takes all readings as real, and lets the shapes that were sent stand."""
        for finding in Finding.objects.filter(meter__site__customer=self.customer, blocks=True, accepted_at=None):
            findings.accept(self.analyst, finding, reason="It is real")
        for decision in decisions.waiting(self.analyst).filter(kind=Decision.Kind.RAISED_REFERENCE):
            with suppress(Conflict):
                decisions.accept(self.analyst, decision, reason="It is real")

    def close_books(self, *, is_live):
        """Run every month, and issue until nothing is left."""
        self.enter_figures()
        for _ in range(2):
            self.sweep(is_live=is_live)
            self.review_data()
        for month in MONTHS:
            # It is refused where no site has a contract in the month.
            with suppress(Refused):
                self.run(month)
        self.sweep(is_live=is_live)
        for _ in range(30):
            if not (drafts := self.drafts()):
                return
            refusals = []
            for draft in drafts:
                try:
                    self.issue(draft, with_chain=True)
                    break
                except Conflict as refusal:
                    refusals.append(str(refusal))
            assert len(refusals) < len(drafts), refusals
            catch_up()
        raise AssertionError("Issuing drafts keeps making more.")

    def outcome(self):
        """What must not depend on the order of the facts. An event's amount may be on a bill, or wait for the next."""
        sites = self.sites.values()
        unbilled = [item for each in items.unbilled([site.pk for site in sites]).values() for item in each]
        waiting = sum(item.adjustment.amount for item in unbilled if not item.left_days)
        periods = BillingPeriod.objects.filter(site__in=sites).order_by("site__name", "start")
        settlements = Settlement.objects.filter(site__in=sites)
        totals = {row.acceptance or row.call: row.current.total for row in settlements if row.current}
        return {
            "held": [row.hold_reason for row in (*periods, *settlements) if row.hold_reason],
            "bills": [
                (bill.days, bill.program, sum(Decimal(line["amount"]) for line in items.own_lines(bill)))
                for bill in filter(None, (period.live_bill for period in periods))
            ],
            "settlements": {key: totals[row] for key, row in self.made.items() if totals.get(row)},
            "balance": balances.account_of(self.customer).balance + waiting,
        }
