"""A bill as a PDF on US Letter. It holds nothing that can change after issue, such as payments or the time of day."""

from collections.abc import Sequence
from decimal import Decimal
from io import BytesIO
from itertools import zip_longest
from typing import Any

from reportlab.lib.pagesizes import LETTER
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Spacer,
    Table,
)

from common.amounts import counted, number, usd
from settlements.bills.models import Bill
from settlements.bills.queries import differences
from settlements.documents import wording
from settlements.documents.lettering import BRAND, GOOD, GROUND, INK, QUIET, RULE, WARN, WARN_GROUND, figure, text
from settlements.documents.wording import long_date

MARGIN, PADDING = 48, 6
WIDTH = LETTER[0] - 2 * MARGIN
_COLUMN = 96
_INSIDE = _COLUMN - 2 * PADDING
_WIDTHS = [WIDTH - 3 * _COLUMN, _COLUMN, _COLUMN, _COLUMN]
_TOP = ("VALIGN", (0, 0), (-1, -1), "TOP")
_TIGHT = [("TOPPADDING", (0, 0), (-1, -1), 1), ("BOTTOMPADDING", (0, 0), (-1, -1), 1)]
_FLUSH = [("LEFTPADDING", (0, 0), (0, -1), 0), ("RIGHTPADDING", (-1, 0), (-1, -1), 0)]


def _table(rows: Sequence[list[Any]], widths: Sequence[float], *style: Any, **options: Any) -> Table:
    return Table(rows, list(widths), style=[_TOP, *style], **options)


def _title(words: str) -> Flowable:
    return text(words, 11, bold=True, color=BRAND, heads=True)


def _section(title: str) -> list[Flowable]:
    """Its title is never left alone at the foot of a page."""
    return [CondPageBreak(80), _title(title)]


def _amount(value: Decimal, *, bold: bool = False) -> list[Flowable]:
    """A credit has both a sign and a word, so that it survives a black-and-white copy."""
    if value < 0:
        return [figure(usd(value), _INSIDE, bold=bold, color=GOOD), text("credit", 7.5, color=GOOD, right=True)]
    return [figure(usd(value), _INSIDE, bold=bold)]


def _masthead(bill: Bill) -> Table:
    dated = f"Issued {long_date(bill.invoice_date)}" if bill.invoice_date else "Not issued"
    left = [text(bill.heading["utility"], 16, bold=True, color=BRAND), text("Electric service", color=QUIET)]
    right = [text(bill, 16, bold=True, right=True), text(dated, color=QUIET, right=True)]
    rule = [("LINEBELOW", (0, 0), (-1, 0), 1.5, BRAND), ("BOTTOMPADDING", (0, 0), (-1, 0), 8)]
    return _table([[left, right]], [WIDTH - 170, 170], *_FLUSH, *rule)


def _due(bill: Bill, width: float) -> list[Flowable]:
    amount = bill.amount_due
    if not bill.number:
        title = "Draft amount" if amount >= 0 else "Draft credit"
        terms = "Do not pay"
    elif amount > 0:
        assert bill.due_date
        title = "Further amount due" if bill.supersedes else "Amount due"
        terms = f"Due {long_date(bill.due_date)}"
    else:
        title = "Credit to your account" if amount else "Amount due"
        terms = "Nothing to pay"
    return [
        text(title, 10, color=QUIET, right=True),
        figure(usd(amount), width, 21, bold=True, color=GOOD if amount < 0 else INK),
        text(terms, 11, bold=True, right=True),
    ]


def _summary(bill: Bill) -> Table:
    heading = bill.heading
    days = (bill.last_date - bill.first_date).days + 1
    meters = [heading["meters"]] if isinstance(heading["meters"], str) else heading["meters"]
    period = f"{long_date(bill.first_date)} to {long_date(bill.last_date)} ({counted(days, 'day')})"
    details = {
        "Account": heading["account_number"],
        "Site": ", ".join(filter(None, [heading["site"], heading["location"]])),
        "Meters" if len(meters) > 1 else "Meter": ", ".join(meters[:20])
        + (f" and {len(meters) - 20} more" if len(meters) > 20 else ""),
        "Tariff": heading["tariff"],
        "Period": period,
    }
    rows = [[text(name, color=QUIET), text(value)] for name, value in details.items() if value]
    left = [text(heading["customer"], 12, bold=True), Spacer(0, 4), _table(rows, [48, WIDTH - 248], *_FLUSH, *_TIGHT)]
    padded = [(f"{side}PADDING", (0, 0), (0, 0), 12) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    box = _table([[_due(bill, 161)]], [185], ("BACKGROUND", (0, 0), (0, 0), GROUND), *padded)
    return _table([[left, box]], [WIDTH - 191, 191], *_FLUSH)


def _notices(bill: Bill) -> list[Flowable]:
    notices = []
    if not bill.number:
        notices.append(("Draft", "This has not been issued, and its amounts may change."))
    if bill.supersedes:
        notices.append((bill.kind.capitalize(), wording.what_it_corrects(bill)))
        notices += [("" if place else "Cause", cause) for place, cause in enumerate(bill.cause.splitlines())]
    if bill.is_estimated:
        notices.append(
            ("Estimated", "Some readings are estimates. If real readings change the amount, it is corrected.")
        )
    notices += [("Please note", warning) for warning in bill.result["warnings"]]
    if not notices:
        return []
    rows = [[text(title, bold=True, color=WARN), text(words)] for title, words in notices]
    ground = ("BACKGROUND", (0, 0), (-1, -1), WARN_GROUND)
    return [Spacer(0, 8), _table(rows, [70, WIDTH - 70], ground, splitInRow=1)]


def _listing(titles: Sequence[str], rows: list[list[Any]], totals: Sequence[tuple[str, Decimal]]) -> Table:
    """The headings repeat on each page, and the totals stay with the last line."""
    head = [text(title, 8, bold=True, color=QUIET, right=place > 0) for place, title in enumerate(titles)]
    feet = [[text(label, bold=True), "", "", _amount(value, bold=True)] for label, value in totals]
    last = len(rows)
    return _table(
        [head, *rows, *feet],
        _WIDTHS,
        ("BACKGROUND", (0, 0), (-1, 0), GROUND),
        ("LINEBELOW", (0, 0), (-1, last), 0.5, RULE),
        ("LINEABOVE", (0, last + 1), (-1, last + 1), 1, INK),
        ("NOSPLIT", (0, last), (-1, -1)),
        repeatRows=1,
    )


def _lines(bill: Bill) -> list[Flowable]:
    if bill.is_reversal:
        return []
    rows = [
        [
            # Cut short, since a row cannot be taller than a page.
            [
                text(line["label"]),
                *(text(line[name][:1200], 7.5, color=QUIET) for name in ("note", "clause") if line[name]),
            ],
            figure(wording.quantity(line), _INSIDE),
            figure(wording.rate(line), _INSIDE),
            _amount(Decimal(line["amount"])),
        ]
        for line in bill.result["lines"]
    ]
    totals = [("Total for the period", bill.total)]
    if previous := bill.supersedes:
        totals += [("Less what was billed before", -previous.total), ("Difference", bill.amount_due)]
    title = "The period as corrected" if previous else "Charges and credits"
    return [*_section(title), _listing(["Line and tariff clause", "Quantity", "Rate", "Amount"], rows, totals)]


def _changes(bill: Bill) -> list[Flowable]:
    if not bill.supersedes:
        return []
    rows = [
        [text(label), *(_amount(value) for value in (before, after, difference))]
        for label, before, after, difference in differences.between(bill.supersedes, bill)
    ]
    titles = ["Line", "Before", "Now", "Difference"]
    return [*_section("What changed"), _listing(titles, rows, [("Difference", bill.amount_due)])] if rows else []


def _facts(bill: Bill) -> list[Flowable]:
    cells = [[text(name, color=QUIET), text(value, right=True)] for name, value in wording.facts(bill.result["facts"])]
    if not cells:
        return []
    rows = [[*left, "", *right] for left, right in zip_longest(cells[::2], cells[1::2], fillvalue=("", ""))]
    half = [WIDTH / 2 - 114, 104]
    return [KeepTogether([_title("What the bill rests on"), _table(rows, [*half, 20, *half], *_FLUSH, *_TIGHT)])]


def _terms(bill: Bill) -> list[Flowable]:
    sentences = []
    if bill.due_date and bill.amount_due > 0:
        sentences.append(
            f"Please pay {usd(bill.amount_due)} by {long_date(bill.due_date)}, "
            f"quoting account {bill.heading['account_number']} and {str(bill).lower()}."
        )
        if bill.late_after and bill.late_percent:
            percent = number(bill.late_percent, 4)
            day = long_date(bill.late_after)
            sentences.append(f"A late charge of {percent}% is added to charges and taxes still unpaid after {day}.")
        elif bill.late_after and bill.late_after > bill.due_date:
            sentences.append(f"It is late after {long_date(bill.late_after)}.")
    elif bill.number and bill.amount_due < 0:
        sentences.append(f"The credit of {usd(-bill.amount_due)} is set against what you owe, now or on later bills.")
    sentences.append("Earlier bills and your payments are not included here; your account shows the balance.")
    online = (
        "Sign in to see the readings and prices behind each line, to dispute a line, "
        "or to download the case, from which the bill can be recomputed to the cent."
    )
    return [*_section("Payment and questions"), text(" ".join(sentences)), Spacer(0, 4), text(online)]


def _build(bill: Bill, pages: int) -> tuple[bytes, int]:
    def footer(canvas: Canvas, document: BaseDocTemplate) -> None:
        about = text(f"{bill} · Account {bill.heading['account_number']} · {bill.month:%B %Y}", 8, color=QUIET)
        for words in (about, text(f"Page {canvas.getPageNumber()} of {pages}", 8, color=QUIET, right=True)):
            words.wrapOn(canvas, WIDTH, MARGIN)
            words.drawOn(canvas, MARGIN, 28)

    file = BytesIO()
    frame = Frame(MARGIN, MARGIN, WIDTH, LETTER[1] - 2 * MARGIN, 0, 0, 0, 0)
    document = BaseDocTemplate(
        file,
        pagesize=LETTER,
        pageTemplates=[PageTemplate(frames=[frame], onPage=footer)],
        title=f"{bill}: {bill.heading['site']}, {bill.month:%B %Y}",
        author=bill.heading["utility"],
        subject=bill.heading["tariff"],
        creator="Negawatt",
        lang="en-US",
        invariant=True,
    )
    story = [_masthead(bill), Spacer(0, 10), _summary(bill)]
    document.build([*story, *_notices(bill), *_changes(bill), *_lines(bill), *_terms(bill), *_facts(bill)])
    return file.getvalue(), document.page


def render(bill: Bill) -> bytes:
    content, pages = _build(bill, 1)
    # The footer counts the pages, which are known only once they have been laid out.
    return content if pages == 1 else _build(bill, pages)[0]
