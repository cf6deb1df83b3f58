"""Phone numbers as people write them, and as services need them."""

import re
from contextlib import suppress

import phonenumbers

from common.errors import Refused

_WRITTEN = re.compile(r"\+?[0-9 ().-]{7,30}")
# With its country code and no plus sign, which the services took before numbers were checked.
_BARE_INTERNATIONAL = re.compile(r"[1-9][0-9]{10,14}")


def normalized(text: str, country: str) -> str | None:
    """In E.164, such as +19205550123. None if it is no valid number."""
    if not _WRITTEN.fullmatch(text):
        return None
    for candidate in (f"+{text}", text) if _BARE_INTERNATIONAL.fullmatch(text) else (text,):
        with suppress(phonenumbers.NumberParseException):
            if phonenumbers.is_valid_number(number := phonenumbers.parse(candidate, country)):
                return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    return None


def not_a_number(text: str, country: str) -> Refused:
    return Refused(
        f"“{text}” is not a phone number in the utility's country, {country}. "
        "Give its area code, or for another country begin with + and that country's code."
    )
