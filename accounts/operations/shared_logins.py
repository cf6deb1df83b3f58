"""One login for several customers, as a consultant or an energy manager needs. It has the same role at each."""

from django.db import transaction

from accounts import audit
from accounts.models import Customer, User
from accounts.operations import people
from common.errors import Conflict, Refused


def _locked(user: User) -> User:
    return User.objects.select_for_update(no_key=True, of=["self"]).get(pk=user.pk)


@transaction.atomic
def add_customer(actor: User, user: User, *, customer: Customer) -> User:
    user = _locked(user)
    if user.is_utility_staff:
        raise Conflict(f"{user} is of the utility's own staff, and sees every customer already.")
    if user.serves(customer.pk):
        raise Refused(f"{user} serves {customer} already.", "customer")
    user.also_serves = [*user.also_serves, customer.pk]
    user.save(update_fields=["also_serves"])
    summary = f"Let {user} ({user.username}) serve {customer}, as {user.get_role_display().lower()}."
    audit.record(actor, "user.customer_added", user, customer, summary)
    people.close_websockets(user)
    return user


@transaction.atomic
def remove_customer(actor: User, user: User, *, customer: Customer) -> User:
    user = _locked(user)
    if not user.serves(customer.pk):
        raise Refused(f"{user} does not serve {customer}.", "customer")
    if not user.also_serves:
        raise Conflict(f"{customer} is the only customer of {user}. To end their access, clear “Can sign in”.")
    user.customer_id, *user.also_serves = (pk for pk in user.customer_ids if pk != customer.pk)
    user.save(update_fields=["customer", "also_serves"])
    audit.record(actor, "user.customer_removed", user, customer, f"{user} ({user.username}) no longer serves it.")
    people.close_websockets(user)
    return user
