"""What clients may send, checked against the protocol's schemas, and how times are written."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from common.errors import Refused
from common.times import Period

Json = dict[str, Any]
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)", re.ASCII)
_FOLLOWS_ON = re.compile(r"0001-01-01(T00:00:00(\.0+)?(Z|[+-]00:00)?)?")
ONLY_3_1 = "OpenADR 3.0 is not served. Use a client of OpenADR 3.1."
_DURATION = re.compile(
    r"(-?)P(?=\d|T\d)(?:(\d{1,6})Y)?(?:(\d{1,6})M)?(?:(\d{1,6})([DW]))?"
    r"(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?",
    re.ASCII,
)


class Problem(Refused):
    """A refusal whose status is neither 400 nor 409."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def interval_period(period: Period) -> Json:
    hours, minutes = divmod(period.minutes, 60)
    duration = "PT" + (f"{hours}H" if hours else "") + (f"{minutes}M" if minutes else "")
    return {"start": timestamp(period.start), "duration": duration}


def with_tokens(subscription: Json, change: Callable[[str], str]) -> Json:
    entries = [
        entry | {"bearerToken": change(entry["bearerToken"])} if "bearerToken" in entry else entry
        for entry in subscription["objectOperations"]
    ]
    return subscription | {"objectOperations": entries}


def follows_on(start: str) -> bool:
    """The "beginning of time", which the User Guide's section 7.3 gives to an interval that follows the one before."""
    return bool(_FOLLOWS_ON.fullmatch(start))


def length_of(duration: str) -> timedelta:
    match = _DURATION.fullmatch(duration)
    assert match
    sign, years, months, days, unit, hours, minutes, seconds = match.groups("0")
    length = timedelta(int(days) * (7 if unit == "W" else 1), float(seconds), hours=int(hours), minutes=int(minutes))
    if sign or int(years) or int(months) or not length:
        raise Refused(f"An interval of a report cannot last {duration}.")
    return length


def _check_time(text: str) -> str:
    if follows_on(text := text.upper()):
        return "0001-01-01T00:00:00Z"
    if not _TIME.fullmatch(text):
        raise ValueError("write a time with its offset, such as 2025-07-15T19:00:00Z")
    datetime.fromisoformat(text)
    return text


def _check_duration(text: str) -> str:
    if not _DURATION.fullmatch(text):
        raise ValueError("write an ISO 8601 duration, such as PT15M")
    return text


Name = Annotated[str, Field(min_length=1, max_length=128)]
ObjectId = Annotated[Name, Field(pattern=r"^[a-zA-Z0-9_-]*$")]
Duration = Annotated[str, AfterValidator(_check_duration)]
ObjectType = Literal["PROGRAM", "EVENT", "REPORT", "SUBSCRIPTION", "VEN", "RESOURCE"]


class Shape(BaseModel):
    """Unknown fields are left out, so a client can send back what it was given."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class Point(Shape):
    x: float
    y: float


class Values(Shape):
    type: Name
    values: list[bool | int | float | str | Point]


class IntervalPeriod(Shape):
    start: Annotated[str, AfterValidator(_check_time)] | None = None
    duration: Duration | None = None
    randomizeStart: Duration | None = None


class Interval(Shape):
    id: int = Field(ge=-(2**31), lt=2**31)
    intervalPeriod: IntervalPeriod | None = None
    payloads: list[Values]


class Ven(Shape):
    objectType: Literal["VEN_VEN_REQUEST", "BL_VEN_REQUEST", "VEN"]
    venName: Name
    attributes: list[Values] | None = None


class Resource(Shape):
    objectType: Literal["VEN_RESOURCE_REQUEST", "BL_RESOURCE_REQUEST", "RESOURCE"]
    resourceName: Name
    venID: ObjectId
    attributes: list[Values] | None = None


class ObjectOperation(Shape):
    objects: list[ObjectType]
    operations: list[Literal["READ", "CREATE", "UPDATE", "DELETE"]]
    callbackUrl: str = Field(min_length=2, max_length=8000)
    # It is sent as a header.
    bearerToken: Annotated[str, Field(max_length=4096, pattern=r"^[ -~]*$")] | None = None


class Subscription(Shape):
    clientName: Name
    programID: ObjectId | None = None
    objectOperations: list[ObjectOperation] = Field(max_length=20)
    targets: list[Name] | None = None


class PayloadDescriptor(Shape):
    objectType: Literal["REPORT_PAYLOAD_DESCRIPTOR"] = "REPORT_PAYLOAD_DESCRIPTOR"
    payloadType: Name
    readingType: Name | None = None
    units: Name | None = None
    accuracy: float | None = None
    confidence: Annotated[int, Field(ge=0, le=100)] | None = None


class ReportedResource(Shape):
    resourceName: Name
    intervalPeriod: IntervalPeriod | None = None
    intervals: list[Interval]


class Report(Shape):
    eventID: ObjectId
    clientName: Name
    reportName: str | None = None
    payloadDescriptors: list[PayloadDescriptor] | None = None
    resources: list[ReportedResource] = Field(max_length=100)


def read(shape: type[Shape], body: bytes) -> Json:
    try:
        values = shape.model_validate_json(body).model_dump(exclude_none=True)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, each['loc'])) or 'The body'}: {each['msg']}." for each in error.errors()[:3]]
        hint = [f"This looks like a request of 3.0. {ONLY_3_1}"] if any(map(_is_of_3_0, error.errors())) else []
        raise Refused(" ".join([*faults, *hint])) from None
    if _has_nul(values):
        raise Refused("Text cannot hold the NUL character.")
    return values


def _is_of_3_0(fault: Mapping[str, Any]) -> bool:
    """Its requests had no `objectType`, and its targets were objects."""
    place = fault["loc"]
    return bool(place == ("objectType",) and fault["type"] == "missing") or (
        place[:1] == ("targets",) and isinstance(fault["input"], dict)
    )


def _has_nul(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_nul, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and "\0" in value
