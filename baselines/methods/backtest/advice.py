"""Whether a Negotiated Load Shape would serve better than the weekly shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from baselines.methods.backtest.methods import FIXED, WEEKLY
from baselines.methods.backtest.scores import Score, rms_error_kw
from baselines.methods.backtest.trials import Trial

LEAST_DAYS = 20
# A smaller gain is not worth a negotiation, and may be luck.
LEAST_GAIN = 0.1
POOR_ERROR_PERCENT = 20


@dataclass(frozen=True)
class Advice:
    negotiate: bool
    text: str


def advise(scores: Mapping[str, Score], trials: Sequence[Trial]) -> Advice:
    """The fixed shape was made from earlier days than those it is scored on, so this is out of sample."""
    weekly = scores[WEEKLY]
    fixed = scores[FIXED]
    half = len(trials) // 2
    if len(trials) < LEAST_DAYS:
        tried = f"that takes {LEAST_DAYS} days, and only {len(trials)} could be tried"
        return Advice(False, f"It is too early to say whether a Negotiated Load Shape would serve better: {tried}.")
    gains = fixed.error_percent < (1 - LEAST_GAIN) * weekly.error_percent
    steady = all(rms_error_kw(part, FIXED) < rms_error_kw(part, WEEKLY) for part in (trials[:half], trials[half:]))
    if gains and steady:
        verdict = "A Negotiated Load Shape would serve this site better than the weekly shape."
    elif fixed.error_percent < weekly.error_percent:
        doubt = "its lead held in only one half of the period" if gains else "its lead is small"
        verdict = f"A Negotiated Load Shape would not clearly serve this site better: {doubt}."
    else:
        verdict = "A Negotiated Load Shape would not serve this site better than the weekly shape."
    sentences = [
        verdict,
        f"On days it had not seen, a fixed shape's error was {fixed.error_percent:.1f}%, against the weekly shape's "
        f"{weekly.error_percent:.1f}%. On it the Power Exchange would have paid ${fixed.power_exchange_usd:,.0f} "
        f"for doing nothing, against ${weekly.power_exchange_usd:,.0f}.",
    ]
    if min(weekly.error_percent, fixed.error_percent) > POOR_ERROR_PERCENT:
        sentences.append("Neither follows this load well, so a small reduction cannot be told from an ordinary day.")
    return Advice(gains and steady, " ".join(sentences))
