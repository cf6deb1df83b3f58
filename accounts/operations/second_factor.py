"""Two-factor sign-in: a code from an authenticator app, or one of ten recovery codes."""

from django.db import transaction
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from accounts import audit
from accounts.models import User
from common.errors import Conflict, Refused

RECOVERY_CODES = 10


def is_on(user: User) -> bool:
    return bool(TOTPDevice.objects.filter(user=user, confirmed=True).exists())


def is_owed(user: User) -> bool:
    return user.utility.requires_two_factor and not is_on(user)


def _lock(user: User) -> None:
    User.objects.select_for_update(no_key=True, of=["self"]).get(pk=user.pk)


@transaction.atomic
def begin(user: User) -> TOTPDevice:
    """The key to put into the app. It counts for nothing until `turn_on` has seen a code made from it."""
    _lock(user)
    if is_on(user):
        raise Conflict("Two-factor sign-in is on already.")
    return TOTPDevice.objects.get_or_create(user=user, defaults={"name": "App", "confirmed": False})[0]


def check(user: User, code: str) -> None:
    """A code works once. Each wrong one doubles the wait before the next is looked at."""
    code = "".join(code.split()).lower()
    kind = TOTPDevice if len(code) == 6 else StaticDevice
    # The refusal is raised outside the transaction, so that the count of wrong codes is kept.
    with transaction.atomic():
        device = kind.objects.select_for_update().filter(user=user).first()
        is_too_soon = device and not device.verify_is_allowed()[0]
        is_right = device and device.verify_token(code)
    if is_too_soon:
        raise Refused("That was too soon after a wrong code. Wait a little, then try again.", "code")
    if not is_right:
        raise Refused("This code is wrong, or has been used. Enter the one that your app shows now.", "code")


def turn_on(user: User, *, code: str) -> list[str]:
    """Returns the recovery codes."""
    check(user, code)
    with transaction.atomic():
        _lock(user)
        if not TOTPDevice.objects.filter(user=user, confirmed=False).update(confirmed=True):
            raise Conflict("Two-factor sign-in is on already.")
        device = StaticDevice.objects.create(user=user, name="Recovery codes")
        codes = [device.token_set.create(token=StaticToken.random_token()).token for _ in range(RECOVERY_CODES)]
        audit.record(user, "user.two_factor_on", user, user.customer or user.utility, "Turned on two-factor sign-in.")
    return codes


def codes_left(user: User) -> int:
    return int(StaticToken.objects.filter(device__user=user).count())


@transaction.atomic
def turn_off(actor: User, user: User) -> None:
    _lock(user)
    if is_on(user):
        summary = f"Turned off two-factor sign-in for {user.username}."
        audit.record(actor, "user.two_factor_off", user, user.customer or user.utility, summary)
    TOTPDevice.objects.filter(user=user).delete()
    StaticDevice.objects.filter(user=user).delete()
