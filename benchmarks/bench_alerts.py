"""From posting an offer through the API to 1,000 mails accepted on loopback, by the real queue and alert worker.

`ratio` is 10 seconds over that time.
"""

import os
import statistics
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.mailbox import Mailbox
from common.times import DAY, HOUR, at_clock
from negawatt.servers.processes import Child
from negawatt.servers.supervisor import ALERT_WORKER

RECIPIENTS = 1000
ROUNDS = 5


def make_utility() -> Any:
    """250 enrolled sites, each with two logins and two contacts. Returns the dispatcher."""
    from accounts import clock
    from accounts.models import User
    from accounts.operations import directory
    from metering.operations import meters
    from notifications.operations import contacts
    from tariffs.contracts import operations as enrolments

    utility = directory.create_utility(name="Benchmark", timezone="America/Chicago")
    actor = User.objects.create(username="administrator", utility=utility, role="administrator")
    terms = {"base_schedule": "Cp", "reducible_kw": 5000}
    since = clock.today(utility.zone) - timedelta(days=1)
    for n in range(RECIPIENTS // 4):
        customer = directory.save_customer(actor, name=f"Customer {n}", account_number=str(n))
        site = directory.save_site(actor, customer=customer, name=f"Site {n}")
        meters.save_meter(actor, site=site, number=str(n))
        enrolments.enrol(actor, site=site, program="wps-ope", first_date=since, terms=terms)
        for name in (f"a{n}", f"b{n}"):
            email = f"{name}@bench.example"
            User.objects.create(username=name, email=email, utility=utility, customer=customer, role="operator")
            contact = contacts.save_contact(actor, site=site, name=name)
            contacts.add_channel(actor, contact=contact, way="email", address=f"desk.{email}", topics=["offers"])
    return actor


def post_rounds(worker: Child, mailbox: Mailbox) -> list[tuple[float, float]]:
    """Seconds to the answer and to the last mail, for each posting."""
    from django.test import Client

    from accounts import clock
    from accounts.operations import people

    actor = make_utility()
    client = Client(
        headers={"Authorization": f"Bearer {people.create_token(actor, name='bench')[1]}", "Host": "localhost"}
    )
    client.get("/api/v1/offers/")  # Loads the views, as a running server already has.
    start = at_clock(clock.today(actor.utility.zone) + 2 * DAY, actor.utility.zone, 14)
    times = {"start": start, "end": start + HOUR, "closes_at": start - HOUR}
    offer = {"price": "0.50", "kw": "3000", **{name: moment.isoformat() for name, moment in times.items()}}
    samples = []
    for _ in range(ROUNDS):
        mailbox.received.clear()
        began = time.perf_counter()
        response = client.post("/api/v1/offers/", offer, content_type="application/json")
        answered = time.perf_counter()
        if response.status_code != 201:
            raise AssertionError(response.content)
        worker.wait_until(lambda: len(mailbox.received) >= RECIPIENTS)
        samples.append((answered - began, mailbox.last_at - began))
        time.sleep(0.5)  # For the worker to close its connection, and for any repeat to show.
        if mailbox.received.total() != RECIPIENTS or len(mailbox.received) != RECIPIENTS:
            raise AssertionError("Not everyone was mailed exactly once.")
    return samples


def measure() -> dict[str, Any]:
    # The worker's output is kept apart, so that standard output holds only the figures.
    with Mailbox() as mailbox, tempfile.NamedTemporaryFile() as log:
        os.environ["NEGAWATT_SMTP_URL"] = f"smtp://127.0.0.1:{mailbox.port}"
        with harness.database(), Child("The alert worker", ALERT_WORKER, log=Path(log.name)) as worker:
            posting, mailing = zip(*post_rounds(worker, mailbox), strict=True)
    return {
        "ratio": round(10 / statistics.median(mailing), 2),
        "seconds": round(statistics.median(mailing), 2),
        "slowest_seconds": round(max(mailing), 2),
        "posting_ms": round(1000 * statistics.median(posting)),
        "slowest_posting_ms": round(1000 * max(posting)),
        "recipients": RECIPIENTS,
        "rounds": ROUNDS,
    }
