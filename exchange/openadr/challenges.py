"""The protocol wants each callback address to use HTTPS, and to prove that it expects callbacks by echoing a value."""

import logging
import secrets
import threading
from urllib.parse import urlsplit

from django.db import connection, transaction
from django.db.models import Q, QuerySet

from accounts import clock
from accounts.models import User
from common import encryption
from common.connections import outbound
from common.errors import Refused
from common.times import HOUR
from exchange.openadr.models import OpenAdrObject
from exchange.openadr.wire import Json

logger = logging.getLogger(__name__)
ANSWER_SECONDS = 5
AGAIN_AFTER = HOUR
AT_ONCE = 20
UNANSWERED = "Its challenge has not been answered yet."


def subscriptions() -> QuerySet[OpenAdrObject]:
    return OpenAdrObject.objects.filter(kind=OpenAdrObject.Kind.SUBSCRIPTION, is_deleted=False)


def of_utility(user: User) -> QuerySet[OpenAdrObject]:
    return subscriptions().filter(site__customer__utility=user.utility_id).select_related("site", "client")


def _echo_fault(url: str, token: str) -> str:
    parts = urlsplit(url)
    value = secrets.token_urlsafe(16)
    asked = parts._replace(query="&".join(filter(None, [parts.query, f"echo={value}"]))).geturl()
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        answer = outbound.request("GET", asked, None, headers, seconds=ANSWER_SECONDS)
    except (Refused, OSError, ValueError) as error:
        return str(error).rstrip(".")
    if answer.status != 200:
        return f"HTTP {answer.status}"
    return "" if answer.body.strip().strip(b'"') == value.encode() else "its answer was not the value of echo"


def faults_of(subscription: Json) -> list[str]:
    """It sends the challenges, and stops at the first that fails. An address is named by its host alone."""
    tokens = {each["callbackUrl"]: each.get("bearerToken", "") for each in subscription["objectOperations"]}
    plain = dict.fromkeys(urlsplit(url).netloc for url in tokens if urlsplit(url).scheme != "https")
    faults = [f"{host} does not use HTTPS." for host in plain]
    for url, token in tokens.items():
        if why := _echo_fault(url, encryption.decrypt(token)):
            return [*faults, f"{urlsplit(url).netloc} failed the echo challenge: {why}."]
    return faults


def _challenge(row: OpenAdrObject) -> None:
    try:
        faults = faults_of(row.body)
        subscriptions().filter(pk=row.pk, challenged_at=row.challenged_at).update(faults=faults)
    except Exception:
        logger.exception("The challenge of %s is left until the next", row)
    finally:
        connection.close()


def sweep() -> list[threading.Thread]:
    """Those that are new or changed, and those that failed a while ago. It waits for no receiver."""
    with transaction.atomic():
        now = clock.real_now()
        due = subscriptions().filter(Q(challenged_at=None) | Q(challenged_at__lt=now - AGAIN_AFTER, faults__len__gt=0))
        rows = list(due.select_for_update(no_key=True, skip_locked=True)[:AT_ONCE])
        for row in rows:
            row.challenged_at = now
            row.faults = row.faults or [UNANSWERED]
        OpenAdrObject.objects.bulk_update(rows, ["challenged_at", "faults"])
    threads = [threading.Thread(target=_challenge, args=[row], daemon=True) for row in rows]
    for thread in threads:
        thread.start()
    return threads
