"""Exact numbers: how they are rounded, and how they are written for people."""

from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal, DivisionByZero, Inexact, InvalidOperation, Overflow
from fractions import Fraction

Exact = Fraction | Decimal | int
# Room for any product of readings and rates. A result that would have to be rounded raises.
EXACT = Context(prec=200, traps=[Inexact, InvalidOperation, DivisionByZero, Overflow])
# Its sums and products are never rounded, so it must never divide.
WIDE = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
_ZERO = Decimal(0)
_STEPS = {places: Decimal(f"1E-{places}") for places in range(13)}
# A bill calls these some forty times, and looking one up on its context costs as much as the call.
_add, _normalize, _plus, _quantize = WIDE.add, WIDE.normalize, WIDE.plus, WIDE.quantize


def rounded(value: Exact, places: int) -> Decimal:
    """Round once, halves away from zero, whatever the size of the number. Zero never carries a sign."""
    if type(value) is Decimal and places in _STEPS and value.is_finite():
        return _plus(_quantize(value, _STEPS[places]))
    numerator, denominator = value.as_integer_ratio()
    return Decimal(f"{_units(numerator, denominator, places)}E-{places}")


def _units(numerator: int, denominator: int, places: int) -> int:
    units: int = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return -units if numerator < 0 else units


def quotient(dividend: Exact, divisor: Exact, places: int) -> Decimal:
    """Rounded once, and without trailing zeros."""
    (top, below) = dividend.as_integer_ratio()
    (by_top, by_below) = divisor.as_integer_ratio()
    numerator = top * by_below if by_top > 0 else -top * by_below
    return EXACT.divide(_units(numerator, below * abs(by_top), places), 10**places)


def fits(value: Decimal, whole_digits: int, places: int) -> bool:
    """Whether a number from outside is of a sane size. Decimal's own arithmetic would round it, or overflow."""
    # The exponent comes first: the ratio of 1e-999999999 would take hours to work out.
    if not value.is_finite() or not -100 < value.adjusted() < whole_digits or len(value.as_tuple().digits) > 100:
        return False
    return rounded(value, places) == value


def cents(value_usd: Exact) -> Decimal:
    if type(value_usd) is Decimal and value_usd.is_finite():
        return _plus(_quantize(value_usd, _STEPS[2]))
    return rounded(value_usd, 2)


def trimmed(value: Exact, places: int = 12) -> Decimal:
    """The value without trailing zeros. Sums and products of readings and rates are exact within `places`."""
    # Adding zero writes 1E+3 as 1000, and drops the sign of a zero.
    if type(value) is Decimal and places in _STEPS and value.is_finite():
        return _add(_normalize(_quantize(value, _STEPS[places])), _ZERO)
    return _add(_normalize(rounded(value, places)), _ZERO)


def number(value: Exact, places: int = 3) -> str:
    """1,234.5"""
    return f"{trimmed(value, places):,f}".replace("-", "−")


def power(kw: Exact | float) -> str:
    """For a glance: 850 kW, 3.5 MW, 34 MW. A target keeps its digits, and is not written this way."""
    exact_kw = Fraction(kw)
    if abs(exact_kw) < 1000:
        return f"{number(exact_kw, 0)}\u00a0kW"
    return f"{number(exact_kw / 1000, 2 if abs(exact_kw) < 10_000 else 1)}\u00a0MW"


def counted(count: int, noun: str) -> str:
    """1 site, 1,200 sites"""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def usd(value: Exact) -> str:
    """$1,234.50 or −$1,234.50"""
    amount = cents(value)
    return f"{'−' if amount < 0 else ''}${amount.copy_abs():,f}"


def rate_usd(value: Exact) -> str:
    """A price with every digit that it has, and at least its cents: $0.50, $0.029572."""
    if cents(value) == value:
        return usd(value)
    return f"{'−' if value < 0 else ''}${trimmed(value).copy_abs():,f}"


def owed(value_usd: Exact) -> str:
    """A signed amount in words, so that a credit cannot be mistaken for a charge."""
    amount = cents(value_usd)
    if not amount:
        return usd(0)
    return f"{usd(amount.copy_abs())} {'credit' if amount < 0 else 'charge'}"
