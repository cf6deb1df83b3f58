import html
import re
from datetime import date

import numpy as np
from django.urls import reverse

from accounts import clock
from baselines.methods import forecast
from baselines.methods.backtest import Setup, run
from common.times import Period
from exchange.forecasts import operations, queries
from exchange.models import StoredForecast
from metering.series import Series
from tests.world import CHICAGO, api_of, at, browser_of

FIRST, LAST = date(2025, 1, 6), date(2025, 7, 15)
AFTERNOON = Period(at("14:00"), at("16:00"))


def shift_work(seed):
    """Each day has a level of its own, Fridays end at noon, and each reading has its noise."""
    random, period = np.random.default_rng(seed), Period.of_days(FIRST, LAST, CHICAGO)
    local = [start.astimezone(CHICAGO) for start in period.starts()]
    levels = random.normal(1000, 150, 400)
    kw = [
        levels[each.toordinal() % 400]
        if each.weekday() < 5 and 6 <= each.hour < (12 if each.weekday() == 4 else 19)
        else 200
        for each in local
    ]
    return Series.of(period.start, 15, ((kw + random.normal(0, 30, len(kw))) * 250_000).astype(np.int64))


def test_it_beats_the_adjusted_average_and_its_band_holds_about_four_in_five():
    scores = run(shift_work(1), CHICAGO, Setup(first_date=date(2025, 4, 1))).scores
    assert scores["forecast"].error_percent < 0.5 * scores["10-of-10-additive"].error_percent
    assert 70 < scores["forecast"].coverage_percent < 90


def test_nothing_after_the_moment_can_change_it():
    days = forecast.Days.of(shift_work(2), FIRST, LAST, CHICAGO)
    moment = days.place_of(date(2025, 7, 8), 48)
    before = [forecast.of_day(days, day, moment) for day in (date(2025, 7, 8), date(2025, 7, 10))]
    days.kw.ravel()[moment:] = 1e6
    for day, first in zip((date(2025, 7, 8), date(2025, 7, 10)), before, strict=True):
        again = forecast.of_day(days, day, moment)
        assert np.array_equal([first.kw, first.low_kw, first.high_kw], [again.kw, again.low_kw, again.high_kw])
        assert (first.low_kw <= first.kw).all()
        assert (first.kw <= first.high_kw).all()


def test_a_site_with_little_history_gets_a_simple_one_that_says_so(world):
    plant = world.foundry
    path = f"/api/v1/forecasts/{plant.site.pk}/"
    assert "no recent readings" in api_of(plant.viewer).get(path).json()["detail"]
    plant.report("2025-07-10T00:00", "10:00", 800, minutes=60)
    found = api_of(plant.viewer).get(path).json()
    assert (found["is_simple"], found["basis"]) == (
        True,
        "the average of 3 like days, since the site has little history",
    )
    first = found["intervals"][0]
    assert first == {"start": "2025-07-15T10:30:00-05:00", "kw": "800.000", "low_kw": "640.000", "high_kw": "960.000"}
    assert found["intervals"][-1]["start"] == "2025-07-17T23:45:00-05:00"


def test_a_reduction_is_not_taken_for_the_ordinary_load(world):
    plant = world.foundry
    plant.accept(world.post(start="12:00", end="13:00", closes_at="11:00"))
    plant.report("2025-06-01T00:00", "11:45", 4000)
    plant.report("11:45", "13:00", 1000)
    assert queries.of_site(plant.site, AFTERNOON, at("13:00")).kw.round().tolist() == [4000] * 8


def test_it_covers_the_repeated_hour_when_the_clocks_go_back(world):
    world.foundry.report("2025-10-01T00:00", "2025-11-01T00:00", 500)
    day = Period.of_day(date(2025, 11, 2), CHICAGO)
    assert queries.of_site(world.foundry.site, day, at("2025-11-01T09:00")).kw.round().tolist() == [500] * 100


def test_stored_forecasts_follow_the_readings_but_not_more_often_than_each_quarter_hour(world, monkeypatch):
    plant = world.foundry
    world.plant("only-billed", program=None)
    plant.report("2025-07-14T00:00", "10:30", 800)
    assert [operations.refresh(world.utility) for _ in range(2)] == [1, 0]
    plant.report("2025-07-14T00:00", "10:30", 900)
    plant.site.refresh_from_db()
    assert queries.expected_kw([plant.site], AFTERNOON, clock.now())[plant.site.pk][0] == 900
    monkeypatch.setattr(queries, "AT_ONCE", 0)
    assert queries.expected_kw([plant.site], AFTERNOON, clock.now())[plant.site.pk][0] == 800
    assert operations.refresh(world.utility) == 0
    clock.move_to(at("10:51"))
    assert operations.refresh(world.utility) == 1
    assert set(StoredForecast.objects.get().kw) == {900}


def test_it_seeds_a_negotiated_load_shape(world):
    plant = world.foundry
    plant.report("2025-06-01T00:00", "10:30", 2000)
    browser = browser_of(plant.operator)
    page = browser.get(reverse("forecast", args=[plant.site.pk])).text
    link = html.unescape(re.search(r'href="([^"]*shape_kw=[^"]*)"', page)[1])
    typed = re.search(r'<textarea name="shape_kw"[^>]*>([^<]*)<', browser.get(link).text)[1]
    browser.post(link, {"shape_kw": typed, "first_date": "2025-07-16", "reason": "From the forecast"})
    assert plant.site.shape_proposals.get().shape_kw == [2000] * 24
