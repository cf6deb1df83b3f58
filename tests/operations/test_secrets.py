"""Stored secrets: through an upgrade, a rotation, and backups with and without their keys."""

import json
import zipfile

import pytest
from django.db import connection

from accounts.models import Authenticator
from accounts.operations import people, second_factor
from common.errors import Refused
from exchange.openadr.models import OpenAdrObject
from negawatt.operations import backup_keys, backups, stored_secrets
from notifications.models import Alert, Channel, Gateway
from notifications.operations import sending
from tests.accounts.test_signing_in import code_of, sign_in, turn_on
from tests.notifications.lists import gateway, listed
from tests.openadr.helpers import Ven
from tests.releases.test_releases import RELEASES, manifest_of, rows_of
from tests.stack.harness import negawatt
from tests.world import browser_of

OLD, NEW = "old " * 8, "new " * 8


def plant_secrets(world, settings):
    """Returns what `secrets_now` should give."""
    settings.ENCRYPTION_KEYS = [OLD]
    gateway(world, "wctp", "https://carrier.example/hush-path", sender="us", secret="hush-code")
    listed(world.foundry, "Desk", ("webhook", "https://plant.example/hook"))
    turn_on(world.administrator)
    people.invite(world.administrator, world.utility, name="Pat", email="pat@test.example", role="analyst")
    Ven(world.foundry).subscribe("https://plant.example/ven")
    return secrets_now()


def secrets_now():
    device = Authenticator.objects.get()
    subscription = OpenAdrObject.objects.get(kind="SUBSCRIPTION").as_json()
    return [
        *Gateway.objects.values_list("url", "secret").get(),
        Channel.objects.get().secret,
        device.bin_key.hex(),
        *sorted(each.code for each in device.user.recovery_codes.all()),
        Alert.objects.get(is_secret=True).text.split()[-1],
        subscription["objectOperations"][0]["bearerToken"],
    ]


def tables_of(path):
    with zipfile.ZipFile(path) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist() if name.startswith("tables/"))


def test_none_is_in_the_database_and_a_rotation_needs_only_the_new_key_afterwards(world, settings, tmp_path):
    secrets = plant_secrets(world, settings)
    backups.write(tmp_path / "dump.zip", "")
    dump = tables_of(tmp_path / "dump.zip")
    assert (len(secrets), [each for each in secrets if each in dump]) == (16, [])

    settings.ENCRYPTION_KEYS = [NEW]
    assert len(stored_secrets.encrypt_afresh(forgets_lost=False)) == 5
    with pytest.raises(Refused, match="cannot be decrypted"):
        second_factor.check(world.administrator, "123456")
    settings.ENCRYPTION_KEYS = [NEW, OLD]
    assert stored_secrets.encrypt_afresh(forgets_lost=False) == []
    settings.ENCRYPTION_KEYS = [NEW]
    assert secrets_now() == secrets
    assert sign_in("administrator", code_of(world.administrator, 1))


def move(path, settings, *keys, **options):
    """To an installation with another key."""
    backups.write(path, *keys)
    connection.cursor().execute("TRUNCATE accounts_utility CASCADE")
    settings.ENCRYPTION_KEYS = [NEW]
    return backups.restore(path, **options)["lost"]


def test_an_encrypted_backup_opens_only_with_its_key_file_and_loses_nothing(committed_world, settings, tmp_path):
    secrets, path = plant_secrets(committed_world, settings), tmp_path / "backup.age"
    pairs = {name: backup_keys.new_pair() for name in ("right", "wrong")}
    for name, (text, _) in pairs.items():
        (tmp_path / name).write_text(text)
    assert move(path, settings, "secret key", [OLD], pairs["right"][1], key_file=tmp_path / "right") == []
    assert (secrets_now(), zipfile.is_zipfile(path)) == (secrets, False)
    with pytest.raises(Refused, match="is encrypted"):
        backups.restore(path)
    with pytest.raises(Refused, match="does not open"):
        backups.restore(path, tmp_path / "wrong")
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(Refused, match="does not open"):
        backups.restore(path, tmp_path / "right")
    with pytest.raises(Refused, match="not a whole public key"):
        backups.write(tmp_path / "other.age", "", [], "typo")
    assert not (tmp_path / "other.age").exists()


def test_a_restore_without_the_key_keeps_the_business_names_the_secrets_and_locks_nobody_out(
    committed_world, settings, tmp_path
):
    world = committed_world
    plant_secrets(world, settings)
    acceptance = world.foundry.accept(world.post())
    lost = " ".join(move(tmp_path / "backup.zip", settings, ""))
    named = [
        "gateway “wctp”",
        "webhook of Desk",
        "administrator must set up",
        "pat@test.example",
        "OpenADR subscription",
    ]
    assert [each for each in named if each not in lost] == []
    assert (world.foundry.site.acceptances.get(), sign_in("administrator")) == (acceptance, True)
    listed(world.foundry, "Pager", (str(Gateway.objects.get().pk), "555"), topics=["offers"])
    world.post()
    sending.deliver_due()
    assert "Enter them again" in browser_of(world.administrator).get("/").text


def with_plain_secrets(path):
    """The first release's backup, with a row of each kind as that release stored it."""
    source = RELEASES[0] / "backup.zip"
    manifest = manifest_of(source)
    user, utility, site = (
        rows_of(source, f"accounts_{name}", ["id"])[0][0].decode() for name in ("user", "utility", "site")
    )
    contact, now, null = rows_of(source, "notifications_contact", ["id"])[0][0].decode(), "2025-01-01", r"\N"
    body = json.dumps({"objectOperations": [{"callbackUrl": "https://plant.example", "bearerToken": "hush-bearer"}]})
    added = {
        "notifications_gateway": [900, "Pager", "snpp", "snpp://hush-host", "us", "hush-code", 240, "t", utility],
        "notifications_channel": [900, "webhook", "https://plant.example", "{events}", "hush-whsec", "", contact, null],
        "notifications_alert": [900, "account", "Invitation", "hush-link", "", "t", now, "", "", "", utility],
        "otp_totp_totpdevice": [900, "App", "t", b"hush-key".hex(), 30, 0, 6, 1, 0, -1, user, 0, null, null, null],
        "otp_static_staticdevice": [900, "Codes", "t", user, 0, null, null, null],
        "otp_static_statictoken": [900, "hush-one", 900],
        "exchange_openadrobject": [900, "SUBSCRIPTION", "s", "", body, null, now, now, "f", null, site],
    }
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for table, about in manifest["tables"].items():
            row = "\t".join(map(str, added[table])) + "\n" if table in added else ""
            about["rows"] += bool(row)
            new.writestr(f"tables/{table}", old.read(f"tables/{table}") + row.encode())
        new.writestr("manifest.json", json.dumps(manifest))


SHOW = """
print(*Gateway.objects.values_list("url", "secret").get(), Channel.objects.get(pk=900).secret)
print(Alert.objects.get(pk=900).text)
print(Authenticator.objects.get().bin_key, RecoveryCode.objects.get().code, OpenAdrObject.objects.get().as_json())
"""


def test_an_upgrade_makes_the_key_and_encrypts_what_was_stored_and_the_key_can_be_rotated(tmp_path):
    folder = ["--data-dir", tmp_path / "data"]
    with_plain_secrets(tmp_path / "old.zip")
    assert "No key" not in negawatt("restore", tmp_path / "old.zip", *folder).stdout
    first_key = (tmp_path / "data/encryption-keys").read_text()
    negawatt("rotate-key", *folder)
    assert first_key not in (tmp_path / "data/encryption-keys").read_text()
    assert (tmp_path / "data/encryption-keys.retired").read_text() == first_key
    negawatt("backup", tmp_path / "new.zip", "--without-keys", *folder)
    assert not [each for each in ("hush-", b"hush-key".hex()) if each in tables_of(tmp_path / "new.zip")]
    assert [manifest_of(tmp_path / "new.zip")[name] for name in ("secret_key", "encryption_keys")] == ["", []]
    assert negawatt("manage", *folder, "shell", "-c", SHOW).stdout.count("hush-") == 7
