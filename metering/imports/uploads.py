"""An upload's life: begun, answered, previewed, then imported or discarded. A worker does the work of a large file."""

import hashlib
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from django.core.files import File
from django.db import connection, connections, transaction

from accounts import clock
from accounts.models import User, Utility
from common.background import each_alone, hand_over
from common.errors import Conflict, Refused
from common.forms import Text
from common.times import DAY
from metering import readers
from metering.imports import matching, preview, storing
from metering.models import Meter, PriceNode, Upload
from metering.operations.merging import Plan
from metering.readers import Contents, Question
from metering.readers.limits import check_size

State = Upload.State

# A larger file would keep a browser waiting.
AT_ONCE_BYTES = 1_000_000
MOST_TRIES = 3
DRAFTS_KEPT = 7 * DAY
_LOCK_SPACE = 1


def receive(
    actor: User | None,
    utility: Utility,
    file: File,
    *,
    meter: Meter | None = None,
    price_node: PriceNode | None = None,
    **options: str | None,
) -> Upload:
    """Keep the file, with the answers given now laid over those remembered for its source."""
    check_size(file.size)
    content = file.read()
    upload = Upload(
        utility=utility,
        uploaded_by=actor,
        uploaded_at=clock.now(),
        file_name=Text().to_python((file.name or "").rpartition("/")[2])[:255],
        packed=zlib.compress(content, 1),
        size_bytes=len(content),
        sha256=hashlib.sha256(content).hexdigest(),
        layout=readers.layout_key(content),
        meter=meter,
        node=price_node,
    )
    given = _given(options)
    source = matching.source_of(upload)
    remembered = source.options if source else {}
    upload.options = remembered | given
    upload.remembered = sorted(remembered.keys() - given.keys())
    upload.save()
    return upload


def _given(options: Mapping[str, str | None]) -> dict[str, str]:
    return {name: value for name, value in options.items() if value}


@transaction.atomic
def begin(actor: User, *, file: File, **details: Any) -> Upload:
    """No reading is stored until `confirm`. A small file that cannot be read is refused, and not kept."""
    upload = receive(actor, actor.utility, file, **details)
    _queue_work(upload, State.READING)
    if upload.state == State.FAILED and not upload.options:
        raise Refused(upload.message, "file")
    return upload


def _lock_draft(upload: Upload) -> Upload:
    upload = Upload.objects.select_for_update(no_key=True).get(pk=upload.pk)
    if upload.is_busy or upload.state == State.IMPORTED:
        raise Conflict(f"This file is {'being worked on' if upload.is_busy else 'already imported'}.")
    return upload


@transaction.atomic
def answer(upload: Upload, *, targets: Mapping[str, int | None] | None = None, **options: str | None) -> Upload:
    """Read the file again with these options, which replace the earlier ones."""
    upload = _lock_draft(upload)
    upload.remembered = [name for name in upload.remembered if options.get(name) == upload.options[name]]
    upload.options, upload.targets = _given(options), {**upload.targets, **(targets or {})}
    upload.save(update_fields=["options", "remembered", "targets"])
    _queue_work(upload, State.READING)
    return upload


@transaction.atomic
def confirm(actor: User, upload: Upload, *, again: bool = False) -> Upload:
    """Import what the preview showed. `again` imports a file that was imported before, undoing later corrections."""
    upload = _lock_draft(upload)
    if upload.state != State.READY or not upload.preview:
        raise Conflict(f"This file cannot be imported yet. {upload.message}")
    upload.uploaded_by = actor
    upload.import_again = again
    # The places that the preview showed are the ones used, whatever has been remembered since.
    upload.targets = {each["name"]: each["target"] and each["target"]["id"] for each in upload.preview["series"]}
    upload.save(update_fields=["uploaded_by", "import_again", "targets"])
    _queue_work(upload, State.IMPORTING)
    return upload


@transaction.atomic
def discard(upload: Upload) -> None:
    _lock_draft(upload).delete()


@transaction.atomic
def import_now(actor: User, meter: Meter, *, file: File, **options: Any) -> Plan:
    """One meter's file, in one step and with no preview. What a preview would have to point out is refused."""
    upload = receive(actor, meter.utility, file, meter=meter, **options)
    contents = matching.read(upload)
    matches = matching.match(upload, contents)
    if contents.cthi or any(target not in (meter, None) for target in matches.targets.values()):
        raise Refused(f"The file is not for meter {meter.number} alone. Send it as an upload, with a preview.", "file")
    return storing.store(upload, contents)


def _queue_work(upload: Upload, state: Upload.State) -> None:
    upload.state = state
    upload.percent = 0
    upload.tries = 0
    upload.save(update_fields=["state", "percent", "tries"])
    if upload.size_bytes <= AT_ONCE_BYTES:
        _advance(upload, lambda _: None)
    else:
        hand_over("metering.tasks.work_on_uploads")


def _advance(upload: Upload, on_progress: Callable[[float], None]) -> None:
    try:
        with transaction.atomic():
            contents = matching.read(upload)
            on_progress(0.4)
            if upload.state == State.IMPORTING:
                storing.store(upload, contents, lambda share: on_progress(0.4 + 0.6 * share))
            else:
                _show(upload, contents)
    except Question as question:
        _stop(
            upload, State.QUESTION, str(question), {"option": question.field, "choices": list(question.choices.items())}
        )
    except Refused as refusal:
        _stop(upload, State.FAILED, str(refusal))


def _show(upload: Upload, contents: Contents) -> None:
    matches = matching.match(upload, contents)
    shown = preview.describe(upload, contents, matches)
    try:
        matching.check_complete(contents, matches)
    except Refused as refusal:
        _stop(upload, State.QUESTION, str(refusal), {"option": "targets", "choices": []}, shown)
        return
    chosen = upload.targets
    upload.targets = matches.ids()
    earlier = storing.earlier_import(upload)
    upload.targets = chosen
    _stop(upload, State.READY, "", None, shown | {"imported_before": earlier and earlier.pk})


def _stop(upload: Upload, state: Upload.State, message: str, question: Any = None, shown: Any = None) -> None:
    upload.state = state
    upload.message = message.replace("\0", "")
    upload.question = question
    upload.preview = shown
    upload.save(update_fields=["state", "message", "question", "preview"])


def work_on_uploads() -> None:
    """The sweep: take up each large file that no worker is on, and forget old drafts."""
    each_alone(_process, Upload.objects.filter(state__in=[State.READING, State.IMPORTING]).values_list("pk", flat=True))
    drafts = Upload.objects.filter(state__in=[State.QUESTION, State.READY, State.FAILED])
    drafts.filter(uploaded_at__lt=clock.now() - DRAFTS_KEPT).delete()


@contextmanager
def _side_channel(upload_id: int) -> Iterator[Callable[[str, int], None]]:
    """Writes that others see at once, although the import's own transaction has not committed."""
    with closing(connections.create_connection("default")) as side:

        def write(column: str, value: int) -> None:
            with side.cursor() as cursor:
                cursor.execute(f"UPDATE metering_upload SET {column} = %s WHERE id = %s", [value, upload_id])

        yield write


@transaction.atomic
def _process(upload_id: int) -> None:
    with connection.cursor() as cursor:
        # The lock goes with the transaction, so a file whose worker died is free for the next sweep.
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s, %s)", [_LOCK_SPACE, upload_id % 2**31])
        upload = Upload.objects.filter(pk=upload_id).first() if cursor.fetchone()[0] else None
    if upload is None or not upload.is_busy:
        return
    if upload.tries >= MOST_TRIES:
        _stop(upload, State.FAILED, "Work on this file broke off three times, and nothing was stored. Try it in parts.")
        return
    with _side_channel(upload_id) as write:
        write("tries", upload.tries + 1)
        _advance(upload, lambda share: write("percent", int(share * 100)))
