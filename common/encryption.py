"""Secrets that must be read again, encrypted with AES-GCM under keys that are kept outside the database."""

import base64
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.db import models

PREFIX = "aes1:"
_NONCE_BYTES = 12
_borrowed: ContextVar[Sequence[str]] = ContextVar("borrowed", default=())


def keys() -> list[str]:
    """The first encrypts, and any of them decrypts. With none set, the secret key serves."""
    return [*settings.ENCRYPTION_KEYS, settings.SECRET_KEY, *_borrowed.get()]


@contextmanager
def also_reading(others: Sequence[str]) -> Iterator[None]:
    token = _borrowed.set(others)
    try:
        yield
    finally:
        _borrowed.reset(token)


@cache
def _cipher(key: str) -> AESGCM:
    # The keys are long and random, so a slow hash would add nothing.
    return AESGCM(hashlib.sha256(f"negawatt secrets {key}".encode()).digest())


def seal(secret: bytes) -> str:
    nonce = os.urandom(_NONCE_BYTES)
    return PREFIX + base64.urlsafe_b64encode(nonce + _cipher(keys()[0]).encrypt(nonce, secret, None)).decode()


def unseal(stored: str) -> bytes | None:
    """None if no key opens it."""
    for key in keys():
        with suppress(InvalidTag, ValueError):
            data = base64.urlsafe_b64decode(stored.removeprefix(PREFIX))
            return _cipher(key).decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], None)
    return None


class Lost(str):
    """Empty, for a secret that no key opens. Saving it again keeps what is stored, in case the key is found."""

    stored = ""


def encrypt(text: str) -> str:
    if isinstance(text, Lost):
        return text.stored
    return seal(text.encode()) if text else ""


def decrypt(stored: str) -> str:
    if not stored.startswith(PREFIX):
        return stored
    if (secret := unseal(stored)) is not None:
        return secret.decode()
    lost = Lost()
    lost.stored = stored
    return lost


class EncryptedField(models.TextField):
    """Plain text in Python, and encrypted in the database. It cannot be searched."""

    def from_db_value(self, value: str | None, *_: Any) -> str | None:
        return decrypt(value) if value else value

    def get_prep_value(self, value: Any) -> Any:
        return encrypt(value) if isinstance(value, str) else value
