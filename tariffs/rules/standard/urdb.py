"""Reading a record of the OpenEI Utility Rate Database. A field is billed, known to be harmless, or refused by name."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date
from decimal import Decimal
from typing import Any

from common.amounts import EXACT, fits, number, trimmed
from common.errors import Refused
from common.times import YEARS, from_unix
from metering.series import INTERVALS_MINUTES
from tariffs.rules.standard.definition import ALL_MONTHS, LONGEST_LOOKBACK_MONTHS, Priced, RateDefinition

_BILLED = """fixedchargefirstmeter fixedchargeunits fixedmonthlycharge mincharge minchargeunits minmonthlycharge
    energyratestructure energyweekdayschedule energyweekendschedule demandratestructure demandweekdayschedule
    demandweekendschedule demandrateunit demandwindow demandreactivepowercharge flatdemandstructure flatdemandmonths
    flatdemandunit lookbackpercent lookbackrange lookbackmonths"""
# These say what the rate is or who may take it, or only qualify a field that is refused.
_HARMLESS = """label uri utility eiaid name approved is_default isdefault startdate enddate latest_update supersedes
    supercedes revisions sector servicetype description source sourceparent country peakkwcapacitymin
    peakkwcapacitymax peakkwcapacityhistory demandunits peakkwhusagemin peakkwhusagemax peakkwhusagehistory
    voltageminimum voltagemaximum voltagecategory phasewiring dgrules usenetmetering coincidentrateunit
    coincidentrateschedule"""
_PRICED = (
    *("fixedchargefirstmeter", "mincharge", "demandreactivepowercharge"),
    *("energyratestructure", "demandratestructure", "flatdemandstructure"),
)
_ATTRIBUTES = ("fixedattrs", "energyattrs", "demandattrs")
_COMMENTS = ("basicinformationcomments", "energycomments", "demandcomments")
_KNOWN = {*_BILLED.split(), *_HARMLESS.split(), *_ATTRIBUTES, *_COMMENTS}
_UNSUPPORTED = {
    "coincidentratestructure": "a charge on demand at the system's peak",
    "demandratchetpercentage": "a ratchet by month, with no lookback stated",
    "fueladjustmentsmonthly": "monthly fuel adjustments, which can be entered as riders",
    "fixedchargeeaaddl": "a charge for each further meter, which can be entered as a rider",
    "annualmincharge": "a yearly minimum",
}
_NAMES = {*_KNOWN, *_UNSUPPORTED, "items", "rate", "adj", "max", "unit", "sell"}


@dataclass(frozen=True)
class Record:
    definition: RateDefinition
    source: str
    first_date: date | None
    # What to check before storing it. Charges given in words are in the definition's `unbilled`.
    remarks: list[str]


def read(data: bytes) -> RateDefinition:
    return read_record(data).definition


def read_record(data: bytes) -> Record:
    record = _record(data)
    fields = {name: value for name, value in record.items() if value not in (None, "", [], {})}
    remarks = [
        f"{name} has no value, so nothing is billed for it." for name in _PRICED if name in record.keys() - fields
    ]
    if unsupported := _unsupported(fields):
        raise Refused(f"The record has what Negawatt cannot bill: {'; '.join(unsupported)}.")
    values: dict[str, Any] = {
        "title": _text(fields.get("name"), 100) or "Standard rate",
        "fixed_charge": _new_or_old_field(fields, "fixedchargefirstmeter", "fixedmonthlycharge"),
        "fixed_per": "day"
        if "fixedchargefirstmeter" in fields and _has_unit(fields, "fixedchargeunits", "$/day")
        else "month",
        "energy": _time_of_use(fields, "energy", remarks),
        "demand_window_minutes": _window_minutes(fields),
        "tou_demand": _with_bands(_time_of_use(fields, "demand", remarks)),
        "flat_demand": _flat_demand(fields, remarks),
        "reactive_charge": _number(fields.get("demandreactivepowercharge", 0), "demandreactivepowercharge"),
        "minimum_charge": _new_or_old_field(fields, "mincharge", "minmonthlycharge"),
        "unbilled": _in_words(fields),
    }
    if values["minimum_charge"] < 0:
        raise Refused("mincharge cannot be negative.")
    remarks += [f"{name}: {_text(fields[name], 1000)}" for name in _COMMENTS if name in fields]
    if last_date := _day(fields.get("enddate")):
        remarks.insert(0, f"The record ends on {last_date}. Here it will apply until you enter a later version.")
    source = ", ".join(
        filter(None, [f"URDB {_text(fields.get('label'), 40)}".strip(), _text(fields.get("utility"), 200)])
    )
    return Record(RateDefinition.read(values, UTC), source, _day(fields.get("startdate")), remarks)


def _record(data: bytes) -> dict[str, Any]:
    """The record's fields, named in lower case: the database's versions differ in their capitals."""
    try:
        try:
            text = data.decode(json.detect_encoding(data))
        except UnicodeDecodeError:
            # Only names and comments can be outside ASCII, so a wrong guess moves no money.
            text = data.decode("cp1252", "replace")
        record = json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_lowered)
    except json.JSONDecodeError as error:
        raise Refused(f"The file is not JSON: see line {error.lineno}, column {error.colno}.") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise Refused("The file has a number too long, or lists nested too deep, for a URDB record.") from None
    if isinstance(record, dict) and "items" in record:
        record = record["items"]
    if isinstance(record, list):
        if len(record) != 1:
            raise Refused(f"The file holds {len(record)} records. Download the one rate that you want.")
        record = record[0]
    if not isinstance(record, dict) or not record.keys() & _KNOWN:
        raise Refused("The file is not a URDB record: it has none of its fields, such as energyratestructure.")
    return record


def _lowered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, value in pairs:
        key = name.lower() if name.lower() in _NAMES else name
        if key in table and table[key] != value:
            raise Refused(f"{_text(name, 60)} is given twice, with different values.")
        table[key] = value
    return table


def _is_nothing(value: Any) -> bool:
    """Whether there is no figure in it but zero."""
    pending = [value]
    while pending:
        each = pending.pop()
        if isinstance(each, dict):
            pending += [inner for name, inner in each.items() if name not in ("unit", "max")]
        elif isinstance(each, list):
            pending += each
        elif each not in (None, "", "0", 0):
            return False
    return True


def _has_unit(fields: dict[str, Any], name: str, *units: str) -> bool:
    return name in fields and str(fields[name]).strip().casefold() in [unit.casefold() for unit in units]


def _unsupported(fields: dict[str, Any]) -> list[str]:
    found = [
        f"{_text(name, 60)} ({_UNSUPPORTED.get(name, 'not a field that it knows')})"
        for name, value in fields.items()
        if name not in _KNOWN and not _is_nothing(value)
    ]
    for name, charge, units in (
        ("fixedchargeunits", "fixedchargefirstmeter", ("$/month", "$/day")),
        ("minchargeunits", "mincharge", ("$/month",)),
        ("demandrateunit", "demandratestructure", ("kW",)),
        ("flatdemandunit", "flatdemandstructure", ("kW",)),
    ):
        if name in fields and not _has_unit(fields, name, *units) and not _is_nothing(fields.get(charge)):
            found.append(f"{name} of {_text(fields[name], 30)} (only {' or '.join(units)})")
    if "country" in fields and not _has_unit(fields, "country", "USA", "US", "United States"):
        found.append(f"country of {_text(fields['country'], 30)} (prices must be in US dollars)")
    return found


def _text(value: Any, length: int) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in str("" if value is None else value)).split())
    return text if len(text) <= length else text[: length - 1] + "…"


def _number(value: Any, name: str) -> Decimal:
    if type(value) in (int, Decimal, str):
        with suppress(ArithmeticError):
            figure = Decimal(value)
            # Some records keep a float's noise, as in 0.030000000000000002.
            if fits(figure, 11, 99):
                return trimmed(figure)
    raise Refused(f"{name} must be a number of at most 11 digits before the point, not “{_text(value, 30)}”.")


def _whole(value: Any, name: str) -> int:
    figure = _number(value, name)
    if figure < 0 or figure != int(figure):
        raise Refused(f"{name} must be a whole number from 0 up, not {figure}.")
    return int(figure)


def _new_or_old_field(fields: dict[str, Any], name: str, older_name: str) -> Decimal:
    given = {_number(fields[each], each) for each in (name, older_name) if each in fields}
    if len(given) > 1:
        raise Refused(f"{name} and {older_name} disagree. Remove the one that is wrong.")
    return given.pop() if given else Decimal(0)


def _list(value: Any, name: str, length: int | None = None) -> list[Any]:
    if value is None:
        raise Refused(f"{name} is missing.")
    if not isinstance(value, list) or not value or length not in (None, len(value)):
        raise Refused(f"{name} must be a list of {length or 'one or more'} values.")
    return value


def _day(value: Any) -> date | None:
    with suppress(ValueError, OverflowError, OSError):
        day = from_unix(value).date() if type(value) is int else date.fromisoformat(str(value)[:10])
        return day if day.year in YEARS else None
    return None


def _window_minutes(fields: dict[str, Any]) -> int:
    minutes = _whole(fields.get("demandwindow", 0), "demandwindow") or 15
    if minutes not in INTERVALS_MINUTES:
        raise Refused(f"demandwindow is {minutes} minutes, but Negawatt bills only windows that divide the hour.")
    return minutes


def _tiers(given: Any, name: str, unit: str, remarks: list[str]) -> list[dict[str, Any]]:
    tiers = []
    count = len(_list(given, name))
    for place, tier in enumerate(given):
        where = f"{name}[{place}]"
        if not isinstance(tier, dict):
            raise Refused(f"{where} must be a tier, with a rate.")
        if tier.get("rate", 0) in (None, ""):
            raise Refused(f"{where}.rate has no value. Give the price, or 0 if nothing is charged.")
        if "rate" not in tier:
            remarks.append(f"{where} has no rate, so it is billed at its adj alone, or at nothing.")
        if tier.get("adj", 0) in (None, ""):
            remarks.append(f"{where}.adj has no value, so nothing is added to the rate.")
        tier = {key: value for key, value in tier.items() if value not in (None, "")}
        for key in sorted(tier.keys() - {"rate", "adj", "max", "unit"}):
            if not _is_nothing(tier[key]):
                what = "a price for exports" if key == "sell" else "not a field that it knows"
                raise Refused(f"The record has what Negawatt cannot bill: {where}.{_text(key, 60)} ({what}).")
        # An energy tier's unit is that of its limit, so it matters only where there are several tiers.
        if "unit" in tier and not _has_unit(tier, "unit", unit) and (count > 1 or unit == "kW"):
            raise Refused(
                f"The record has what Negawatt cannot bill: {where}.unit of {_text(tier['unit'], 30)} (only {unit})."
            )
        price = EXACT.add(*(_number(tier.get(key, 0), f"{where}.{key}") for key in ("rate", "adj")))
        if place < count - 1:
            if "max" not in tier:
                raise Refused(f"{where}.max is missing, though another tier follows it.")
            tiers.append({"price": price, "up_to": _number(tier["max"], f"{where}.max")})
            continue
        tiers.append({"price": price})
        # Some records write "no limit" as 1e38.
        with suppress(Refused):
            limit = number(_number(tier.get("max"), where))
            remarks.append(f"{where} is the last tier, so its price also applies above its max of {limit}.")
    return tiers


def _structure(fields: dict[str, Any], name: str, noun: str, remarks: list[str]) -> list[dict[str, Any]]:
    periods = []
    unit = "kWh" if name.startswith("energy") else "kW"
    for place, given in enumerate(_list(fields[name], name)):
        period = {"name": f"{noun} {place + 1}", "tiers": _tiers(given, f"{name}[{place}]", unit, remarks)}
        try:
            Priced.read(period, UTC)
        except Refused as refusal:
            raise Refused(f"{name}[{place}]: {refusal}") from None
        periods.append(period)
    return periods


def _places(given: Any, name: str, length: int, count: int) -> list[int]:
    places = [_whole(each, name) for each in _list(given, name, length)]
    if max(places) >= count:
        raise Refused(f"{name} names period {max(places)}, but the record's are numbered from 0 to {count - 1}.")
    return places


def _time_of_use(fields: dict[str, Any], kind: str, remarks: list[str]) -> dict[str, Any] | None:
    if f"{kind}ratestructure" not in fields:
        if not all(_is_nothing(fields.get(f"{kind}{days}schedule")) for days in ("weekday", "weekend")):
            raise Refused(f"{kind}ratestructure is missing, though its schedules name several periods.")
        return None
    periods = _structure(fields, f"{kind}ratestructure", "Period", remarks)
    charge: dict[str, Any] = {"periods": periods}
    for days in ("weekday", "weekend"):
        name = f"{kind}{days}schedule"
        months = _list(fields.get(name, [[0] * 24] * 12 if len(periods) == 1 else None), name, 12)
        charge[days] = [_places(hours, f"{name}[{month}]", 24, len(periods)) for month, hours in enumerate(months)]
    return charge


def _with_bands(charge: dict[str, Any] | None) -> dict[str, Any] | None:
    """The database does not say which period is the peak. It matters only to a ratchet or a credit added later."""
    if charge:
        prices = [period["tiers"][0]["price"] for period in charge["periods"]]
        months = [{*weekday, *weekend} for weekday, weekend in zip(charge["weekday"], charge["weekend"], strict=True)]
        for place, period in enumerate(charge["periods"]):
            beside = [prices[other] for month in months if place in month for other in month]
            dearer = any(each > prices[place] for each in beside)
            cheaper = any(each < prices[place] for each in beside)
            period["band"] = ("mid_peak" if cheaper else "off_peak") if dearer else "on_peak"
    return charge


def _flat_demand(fields: dict[str, Any], remarks: list[str]) -> dict[str, Any] | None:
    ratchet = _ratchet(fields, remarks)
    if ratchet and "demandratestructure" in fields:
        remarks.append("lookbackpercent ratchets only the flat demand, not the time-of-use demands.")
    if "flatdemandstructure" not in fields:
        if ratchet:
            remarks.append("lookbackpercent has no effect, since the record has no flat demand charge.")
        return None
    seasons = _structure(fields, "flatdemandstructure", "Season", remarks)
    months = fields.get("flatdemandmonths", [0] * 12 if len(seasons) == 1 else None)
    return {"seasons": seasons, "months": _places(months, "flatdemandmonths", 12, len(seasons)), "ratchet": ratchet}


def _ratchet(fields: dict[str, Any], remarks: list[str]) -> dict[str, Any] | None:
    fraction = _number(fields.get("lookbackpercent", 0), "lookbackpercent")
    if not 0 <= fraction <= 1:
        raise Refused(f"lookbackpercent must be a fraction from 0 to 1, such as 0.8, not {fraction}.")
    if not fraction:
        return None
    percent = trimmed(EXACT.multiply(fraction, 100))
    months = _whole(fields.get("lookbackrange", 0), "lookbackrange")
    if months > LONGEST_LOOKBACK_MONTHS:
        raise Refused(f"lookbackrange is {months} months, but Negawatt looks back {LONGEST_LOOKBACK_MONTHS} at most.")
    if months:
        return {"percent": percent, "months": months}
    flags = _list(fields.get("lookbackmonths", [False] * 12), "lookbackmonths", 12)
    if any(flag not in (True, False) for flag in flags):
        raise Refused("lookbackmonths must be 12 values, each true or false.")
    if not any(flags):
        remarks.append("lookbackpercent has no effect, since there is no lookbackrange and no month is flagged.")
        return None
    return {"percent": percent, "in_months": [month for month in ALL_MONTHS if flags[month - 1]]}


def _in_words(fields: dict[str, Any]) -> list[str]:
    found = []
    for name in _ATTRIBUTES:
        given = fields.get(name, [])
        for each in given if isinstance(given, list) else [given]:
            texts = [f"{key}: {value}" for key, value in each.items()] if isinstance(each, dict) else [each]
            found += [f"{_text(text, 500)} ({name})" for text in texts]
    return found
