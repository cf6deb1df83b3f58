"""The rule against a second statement of it, which shares none of its code."""

from datetime import date, timedelta
from fractions import Fraction
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from common.errors import Refused
from common.times import QUARTER_HOUR, Period
from tariffs.cases.statements import calculate
from tests.rules.builders import at, case_of, earlier, event, series_kw, span, thousandths

# July has no clock change, so the model counts quarter hours from midnight on the 1st.
FIRST = date(2025, 7, 1)


def half_up(value, unit):
    return (1 if value >= 0 else -1) * floor(abs(value) / unit + Fraction(1, 2)) * unit


def model(kw, first, stop, references, nomination, price, penalty, waived, firm, called):
    """The days, credit, penalty and non-compliant count, or None for a refusal."""
    friday = max(day for day in (3, 10, 17, 24) if day * 96 + 60 <= first)
    days = [
        day
        for day in range(friday - 8, friday - 1)
        if (FIRST + timedelta(day)).weekday() < 5 and day != 3 and None not in kw[day * 96 : day * 96 + 96]
    ]
    if len(days) < 3:
        return None
    days.remove(min(days, key=lambda day: (-sum(kw[day * 96 : day * 96 + 96]), day)))
    days.remove(min(days, key=lambda day: (sum(kw[day * 96 : day * 96 + 96]), day)))
    shape = [Fraction(sum(kw[day * 96 + slot] for day in days), len(days)) for slot in range(96)]
    ratio = sum(kw[index] for index in references) / sum(shape[index % 96] for index in references)
    credit, misses = Fraction(0), 0
    for index in range(first, stop):
        baseline = half_up(shape[index % 96] * ratio, Fraction(1, 1000))
        interrupted = called is not None and index >= called
        reduction = max((min(baseline, firm) if interrupted else baseline) - kw[index], 0)
        reduction = min(reduction, nomination + min(nomination / 10, 1000))
        credit += reduction / 4 * price
        misses += penalty and not interrupted and nomination - reduction > min(nomination * 3 / 10, 1000)
    fine = 0 if waived else misses * nomination / 4 * price * 11 / 10
    cent = Fraction(1, 100)
    return [FIRST + timedelta(day) for day in days], half_up(-credit, cent), half_up(fine, cent), misses


@given(st.randoms(use_true_random=True), st.booleans(), st.booleans())
def test_the_rule_agrees_with_a_model_in_exact_fractions(random, penalty, waived):
    size = random.choice([1000, 7000, 60_000])
    patterns = [[random.randint(size // 2, size) for _ in range(96)] for _ in range(4)]
    # Days that share a pattern tie on energy, and shuffling keeps their shapes apart.
    kw = [value for _ in range(27) for value in random.sample(random.choice(patterns), 96)]
    first = random.choice([random.randrange(11 * 96, 26 * 96), 17 * 96 + 59, 17 * 96 + 60])
    stop = first + random.randint(1, 20)
    references = random.sample(range(first - 40, first), 2)
    for _ in range(random.randint(0, 8)):
        kw[random.randrange(first - 40)] = None
    kw[first:stop] = [Fraction(random.randint(-size * 100, size * 1000), 1000) for _ in range(first, stop)]
    nomination, price = thousandths(random.randint(1, size * 600)), thousandths(random.randint(0, 10_000))
    firm, called = random.randint(0, size), random.choice([None, None, random.randrange(first, stop)])

    def moment(index):
        return at("2025-07-01T00:00") + index * QUARTER_HOUR

    case = case_of(
        series_kw(moment(0), kw),
        Period(moment(first), moment(stop)),
        interruptions=[{"start": moment(called) + timedelta(minutes=7), "end": moment(called + 1)}] if called else [],
        reference_intervals=[moment(index) for index in references],
        nomination_kw=nomination,
        price=price,
        penalty=penalty,
        waived=waived,
        firm_kw=firm,
    )
    try:
        statement = calculate(case)
    except Refused:
        found = None
    else:
        lines, facts = {line.code: line.amount for line in statement.lines}, statement.facts
        found = facts["days"], lines["credit"], lines.get("penalty", 0), facts["noncompliant_intervals"]
        assert statement.total == sum(lines.values())
    terms = Fraction(nomination), Fraction(price), penalty, waived, firm, called
    assert found == model(kw, first, stop, references, *terms)


CLOCK = ["14:00", "14:15", "14:30", "14:45", "15:00"]
SPANS = st.sampled_from([(first, stop) for stop in range(5) for first in range(stop)])
ACCEPTANCES = st.lists(
    st.tuples(st.integers(1, 2000), st.sampled_from([4000, 5000, 5500]), SPANS), min_size=2, max_size=4
)


@given(ACCEPTANCES, st.lists(st.integers(0, 6000), min_size=4, max_size=4))
def test_no_kw_is_paid_twice(acceptances, load_kw):
    declared = [earlier(kw, baseline, CLOCK[first], CLOCK[stop]) for kw, baseline, (first, stop) in acceptances]
    paid, highest = [0] * 4, [0] * 4
    for place, (kw, baseline, (first, stop)) in enumerate(acceptances):
        case = event(
            load_kw[first:stop],
            CLOCK[first],
            nomination_kw=kw,
            negotiated_shape_kw=[baseline] * 24,
            earlier_acceptances=declared[:place],
            later_acceptances=[span(CLOCK[a], CLOCK[b]) for _, _, (a, b) in acceptances[place + 1 :]],
        )
        for index, interval in enumerate(calculate(case).intervals, first):
            assert interval.credited_earlier_kw == paid[index]
            paid[index] += interval.interrupted_kw
            highest[index] = max(highest[index], baseline)
            assert paid[index] <= max(highest[index] - load_kw[index], 0)
