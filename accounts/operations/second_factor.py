"""Two-factor sign-in: a code from an authenticator app, or one of ten recovery codes."""

import base64
import secrets

from django.db import transaction
from django.utils.crypto import constant_time_compare

from accounts import audit
from accounts.models import Authenticator, User
from common import encryption
from common.errors import Conflict, Refused

KEY_BYTES = 20
RECOVERY_CODES = 10


def is_on(user: User) -> bool:
    return bool(Authenticator.objects.filter(user=user, confirmed=True).exists())


def is_owed(user: User) -> bool:
    return user.utility.requires_two_factor and not is_on(user)


def _lock(user: User) -> None:
    User.objects.select_for_update(no_key=True, of=["self"]).get(pk=user.pk)


@transaction.atomic
def begin(user: User) -> Authenticator:
    """The key to put into the app. It counts for nothing until `turn_on` has seen a code made from it."""
    _lock(user)
    if is_on(user):
        raise Conflict("Two-factor sign-in is on already.")
    new = {"name": "App", "confirmed": False, "key": encryption.seal(secrets.token_bytes(KEY_BYTES))}
    device: Authenticator = Authenticator.objects.get_or_create(user=user, defaults=new)[0]
    return device


def _use_recovery_code(device: Authenticator, code: str) -> bool:
    for each in device.user.recovery_codes.all():
        if each.code and constant_time_compare(each.code, code):
            each.delete()
            device.throttle_reset()
            return True
    device.throttle_increment()
    return False


def check(user: User, code: str) -> None:
    """A code works once. Each wrong one doubles the wait before the next is looked at."""
    code = "".join(code.split()).lower()
    # The refusal is raised outside the transaction, so that the count of wrong codes is kept.
    with transaction.atomic():
        device = Authenticator.objects.select_for_update().filter(user=user).first()
        is_too_soon = device and not device.verify_is_allowed()[0]
        verify = Authenticator.verify_token if len(code) == 6 else _use_recovery_code
        is_right = device and not is_too_soon and verify(device, code)
    if is_too_soon:
        raise Refused("That was too soon after a wrong code. Wait a little, then try again.", "code")
    if not is_right:
        raise Refused("This code is wrong, or has been used. Enter the one that your app shows now.", "code")


def turn_on(user: User, *, code: str) -> list[str]:
    """Returns the recovery codes."""
    check(user, code)
    with transaction.atomic():
        _lock(user)
        if not Authenticator.objects.filter(user=user, confirmed=False).update(confirmed=True):
            raise Conflict("Two-factor sign-in is on already.")
        codes = [base64.b32encode(secrets.token_bytes(5)).decode().lower() for _ in range(RECOVERY_CODES)]
        for each in codes:
            user.recovery_codes.create(code=each)
        audit.record(user, "user.two_factor_on", user, user.customer or user.utility, "Turned on two-factor sign-in.")
    return codes


def codes_left(user: User) -> int:
    return user.recovery_codes.count()


@transaction.atomic
def turn_off(actor: User | None, user: User) -> None:
    _lock(user)
    if is_on(user):
        summary = f"Turned off two-factor sign-in for {user.username}."
        audit.record(actor, "user.two_factor_off", user, user.customer or user.utility, summary)
    Authenticator.objects.filter(user=user).delete()
    user.recovery_codes.all().delete()
