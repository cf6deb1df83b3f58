"""What a called site is told. Every message of a drill says that it is one."""

from collections.abc import Iterable
from typing import Any

from accounts import clock
from accounts.models import User
from accounts.roles import DISPATCHERS
from common.amounts import number, rate_usd
from common.times import HOUR, Period, stamp
from exchange import commitments
from exchange.calendar import entries, feeds
from exchange.calls.handlers import handler_of
from exchange.calls.models import Call
from exchange.calls.queries.timeline import Timeline
from notifications import live, outbox
from notifications.models import Alert, Priority
from notifications.operations import escalating
from tariffs.rules.calls import BUY_THROUGH, SHED
from tariffs.rules.power_exchange import declarations as exchange_sheet

HEADLINES = {
    "called": "Called",
    "amended": "Changed",
    "extended": "Extended",
    "shortened": "Ends early",
    "released": "No longer called",
    "cancelled": "Cancelled",
    "reminder": "Reminder",
    "begun": "Under way now",
    "ended": "Ended",
}
_BY_THE_CLOCK = ("reminder", "begun", "ended")


def instruction(call: Call) -> str:
    """What to do, by when, and down to what kW."""
    kind = call.event.rules
    when = call.period.describe(call.site.zone)
    standing = handler_of(kind).standing(call.enrolment, call.period)
    if kind.is_voluntary:
        later = "".join(
            f", then {rate_usd(price)}/kWh from {stamp(period.start, call.site.zone)}"
            for period, price in standing.prices[1:]
        )
        return f"Reduce load {when}, for {rate_usd(standing.price or 0)}/kWh{later}"
    level = f"{number(min(standing.levels_kw))} kW or less" if standing.levels_kw else "your firm level"
    return f"Go down to {level}, {when}" + (", or buy through" if BUY_THROUGH in kind.responses else "")


def _send(call: Call, to: Iterable[User], kind: str, subject: str, lines: list[str], **details: Any) -> Alert:
    if call.is_drill:
        subject = f"DRILL: {subject}"
        lines = ["THIS IS A DRILL. No load need be shed, and no money moves.", "", *lines]
        details["page"] = f"DRILL: {details['page']}" if details.get("page") else ""
    elif not call.event.rules.is_voluntary:
        details["priority"] = Priority.MANDATORY
    body = "\n".join(lines)
    return outbox.alert(call.site.utility, to, f"call.{kind}", subject, body, call.get_absolute_url(), **details)


def changed(call: Call, action: str, reason: str = "") -> None:
    """News that asks for an acknowledgement goes down the call list. Other news goes to those already told."""
    is_over = action in ("released", "cancelled", "ended")
    is_change = action not in _BY_THE_CLOCK
    if is_over or is_change:
        outbox.overtake(call.thread)
    is_called = call.is_drill or not commitments.of(call).is_lapsed
    if is_called and (is_change or not call.is_declined):
        subject, page, lines = _release(call, action) if is_over else _order(call, action)
        lines += [f"Reason: {reason}"] if reason else []
        asks = is_change and not is_over and not call.acknowledged_at
        lines += ["", "Please acknowledge this."] if asks else []
        calendar = feeds.attachment(entries.of_call(call)) if is_change else ""
        people = outbox.people_at([call.site.customer_id])
        is_mandatory = not call.event.rules.is_voluntary
        alert = _send(call, people, action, subject, lines, page=page, calendar=calendar, thread=call.thread)
        outbox.send_to(alert, escalating.told_before(call.thread), is_mandatory=is_mandatory)
        if is_change:
            call.alert = alert
            call.asked = escalating.begin(alert, call.site, is_mandatory=is_mandatory) if asks else call.asked
            call.save(update_fields=["alert", "asked"])
    live.announce(call.site.customer, {"topic": "event"})


def _order(call: Call, action: str) -> tuple[str, str, list[str]]:
    """The subject, the page and the lines of the body."""
    event = call.event
    site = call.site
    kind = call.event.rules
    headline = "" if action == "called" else f"{HEADLINES[action]}: "
    what = instruction(call)
    lines = [f"{what}.", "", f"{kind.title} of {site}, {site.customer} ({kind.clause})."]
    if kind.is_voluntary:
        lines.append("Taking part is voluntary, and there is no penalty.")
        lines += [
            f"The added time, {each.period.describe(site.zone)}, is a new request. An answer now concerns only that, "
            "and it cannot lessen what the rest earns."
            for each in Timeline(call).latest_requests
            if each.revision and action not in _BY_THE_CLOCK
        ]
    elif event.price is not None:
        lines.append(f"{kind.price_label}: {rate_usd(event.price)}/kWh")
    lines += [f"First called: {stamp(call.notified_at, site.zone)}", *([event.note] if event.note else [])]
    briefly = what.replace(call.period.describe(site.zone), call.period.brief(site.zone))
    return f"{headline}{what} ({site})", f"{headline}{briefly}. {site}", lines + _others_affected(call)


def _holds(commitment: commitments.Commitment) -> bool:
    """A voluntary call does only once the site has said that it will reduce."""
    if commitment.acceptance or commitment.is_mandatory:
        return True
    return any(commitment.timeline.response_at(start) == SHED for start in commitment.starts)


def _release(call: Call, action: str) -> tuple[str, str, list[str]]:
    """It must not read as leave to run while something else still binds the site."""
    site = call.site
    headline = HEADLINES[action]
    now = clock.now()
    soon = Period(now, now + HOUR)
    others = [
        (str(each), each.period)
        for each in commitments.of_site(site, Period(now, max(call.end, soon.end)))
        if each.source != call and _holds(each) and (each.binds_in(soon) or each.binds_in(call.period))
    ]
    lines = [f"{call.event.rules.title}, {call.period.describe(site.zone)}: {headline.lower()}."]
    lines += [f"Still in force: {name}, {period.describe(site.zone)}." for name, period in others]
    which = f"{headline}: {call.period.brief(site.zone)}."
    if not others:
        when = f" {call.period.describe(site.zone)}" if call.start > now else ""
        return f"{headline}: {site} may use load as usual{when}", f"{which} Use load as usual. {site}", lines
    first = min(period for _, period in others)
    headline += f" for {call.period.describe(site.zone)}" if call.start > now else ""
    subject = f"{headline}, but {site} must still reduce load {first.describe(site.zone)}"
    return subject, f"Still reduce load {first.brief(site.zone)}. {which} {site}", lines


def _others_affected(call: Call) -> list[str]:
    """What a mandatory event does to the voluntary commitments of the site and its premises."""
    if call.is_drill or call.event.rules.is_voluntary:
        return []
    lines = []
    program = call.event.rules.program
    for found in commitments.of_sites(commitments.of(call).sites_at(call.start), call.period).values():
        for each in found:
            name = f"your acceptance of offer {each.acceptance.offer_id}" if each.acceptance else str(each)
            if each.program != program and not each.is_mandatory:
                lines.append(
                    f"While this binds {each.site}, {name} is paid only for load below the required level, "
                    "and carries no penalty."
                )
            elif each.acceptance:
                lines.append(
                    f"From the start of this interruption, {name} is paid only for load below the firm level, "
                    f"and carries no penalty ({exchange_sheet.CP_I2_INTERRUPTION})."
                )
    return lines


def answered(call: Call, answer: str, *, tell_dispatchers: bool) -> None:
    live.announce(call.site.customer, {"topic": "event"})
    if tell_dispatchers:
        lines = [
            f"{call.site.customer} reports a force majeure, and can shed {number(call.response_kw or 0)} kW.",
            call.response_note,
        ]
        if note := handler_of(call.event.rules).force_majeure_note:
            lines.append(note)
        _send(
            call,
            outbox.staff(call.site.utility, DISPATCHERS),
            "answered",
            f"{answer}: {call.site}, {call.period.describe(call.site.zone)}",
            lines,
        )
