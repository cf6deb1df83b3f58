"""Numbers from text, exactly: each is whole digits and a power of ten, and never a binary float."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from common.errors import Refused
from metering.readers import limits
from metering.readers.contents import DECIMALS, Question
from metering.readers.files.grid import SHEET_SEPARATOR, WIDEST, Cells, whole_numbers
from metering.readers.job import Job
from metering.readers.values import units
from metering.series import Flags, Integers

_MISSING = re.compile(
    r"|-+|\?|\.|\xe2\x80\x94|\\n|-?nan|n/?a|n\.a\.|<na>|null|none|nil|missing|no ?(data|read(ing)?)|not available"
    r"|#(n/a|div/0!|value!|ref!|num!|name\?|null!)"
)
_NUMBER = re.compile(
    r"""[\s"'=]*(?P<open>\()?(?P<sign>[-+])?\s*(?P<money>\$)?\s*(?P<late_sign>-)?(?P<body>[.,]?0(?:[0.,' ]*0)?\.?)"""
    r"""(?:e(?P<power_sign>[-+]?)(?P<power>0{1,3}))?(?P<last_sign>-)?(?(open)\))\s*(?P<suffix>[^0"']*?)[\s"']*"""
)
_BODIES = {
    "point": re.compile(r"(?P<whole>0*|0{1,3}(?P<mark>[,' ])000(?:(?P=mark)000)*|00?(?:,00)+,000)(?:\.0*)?"),
    "comma": re.compile(r"(?P<whole>0*|0{1,3}(?P<mark>[.' ])000(?:(?P=mark)000)*)(?:,0+)?"),
}
_AS_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_DIGITS = 18
_POWERS = 10 ** np.arange(_MOST_DIGITS + 1, dtype=np.int64)


@dataclass(frozen=True)
class Numbers:
    """`digits` × 10 to the `exponents`, where `known`."""

    digits: Integers
    exponents: Integers
    known: Flags

    def __getitem__(self, part: Integers | Flags | slice) -> "Numbers":
        return Numbers(self.digits[part], self.exponents[part], self.known[part])

    def scaled(self, power: int, divisor: int, describe: Callable[[int], str], most: int = 0) -> Integers:
        """The numbers × 10 to the `power` ÷ `divisor`, rounded once with halves away from zero."""
        most = most or limits.MAX_VALUE * 10**6
        # Every halfway point is a whole number of tenths, so cutting off what lies below a tenth changes no result.
        shifts = self.exponents + (power + 1)
        sizes = np.abs(self.digits)
        if shifts.min(initial=0) < 0:
            sizes //= _POWERS[np.clip(-shifts, 0, _MOST_DIGITS)]
        ups = np.clip(shifts, 0, _MOST_DIGITS)
        too_large = sizes > (most * 10 * divisor // _POWERS)[ups]
        if too_large.any():
            raise Refused(f"{describe(int(too_large.argmax()))} is too large to be true.", "file")
        result: Integers = (sizes * _POWERS[ups] + 5 * divisor) // (10 * divisor) * np.sign(self.digits)
        return result


@dataclass(frozen=True)
class Form:
    """What a shape says of the numbers that have it."""

    negative: bool
    positions: tuple[int, ...]
    # For each decimal mark under which the shape makes sense, the count of digits before the mark.
    whole_digits: dict[str, int]
    power_sign: int
    power_positions: range
    # A currency or unit written in the cell.
    affix: str

    @property
    def ambiguous(self) -> bool:
        return len(set(self.whole_digits.values())) > 1


def shape_of(text: str) -> str:
    return text.encode().translate(_AS_SHAPE).decode("latin-1")


def is_missing(shape: str) -> bool:
    return bool(_MISSING.fullmatch(shape.strip(" \t\"'").lower()))


@lru_cache(maxsize=4096)
def form_of(shape: str) -> Form | None:
    lowered = shape.encode("latin-1").lower().decode("latin-1")
    # Squeezed first, since long padding would make the pattern try every way to share it out.
    padding = len(lowered) - len(lowered.lstrip())
    if (
        len(shape) >= WIDEST
        or " " * 24 in lowered.strip()
        or not (match := _NUMBER.fullmatch(lowered.rstrip(), padding))
    ):
        return None
    suffix = match["suffix"].encode("latin-1").decode(errors="replace")
    signs = [match[name] for name in ("open", "sign", "late_sign", "last_sign") if match[name]]
    if len(signs) > 1 or (suffix not in ("", "%", "$", "€", "¢") and not units.is_unit(suffix)):
        return None
    bodies = {mark: pattern.fullmatch(match["body"]) for mark, pattern in _BODIES.items()}
    whole_digits = {mark: body["whole"].count("0") for mark, body in bodies.items() if body}
    if not whole_digits:
        return None
    positions = tuple(n for n in range(*match.span("body")) if shape[n] == "0")
    power_sign = -1 if match["power_sign"] == "-" else 1
    affix = (match["money"] or "") + suffix
    return Form(signs not in ([], ["+"]), positions, whole_digits, power_sign, range(*match.span("power")), affix)


def is_number(text: str) -> bool:
    return form_of(shape_of(text)) is not None


def marks_shown(texts: list[str]) -> set[str]:
    """The decimal marks that some of these cells can only be read with."""
    forms = [form_of(shape_of(text)) for text in texts]
    return {next(iter(form.whole_digits)) for form in forms if form and len(form.whole_digits) == 1}


def parse(cells: Cells, job: Job, nearby_marks: frozenset[str] = frozenset(), *, often_whole: bool = False) -> Numbers:
    """Blanks and words for 'missing' are unknown. Anything else that is not a number is refused.

    `often_whole` is for Wh and W, where 278.960 is as likely to have a thousands mark as a decimal point.
    """
    digits, exponents = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.int64)
    known = np.zeros(len(cells), bool)
    shown: dict[str, int] = {}
    doubtful: list[tuple[Form, Integers]] = []
    affixes: set[str] = set()
    hundreds = False
    for shape, places, matrix in cells.shapes():
        if (form := form_of(shape)) is None:
            if is_missing(shape):
                continue
            raise cells.refusal(places[0], "is not a number. Correct it, or leave it empty to mark a gap.")
        if form.affix and len(affixes := affixes | {form.affix}) > 1:
            raise cells.refusal(places[0], "is not in the same unit as the values above it.")
        kept = form.positions[:_MOST_DIGITS]
        digits[places] = whole_numbers(matrix, kept) * (-1 if form.negative else 1)
        exponents[places] = min(form.whole_digits.values()) - len(kept)
        if form.power_positions:
            exponents[places] += form.power_sign * whole_numbers(matrix, form.power_positions)
        known[places] = True
        hundreds |= len(form.positions) == 3 == min(form.whole_digits.values())
        mark = min(form.whole_digits, key=form.whole_digits.__getitem__)
        if form.ambiguous:
            doubtful.append((form, places))
        # No count of thousands starts with 0, so 0,125 shows its mark.
        if len(form.whole_digits) == 1 or (form.ambiguous and not matrix[form.positions[0]].all()):
            first = matrix[form.positions[0]].argmin() if form.ambiguous else 0
            shown.setdefault(mark, int(places[first]))
    if len(shown) > 1:
        first_place, second_place = sorted(shown.values())
        raise cells.refusal(second_place, f"has another decimal mark than the value at {cells.describe(first_place)}.")
    if doubtful:
        mark = next(iter(shown), None) or _decimal_mark(cells, doubtful, hundreds, often_whole, nearby_marks, job)
        for form, places in doubtful:
            exponents[places] += form.whole_digits[mark] - min(form.whole_digits.values())
    if "comma" in shown:
        job.note("Numbers have a decimal comma.")
    return Numbers(digits, exponents, known)


def _decimal_mark(
    cells: Cells,
    doubtful: list[tuple[Form, Integers]],
    hundreds: bool,
    often_whole: bool,
    nearby: frozenset[str],
    job: Job,
) -> str:
    """For a column that has only the likes of 1,234 or 1.234. `hundreds` says that it also has the likes of 987."""
    if job.options.decimal:
        return job.options.decimal
    if len(nearby) == 1 and not often_whole:
        return next(iter(nearby))
    as_decimals = {min(form.whole_digits, key=form.whole_digits.__getitem__) for form, _ in doubtful}
    example = cells.describe(int(doubtful[0][1][0]))
    separator = cells.grid.separator
    if separator == SHEET_SEPARATOR and as_decimals == {"point"}:
        return "point"
    if as_decimals == {"point"} and not often_whole and not (hundreds and separator == ";"):
        if hundreds or separator == ";":
            job.assume("decimal", "point", f"{example} was read with a decimal point, not a thousands mark.")
        return "point"
    if as_decimals == {"comma"} and hundreds and separator == ",":
        job.note("Commas in numbers mark thousands.")
        return "point"
    raise Question(
        f"{example} could have a decimal mark or a thousands mark. Give the decimal mark.", "decimal", DECIMALS
    )
