"""What each tariff would pay for one event, given baseline less actual kW in each of its intervals."""

from baselines.methods.backtest.history import Floats
from baselines.methods.backtest.setup import Setup

INTERVAL_HOURS = 0.25


def power_exchange_usd(reduction_kw: Floats, setup: Setup) -> float:
    """An offer without a penalty. Load above the baseline is not charged, so errors do not cancel."""
    cap_kw = float("inf")
    figures = setup.figures
    if nomination_kw := setup.nomination_kw:
        cap_kw = float(nomination_kw + min(nomination_kw * figures.margin_percent / 100, figures.margin_limit_kw))
    return round(float(reduction_kw.clip(0, cap_kw).sum()) * INTERVAL_HOURS * float(setup.price), 2)


def dollars_for_power_usd(reduction_kw: Floats, setup: Setup) -> float:
    """Netted over the event, with no cap, and paid only if it averages the least reduction."""
    if round(float(reduction_kw.mean()), 8) < float(setup.figures.minimum_reduction_kw):
        return 0.0
    return round(float(reduction_kw.sum()) * INTERVAL_HOURS * float(setup.price), 2)
