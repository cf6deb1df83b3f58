"""A small utility to which the docs' requests are sent, and for each request its sender, its id and its body."""

import json
import re
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import Resolver404, resolve

from accounts import clock
from exchange.calls.operations import lifecycle
from exchange.openadr import credentials
from negawatt.transfers.operations import transfer
from settlements.receivables.operations import disputes
from tariffs.rules.standard import urdb
from tests.approvals.helpers import waiting_rate
from tests.baselines.helpers import agree, propose_cbl
from tests.bills.helpers import issued_bill
from tests.events.programs import rate_831_plant
from tests.openadr.helpers import Ven, report, usage
from tests.receivables.helpers import pay
from tests.world import api_of, at, plain_file

URDB_RECORD = json.dumps({"name": "Flat", "energyratestructure": [[{"rate": 0.08}]]}).encode()
SINCE = {"first_date": "2025-08-01", "reason": "Signed"}


@dataclass
class Request:
    user: object
    row: object = None
    body: dict = field(default_factory=dict)


class Scene:
    """What is slow to make is made once. The rest is made for one request, and undone after it."""

    def __init__(self, world):
        self.world, self.plant = world, world.foundry
        self.plant.report("2025-06-01T00:00", "10:30", 4000)
        self.mill = world.plant("mill", program=None)
        self.bill = issued_bill(world, self.mill)
        self.dairy = world.plant("dairy", program=None)
        self.dairy.report("2024-07-01T00:00", "2025-07-01T00:00", 1000)
        self.smelter = rate_831_plant(world, "smelter")

    def statement(self):
        acceptance = self.plant.accept(self.world.post())
        self.plant.report("14:00", "15:00", 3000)
        return self.world.settle(acceptance).current

    def draft(self):
        return lifecycle.draft(self.world.dispatcher, kind="miso-curtailment", start=at("14:00"), end=at("15:00"))

    def call(self):
        return lifecycle.call(self.world.dispatcher, self.draft()).calls.get()

    def dispute(self):
        return disputes.open_dispute(self.mill.operator, text="Too high", bill=self.bill, line=1)

    def transfer(self):
        parties = {"site": self.plant.site, "customer": self.mill.customer}
        return transfer(self.world.analyst, first_date=date(2025, 9, 1), reason="Sold", **parties)

    def cbl(self):
        return propose_cbl(self.dairy)

    def real_time_pricing(self):
        terms = {"rate_name": "Large General", "price_node": "ALTE.ALTE", "measured_demand_kw": 1000}
        return self.world.plant("sugar", program="otter-tail-rtp", **terms).enrolment

    def reporting_site(self):
        ven = Ven(self.plant)
        self.plant.accept(self.world.post())
        event = ven.get("events")[0]["id"]
        clock.move_to(at("15:05"))
        ven.post("reports", report(event, usage([100])))
        return self.plant.site

    def recipes(self):
        world, plant, mill, dairy = self.world, self.plant, self.mill, self.dairy
        analyst, dispatcher = partial(Request, world.analyst), partial(Request, world.dispatcher)
        operator, nomination = partial(Request, plant.operator), {"site": plant.site.pk, "kw": "1000"}
        period = {"start": "2025-07-15T14:00", "end": "2025-07-15T15:00"}
        offer = period | {"price": "0.50", "kw": "3000", "closes_at": "2025-07-15T13:00", "penalty": True}
        payment = {"customer": mill.customer.pk, "amount": "10", "received_on": "2025-07-15", "reference": "Check 1"}
        levels = ("weekday_kwh", "weekend_kwh", "on_peak_kw", "customer_kw", "coincident_kw")
        rate = {"name": "Flat", "first_date": "2025-01-01", "source": "A sheet"}
        proposal = SINCE | {"site": dairy.site.pk}
        amendment = {"terms": {"reducible_kw": "900"}, "effective_date": "2025-08-01", "reason": "Signed"}
        sheet = b"Program,Site,Figure,Value\nnipsco-831,Smelter Works,miso_charges,10\n"
        return {
            "POST offers/": lambda: dispatcher(body=offer),
            "GET offers/ID/": lambda: operator(world.post()),
            "POST offers/ID/preview/": lambda: operator(world.post(), nomination),
            "POST offers/ID/acceptances/": lambda: operator(world.post(), nomination | {"allow_partial": True}),
            "POST offers/ID/withdraw/": lambda: dispatcher(world.post()),
            "POST meters/ID/readings/": lambda: analyst(plant.meter, {"file": plain_file("10:30", [900, 950])}),
            "POST meters/ID/exchange/": lambda: analyst(plant.meter, {"at": "2025-07-15T10:30", "number": "N-2"}),
            "PATCH meters/ID/": lambda: analyst(plant.meter, {"last_date": "2025-08-01", "end_time": "12:15"}),
            "POST site-transfers/": lambda: analyst(body=SINCE | {"site": plant.site.pk, "customer": mill.customer.pk}),
            "PATCH site-transfers/ID/": lambda: analyst(self.transfer(), SINCE),
            "POST site-transfers/ID/cancel/": lambda: analyst(self.transfer(), {"reason": "The sale fell through"}),
            "POST disputes/ID/credit-preview/": lambda: analyst(self.dispute(), {"credit": "100"}),
            "GET statements/ID/case/": lambda: operator(self.statement()),
            "GET bills/ID/case/": lambda: analyst(self.bill),
            "GET bills/ID/chain/": lambda: analyst(self.bill),
            "POST bills/ID/reverse/": lambda: analyst(self.bill, {"reason": "Billed elsewhere"}),
            "GET bill-runs/ID/unflagged/": lambda: analyst(self.bill.billing_period.run),
            "POST bill-runs/ID/issue/": lambda: analyst(self.bill.billing_period.run, {"amount_due": "0"}),
            "PATCH enrolments/ID/": lambda: analyst(plant.enrolment, amendment),
            "POST amendment-previews/": lambda: analyst(body=amendment | {"enrolment": plant.enrolment.pk}),
            "POST enrolments/ID/cancel/": lambda: analyst(plant.enrolment, {"reason": "A slip"}),
            "GET ledgers/RUN/": lambda: analyst(self.bill.billing_period.run),
            "POST payments/": lambda: analyst(body=payment),
            "POST payments/ID/reverse/": lambda: analyst(pay(mill, 10), {"reason": "It bounced"}),
            "POST disputes/": lambda: Request(mill.operator, body={"text": "Why?", "bill": self.bill.pk, "line": 1}),
            "POST disputes/ID/reply/": lambda: analyst(self.dispute(), {"text": "We will look"}),
            "POST disputes/ID/resolve/": lambda: analyst(self.dispute(), {"outcome": "unchanged", "text": "Right"}),
            "POST approval-policy/": lambda: Request(world.administrator, body={"waivers": True, "reason": "Audit"}),
            "GET approvals/ID/": lambda: analyst(waiting_rate(world)),
            "POST approvals/ID/approve/": lambda: Request(world.administrator, waiting_rate(world)),
            "POST approvals/ID/reject/": lambda: Request(world.administrator, waiting_rate(world), {"reason": "No"}),
            "POST approvals/ID/withdraw/": lambda: analyst(waiting_rate(world)),
            "POST retention/": lambda: Request(world.administrator, body={"notice_days": 2555}),
            "POST messages/send-failed-again/": lambda: dispatcher(body={"days": 1}),
            "POST backtests/": lambda: operator(body={"site": plant.site.pk}),
            "GET baseline-versions/ID/values/": lambda: analyst(self.cbl()),
            "GET baseline-versions/ID/mapping/": lambda: analyst(agree(dairy, self.cbl())),
            "POST baseline-versions/ID/agree/": lambda: Request(dairy.operator, self.cbl()),
            "POST baseline-versions/cbl/": lambda: analyst(body=proposal | {"history_from": "2024-07", "factor": "1"}),
            "POST baseline-versions/alliant/": lambda: analyst(body=proposal | dict.fromkeys(levels, ["900"] * 12)),
            "POST baseline-versions/nlmp/": lambda: analyst(body=proposal | {"application_date": "2025-07-01"}),
            "GET enrolments/ID/duties/": lambda: analyst(self.smelter.enrolment),
            "GET enrolments/ID/prices/": lambda: analyst(self.real_time_pricing()),
            "POST enrolments/ID/notice/": lambda: analyst(self.smelter.enrolment, {"reason": "A letter"}),
            "POST monthly-figures/upload/": lambda: analyst(
                body={"month": "2025-06", "file": SimpleUploadedFile("june.csv", sheet)}
            ),
            "POST events/": lambda: dispatcher(body=period | {"kind": "miso-curtailment"}),
            "POST plans/": lambda: dispatcher(body=period | {"kw": "2000"}),
            "POST plans/drafts/": lambda: dispatcher(body=period | {"kw": "2000", "emergency": True}),
            "GET forecasts/ID/": lambda: operator(plant.site),
            "PATCH events/ID/": lambda: dispatcher(self.draft(), {"note": "A hot day"}),
            "POST events/ID/call/": lambda: dispatcher(self.draft()),
            "GET events/ID/candidates/": lambda: dispatcher(self.draft()),
            "GET calls/ID/progress/": lambda: dispatcher(self.call()),
            "POST calls/ID/respond/": lambda: Request(self.smelter.operator, self.call(), {"response": "shed"}),
            "POST openadr-clients/": lambda: operator(body={"site": plant.site.pk, "name": "PLC"}),
            "POST openadr-clients/ID/revoke/": lambda: operator(
                credentials.create(plant.operator, site=plant.site, name="PLC")[0]
            ),
            "POST openadr-billing/": lambda: analyst(body=SINCE | {"site": self.reporting_site().pk}),
            "POST rates/": lambda: analyst(body=rate | {"definition": urdb.read(URDB_RECORD).model_dump(mode="json")}),
            "POST rates/import/": lambda: analyst(body=rate | {"file": SimpleUploadedFile("flat.json", URDB_RECORD)}),
        }

    def send(self, method, path):
        """A GET that names no row needs no recipe."""
        route = path.partition("?")[0]
        recipe = self.recipes().get(f"{method} {route}")
        assert recipe or (method == "GET" and route.islower()), "Give it a recipe in tests/docs/requests.py."
        request = recipe() if recipe else Request(self.world.administrator)
        url = "/api/v1/" + (re.sub("[A-Z]+", str(request.row.pk), path, count=1) if request.row else path)
        client = api_of(request.user)
        if method == "GET":
            answer = client.get(url)
        else:
            form = "multipart" if "file" in request.body else "json"
            answer = getattr(client, method.lower())(url, request.body, format=form)
        assert 200 <= answer.status_code < 300, answer.content


def has_route(method, path, beside):
    """A table shortens a path that begins as the one `beside` it does."""
    for whole in (path, beside.rstrip("/").rpartition("/")[0] + "/" + path):
        try:
            found = resolve("/api/v1/" + re.sub("[A-Z]+", "1", whole))
        except Resolver404:
            continue
        if method.lower() in found.func.actions:
            return True
    return False
