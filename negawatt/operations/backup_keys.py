"""Encrypting a backup in the age format, which the `age` command also opens."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import pyrage
from pyrage import x25519

from common.errors import Refused

_MARK = b"age-encryption.org/"


def new_pair() -> tuple[str, str]:
    """The text of a key file, and its public key."""
    identity = x25519.Identity.generate()
    return f"# public key: {identity.to_public()}\n{identity}\n", str(identity.to_public())


@contextmanager
def encrypting(file: IO[bytes], public_key: str) -> Iterator[IO[bytes]]:
    """Yields a pipe to the file, so that nothing plain touches the disk."""
    try:
        recipient = x25519.Recipient.from_str(public_key)
    except pyrage.RecipientError:
        raise Refused("--encrypt-to is not a whole public key. Copy it as `negawatt backup-key` printed it.") from None
    read_end, write_end = os.pipe()

    def encrypt() -> None:
        with os.fdopen(read_end, "rb") as plain:
            pyrage.encrypt_io(plain, file, [recipient])

    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(encrypt)
        with os.fdopen(write_end, "wb") as pipe:
            yield pipe
        try:
            done.result()
        except pyrage.EncryptError as error:
            raise Refused(f"Cannot write the backup: {error}.") from None


def _identities(key_file: Path) -> list[x25519.Identity]:
    try:
        lines = [line.strip() for line in key_file.read_text().splitlines()]
        return [x25519.Identity.from_str(line) for line in lines if line and not line.startswith("#")]
    except OSError as error:
        raise Refused(f"Cannot read {key_file}: {error.strerror}.") from None
    except (pyrage.IdentityError, ValueError):
        raise Refused(f"{key_file} is not a key file from `negawatt backup-key` or `age-keygen`.") from None


@contextmanager
def decrypted(path: Path, key_file: Path | None) -> Iterator[IO[bytes]]:
    """One that is not encrypted is given as it is."""
    with path.open("rb") as file:
        is_encrypted = file.read(len(_MARK)) == _MARK
        file.seek(0)
        if not is_encrypted:
            yield file
            return
        if not key_file:
            raise Refused(f"{path} is encrypted. Give its key with --key-file.")
        with TemporaryFile() as plain:
            try:
                pyrage.decrypt_io(file, plain, _identities(key_file))
            except (pyrage.DecryptError, OSError) as error:
                raise Refused(
                    f"{key_file} does not open {path}, or that is damaged: {error}. Nothing was restored."
                ) from None
            yield plain
