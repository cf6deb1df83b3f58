"""Making the first utility and its administrator, through a link that only the server's terminal shows."""

from django.conf import settings
from django.db import connection, transaction
from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac

from accounts import audit
from accounts.models import User, Utility
from accounts.operations import directory
from accounts.roles import Role
from common.errors import Conflict


def _secret() -> str:
    # Derived from the secret key, so every web process knows it and nothing is stored.
    return salted_hmac("accounts.first_run", "", algorithm="sha256").hexdigest()[:32]


def link() -> str | None:
    return None if Utility.objects.exists() else settings.PUBLIC_URL + reverse("first-run", args=[_secret()])


def opens_with(secret: str) -> bool:
    return constant_time_compare(secret, _secret()) and not Utility.objects.exists()


@transaction.atomic
def set_up(*, utility_name: str, timezone: str, name: str, email: str, username: str, password: str) -> User:
    with connection.cursor() as cursor:
        cursor.execute("LOCK TABLE accounts_utility IN SHARE ROW EXCLUSIVE MODE")
    if Utility.objects.exists():
        raise Conflict("Negawatt has been set up already.")
    utility = directory.create_utility(name=utility_name, timezone=timezone)
    user = User(username=username, name=name, email=email, utility=utility, role=Role.ADMINISTRATOR)
    user.set_password(password)
    user.save()
    audit.record(user, "user.joined", user, utility, "Joined as the first administrator.")
    return user
