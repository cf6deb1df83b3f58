from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.core.validators import validate_email
from django.db import transaction

from accounts.operations import directory, people
from accounts.roles import Role
from common.errors import Refused
from common.forms import Text


class Command(BaseCommand):
    help = "Add a utility, and print the link with which its first administrator joins."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("timezone", help="such as America/Chicago")
        parser.add_argument("email", help="the first administrator's address")

    @transaction.atomic
    def handle(self, *_: Any, name: str, timezone: str, email: str, **__: Any) -> None:
        try:
            validate_email(email)
            utility = directory.create_utility(name=Text().clean(name), timezone=timezone)
        except ValidationError as invalid:
            raise CommandError(invalid.messages[0]) from None
        except Refused as refusal:
            raise CommandError(refusal) from None
        _invitation, link = people.invite(None, utility, name="Administrator", email=email, role=Role.ADMINISTRATOR)
        self.stdout.write(f"Open this link to become the administrator of {utility}:\n{link}")
