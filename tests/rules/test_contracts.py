from datetime import date

import pytest

from tariffs.rules.shared.contracts import last_day_of_years
from tests.rules.alone import earliest_end, party


@pytest.mark.parametrize(("first", "years", "last"), [
    ("2025-01-01", 1, "2025-12-31"),
    ("2025-07-31", 2, "2027-07-30"),
    ("2023-03-01", 1, "2024-02-29"),
    ("2024-03-01", 1, "2025-02-28"),
    ("2024-02-29", 1, "2025-02-28"),
    ("2024-02-29", 4, "2028-02-28"),
])  # fmt: skip
def test_a_term_ends_on_the_eve_of_its_anniversary(first, years, last):
    assert last_day_of_years(date.fromisoformat(first), years) == date.fromisoformat(last)


def test_a_term_from_the_first_of_march_keeps_its_leap_day():
    assert earliest_end("nipsco-831", party("nipsco-831", "2023-03-01"), "2025-07-15") == "2028-02-29"
