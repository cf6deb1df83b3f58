from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction

from common.encryption import encrypt
from notifications import outbox
from notifications.models import Alert, Delivery


class OutboxBackend(BaseEmailBackend):
    """Takes what is sent through Django's mail API, invitations and password resets, into the outbox."""

    @transaction.atomic
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for mail in email_messages:
            message = Alert(
                utility=getattr(mail, "utility", None),
                kind="account",
                subject=str(mail.subject),
                body=encrypt(str(mail.body)),
                is_secret=True,
            )
            outbox.store(message, [Delivery(address=address) for address in mail.recipients()])
        return len(email_messages)
