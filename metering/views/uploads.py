"""Uploading a file, answering what it cannot tell, and importing it from its preview."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedIn, allow
from accounts.roles import STAFF
from common.errors import Refused
from common.pages import Form, find, form_page, list_page, show_refusal
from common.tables import Column, Table, download
from metering import forms
from metering.imports import uploads
from metering.models import Meter, PriceNode, Upload

UPLOAD_TABLE = Table(
    [
        Column("File", "file_name", link=True),
        Column("Uploaded", "uploaded_at", style="nowrap"),
        Column("By", lambda upload: upload.uploaded_by or "A scheduled import", sort="uploaded_by__name"),
        Column("Status", lambda upload: upload.get_state_display(), sort="state", style="badge"),
        Column("Result", "message"),
    ],
    empty="No file has been uploaded yet. Upload readings or prices, and check them before they are stored.",
    search=["file_name", "message"],
)


@allow(STAFF)
def upload_list(request: SignedIn) -> HttpResponse:
    rows = Upload.visible_to(request.user).select_related("uploaded_by").defer("preview", "question")
    return list_page(request, rows, UPLOAD_TABLE, title="Uploads", actions=[("Upload a file", "upload-new")])


def _file_page(request: SignedIn, title: str, back: Any, **target: Any) -> HttpResponse:
    begin = partial(uploads.begin, request.user, **target)
    intro = "You will see what was understood before anything is stored."
    return form_page(request, forms.FileForm, begin, title=title, intro=intro, submit="Read the file", back=back)


@allow(STAFF)
def new_upload(request: SignedIn) -> HttpResponse:
    return _file_page(request, "Upload readings, prices or a weather index (CTHI)", "uploads")


@allow(STAFF)
def upload_readings(request: SignedIn, pk: int) -> HttpResponse:
    meter = find(request, Meter, pk)
    return _file_page(request, f"Upload readings for meter {meter.number}", meter, meter=meter)


@allow(STAFF)
def upload_prices(request: SignedIn, pk: int) -> HttpResponse:
    node = find(request, PriceNode, pk)
    return _file_page(request, f"Upload prices for {node}", node, price_node=node)


@allow(STAFF)
def upload(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Upload, pk)
    posted = request.method == "POST"
    form = forms.AnswersPageForm(request.POST if posted else None, upload=row, user=request.user)
    status = 400 if posted else 200
    if form.is_valid():
        try:
            # What is imported is always what a preview showed, so changed answers lead to a new preview first.
            if "confirm" in request.POST and not form.has_changed():
                return redirect(uploads.confirm(request.user, row, again="again" in request.POST))
            return redirect(uploads.answer(row, **form.answers()))
        except Refused as refusal:
            status = show_refusal(form, refusal)
    context = {
        "title": row,
        "upload": row,
        "preview": row.preview,
        "form": form,
        "remembered": [f"{form.fields[name].label}: {row.options[name]}" for name in row.remembered],
        "meters": Meter.visible_to(request.user).select_related("site"),
    }
    return render(request, "metering/upload.html", context, status=status)


def original(row: Upload) -> HttpResponse:
    return download(row.content, row.file_name, "application/octet-stream")


@allow(STAFF)
def download_original(request: SignedIn, pk: int) -> HttpResponse:
    return original(find(request, Upload, pk))


@allow(STAFF)
def discard(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Upload, pk)

    def remove() -> str:
        uploads.discard(row)
        return "uploads"

    intro = "None of its readings has been stored."
    return form_page(
        request, Form, remove, title=f"Discard {row}?", intro=intro, submit="Discard it", is_destructive=True, back=row
    )
