"""A program that is kept wholly in this folder needs no change anywhere else."""

import pytest
from django.urls import reverse

from accounts import clock
from exchange.models import Event
from programs import registry
from tests.bills.accounts import Account, rate
from tests.events.programs import answer, result, run_sweeps
from tests.programs import flat_credit
from tests.world import api_of, at, browser_of


@pytest.fixture
def registered():
    registry.register(flat_credit.PROGRAM)
    yield
    registry.unregister(flat_credit.PROGRAM)


@pytest.mark.parametrize(("firm_kw", "credit"), [(1000, 250), (999, 0)])
def test_it_is_enrolled_called_settled_and_billed(world, registered, firm_kw, credit):
    mill, analyst, dispatcher = Account(world), browser_of(world.analyst), api_of(world.dispatcher)
    mill.enrol(rate(world, "Plain", fixed=1000), "07-01")
    clock.move_to(at("10:00"))
    enrol = reverse("enrol", args=[mill.site.pk, flat_credit.CODE])
    assert enrol in analyst.get(mill.site.get_absolute_url()).text
    assert analyst.post(enrol, {"first_date": "2025-07-01", "firm_kw": firm_kw}).status_code == 302
    assert "Flat credit call" in browser_of(world.dispatcher).get(reverse("event-kinds")).text

    draft = dispatcher.post("/api/v1/events/", {"kind": "flat-call", "start": at("14:00"), "end": at("15:00")})
    assert dispatcher.post(f"/api/v1/events/{draft.json()['id']}/call/").status_code == 200
    event = Event.objects.get()
    answer(mill.plant, event, "shed")
    run_sweeps("15:00")
    statement = result(mill.plant, event)
    assert statement.total == -credit
    for page in (statement, event, event.calls.get()):
        assert analyst.get(page.get_absolute_url(), follow=True).status_code == 200

    clock.move_to(at("2025-08-02T09:00"))
    mill.bill(7)
    assert mill.balance == 1000 - credit


def test_a_code_cannot_be_registered_twice(registered):
    with pytest.raises(ValueError, match="flat-credit is registered already"):
        registry.register(flat_credit.PROGRAM)
