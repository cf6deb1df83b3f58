"""The way from an empty utility to its first bill. A step is done when what it makes exists."""

from dataclasses import dataclass

from accounts.models import Invitation, Site, User
from accounts.roles import Role
from exchange.models import Event, Offer
from metering.models import Channel, Meter
from notifications import outbox
from settlements.bills.models import Bill
from tariffs.contracts.queries import runs_events
from tariffs.models import Enrolment, ParameterValue, Rate


@dataclass(frozen=True)
class Step:
    title: str
    is_done: bool
    help: str
    # Pairs of label and URL name.
    links: tuple[tuple[str, str], ...]
    applies: bool = True


def steps(user: User) -> list[Step]:
    invited = Invitation.visible_to(user).filter(role=Role.OPERATOR).exists()
    found = [
        Step(
            "Your utility",
            True,
            f"Days and peak hours follow {user.utility.timezone}. Add any holidays beyond the usual six.",
            (("Check it", "utility"),),
        ),
        Step(
            "Mail",
            outbox.can_mail(user.utility_id),
            "Until there is a mail server, offers and notices are kept on the Messages page and reach nobody.",
            (("Set a mail server", "gateway-mail"),),
        ),
        Step(
            "Rates and programs",
            Rate.visible_to(user).exists() or ParameterValue.visible_to(user).exists(),
            "Enter the base schedules that you bill. The filed programs are built in: choose those that you run.",
            (
                ("Enter a rate", "rate-new"),
                ("Import one", "rate-import"),
                ("Choose programs", "programs"),
                ("Check the tariffs' rates", "figures"),
            ),
        ),
        Step(
            "Customers, sites and meters",
            Meter.visible_to(user).exists(),
            "A customer has an account number. Each of its sites has one meter or more.",
            (("Add a customer", "customer-new"), ("Use a spreadsheet", "roster")),
        ),
        Step(
            "Contracts",
            Enrolment.visible_to(user).exists(),
            "On a site's page, enrol it in the tariff that bills it, and in the programs that it takes part in.",
            (("Choose a site", "sites" if Site.visible_to(user).exists() else "customers"),),
        ),
        Step(
            "People",
            invited or User.visible_to(user).filter(role=Role.OPERATOR).exists(),
            "Invite each customer's plant operator, and your own dispatchers and billing analysts.",
            (("Invite someone", "invitation-new"),),
        ),
        Step(
            "Meter data",
            Channel.objects.filter(meter__utility=user.utility).exists(),
            "A Power Exchange baseline needs the last two weeks of readings. A bill needs its whole month.",
            (("Upload readings", "upload-new"),),
        ),
        Step(
            "A first offer or event",
            Offer.visible_to(user).exists() or Event.visible_to(user).exists(),
            "Enrolled sites are told at once. When it has ended and the readings are in, it settles by itself.",
            (("Post an offer", "offer-new"), ("Call an event", "event-kinds")),
            applies=runs_events(user),
        ),
        Step(
            "A first bill",
            Bill.visible_to(user).filter(number__isnull=False).exists(),
            "A run drafts the month's bills, with their credits and penalties. You review them and issue them.",
            (("Bill a month", "run-new"),),
        ),
    ]
    return [step for step in found if step.applies]
