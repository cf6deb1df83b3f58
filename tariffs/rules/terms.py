"""The kinds of value that a rule can declare. Case files, forms and API fields all follow from a declaration."""

from contextlib import suppress
from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from common.amounts import fits
from common.errors import Refused
from common.times import Period, check_year, instant


def _time_as_written(value: Any) -> Any:
    # pydantic would read a number as a Unix time, and a bare date as midnight.
    if isinstance(value, datetime):
        return value
    if isinstance(value, str) and len(value) > len("2025-07-15"):
        with suppress(ValueError):
            return datetime.fromisoformat(value)
    raise ValueError("Give a date and time, such as 2025-07-15T14:00:00.")


def _date_as_written(value: Any) -> Any:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    if isinstance(value, str):
        with suppress(ValueError):
            return date.fromisoformat(value)
    raise ValueError("Give a date, such as 2025-07-15.")


def _of_sane_size(value: Decimal) -> Decimal:
    # pydantic's own digit limits let 0e-999999999 through, which a statement would print in full.
    if not fits(value, 12, 12):
        raise ValueError("Give a number with at most 12 digits before the point and 12 after it.")
    return value


def _to_instant(value: datetime, info: ValidationInfo) -> datetime:
    try:
        return instant(value, info.context["zone"] if info.context else _given_zone(value))
    except Refused as refusal:
        raise ValueError(str(refusal)) from None


def _given_zone(value: datetime) -> tzinfo:
    if value.tzinfo is None:
        raise Refused("The time needs an offset.")
    return value.tzinfo


def _within_years(value: date) -> date:
    try:
        check_year(value)
    except Refused as refusal:
        raise ValueError(str(refusal)) from None
    return value


Instant = Annotated[datetime, BeforeValidator(_time_as_written), AfterValidator(_to_instant)]
Day = Annotated[date, BeforeValidator(_date_as_written), AfterValidator(_within_years)]
Flag = StrictBool
Number = Annotated[Decimal, AfterValidator(_of_sane_size)]
NonNegative = Annotated[Decimal, Field(ge=0), AfterValidator(_of_sane_size)]
Positive = Annotated[Decimal, Field(gt=0), AfterValidator(_of_sane_size)]
Month = Annotated[int, Field(ge=1, le=12)]
Hour = Annotated[int, Field(ge=0, le=24)]
Count = Annotated[int, Field(ge=0, le=366)]
Years = Annotated[int, Field(ge=1, le=50)]
DemandMinutes = Literal[5, 10, 15, 30, 60]

# pydantic's own words for these name Python's types and our classes.
_PLAIN_WORDS = {
    "model_type": "Give a table",
    "dict_type": "Give a table",
    "tuple_type": "Give a list",
    "decimal_type": "Give a number",
    "decimal_parsing": "Give a number",
    "bool_type": "Give true or false",
}


def figure(value: Any, title: str, clause: str) -> Any:
    """A parameter as the sheet gives it. Text is a decimal number."""
    return Field(Decimal(value) if isinstance(value, str) else value, title=title, description=clause)


class Declared(BaseModel):
    """A table of terms, parameters or contract values. A field's title is its label, and its description its help."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def read(cls, values: Any, zone: tzinfo, table: str = "") -> Self:
        """Check `values`, taking times without an offset as local to `zone`."""
        try:
            return cls.model_validate(values, context={"zone": zone})
        except ValidationError as invalid:
            # A misspelt term is also a missing one, and the spelling is the cause.
            error = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
        # repr keeps a line break in a misspelt name out of the message.
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{repr(part)[1:-1]}" for part in error["loc"])
        name = (table + path).lstrip(".")
        if error["type"] == "extra_forbidden":
            known = f" The known ones are {', '.join(cls.model_fields)}." if len(error["loc"]) == 1 else ""
            message = f"{name} is unknown.{known}"
        elif error["type"] == "missing":
            message = f"{name} is required."
        else:
            cause = _PLAIN_WORDS.get(error["type"], error["msg"].removeprefix("Value error, ").replace("Tuple", "List"))
            message = f"{name}: {cause.rstrip('.')}."
        raise Refused(message.removeprefix(": "), str(error["loc"][0]) if error["loc"] else None)


class Span(Declared):
    start: Instant
    end: Instant

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError("The end must be after the start.")
        return self

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class CommonTerms(Declared):
    extra_holidays: tuple[Day, ...] = ()
